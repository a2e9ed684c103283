"""Wrappers that add one mechanism to any model."""

from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import replace
from itertools import combinations
from math import inf
from typing import Any, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.models.analytic import Array, log, log1p, log1prel
from fbilib.models.base import HazardModel, Model, Parameter, Values, as_names, as_times, numbers
from fbilib.models.hazards import Exponential
from fbilib.models.rescaling import absorbs_a_multiplier, absorbs_a_stretch, why_not_stretchable
from fbilib.models.women import Women, gamma_women

Effect = Literal["hazard", "time", "sterile"]

STERILE = Parameter("sterile", (0.05, 0.0, 0.15, 0.3), 0.0, 1.0, "share", "women who never conceive")
ON_STERILITY = "sterile: "  # begins the name of a coefficient of the sterile share

# An odds ratio cannot move a share of exactly 0 or 1.
_REFERENCE_STERILE = replace(
    STERILE, starts=(0.05, 0.01, 0.15, 0.3), meaning="reference women who never conceive", on_logit=True
)
_NAMES_OF_RESULTS = ("sterile", "monthly_fecundability", "median_wait", "never_conceive")


class Wrapper(Model):
    """A model built around another, whose parameters it keeps."""

    settings: tuple[Any, ...] = ()  # the arguments that it was given after the model
    rank: int  # its place in one woman's model, counted from the inside
    mixes = False  # it makes women differ, so that the hazard outside it is the population's and no one woman's
    multiplies = False  # it multiplies the hazard inside it

    def __init__(self, model: Model, label: str, formula: str, *added: Parameter) -> None:
        names = self._names_in(model)
        if model.traits.counts_births:
            raise InputError(f"{type(self).__name__} acts on a wait, but the {model.name} model counts births.")
        if twice := [parameter.name for parameter in added if parameter.name in names]:
            raise InputError(f"The {model.name} model already has a parameter '{twice[0]}'.")
        self.model = model
        self.name = f"{model.name} + {label}"
        self.formula = f"{model.formula}; {formula}".removeprefix("; ")
        self.parameters = (*model.parameters, *added)
        self.traits = replace(model.traits, mixture=model.traits.mixture or self.mixes)

    def around(self, model: Model) -> Self:
        """The same wrapper, with its own settings, around another model."""
        return type(self)(model, *self.settings)

    def layers(self) -> list[Model]:
        return [self, *self.model.layers()]

    def exposed(self) -> Model:
        return self.model.exposed()

    def women(self, t: Array, values: Values) -> list[Women]:
        return self.model.women(t, values)

    def by_woman(self, values: Values) -> list[str]:
        keys = [layer.ratio_key for layer in covariate_layers(self) if layer.ratio_key in values]
        return [key for key in keys if np.shape(values[key])[-1:] > (1,)]

    def why_no_women(self) -> str:
        if not (self.multiplies and self.model.traits.mixture):
            return ""
        if self.warnings:
            return f"here {self.warnings[0]}"
        return f"in the {self.model.name} model women already differ. Multiply a hazard that all of them share."

    @property
    def warnings(self) -> tuple[str, ...]:
        *wrappers, core = cast(list[Any], self.layers())
        for outer, inner in combinations(wrappers, 2):
            if outer.multiplies and inner.mixes:
                written = f"{type(core).__name__}()"
                for wrapper in sorted(wrappers, key=lambda each: each.rank):
                    more = ", ..." if wrapper.settings and np.size(wrapper.settings[0]) else ""
                    written = f"{type(wrapper).__name__}({written}{more})"
                return (
                    f"{type(outer).__name__} is outside {type(inner).__name__}, so it multiplies the hazard of the "
                    f"whole population. As an estimate for one woman it is biased. For that, write {written}.",
                )
        return ()

    def _names_in(self, model: Model) -> set[str]:
        if not isinstance(model, Model):
            raise InputError(f"{type(self).__name__} wraps a model, such as Exponential(), not {model!r}.")
        return {parameter.name for parameter in model.parameters}

    def _around_exposed(self) -> Self:
        """For wrappers that act on the risk of a fecund woman who lives with her husband."""
        wrapper = copy(self)
        wrapper.model = self.model.exposed()
        return wrapper


