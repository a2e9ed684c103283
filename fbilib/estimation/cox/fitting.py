"""Cox's proportional hazards model, fitted by partial likelihood."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from math import inf, nan
from types import MappingProxyType
from typing import Literal, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fbilib.errors import InputError, did_you_mean, listed
from fbilib.estimation.cox.baseline import Baseline
from fbilib.estimation.cox.maximum import CoxMaximum, cox_maximum
from fbilib.estimation.cox.partial_likelihood import PartialLikelihood
from fbilib.estimation.expected import runs
from fbilib.estimation.regression.prediction import Prediction
from fbilib.estimation.result import Fit, Status
from fbilib.estimation.significance import TestResult, critical_value, wald_test
from fbilib.models.analytic import Array
from fbilib.models.base import Model, as_times
from fbilib.models.cox import STRATA, Cox
from fbilib.models.wrappers import Covariates
from fbilib.samples.life_table import about_middles
from fbilib.samples.sample import Sample

_NO_TEST_OF_FIT = (
    "Cox's baseline follows the data, so there is no test of its fit. See the test of proportional hazards."
)
_COARSE = (
    "The waits are in classes longer than a month. Monthly fecundability takes the hazard as constant within the first "
    "class, which the data cannot check, so it has no CI."
)
_MOST_PERIODS = 12
_FEWEST_BIRTHS = 10  # in a period, so that a plot of residuals shows no one woman's record


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxFit(Fit):
    """A `Fit` of Cox's model. Its estimates are log hazard ratios, and its intervals are Wald's.

    `log_likelihood` and `aic` are those of the partial likelihood, and can be compared only with other Cox fits to the
    same women. Curves and `derived` come from Breslow's baseline, and are NaN beyond the longest follow-up. With
    strata, they are those of the first stratum in order.

    Notes
    -----
    Ties follow Efron's rule. A conception lies in the middle of its month, so a woman censored at month k is not at
    risk in it. Each month's hazard is spread evenly over the month, so curves equal the steps of R's `survfit` at whole
    months. Their CIs are for log(-log S), and the median's is Woodruff's. Monthly fecundability is the first month's
    chance among all women, the sterile included; if nobody conceived in it, it is 0 and has no CI.

    A level without births has a ratio of 0, and the others' are those of a fit without its women. Its upper limit is
    where the partial likelihood has fallen by 1.92 with the rest held; under a design, by t²/2 times the largest design
    effect.
    """

    _partial: CoxMaximum  # of the partial likelihood

    def proportional_hazards(self, names: Iterable[str] | None = None) -> TestResult:
        """Test whether hazard ratios stay the same throughout the wait.

        This is Grambsch and Therneau's (1994) score test for a trend on the Kaplan–Meier scale, as R's `cox.zph`.
        Under a design, for which R has no test, the curve is weighted and the score gets a linearised covariance.

        Parameters
        ----------
        names : iterable of str, optional
            The coefficients to test together, such as one factor's levels. By default, all. Any that has no standard
            error is left out.

        Returns
        -------
        TestResult
            A small p-value says that some ratio changes with time.
        """
        asked = self.free if names is None else [names] if isinstance(names, str) else list(names)
        for name in (name for name in asked if name not in self.std_errors):
            raise InputError(f"This fit estimates no coefficient '{name}'. {did_you_mean(name, self.free)}")
        places = [self._places[name] for name in dict.fromkeys(asked) if self.std_errors[name] is not None]
        if not places:
            return TestResult(nan, 0, None, "No coefficient here has a standard error.")
        if not self._partial.has_trend[places].all():
            return TestResult(nan, len(places), None, "The births fall at too few times to show a change.")
        covariance = self._partial.trend_covariance[np.ix_(places, places)]
        return wald_test(self._partial.trend_score[places], covariance, self.sample.design)

    @np.errstate(all="ignore")
    def schoenfeld_residuals(self) -> pd.DataFrame:
        """How each log hazard ratio moves during the wait: means of the scaled Schoenfeld residuals of R's `cox.zph`.

        Returns
        -------
        DataFrame
            A row for each `coefficient` that has a standard error, and each of up to 12 periods of 10 `births` or more.
            `lower`, `upper` and `time` are the first, last and mean wait that ended in it, in years. `log_ratio` is the
            mean residual, with a 95% CI from `conf_low` to `conf_high`. Under proportional hazards it stays level.
        """
        data, errors_away = self._partial.sums.data, critical_value(0.95, self.sample.design)
        enough = max(data.tied.sum() / _MOST_PERIODS, _FEWEST_BIRTHS)
        period_of_time = runs(np.bincount(data.rank_of_time, data.tied), enough, _FEWEST_BIRTHS)[data.rank_of_time]
        places = {name: self._places[name] for name, error in self.std_errors.items() if error is not None}
        rows = []
        for period in range(period_of_time.max() + 1) if period_of_time.any() else ():
            within = period_of_time == period
            times, births = data.times[within], data.tied[within].sum()
            when = times.min(), times.max(), np.average(times, weights=data.events[within]), births
            means, errors = self._partial.log_ratios_during(1.0 * within)
            figures = means[:, None] + np.outer(errors, [0, -errors_away, errors_away])
            rows += [(name, *when, *figures[place]) for name, place in places.items()]
        columns = ["coefficient", "lower", "upper", "time", "births", "log_ratio", "conf_low", "conf_high"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def maximised(self) -> str:
        """The partial likelihood, with any strata named."""
        strata = ", ".join(column.removeprefix(STRATA) for column in self._strata)
        return f"partial likelihood within strata of {strata}" if strata else "partial likelihood"

    @property
    def horizon(self) -> float:
        """The end of the follow-up, in years."""
        return float(self._baseline.followed.max())

    def mean_survival(self, t: ArrayLike) -> Array:
        """The curve averaged over the sample's women, each with her own covariates and stratum."""
        return self._baseline.mean_survival(as_times(t))

    @cached_property
    def bounds(self) -> Mapping[str, float]:
        """The coefficients that run off to infinity, as that of a level without births does."""
        directions = zip(self.estimates, self._partial.runs_off.tolist())
        return MappingProxyType({name: direction * inf for name, direction in directions if direction})

    @property
    def _covariance(self) -> Array:
        """Under a design, it is Binder's (1992)."""
        places = [self._places[name] for name in self.free]
        return self._partial.covariance[np.ix_(places, places)]

    @property
    def _flat(self) -> list[str]:
        return list(compress(self.estimates, self._partial.flat))

    @cached_property
    def _derived_values(self) -> dict[str, float]:
        return {name: figure[0] for name, figure in self._derived_at_95.items()}

    @cached_property
    def never_conceive(self) -> float:
        """NaN: the baseline says nothing of what happens after the follow-up."""
        return nan

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why there are no intervals, or why the times that were used may mislead."""
        return (*super().warnings, *about_middles(self.sample)[1])

    @property
    def aic(self) -> float:
        """Akaike's criterion for the partial likelihood, with design effects in its penalty."""
        return 2 * (len(self.free) * float(self._partial.design_effects.mean()) - self.log_likelihood)

    @cached_property
    def interval_methods(self) -> Mapping[str, Literal["profile", "wald"]]:
        """How the 95% CI of each coefficient and derived quantity is found."""
        names = [] if self._one_cluster else [*self.free, *self.derived]
        return MappingProxyType({name: "profile" if name in self.bounds else "wald" for name in names})

    @property
    def _quantities(self) -> Mapping[str, float]:
        return self.derived

    @np.errstate(all="ignore")
    def _interval(self, name: str, level: float) -> tuple[float, float]:
        if name not in self.estimates:
            return (self._derived_at_95 if level == 0.95 else self._derived(level))[name][1:]
        errors_away, error = critical_value(level, self.sample.design), self.std_errors[name]
        if error is not None:
            return self.estimates[name] - errors_away * error, self.estimates[name] + errors_away * error
        if name not in self.bounds:
            return -inf, inf
        ends = self.bounds[name], self._partial.finite_end(self._places[name], errors_away)
        return min(ends), max(ends)

    def _test_of_fit(self, by_design: bool, pooled: bool = False) -> TestResult:
        return TestResult(nan, 0, None, _NO_TEST_OF_FIT)

    def _predicted(self, covariates: Mapping[str, float], years: Array, level: float = 0.95) -> Prediction:
        """Intervals are for the log cumulative hazard. The median's turns the one at the median into times."""
        assert isinstance(self.model, Covariates)
        woman = np.array([covariates.get(column, 0.0) for column in self.model.columns.values()])
        baseline, stratum = self._baseline, self._stratum_of(covariates)
        with np.errstate(all="ignore"):
            median = baseline.median(woman, stratum)
            times = np.append(years, [1 / 12, median])
            errors = baseline.log_errors(woman, stratum, times, reuse=bool(covariates))
            if baseline.coarse:
                errors[-2] = nan
            margins = critical_value(level, self.sample.design) * errors
            log_margins = np.column_stack([np.zeros(len(times)), margins, -margins])
            hazards = np.interp(times, *baseline.curve(woman, stratum), right=nan)[:, None] * np.exp(log_margins)
            earliest, latest = (baseline.median(woman, stratum, margin) for margin in log_margins[-1, 1:])
        chance, highest, lowest = (-np.expm1(-hazards[-2])).tolist()
        return Prediction(np.exp(-hazards[:-2]), (median, earliest, latest), (chance, lowest, highest), None)

    def _stratum_of(self, covariates: Mapping[str, float]) -> int:
        strata = self._partial.sums.data.strata
        hers = tuple(covariates.get(column, first) for column, first in zip(self._strata, strata[0]))
        if hers not in strata:
            raise InputError("None of the women who were fitted is in that stratum, so it has no baseline.")
        return strata.index(hers)

    @property
    def _strata(self) -> tuple[str, ...]:
        return cast(Cox, self.model.layers()[-1]).strata

    def _derived(self, level: float) -> dict[str, tuple[float, float, float]]:
        reference = self._predicted({}, np.empty(0), level)
        found = {"monthly_fecundability": reference.monthly_fecundability, "median_wait": reference.median_wait}
        return self._reported(found)

    @cached_property
    def _derived_at_95(self) -> dict[str, tuple[float, float, float]]:
        return self._derived(0.95)

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self._partial)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.estimates)}


