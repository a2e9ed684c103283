"""How often a regression's test of fit rejects a true model, and a false one. docs/intervals.md sums it up.

`python -m benchmarks.goodness_coverage SAMPLES` draws that many samples for each row.
"""

import sys
from typing import Any

import numpy as np

import fbilib as fbi

SEED = 20261221
ROWS: dict[str, dict[str, Any]] = {
    "200 women, one factor": {"women": 200, "terms": ("urban",)},
    "one factor": {"terms": ("urban",)},
    "a factor and a number": {},
    "seven covariates": {"terms": ("urban", "age", *"abcde")},
    "all followed for three years": {"followed": 36},
    "mothers only": {"mothers_only": True},
    "with a sterile share": {"sterile": 0.1},
    "a weighted survey in 100 clusters": {"survey": True},
    "false: urban women's risk rises, the others' falls": {"shapes": (0.85, 1.2)},
}


def p_value(
    generator: np.random.Generator,
    *,
    women: int = 1500,
    terms: tuple[str, ...] = ("urban", "age"),
    followed: int | None = None,
    mothers_only: bool = False,
    sterile: float = 0.0,
    survey: bool = False,
    shapes: tuple[float, float] = (1.1, 1.1),
) -> float | None:
    """The test of a Weibull regression on one sample of monthly waits."""
    cluster = generator.integers(0, 100, women)
    drawn: dict[str, Any] = {"urban": cluster % 2, "age": generator.normal(size=women)}
    drawn |= {name: generator.integers(0, 2, women) for name in "abcde"}
    covariates = {name: drawn[name] for name in terms}
    hazard_ratio = np.exp(0.2 * sum(covariates.values()))
    luck = generator.exponential(size=women)
    if survey:  # neighbours are alike, though each woman's own distribution stays as it was
        luck = np.where(generator.random(women) < 0.25, generator.exponential(size=100)[cluster], luck)
    months = np.floor(18 * (luck / hazard_ratio) ** (1 / np.where(drawn["urban"], shapes[1], shapes[0])))
    months[generator.random(women) < sterile] = np.inf
    seen = np.full(women, followed) if followed else generator.integers(1, 150, women)

    sample = fbi.Sample.from_waits(
        np.minimum(months, seen) / 12,
        months < seen,
        width=1 / 12,
        covariates=covariates,
        truncate=seen / 12 if mothers_only else None,
        subgroup=months < seen if mothers_only else None,
        clusters=cluster if survey else None,
        weights=generator.uniform(1, 3, women) if survey else None,
    )
    model = fbi.Covariates(fbi.Weibull(), terms)
    return fbi.fit(fbi.Sterility(model) if sterile else model, sample).goodness_of_fit().p_value


def rejected(samples: int, row: str) -> tuple[float, float]:
    """The shares of the samples that are rejected at 5%, and at 1%."""
    generator = np.random.default_rng(SEED)
    p_values = np.array([p_value(generator, **ROWS[row]) for _ in range(samples)], dtype=np.float64)
    return float(np.mean(p_values < 0.05)), float(np.mean(p_values < 0.01))


if __name__ == "__main__":
    print("| sample | rejected at 5% | at 1% |\n|---|---|---|")
    for label in ROWS:
        print("| {} | {:.1%} | {:.1%} |".format(label, *rejected(int(sys.argv[1]), label)), flush=True)