class CovariateLayer(Wrapper):
    """A wrapper in which a woman's covariates act through one ratio, exp(intercept + coefficients × covariates).

    A fit passes each woman's ratio among the values, under `ratio_key`. Without that key, the curves are those of
    women whose covariates are all zero.
    """

    effect: Effect  # what the ratio multiplies
    columns: dict[str, str]  # the sample's covariate for each coefficient
    ratio_key: str
    intercept = ""  # its name, if there is one

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return tuple(self.columns)

    def _add_covariates(self, columns: list[str], prefix: str, unit: str) -> None:
        """Give each column a coefficient, which is named after it unless that name has another meaning."""
        inner = [layer for layer in covariate_layers(self.model) if layer.effect == self.effect]
        seen = {column for layer in inner for column in layer.columns.values()}
        taken = {*_NAMES_OF_RESULTS, *(parameter.name for parameter in self.parameters)}
        self.columns = {}
        for column in columns:
            if column in seen:
                raise InputError(f"The {self.model.name} model already has the covariate '{column}'.")
            name = _unused(prefix + str(column).removeprefix(prefix), taken, "covariate")
            self.columns[name] = column
            seen.add(column)
            taken.add(name)
        self.parameters += tuple(Parameter(name, (0.0,), -inf, unit=unit) for name in self.columns)
        self.ratio_key = f"({self.effect} ratio {len(covariate_layers(self.model))})"


def covariate_layers(model: Model) -> list[CovariateLayer]:
    """The layers of a model that have covariates, outermost first."""
    return [layer for layer in model.layers() if isinstance(layer, CovariateLayer) and layer.columns]


def coefficient_names(model: Model) -> set[str]:
    """Those of all its covariates."""
    return {name for layer in covariate_layers(model) for name in layer.names}


def _unused(name: str, taken: Collection[str], kind: str) -> str:
    while name in taken:
        name = f"{name} ({kind})"
    return name


class Sterility(CovariateLayer):
    """A share of women never conceive: the mixture cure model (Berkson and Gage 1952).

    The survival function S becomes sterile + (1 - sterile) S.

    Parameters
    ----------
    model : Model
        The time to conception of fecund women.
    covariates : iterable of str, optional
        The sample's covariates that act on the log odds of being sterile (Farewell 1982). Each adds a log odds ratio
        named "sterile: NAME", and `sterile` is then the share among women whose covariates are all zero.

    Examples
    --------
    >>> from fbilib import Exponential, Sterility
    >>> Sterility(Exponential()).survival([0, 1, 100], {"rate": 0.5, "sterile": 0.1}).round(3)
    array([1.   , 0.646, 0.1  ])
    >>> Sterility(Exponential(), ["urban"])
    <exponential + sterility model: rate, sterile, sterile: urban>
    """

    effect, mixes, rank = "sterile", True, 6

    def __init__(self, model: Model, covariates: Iterable[str] = ()) -> None:
        columns = as_names(covariates, "Covariates", "age")
        self.settings = (columns,)
        formula = "the sterile share never conceive"
        if columns:
            formula += ", and its odds are multiplied by exp(coefficients × covariates)"
        super().__init__(model, "sterility", formula, _REFERENCE_STERILE if columns else STERILE)
        self._add_covariates(columns, ON_STERILITY, "log odds ratio")
        # Any falling hazard can pass for sterility, which makes a second peak.
        self.traits = replace(self.traits, one_peak=isinstance(model, Exponential) and not columns)

    def share(self, values: Values) -> Any:
        """The sterile share at these values, for each woman whose odds ratio is among them."""
        if self.ratio_key not in values:
            return values["sterile"]
        sterile, fecund = values["sterile"] * values[self.ratio_key], 1 - values["sterile"]
        return sterile / (sterile + fecund)

    def survival(self, t: ArrayLike, values: Values) -> Array:
        sterile = self.share(values)
        return sterile + (1 - sterile) * self.model.survival(as_times(t), values)

    def women(self, t: Array, values: Values) -> list[Women]:
        return [kind.part(1 - self.share(values)) for kind in self.model.women(t, values)]

    def log_probability(self, lower: Array, upper: Array, values: Values) -> Array:
        # A late birth's chance would be lost in the difference of two numbers near the sterile share.
        sterile = self.share(values)
        logs = log1p(-sterile) + self.model.log_probability(lower, upper, values)
        censored = np.isinf(upper)
        if self.ratio_key in values:
            sterile = np.broadcast_to(sterile, logs.shape)[..., censored]
        logs[..., censored] = log(sterile + np.exp(logs[..., censored]))
        return logs


