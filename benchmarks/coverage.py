"""`make coverage-study`: how often 95% intervals cover the truth. docs/intervals.md sums up the table.

`python -m benchmarks.coverage SAMPLES WORD` runs only the rows whose label holds the word.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

import fbilib as fbi
from fbilib.estimation.quantities import quantities
from fbilib.estimation.regression.prediction import Woman
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.life_table import current_status_table, sample_life_table
from fbilib.survey.analysis.doubts import regression_doubts
from fbilib.survey.reading.terms import Term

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

    @cached_property
    def _true_derived(self) -> dict[str, float]:
        return {name: q.at(self.truth) for name, q in quantities(self.model).items()}

    def covered(self, generator: np.random.Generator) -> dict[str, bool]:
        """Whether each interval of one sample covers. A failed fit covers nothing."""
        result = fbi.fit(self.model, self.draw(generator))
        covered = {"converged": result.status == "converged", "failed": result.status == "failed"}
        for name, value in (self.truth | self._true_derived).items():
            low, high = (np.nan, np.nan) if covered["failed"] else result.interval(name)
            covered[name] = low <= value <= high
        return covered


class Births(Table):
    def draw(self, generator: np.random.Generator) -> fbi.Sample:
        return fbi.Sample.from_waits(self.model.simulate(self.truth, self.women, generator), width=1)


@dataclass(frozen=True)
class Survey(Table):
    """200 clusters in 20 strata. Neighbours are alike, and slow conceivers are sampled at half the rate.

    A `subgroup` is the women of some clusters. Cluster c lies in stratum c % 20, unless the subgroup has `own_strata`.
    """

    with_design: bool = True
    subgroup: tuple[int, ...] = tuple(range(200))
    own_strata: int = 0

    def draw(self, generator: np.random.Generator) -> fbi.Sample:
        cluster = generator.integers(0, 200, self.women)
        rank = ndtr(0.3 * generator.normal(size=200)[cluster] + np.sqrt(0.91) * generator.normal(size=self.women))
        followed = generator.integers(1, 240, self.women)
        weight = np.where(rank > 0.7, 2.0, 1.0)
        kept = generator.random(self.women) < 1 / weight
        cluster, rank, followed, weight = cluster[kept], rank[kept], followed[kept], weight[kept]
        months = np.floor(12 * self.model.quantile(rank, self.truth))
        inside = np.isin(cluster, self.subgroup)
        stratum = np.where(inside, 20 + cluster % self.own_strata, cluster % 20) if self.own_strata else cluster % 20
        design: dict[str, Any] = {"weights": weight, "clusters": cluster, "strata": stratum} if self.with_design else {}
        wait, ended = np.minimum(months, followed) / 12, months < followed
        return fbi.Sample.from_waits(wait, ended, width=1 / 12, subgroup=inside, **design)


class LifeTableSurvey(Survey):
    """No model is fitted: the intervals are the life table's, for the median and the share conceived in a year."""

    def covered(self, generator: np.random.Generator) -> dict[str, bool]:
        return self._judged(sample_life_table(self.draw(generator)))

    def _judged(self, table: fbi.LifeTable) -> dict[str, bool]:
        low, high = table.median_interval() or (np.nan, np.nan)
        share, error = table.ended_by(12) or (np.nan, np.nan)
        miss = abs(1 - self.model.survival(np.ones(1), self.truth)[0] - share)
        return {
            "ended by 12 months": miss <= stdtrit(table.degrees_of_freedom, 0.975) * error,
            "median_wait": low <= 12 * self.model.quantile(0.5, self.truth)[0] <= high,
        }


class CurrentStatusSurvey(LifeTableSurvey):
    """Children under five in 200 clusters, of whom it is known only whether they have been weaned."""

    def covered(self, generator: np.random.Generator) -> dict[str, bool]:
        cluster = generator.integers(0, 200, self.women)
        rank = ndtr(0.3 * generator.normal(size=200)[cluster] + np.sqrt(0.91) * generator.normal(size=self.women))
        age = generator.uniform(0, 5, self.women)
        weaned = 1 - self.model.survival(age, self.truth) > rank
        sample = fbi.Sample.from_waits(np.floor(12 * age), weaned, width=0, clusters=cluster, strata=cluster % 20)
        return self._judged(current_status_table(sample, 1.0))