def fit_cox(model: Model, sample: Sample, fixed: Mapping[str, float], start: Mapping[str, float] | None) -> Fit:
    """What `fit` does for `Covariates(Cox(), names)`."""
    _check_request(model, sample)
    assert isinstance(model, Covariates) and isinstance(model.model, Cox)
    columns, strata = list(model.columns.values()), model.model.strata
    data = PartialLikelihood(sample, columns, strata)
    given = {**(start or {}), **fixed}
    free = np.array([name not in fixed for name in model.names])
    with np.errstate(all="ignore"):  # a step may overflow, and is then halved
        maximum = cox_maximum(data, np.array([given.get(name, 0.0) for name in model.names]), free)
        if maximum is None:
            reason = "The search did not settle on a maximum. Check that no covariate is calculated from the wait."
            return Fit(model, sample, "failed", (reason,), MappingProxyType({}), -inf, fixed)
        baseline = Baseline(maximum)
        fitted = Covariates(Cox(*baseline.curve(np.zeros(len(columns)), 0), strata=strata), columns)
    estimates = MappingProxyType(dict(zip(model.names, maximum.sums.coefficients.tolist())))
    status, notes = _status_and_notes(model.names, maximum)
    notes += (*about_middles(sample)[0], *([_COARSE] if baseline.coarse and sample.event == "conception" else []))
    return CoxFit(fitted, sample, status, notes, estimates, maximum.sums.log_likelihood, fixed, _partial=maximum)


def _check_request(model: Model, sample: Sample) -> None:
    if not (isinstance(model, Covariates) and isinstance(model.model, Cox) and model.names):
        raise InputError(
            "Cox's model is covariates on a free baseline, and nothing else: Covariates(Cox(), names). Without "
            "covariates it is the life table, and whatever another wrapper would add is lost in the baseline."
        )
    if absent := set(model.model.strata) - set(sample.covariates):
        raise InputError(f"The sample has no covariate '{min(absent)}' to make strata from.")
    if sample.truncated:
        raise InputError(
            "Cox's model cannot be fitted to a truncated sample: it compares each mother with all who were still at "
            "risk, and those who gave birth later or never are missing."
        )


def _status_and_notes(names: tuple[str, ...], maximum: CoxMaximum) -> tuple[Status, tuple[str, ...]]:
    flat = list(compress(names, maximum.flat))
    notes = [f"The likelihood is flat in {listed(flat, most=25)}: other values fit as well."] if flat else []
    for name, direction in zip(names, maximum.runs_off):
        if direction:
            notes.append(f"{name} runs off towards {'-' * int(direction < 0)}infinity.")
    return "not-identified" if flat else "boundary" if notes else "converged", tuple(notes)
