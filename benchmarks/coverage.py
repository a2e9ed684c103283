"""`make coverage-study`: how often 95% intervals cover the truth. Prints the table in docs/intervals.md."""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

import fbilib as fbi

SEED = 20261221


@dataclass(frozen=True)
class Table:
    """Seven classes, as the papers have: truncated at 7 years, or open from 6.25."""

    label: str
    model: fbi.Model
    truth: dict[str, float]
    women: int
    truncated: bool = False

    def draw(self, generator: np.random.Generator) -> fbi.Sample:
        edges = np.array([0, 1, 2, 3, 4, 5, 6, 7] if self.truncated else [0, 1, 2, 3, 4, 5, 6.25, np.inf])
        shares = -np.diff(np.append(self.model.survival(edges[:-1], self.truth), 0))
        if self.truncated:
            shares[-1] -= self.model.survival(edges[-1:], self.truth)[0]
        counts = generator.multinomial(self.women, shares / shares.sum())
        return fbi.Sample.from_table(edges[:-1], edges[1:], counts, truncate=7 if self.truncated else None)


class Births(Table):
    def draw(self, generator: np.random.Generator) -> fbi.Sample:
        return fbi.Sample.from_waits(self.model.simulate(self.truth, self.women, generator), width=1)


class Survey(Table):
    """200 clusters in 20 strata. Neighbours are alike, and slow conceivers are sampled at half the rate."""

    with_design = True

    def draw(self, generator: np.random.Generator) -> fbi.Sample:
        cluster = generator.integers(0, 200, self.women)
        rank = ndtr(0.3 * generator.normal(size=200)[cluster] + np.sqrt(0.91) * generator.normal(size=self.women))
        months, followed = (
            np.floor(12 * self.model.quantile(rank, self.truth)),
            generator.integers(1, 240, self.women),
        )
        weight = np.where(rank > 0.7, 2.0, 1.0)
        kept = generator.random(self.women) < 1 / weight
        design = (weight[kept], cluster[kept], cluster[kept] % 20) if self.with_design else (None, None, None)
        wait, ended = np.minimum(months, followed)[kept] / 12, (months < followed)[kept]
        return fbi.Sample.from_waits(wait, ended, width=1 / 12, weights=design[0], clusters=design[1], strata=design[2])


class SurveyWithoutDesign(Survey):
    with_design = False


STAY = fbi.Delay(fbi.LinearHazard(), [0, 0.2, 0.6, 1.25, 2.1], [0.05, 0.2, 0.35, 0.35, 0.05])
VISIT = fbi.Visit(fbi.StepHazard(), fbi.Duration([0, 0.25, 2], [1, 0.35, 0]), fbi.Duration([0, 1, 2], [1, 0.5, 0]))
CURED = fbi.Sterility(fbi.Exponential())
MATURING = fbi.AdolescentSterility()

STUDIES = [
    Table("exponential, truncated", fbi.Exponential(), {"rate": 0.53}, 787, True),
    Table("exponential + sterility", CURED, {"rate": 0.55, "sterile": 0.09}, 500),
    Table("linear hazard, truncated", fbi.LinearHazard(), {"q0": 0.3, "q1": 0.1}, 1653, True),
    Table(
        "linear hazard + stay + sterility",
        fbi.Sterility(STAY),
        {"q0": 0.03, "q1": 0.34, "sterile": 0.08},
        494,
    ),
    Table("quadratic hazard", fbi.QuadraticHazard(), {"q0": 0.1, "q1": 0.2, "q2": -0.025}, 620),
    Table("step hazard", fbi.StepHazard(), {"rate": 0.2, "ratio": 1.7}, 850),
    Table(
        "step hazard + visit + sterility",
        fbi.Sterility(VISIT),
        {"rate": 0.36, "ratio": 1.6, "sterile": 0.1},
        850,
    ),
    Table("gamma-mixed, truncated", fbi.GammaMixed(), {"shape": 1.6, "scale": 1.05}, 2242, True),
    Table("beta-geometric, truncated", fbi.BetaGeometric(), {"a": 2.6, "b": 30}, 2883, True),
    Table("exponential + frailty", fbi.Frailty(fbi.Exponential()), {"rate": 0.8, "frailty": 0.5}, 850),
    Table("exponential + foetal loss", fbi.FoetalLoss(fbi.Exponential()), {"rate": 0.5}, 500),
    Table("adolescent sterility, no twin", MATURING, {"rate": 1.2, "maturation": 0.25, "immature": 0.3}, 1291),
    Births("birth count", fbi.BirthCount(), {"rate": 0.62, "sterile": 0.075}, 200),
    Table("gamma-mixed near its limit, truncated", fbi.GammaMixed(), {"shape": 26, "scale": 48}, 787, True),
    Table(
        "adolescent sterility, twins, truncated",
        MATURING,
        {"rate": 0.635, "maturation": 0.938, "immature": 0.617},
        1329,
        True,
    ),
    Table(
        "adolescent sterility, equal rates, truncated",
        MATURING,
        {"rate": 0.62, "maturation": 0.62, "immature": 0.59},
        769,
        True,
    ),
    Survey("survey: exponential + sterility", CURED, {"rate": 0.55, "sterile": 0.09}, 4000),
    Survey("survey: gamma-mixed", fbi.GammaMixed(), {"shape": 1.6, "scale": 2.0}, 4000),
    Survey(
        "survey: gamma-mixed + sterility, near 0",
        fbi.Sterility(fbi.GammaMixed()),
        {"shape": 1.6, "scale": 2.0, "sterile": 0.005},
        4000,
    ),
    SurveyWithoutDesign(
        "survey, design ignored: exponential + sterility", CURED, {"rate": 0.55, "sterile": 0.09}, 4000
    ),
]


def one_sample(task: tuple[int, int]) -> dict[str, bool]:
    """Whether each interval covers. A failed fit covers nothing."""
    study = STUDIES[task[0]]
    sample = study.draw(np.random.default_rng([SEED, *task]))
    result = fbi.fit(study.model, sample)
    truth = study.truth | dict(fbi.fit(study.model, sample, fixed=study.truth).derived)
    covered = {"converged": result.status == "converged", "failed": result.status == "failed"}
    for name, value in truth.items():
        low, high = result.interval(name) if name in (*result.estimates, *result.derived) else (np.nan, np.nan)
        covered[name] = low <= value <= high
    return covered


def main(samples: int) -> None:
    print("| model | women | converged | failed | parameters | fecundability | median wait |\n" + "|---" * 7 + "|")
    with ProcessPoolExecutor() as pool:
        for index, study in enumerate(STUDIES):
            found = pool.map(one_sample, [(index, repeat) for repeat in range(samples)], chunksize=10)
            shares = pd.DataFrame(found).mean().map("{:.1%}".format)
            parameters = ", ".join(f"{name} {shares[name]}" for name in study.truth)
            derived = (shares.get(name, "") for name in ("monthly_fecundability", "median_wait"))
            cells = [
                study.label,
                f"{study.women:,}",
                shares["converged"],
                shares["failed"],
                parameters,
                *derived,
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