class Delay(Wrapper):
    """Exposure, and the hazard's clock, start only after a known delay, such as a first stay with parents.

    The survival function is the sum over delays of share × S(t - length).

    Parameters
    ----------
    model : Model
        The time to conception from the start of exposure.
    lengths : float or array_like
        The possible delays, in years.
    shares : float or array_like, default 1
        The share of women with each. They sum to 1.

    Examples
    --------
    >>> from fbilib import Delay, Exponential
    >>> Delay(Exponential(), [0.5, 1], [0.6, 0.4]).survival([0.5, 1, 2], {"rate": 0.5}).round(3)
    array([1.   , 0.867, 0.526])
    """

    rank = 5

    def __init__(self, model: Model, lengths: ArrayLike, shares: ArrayLike = 1.0) -> None:
        self.lengths, self.shares = self.settings = numbers(lengths, "lengths"), numbers(shares, "shares")
        self.mixes = len(self.lengths) > 1
        super().__init__(model, "delay", "exposure starts after a known delay")
        if self.lengths.shape != self.shares.shape:
            raise InputError("A delay needs one share for each length.")
        if not (np.all(self.lengths >= 0) and np.all(self.shares >= 0)):
            raise InputError("A delay's lengths and shares cannot be negative or missing.")
        if abs(self.shares.sum() - 1) > 1e-9:
            raise InputError(f"A delay's shares must sum to 1, not {self.shares.sum():g}.")
        kinks = tuple(length + kink for length in self.lengths for kink in (0, *model.traits.kinks))
        self.traits = replace(self.traits, kinks=kinks)

    def survival(self, t: ArrayLike, values: Values) -> Array:
        times = as_times(t)
        exposures = np.maximum(times.ravel() - self.lengths[:, None], 0)
        curve = np.moveaxis(self.model.survival_at_each(exposures, values), 0, -1) @ self.shares
        return curve.reshape(*curve.shape[:-1], *times.shape)

    def women(self, t: Array, values: Values) -> list[Women]:
        by_delay = (self.model.women(np.maximum(t - length, 0), values) for length in self.lengths)
        return [kind.part(share) for kinds, share in zip(by_delay, self.shares) for kind in kinds]


class Frailty(Wrapper, HazardModel):
    """Each woman's hazard is the model's times her own gamma multiplier (Vaupel, Manton and Stallard 1979).

    The multiplier has mean 1, and its variance is the parameter `frailty`. With H the model's cumulative hazard, the
    survival function is (1 + frailty × H)^(-1 / frailty).

    Parameters
    ----------
    model : Model
        The time to conception of a woman whose multiplier is 1. Put `Covariates` inside, and other wrappers outside.

    Examples
    --------
    >>> from fbilib import Exponential, Frailty
    >>> Frailty(Exponential()).survival([1, 2], {"rate": 0.5, "frailty": 1}).round(3)
    array([0.667, 0.5  ])
    """

    mixes, multiplies, rank = True, True, 2

    def __init__(self, model: Model) -> None:
        self._names_in(model)
        self._variance = _unused("frailty", coefficient_names(model), "variance")
        variance = Parameter(self._variance, (0.05, 0.5, 2.0), 0.0, 100.0, meaning="variance of the multiplier")
        super().__init__(model, "frailty", "times a gamma multiplier with variance frailty", variance)
        self.traits = replace(self.traits, one_peak=False)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        shared = self.model.cumulative_hazard(t, values)
        return shared * log1prel(values[self._variance] * shared)

    def women(self, t: Array, values: Values) -> list[Women]:
        return [gamma_women(self.model.cumulative_hazard(t, values), values[self._variance])]

    def exposed(self) -> Model:
        return self._around_exposed()

    def _never_ending(self, values: Values) -> Array:
        left = self.model.survival(np.array([inf]), values)
        shared = -np.log(np.where(left > 0, left, 1))
        return np.where(left > 0, np.exp(-shared * log1prel(values[self._variance] * shared)), 0)