@dataclass(frozen=True)
class Regression(Table):
    """Half the clusters are urban, and a tenth of the women belong to a minority. They are followed for 1 to 20 years.

    As a `survey`, neighbours are alike and slow conceivers are sampled at half the rate, as in `Survey`. Predictions
    are for an urban woman of the majority.
    """

    survey: bool = False

    def draw(self, generator: np.random.Generator) -> fbi.Sample:
        cluster = generator.integers(0, 200, self.women)
        shared = 0.09 * self.survey
        neighbourhood = generator.normal(size=200)[cluster]
        rank = ndtr(np.sqrt(shared) * neighbourhood + np.sqrt(1 - shared) * generator.normal(size=self.women))
        urban, minority = cluster < 100, generator.random(self.women) < 0.1
        months = np.empty(self.women)
        for kind in product([False, True], repeat=2):
            alike = (urban == kind[0]) & (minority == kind[1])
            months[alike] = np.searchsorted(self._conceived_by_month[kind], rank[alike])
        followed = 12 * generator.integers(1, 21, self.women)
        weight = np.where(self.survey & (rank > 0.7), 2.0, 1.0)
        kept = generator.random(self.women) < 1 / weight
        design: dict[str, Any] = {"weights": weight, "clusters": cluster, "strata": cluster % 20} if self.survey else {}
        covariates = {"urban": urban, "minority": minority}
        wait, ended = np.minimum(months, followed) / 12, months < followed
        return fbi.Sample.from_waits(wait, ended, width=1 / 12, covariates=covariates, subgroup=kept, **design)

    @cached_property
    def _conceived_by_month(self) -> dict[tuple[bool, ...], Any]:
        women = {kind: Woman(self.model, dict(zip(BOTH, kind))) for kind in product([False, True], repeat=2)}
        return {kind: 1 - woman.survival(np.arange(1, 241) / 12, self.truth) for kind, woman in women.items()}

    def covered(self, generator: np.random.Generator) -> dict[str, bool]:
        result = fbi.fit(self.model, self.draw(generator))
        covered = {"converged": result.status == "converged", "failed": result.status == "failed"}
        if covered["failed"]:
            return covered
        for layer in covariate_layers(self.model):
            low, high = result.interval(layer.names[0])
            covered[f"{layer.effect} ratio"] = low <= self.truth[layer.names[0]] <= high

        covariates = {"urban": 1.0, "minority": 0.0}
        woman, predicted = Woman(self.model, covariates), result._predicted(covariates, np.ones(1))
        true = {name: q.at(self.truth) for name, q in quantities(woman).items()}
        true["survival at 12 months"] = woman.survival(np.ones(1), self.truth)[0]
        found = predicted._asdict() | {"survival at 12 months": predicted.survival[0]}
        if isinstance(self.model, fbi.Sterility) and self.model.columns:
            true["sterile"] = self.model.share(woman.with_ratios(self.truth))
        covered |= {name: found[name][1] <= value <= found[name][2] for name, value in true.items()}
        return covered | {
            "warned": bool(regression_doubts(result, [Term(name, name, {name: "1"}, "0") for name in BOTH]))
        }


BOTH = ("urban", "minority")
RATIOS = {"urban": 0.4, "minority": -0.3}
REGRESSIONS: list[tuple[str, fbi.Model, dict[str, float]]] = [
    ("log-normal, time ratios", fbi.Covariates(fbi.LogNormal(), BOTH, "time"), {"sigma": 1.0, "scale": 1.2}),
    (
        "log-logistic with an intercept",
        fbi.Covariates(fbi.LogLogistic(), BOTH),
        {"shape": 1.5, "scale": 1.5, "intercept": 0.3},
    ),
    ("beta-geometric with an intercept", fbi.Covariates(fbi.BetaGeometric(), BOTH), {"a": 2.6, "b": 30}),
    (
        "exponential, covariates on sterility",
        fbi.Sterility(fbi.Covariates(fbi.Exponential(), BOTH), ["urban"]),
        {"rate": 0.55, "sterile": 0.06, "sterile: urban": 0.7},
    ),
    (
        "exponential, one sterile share",
        fbi.Sterility(fbi.Covariates(fbi.Exponential(), BOTH)),
        {"rate": 0.55, "sterile": 0.06},
    ),
]
STAY = fbi.Delay(fbi.LinearHazard(), [0, 0.2, 0.6, 1.25, 2.1], [0.05, 0.2, 0.35, 0.35, 0.05])
VISIT = fbi.Visit(fbi.StepHazard(), fbi.Duration([0, 0.25, 2], [1, 0.35, 0]), fbi.Duration([0, 1, 2], [1, 0.5, 0]))
CURED = fbi.Sterility(fbi.Exponential())
MATURING = fbi.AdolescentSterility()
TYPICAL = {"rate": 0.55, "sterile": 0.09}
EIGHT = tuple(range(8))

