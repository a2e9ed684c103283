"""The result of a fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, isnan, nan
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from fbilib.errors import InputError, did_you_mean, listed
from fbilib.estimation.diagnosis import Status
from fbilib.estimation.expected import comparison, is_regression
from fbilib.estimation.goodness import pearson_test, with_pooled
from fbilib.estimation.maximum import Maximum, Target
from fbilib.estimation.quantities import NeverConceive, quantities
from fbilib.estimation.significance import TestResult, wald_test
from fbilib.estimation.sterility import hidden_sterility
from fbilib.models.analytic import Array
from fbilib.models.base import Model, Parameter, as_names, as_times, number
from fbilib.models.wrappers import Effect, covariate_layers
from fbilib.progress import tracked
from fbilib.samples.sample import Sample

if TYPE_CHECKING:
    from fbilib.estimation.regression.prediction import Prediction

T = TypeVar("T")

_ONE_CLUSTER = (
    "These women all come from one cluster, so there are no standard errors or intervals: a design measures "
    "error by how clusters differ."
)


class _WithoutFecundability(dict[str, float]):
    def __missing__(self, name: str) -> float:
        if name != "monthly_fecundability":
            raise KeyError(name)
        return nan


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `fit` found. It cannot be changed, and can be pickled. Print it, or take `summary()`.

    Attributes
    ----------
    model, sample
        As given to `fit`.
    status : {"converged", "boundary", "not-identified", "failed"}
        An interior maximum; one on a bound; one that other values match; or none, with no estimates.
    notes : tuple of str
        Sentences that explain the status.
    estimates, fixed : mapping
        All the parameters by name, and those among them that were held.
    log_likelihood : float
        Without the multinomial constant. Weights are scaled to average 1.
    twin : mapping or None
        Other values that give the very same distribution.

    Examples
    --------
    >>> from fbilib import Exponential, Sample, fit
    >>> result = fit(Exponential(), Sample.from_table([0, 1, 2, 3], [1, 2, 3, None], [50, 25, 12, 13]))
    >>> round(result.derived["median_wait"], 2), [round(end, 2) for end in result.interval("median_wait")]
    (1.01, [0.82, 1.26])
    """

    model: Model
    sample: Sample
    status: Status
    notes: tuple[str, ...]
    estimates: Mapping[str, float]
    log_likelihood: float
    fixed: Mapping[str, float]
    twin: Mapping[str, float] | None = None
    _maximum: Maximum | None = field(default=None)

    def _require_success(self) -> Maximum:
        if self._maximum is None:
            raise InputError(f"The {self.model.name} fit failed, so it has no estimates. {' '.join(self.notes)}")
        return self._maximum

    @property
    def free(self) -> list[str]:
        """The names of the parameters that were estimated."""
        return [parameter.name for parameter in self.model.parameters if parameter.name not in self.fixed]

    @property
    def maximised(self) -> str:
        """What the estimates maximise, in words. Only fits that agree in it can be compared."""
        return "pseudo-likelihood" if self.sample.design else "likelihood"

    @property
    def horizon(self) -> float:
        """The years up to which the curve is known. A formula holds for ever."""
        return inf

    @property
    def bounds(self) -> Mapping[str, float]:
        """The parameters that have reached a bound or are running off to one, and those bounds."""
        return MappingProxyType(self._maximum.diagnosis.bounds if self._maximum else {})

    @property
    def covariance(self) -> pd.DataFrame:
        """Inverse information, or the linearised covariance under a design, of the parameters with an error."""
        kept = [name for name, error in self.std_errors.items() if error is not None]
        return pd.DataFrame(self._covariance, self.free, self.free).loc[kept, kept]

    @cached_property
    def std_errors(self) -> Mapping[str, float | None]:
        """Standard errors by name. None for a parameter on a bound, or one that the sample does not determine."""
        if self.status == "failed":
            return MappingProxyType({})
        absent = self.free if self._one_cluster else {*self.bounds, *self._flat}
        errors = zip(self.free, np.sqrt(np.abs(self._covariance.diagonal())).tolist())
        return MappingProxyType({name: None if name in absent else error for name, error in errors})

    @property
    def _covariance(self) -> Array:
        return self._require_success().covariance

    @property
    def _flat(self) -> list[str]:
        return self._require_success().diagnosis.flat

    @property
    def derived(self) -> Mapping[str, float]:
        """`monthly_fecundability`, and `median_wait` in years (infinite if half never conceive).

        A wait for a birth lists no fecundability, and gives NaN if asked for one.
        """
        kind = dict if self.sample.event == "conception" else _WithoutFecundability
        return MappingProxyType(kind(self._derived_values if self.status != "failed" else {}))

    @cached_property
    def _derived_values(self) -> dict[str, float]:
        with np.errstate(all="ignore"):
            listed_here = (pair for pair in self._quantities.items() if not isinstance(pair[1], NeverConceive))
            return {name: each.at(self.estimates) for name, each in listed_here}

    def _reported(self, derived: Mapping[str, T]) -> dict[str, T]:
        """Fecundability is a chance of conceiving, so a wait for anything else has none."""
        conception = self.sample.event == "conception"
        return {name: each for name, each in derived.items() if conception or name != "monthly_fecundability"}

    @cached_property
    def never_conceive(self) -> float:
        """The share still waiting after 25 years, whether as a sterile share or because the hazard dies away."""
        if self.model.traits.counts_births:
            return self._values["sterile"]
        with np.errstate(all="ignore"):
            return NeverConceive(self.model).at(self._values)

    @cached_property
    def hidden_sterility(self) -> str:
        """A sentence if the hazard dies away, at the estimates or at a low end of the sterile share; else ""."""
        if not self._maximum or self.sample.truncated or self.model.traits.counts_births:
            return ""
        lowest = self.interval("sterile")[0] if "sterile" in self.free else nan
        return hidden_sterility(self._maximum.likelihood, self.estimates, lowest)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why an interval is absent, or the order of the wrappers or a sterile share would mislead."""
        hidden = self.hidden_sterility if "sterile" in self.estimates else ""
        return tuple(filter(None, [_ONE_CLUSTER if self._one_cluster else "", *self.model.warnings, hidden]))

    @property
    def _reference_ran_off(self) -> set[Effect]:
        """The effects for which women whose covariates are all zero have an infinite predictor."""
        found = self._maximum.diagnosis.separations if self._maximum else {}
        layers = (layer for layer in covariate_layers(self.model) if layer.ratio_key in found)
        return {layer.effect for layer in layers if found[layer.ratio_key].reaches({})}

    @property
    def _one_cluster(self) -> bool:
        return self.sample.design is not None and not self.sample.design.degrees_of_freedom

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval (CI), by profile likelihood or, under a design, from the linearised covariance.

        Parameters
        ----------
        name : str
            A parameter, "monthly_fecundability", "median_wait" (in years) or "never_conceive".
        level : float, default 0.95

        Returns
        -------
        tuple of float
            An end that the data leave open is the parameter's own bound, which may be infinite. A sample from one
            cluster gives NaN at both ends. `interval_methods` says which method was used.
        """
        values, known = self._values, [*self.free, *self._quantities]
        if not 0 < number(level, "level") < 1:
            raise InputError(f"An interval's level lies between 0 and 1, not at {level:g}.")
        if name == "never_conceive" and self.model.traits.counts_births:
            name = "sterile"
        if name in self.fixed:
            return values[name], values[name]
        if name == "monthly_fecundability" and self.sample.event != "conception":
            return nan, nan
        if name not in known:
            raise InputError(f"This fit has no '{name}'. {did_you_mean(name, known)}")
        if self._one_cluster and self.free:
            return nan, nan
        if (name, level) not in self._known_intervals:
            self._known_intervals[name, level] = self._interval(name, level)
        return self._known_intervals[name, level]

    @np.errstate(all="ignore")
    def _interval(self, name: str, level: float) -> tuple[float, float]:
        if self.free:
            return self._require_success().interval(self._target(name), level)
        value = self._quantities[name].at(self.estimates)
        return value, value

    @cached_property
    def interval_methods(self) -> Mapping[str, Literal["profile", "wald"]]:
        """How the 95% CI of each free parameter and derived quantity is found. This computes none of them."""
        if not self._maximum or not self.free or self._one_cluster:
            return MappingProxyType({})
        with np.errstate(all="ignore"):
            names = [name for name in [*self.free, *self.derived] if name not in self._maximum.diagnosis.confounded]
            wald = {name: self._maximum.uses_wald(self._target(name), 0.95) for name in names}
        return MappingProxyType({name: "wald" if uses_wald else "profile" for name, uses_wald in wald.items()})

    @property
    def _quantities(self) -> Mapping[str, Any]:
        """What else has an interval, besides the parameters."""
        return self._reported(quantities(self.model)) | {"never_conceive": NeverConceive(self.model)}

    def _target(self, name: str) -> Target:
        free = self._require_success().likelihood.names
        return free.index(name) if name in free else self._quantities[name]

    @cached_property
    def _known_intervals(self) -> dict[tuple[str, float], tuple[float, float]]:
        return {}

    @cached_property
    def intervals(self) -> Mapping[str, tuple[float, float]]:
        """The 95% CI of each estimated parameter, as `interval` gives it."""
        return MappingProxyType({name: self.interval(name) for name in tracked(self.std_errors, "Intervals")})

    def joint_test(self, names: Iterable[str]) -> TestResult:
        """Wald's test that several coefficients are all zero, such as those of one factor's levels.

        Parameters
        ----------
        names : str or iterable of str
            Estimated parameters that may have either sign.

        Returns
        -------
        TestResult
            The p-value is from χ², or under a design with d degrees of freedom from F = W (d - q + 1) / (d q), for a
            statistic W on q coefficients. R's `regTermTest` has the same W, but does not shrink it. The p-value is
            None if a coefficient has no standard error.
        """
        values = self._values
        tested = list(dict.fromkeys(as_names(names, "Coefficients", "age")))
        signed = [p.name for p in self.model.parameters if p.lower < 0 and p.name not in self.fixed]
        if not tested or not set(tested) <= set(signed):
            known = listed(signed, most=25) or "none"
            raise InputError(
                f"A joint test takes estimated coefficients that may have either sign. This fit has: {known}."
            )
        if absent := [name for name in tested if self.std_errors[name] is None]:
            return TestResult(nan, len(tested), None, f"There is no standard error for {listed(absent)}.")
        estimates = np.array([values[name] for name in tested])
        return wald_test(estimates, self.covariance.loc[tested, tested].to_numpy(), self.sample.design)

    def proportional_hazards(self, names: Iterable[str] | None = None) -> TestResult | None:
        """The test that hazard ratios stay the same throughout the wait, for a fit that has one, as Cox's does.

        Parameters
        ----------
        names : iterable of str, optional
            The coefficients to test together. By default, all.

        Returns
        -------
        TestResult or None
            None for a model with a formula, whose `goodness_of_fit` also rejects ratios that change.
        """
        return None

    def _wald_statistics(self, name: str) -> tuple[float, float, float]:
        """A coefficient's standard error, its z (or t, under a design) and two-sided p-value; NaN if it has none."""
        error, design = self.std_errors.get(name), self.sample.design
        if not error:
            return nan, nan, nan
        statistic = self.estimates[name] / error
        tail = stdtr(design.degrees_of_freedom, -abs(statistic)) if design else ndtr(-abs(statistic))
        return error, statistic, float(2 * tail)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The parameters as a table of raw numbers.

        Parameters
        ----------
        level : float, default 0.95
            Of the confidence intervals, which are those of `interval`.

        Returns
        -------
        DataFrame
            A row for each parameter, with `estimate`, `std_error`, `statistic`, `p_value`, `conf_low`, `conf_high`
            and `unit`. A covariate's coefficient is a log ratio. The statistic and p-value are Wald's, against 0, for
            parameters that may have either sign. What does not apply is NaN, as for a fixed parameter.

        Examples
        --------
        >>> from fbilib import Exponential, Sample, fit
        >>> sample = Sample.from_table([0, 1, 2, 3], [1, 2, 3, None], [50, 25, 12, 13])
        >>> fit(Exponential(), sample).summary().loc["rate", ["estimate", "std_error"]].astype(float).round(3).tolist()
        [0.687, 0.075]
        """
        estimates, rows = self._values, {}
        for parameter in self.model.parameters:
            name = parameter.name
            error, statistic, p_value = self._wald_statistics(name)
            test = (statistic, p_value) if parameter.lower < 0 else (nan, nan)
            ends = (nan, nan) if name in self.fixed else self.interval(name, level)
            rows[name] = (estimates[name], error, *test, *ends, parameter.unit)
        columns = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high", "unit"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")

    @property
    def aic(self) -> float:
        """Akaike's criterion. Under a design its penalty counts design effects (Lumley and Scott's dAIC)."""
        return 2 * (self._maximum.diagnosis.penalty - self.log_likelihood) if self._maximum else inf

    @property
    def aicc(self) -> float:
        """AIC with Hurvich and Tsai's (1989) correction for a small sample."""
        parameters = len(self.free)
        spare = self.sample.n - parameters - 1
        return self.aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else inf

    def survival(self, t: ArrayLike) -> Array:
        """The fitted survival function. With covariates, it is that of women whose covariates are all zero.

        Parameters
        ----------
        t : float or array_like
            Years since marriage.

        Returns
        -------
        ndarray
            The share yet to conceive at each time.
        """
        return self.model.survival(as_times(t), self._values)

    def mean_survival(self, t: ArrayLike) -> Array:
        """The fitted curve averaged over the sample's women, which is what their Kaplan–Meier curve estimates.

        It allows for each woman's covariates and truncation limit. Without those it is `survival`.

        Parameters
        ----------
        t : float or array_like
            Years since marriage.

        Returns
        -------
        ndarray
            The share yet to conceive at each time.
        """
        from fbilib.estimation.regression.prediction import mean_survival  # a plain fit loads none of regression

        return mean_survival(self.model, self.sample, self._values, as_times(t))

    def _predicted(self, covariates: Mapping[str, float], years: Array) -> "Prediction":
        """For a woman with these values of the sample's covariates."""
        from fbilib.estimation.regression.prediction import predicted

        found = predicted(self._require_success(), covariates, years)
        if found.sterile is None and "sterile" in self.estimates:
            return found._replace(sterile=(self.estimates["sterile"], *self.interval("sterile")))
        return found

    def expected(self) -> pd.DataFrame:
        """Observed and expected women, by a table's own classes, or else by years or months, pooled where sparse.

        Returns
        -------
        DataFrame
            A row for each class, with `lower` and `upper` in years, `observed` and `expected`. Where follow-up varies,
            the classes hold only births, and those expected are the cumulative hazard that the women ran through.
            A regression has classes for each `group` of women, who are alike in their factors or their fitted risk.
            Each group ends with its censored, whose `upper` is infinite. Where follow-up varies they are merely the
            rest of its women, and add nothing to the test of fit.
        """
        return comparison(self.model, self.sample, self._values)

    def chi_square(self) -> TestResult:
        """Pearson's test of fit over the classes of `expected`. A parameter on a bound still costs one d.f.

        A regression is tested within groups of women, so that two which are wrong in opposite ways do not cancel.
        Prefer `goodness_of_fit` for one, since a group's few classes can miss a wrong tail.

        Returns
        -------
        TestResult
            It has no p-value under a design, for which see `goodness_of_fit`, or if no degree of freedom is left.
        """
        return self._test_of_fit(by_design=False)

    def goodness_of_fit(self) -> TestResult:
        """`chi_square`, with Rao and Scott's (1984) second-order correction if there is a survey design.

        A regression is tested twice: within groups of women, and with all together in finer classes. The result is
        the test with the smaller p-value, which is doubled (Bonferroni's correction). Its note says which test it is.

        Returns
        -------
        TestResult
            Under a design, its statistic is divided by the mean design effect.
        """
        test = self._test_of_fit(by_design=True)
        return with_pooled(test, self._test_of_fit(by_design=True, pooled=True)) if self._is_regression else test

    def _test_of_fit(self, by_design: bool, pooled: bool = False) -> TestResult:
        return pearson_test(self._require_success(), self.status == "converged", by_design, pooled)

    @property
    def _is_regression(self) -> bool:
        return is_regression(self.model, self.sample)

    @property
    def _values(self) -> Mapping[str, float]:
        if self.status == "failed":
            self._require_success()
        return self.estimates

    def __repr__(self) -> str:
        lines = [self.model.formula]
        if self.status != "failed":
            lines += [self._described(parameter) for parameter in self.model.parameters]
            test = self.chi_square()
            tested = "" if test.p_value is None else f", χ² {test.statistic:.2f} on {test.degrees_of_freedom} d.f."
            lines.append(f"log-likelihood {self.log_likelihood:.3f}, AIC {self.aic:.2f}{tested}")
        title = f"{self.model.name} ({self.status}), {self.sample.n:,.0f} women"
        return "\n  ".join([title, *lines, *self.notes, *self.warnings])

    def _described(self, parameter: Parameter) -> str:
        estimate = f"{parameter.name} = {self.shown(parameter.name)} {parameter.unit}".rstrip()
        if parameter.name not in self.intervals:
            return f"{estimate} (fixed)"
        low, high = self.intervals[parameter.name]
        return f"{estimate} (no interval)" if isnan(low) else f"{estimate} (95% CI {low:.4g} to {high:.4g})"

    def __getstate__(self) -> dict[str, Any]:
        """Read-only mappings cannot be pickled, so they travel as dicts."""
        return {name: dict(value) if isinstance(value, Mapping) else value for name, value in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            read_only = isinstance(value, dict) and not name.startswith("_")
            vars(self)[name] = MappingProxyType(value) if read_only else value

    def shown(self, name: str, style: str = ".4g") -> str:
        """An estimate as text. One that is running off shows its limit, as "→ ∞".

        Parameters
        ----------
        name : str
            A parameter.
        style : str, default ".4g"
            A format specification.
        """
        limit = self.bounds.get(name, self.estimates[name])
        return format(limit, style) if limit == self.estimates[name] else f"→ {limit:g}".replace("inf", "∞")