class Covariates(CovariateLayer, HazardModel):
    """A regression: each woman's hazard, or her time to conception, is multiplied by exp(coefficients × covariates).

    On the hazard this is a proportional hazards model, and on time an accelerated failure time model (Kalbfleisch and
    Prentice 2002, chapter 2). Outside a fit, its curves are those of women whose covariates are all zero.

    If the model's own parameters cannot express such a multiple, as the log-normal's cannot for its hazard, the
    parameter `intercept` is added to the exponent. The fit would otherwise depend on the reference levels. It is 0
    wherever values are given without it.

    Parameters
    ----------
    model : Model
        The baseline. Put the other wrappers outside, so that a ratio compares women at risk.
    names : iterable of str
        The sample's covariates. Each adds a log ratio of the same name, or "NAME (covariate)" if that name is taken.
    effects : {"hazard", "time"}, default "hazard"
        What is multiplied. A time ratio over 1 means a longer wait, as in R's `survreg` and Stata's `streg, time`.

    Examples
    --------
    >>> from fbilib import Covariates, LogNormal
    >>> Covariates(LogNormal(), ["urban"])
    <log-normal + covariates model: sigma, scale, intercept, urban>
    >>> Covariates(LogNormal(), ["urban"], effects="time")
    <log-normal + covariates model: sigma, scale, urban>
    """

    rank = 1

    def __init__(self, model: Model, names: Iterable[str], effects: Literal["hazard", "time"] = "hazard") -> None:
        if effects not in ("hazard", "time"):
            raise InputError(f"The effects of covariates are on 'hazard' or on 'time', not on {effects!r}.")
        multiplied = "the hazard" if effects == "hazard" else "the wait"
        super().__init__(model, "covariates", f"{multiplied} is multiplied by exp(coefficients × covariates)")
        if effects == "time" and (reason := why_not_stretchable(model)):
            remedy = "Put Covariates inside the wrappers, or use" if isinstance(model, Wrapper) else "Use"
            raise InputError(f"The {model.name} model has no time ratios, because {reason}. {remedy} hazard ratios.")
        self.effect, self.multiplies, self.settings = (
            effects,
            effects == "hazard",
            (as_names(names, "Covariates", "age"), effects),
        )
        self._add_covariates(self.settings[0], "", f"log {effects} ratio")
        absorbs = absorbs_a_multiplier if effects == "hazard" else absorbs_a_stretch
        if self.columns and not absorbs(model):
            self._add_intercept()
        self._varies_inside = bool(covariate_layers(model))

    def _add_intercept(self) -> None:
        self.intercept = _unused("intercept", self._names_in(self), "added")
        meaning = f"log multiplier of the reference women's {'hazard' if self.effect == 'hazard' else 'wait'}"
        intercept = Parameter(self.intercept, (0.0,), -inf, meaning=meaning, default=0.0, is_logarithm=True)
        own = len(self.model.parameters)
        self.parameters = (*self.parameters[:own], intercept, *self.parameters[own:])
        self.formula = (
            self.formula.removesuffix("coefficients × covariates)") + "intercept + coefficients × covariates)"
        )

    def _ratio(self, values: Values) -> Any:
        return values[self.ratio_key] if self.ratio_key in values else np.exp(values.get(self.intercept, 0.0))

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        ratio = self._ratio(values)
        if self.effect == "time":
            return self.model.cumulative_hazard(t / ratio, values)
        if self.ratio_key not in values or self._varies_inside or t.ndim > 1:
            return self.model.cumulative_hazard(t, values) * ratio
        # Cells come in order of time, so thousands of them share one value of the inner hazard.
        runs = np.flatnonzero(np.concatenate([[True], t[1:] != t[:-1], [True]]))
        shared = self.model.cumulative_hazard(t[runs[:-1]], values)
        return shared.repeat(np.diff(runs), axis=-1) * ratio

    def women(self, t: Array, values: Values) -> list[Women]:
        if self.effect == "time":
            return self.model.women(t / self._ratio(values), values)
        return Model.women(self, t, values)

    def exposed(self) -> Model:
        return self._around_exposed()

    def _never_ending(self, values: Values) -> Array:
        left = self.model.survival(np.array([inf]), values)
        return left if self.effect == "time" else left ** self._ratio(values)
