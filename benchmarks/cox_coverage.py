"""`make coverage-study`: how often Cox's intervals cover, and its warning is false. docs/intervals.md sums it up.

`python -m benchmarks.cox_coverage SAMPLES WORD` runs only the rows whose label holds the word.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

import fbilib as fbi
from fbilib.estimation.cox.fitting import CoxFit
from fbilib.models.cox import Cox
from fbilib.survey.analysis.doubts import not_proportional
from fbilib.survey.reading.terms import Term

SEED = 20261223
TRUTH = {"age": 0.04, "urban": 0.3, "second": -0.2, "rare": 0.4}
TERMS = [Term(names[0], names[0], dict.fromkeys(names, "")) for names in (["age"], ["urban"], ["second", "rare"])]
HER = {"age": 3, "urban": 1, "second": 1, "rare": 0}
COLUMNS = ("age", "urban", "rare", "S(1 year)", "median", "first month", "test rejects at 5%", "warned")
SHAPE, SCALE = 0.9, 1.8  # of the Weibull baseline


@dataclass(frozen=True)
class Survey:
    """Hazards are proportional among all women. Within a cluster, waits are correlated through a normal copula."""

    label: str
    women: int
    clusters: int = 0
    per_year: int = 12
    rare: float = 0.1  # the share in the smallest level

    def draw(self, generator: np.random.Generator) -> fbi.Sample:
        size, places = self.women, self.clusters or self.women
        cluster = np.arange(size) % places
        level = generator.choice(3, size, p=[0.7 - self.rare, 0.3, self.rare])
        columns: dict[str, np.ndarray] = {
            "age": generator.integers(-5, 8, size),
            "urban": (generator.random(places) < 0.4)[cluster],
        }
        columns |= {"second": level == 1, "rare": level == 2}
        ratio = np.exp(sum(TRUTH[name] * column for name, column in columns.items()))

        luck = np.sqrt(0.1) * generator.normal(size=places)[cluster] + np.sqrt(0.9) * generator.normal(size=size)
        wait = np.floor(self.per_year * SCALE * (-np.log(ndtr(luck)) / ratio) ** (1 / SHAPE))
        followed = generator.integers(1, 10 * self.per_year, size)
        weights = generator.lognormal(0, 0.4, places)[cluster] * np.where(columns["urban"], 0.6, 1)
        design = {"weights": weights, "clusters": cluster, "strata": cluster % (places // 10)} if self.clusters else {}
        years = np.minimum(wait, followed) / self.per_year
        return fbi.Sample.from_waits(years, wait < followed, width=1 / self.per_year, covariates=columns, **design)

    def outcome(self, generator: np.random.Generator) -> dict[str, bool]:
        """Whether each interval of one sample covers, and whether it draws the warning."""
        result = fbi.fit(fbi.Covariates(Cox(), TRUTH), self.draw(generator))
        assert isinstance(result, CoxFit)
        her = result._predicted(HER, np.ones(1))
        ratio = np.exp(sum(TRUTH[name] * value for name, value in HER.items()))
        checks = {name: (TRUTH[name], *result.interval(name)) for name in ("age", "urban", "rare")}
        checks["S(1 year)"] = np.exp(-ratio / SCALE**SHAPE), *her.survival[0, 1:]
        checks["median"] = SCALE * (np.log(2) / ratio) ** (1 / SHAPE), *her.median_wait[1:]
        checks["first month"] = -np.expm1(-ratio / (12 * SCALE) ** SHAPE), *her.monthly_fecundability[1:]
        covered = {name: low <= truth <= high for name, (truth, low, high) in checks.items() if not np.isnan(low)}
        p_value = result.proportional_hazards().p_value
        rejected = p_value is not None and p_value < 0.05
        return covered | {"test rejects at 5%": rejected, "warned": bool(not_proportional(result, TERMS))}


SURVEYS = (
    Survey("300 women", 300),
    Survey("3,000 women", 3000),
    Survey("3,000 in 150 clusters, weighted", 3000, 150),
    Survey("1,000 in 50 clusters, weighted", 1000, 50),
    Survey("30,000 in 1,000 clusters, weighted", 30_000, 1000),
    Survey("1,000 in 50 clusters, 10 in the rare level", 1000, 50, rare=0.01),
    Survey("3,000 women, whole years", 3000, per_year=1),
)


def main(samples: int, word: str) -> None:
    for place, survey in enumerate(survey for survey in SURVEYS if word in survey.label):
        generator = np.random.default_rng([SEED, SURVEYS.index(survey)])
        outcomes = pd.DataFrame([survey.outcome(generator) for _ in range(samples)], columns=COLUMNS, dtype=float)
        shares = outcomes.mean()
        if not place:
            print("| sample |", " | ".join(shares.index), "|\n" + "|---" * (len(shares) + 1) + "|")
        print(
            f"| {survey.label} |",
            " | ".join(f"{100 * share:.1f}".replace("nan", "no CI") for share in shares),
            "|",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000, sys.argv[2] if sys.argv[2:] else "")