STUDIES = [
    Table("exponential, truncated", fbi.Exponential(), {"rate": 0.53}, 787, True),
    Table("exponential + sterility", CURED, TYPICAL, 500),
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
    Survey("survey: exponential + sterility", CURED, TYPICAL, 4000),
    Survey("survey: gamma-mixed", fbi.GammaMixed(), {"shape": 1.6, "scale": 2.0}, 4000),
    Survey(
        "survey: gamma-mixed + sterility, near 0",
        fbi.Sterility(fbi.GammaMixed()),
        {"shape": 1.6, "scale": 2.0, "sterile": 0.005},
        4000,
    ),
    Survey("survey, design ignored: exponential + sterility", CURED, TYPICAL, 4000, with_design=False),
    Table("Weibull", fbi.Weibull(), {"shape": 1.3, "scale": 2.5}, 850),
    Table("log-normal", fbi.LogNormal(), {"sigma": 1.0, "scale": 1.8}, 850),
    Table("log-logistic, truncated", fbi.LogLogistic(), {"shape": 1.7, "scale": 1.8}, 850, True),
    *(
        Survey(f"subgroup, {where}: {model.name}", model, truth, 4000, subgroup=clusters, own_strata=own)
        for where, clusters, own in [
            ("8 clusters, two whole strata", EIGHT, 2),
            ("8 clusters of one stratum", tuple(range(0, 160, 20)), 0),
            ("8 clusters, two from each of 4 strata", (0, 1, 2, 3, 20, 21, 22, 23), 0),
            ("8 clusters, one from each of 8 strata", EIGHT, 0),
        ]
        for model, truth in [(fbi.Exponential(), {"rate": 0.55}), (CURED, TYPICAL)]
    ),
    LifeTableSurvey("life table: survey", CURED, TYPICAL, 4000),
    LifeTableSurvey(
        "life table: subgroup, 8 clusters, two whole strata", CURED, TYPICAL, 4000, subgroup=EIGHT, own_strata=2
    ),
    CurrentStatusSurvey("life table: current status", fbi.Weibull(), {"shape": 2.5, "scale": 2.25}, 4000),
    *(
        Regression(f"regression{', survey' * survey}: {label}", model, truth | RATIOS, 2000, survey=survey)
        for label, model, truth in REGRESSIONS
        for survey in (False, True)
    ),
]


def one_sample(task: tuple[int, int]) -> dict[str, bool]:
    return STUDIES[task[0]].covered(np.random.default_rng([SEED, *task]))


def main(samples: int, word: str) -> None:
    print("| model | women | converged | failed | parameters | fecundability | median wait |\n" + "|---" * 7 + "|")
    with ProcessPoolExecutor() as pool:
        for index, study in enumerate(STUDIES):
            if word not in study.label:
                continue
            found = pool.map(one_sample, [(index, repeat) for repeat in range(samples)], chunksize=10)
            shares = pd.DataFrame(found).mean().map("{:.1%}".format).to_dict()
            converged, failed, fecundability, median = (
                shares.pop(name, "") for name in ("converged", "failed", "monthly_fecundability", "median_wait")
            )
            parameters = ", ".join(f"{name} {share}" for name, share in shares.items())
            cells = [study.label, f"{study.women:,}", converged, failed, parameters, fecundability, median]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000, sys.argv[2] if len(sys.argv) > 2 else "")
