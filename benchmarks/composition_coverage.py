"""How often the 95% CIs of composed models cover the truth, for women simulated without the models' formulas.

Run `python -m benchmarks.composition_coverage [SAMPLES]`. It prints rows of the table in docs/intervals.md.
"""

import sys

import numpy as np

import fbilib as fbi
from fbilib.models.analytic import Array

EDGES = np.array([0, 1, 2, 3, 4, 5, 6.25, np.inf])
START, LENGTH = fbi.Duration([0, 1], [1, 0]), fbi.Duration([0, 2], [1, 0])
RATE, FRAILTY, RATIO, STERILE = 0.8, 0.5, 2.0, 0.06
WOMEN = 1500  # in all
STAYS, STAY_SHARES = [0.25, 1.0], [0.6, 0.4]


def with_visit(waits: Array, generator: np.random.Generator) -> Array:
    """At a constant risk, a visit adds its length to the wait of each woman who had not conceived by its start."""
    leaves, away = generator.uniform(0, 1, len(waits)), generator.uniform(0, 2, len(waits))
    return waits + away * (leaves < waits)


def in_classes(waits: Array, **covariates: Array) -> fbi.Sample:
    place = np.searchsorted(EDGES[:-1], waits, side="right") - 1
    return fbi.Sample.from_intervals(EDGES[place], EDGES[place + 1], covariates=covariates)


def inside_a_visit(generator: np.random.Generator) -> dict[str, tuple[fbi.Fit, str, float]]:
    exposed = np.arange(WOMEN) % 2
    rates = RATE * RATIO**exposed * generator.gamma(1 / FRAILTY, FRAILTY, WOMEN)
    sample = in_classes(with_visit(generator.exponential(1 / rates), generator), exposed=exposed)
    result = fbi.fit(fbi.Visit(fbi.Frailty(fbi.Covariates(fbi.Exponential(), ["exposed"])), START, LENGTH), sample)
    return {
        "a frailty inside a visit": (result, "frailty", FRAILTY),
        "a hazard ratio inside that frailty": (result, "exposed", np.log(RATIO)),
    }


def shared_sterility(generator: np.random.Generator) -> dict[str, tuple[fbi.Fit, str, float]]:
    each, risk = WOMEN // 3, fbi.Exponential()
    waits = generator.exponential(1 / np.array([[0.5], [0.8], [0.6]]), (3, each))
    waits[generator.random(waits.shape) < STERILE] = np.inf
    stayed = waits[1] + generator.choice(STAYS, each, p=STAY_SHARES)
    parts = {
        "at home": (fbi.Sterility(risk), in_classes(waits[0])),
        "stay": (fbi.Sterility(fbi.Delay(risk, STAYS, STAY_SHARES)), in_classes(stayed)),
        "visit": (fbi.Sterility(fbi.Visit(risk, START, LENGTH)), in_classes(with_visit(waits[2], generator))),
    }
    return {
        "a sterile share common to three samples": (fbi.fit_together(parts, shared=["sterile"]), "sterile", STERILE)
    }


def main(samples: int) -> None:
    print("| 95% CI of | women | covers | too low | too high | samples |\n" + "|---" * 6 + "|")
    for study in inside_a_visit, shared_sterility:
        misses: dict[str, list[tuple[bool, bool]]] = {}
        for seed in range(samples):
            for label, (result, name, truth) in study(np.random.default_rng(seed)).items():
                low, high = result.interval(name)
                misses.setdefault(label, []).append((not high >= truth, not low <= truth))
        for label, missed in misses.items():
            too_low, too_high = np.mean(missed, axis=0)
            figures = f"{1 - too_low - too_high:.1%} | {too_low:.1%} | {too_high:.1%}"
            print(f"| {label} | {WOMEN:,} | {figures} | {samples:,} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
