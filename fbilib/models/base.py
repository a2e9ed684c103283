"""A model is named, bounded parameters and a survival function, a hazard or a cumulative hazard."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import inf
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fbilib.errors import InputError, did_you_mean
from fbilib.models.analytic import Array, log, log_ending
from fbilib.models.own import differentiable, integral
from fbilib.models.women import Women

Values = Mapping[str, Any]

LONGEST_WAIT = 100.0  # years; a longer wait counts as never ending
_FORMULAS = ("survival", "cumulative_hazard", "hazard")
_MONTHS = np.arange(12 * LONGEST_WAIT + 1) / 12


@dataclass(frozen=True)
class Parameter:
    """One parameter of a `Model`, positive unless other bounds are given.

    Parameters
    ----------
    name : str
        Its key among the values that a model is given.
    starts : tuple of float, default (0.1, 0.5, 2.0)
        Plausible values. A fit searches from their combinations.
    lower, upper : float, default 0 and infinity
        Its bounds. A positive parameter never reaches 0; any other may rest on a finite bound.
    unit, meaning : str, optional
        For tables of estimates.
    default : float, optional
        Its value where a caller gives none.
    on_logit : bool, default False
        For a share between 0 and 1: estimate its log odds, so that it never reaches either.
    is_logarithm : bool, default False
        It is the logarithm of a multiplier, so a search takes short steps in it.

    Examples
    --------
    >>> from fbilib import Parameter
    >>> Parameter("immature", starts=(0.2, 0.8), upper=1, unit="share").positive
    False
    """

    name: str
    starts: tuple[float, ...] = (0.1, 0.5, 2.0)
    lower: float = 0.0
    upper: float = inf
    unit: str = ""
    meaning: str = ""
    default: float | None = None
    on_logit: bool = False
    is_logarithm: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "starts", tuple(numbers(self.starts, "starts").tolist()))
        if not number(self.lower, "lower") < number(self.upper, "upper"):
            raise InputError(f"The parameter '{self.name}' needs a lower bound that is below its upper one.")

    @property
    def positive(self) -> bool:
        """Whether it lies strictly between zero and infinity, and so is estimated by its logarithm."""
        return self.lower == 0 and self.upper == inf


@dataclass(frozen=True)
class Traits:
    """What the fitter and the wrappers must know about a model, besides its formula."""

    one_peak: bool = False  # one climb from the best start finds the maximum
    mixture: bool = False  # women differ, so its hazard is not any one woman's
    signed_hazard: bool = False  # some values make the hazard negative
    counts_births: bool = False  # its "time" is a number of births, so there is no median wait
    free_baseline: bool = False  # its hazard has no formula, as in Cox's model
    kinks: tuple[float, ...] = ()  # times at which the hazard jumps
    twin: Callable[[Values], dict[str, float] | None] | None = None  # finds other values with the same distribution


class Model:
    """A distribution of the time to conception.

    To make your own, subclass it with `parameters` and any one of `survival`, `cumulative_hazard` and `hazard`.
    Fitting, intervals, simulation and the wrappers then work. Write the formula in ordinary arithmetic, with numpy or
    scipy.stats. Each of `values` is a number, or a column of numbers that broadcasts against the times.

    The fitter differentiates by a complex step (Squire and Trapp 1998) where the formula lets one pass, and otherwise
    by differences. A formula that takes only single numbers works too, but slowly.

    Attributes
    ----------
    name, formula : str
        For output.
    parameters : tuple of Parameter
    jumps : tuple of float
        The years at which your hazard jumps, if any, so that integrals can break there.
    warnings : tuple of str
        Sentences that every fit of this model repeats, if it is put together in a way that would mislead.

    Examples
    --------
    >>> import numpy as np
    >>> from fbilib import Model, Parameter
    >>> class TwoStages(Model):
    ...     parameters = (Parameter("rate", unit="per year"),)
    ...
    ...     def survival(self, t, values):
    ...         return (1 + values["rate"] * t) * np.exp(-values["rate"] * t)
    >>> TwoStages().quantile(0.5, {"rate": 1}).round(3)
    array([1.678])
    """

    name: str = "custom"
    formula: str = ""
    parameters: tuple[Parameter, ...] = ()
    jumps: tuple[float, ...] = ()

    def __init_subclass__(cls) -> None:
        for name in _FORMULAS if not cls.__module__.startswith("fbilib.") else ():
            if callable(method := vars(cls).get(name)):
                setattr(cls, name, differentiable(method))

    @cached_property
    def traits(self) -> Traits:
        """What the fitter and the wrappers must know about it."""
        return Traits(kinks=tuple(self.jumps))

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    def _gives(self, formula: str) -> bool:
        return getattr(type(self), formula) is not getattr(Model, formula)

    def survival(self, t: Any, values: Values) -> Array:
        """The survival function S(t): the share of women who have yet to conceive.

        Parameters
        ----------
        t : float or array_like
            Years since marriage. At infinity the library's models give the share who never conceive.
        values : dict
            The parameters, by name.

        Returns
        -------
        ndarray
            A share for each time.
        """
        times = as_times(t)
        if np.isinf(times).any():
            return self._survival_to_infinity(times, values)
        return np.exp(-self.cumulative_hazard(times, values))

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        """H(t) = -log S(t), for an array of years and the parameters by name."""
        if self._gives("survival"):
            return -log(self.survival(t, values))
        if self._gives("hazard"):
            return integral(self.hazard, as_times(t), values, self.traits.kinks)
        raise InputError(f"{type(self).__name__} needs a method survival, cumulative_hazard or hazard, of (t, values).")

    def hazard(self, t: ArrayLike, values: Values) -> Array:
        """The risk of conception just after each time, among women still waiting.

        Parameters
        ----------
        t : float or array_like
            Years since marriage.
        values : dict
            The parameters, by name.

        Returns
        -------
        ndarray
            Rates per year, from a second-order forward difference of the cumulative hazard.
        """
        times, step = as_times(t), 1e-6
        now, soon, later = (self.cumulative_hazard(times + k * step, values) for k in range(3))
        return (4 * soon - 3 * now - later) / (2 * step)

    @np.errstate(all="ignore")
    def quantile(self, shares: ArrayLike, values: Values) -> Array:
        """The first time by which each share of women has conceived, found by bisection.

        Parameters
        ----------
        shares : float or array_like
            Between 0 and 1; 0.5 gives the median.
        values : dict
            The parameters, by name.

        Returns
        -------
        ndarray
            Years; infinite if that share has not conceived within 100.
        """
        target = 1 - as_times(shares)
        if not np.all((target >= 0) & (target <= 1)):
            raise InputError("A quantile takes shares between 0 and 1, such as 0.5 for the median.")

        # First the month. A polynomial hazard can turn negative far out, but nobody starts waiting again.
        curve = np.fmin.accumulate(self.survival(_MONTHS, values))
        month = np.searchsorted(-curve, -target)
        reached = month < len(_MONTHS)
        late = _MONTHS[np.where(reached, month, -1)]
        early = np.maximum(late - 1 / 12, 0)

        for _ in range(16):
            middle = (early + late) / 2
            too_early = self.survival(middle, values) > target
            early = np.where(too_early, middle, early)
            late = np.where(too_early, late, middle)

        # Over the 40 seconds that remain, the curve is a straight line.
        above, below = self.survival(early, values), self.survival(late, values)
        fraction = np.clip(np.nan_to_num((above - target) / (above - below)), 0, 1)
        return np.where(reached, early + fraction * (late - early), inf)

    def simulate(self, values: Values, women: int, seed: int | np.random.Generator) -> Array:
        """Draw times to conception, by inverting the survival function.

        Parameters
        ----------
        values : dict
            All the parameters, by name.
        women : int
            How many to draw.
        seed : int or numpy.random.Generator

        Returns
        -------
        ndarray
            Years; infinite for women who do not conceive within 100.

        Examples
        --------
        >>> from fbilib import Exponential, Sample
        >>> waits = Exponential().simulate({"rate": 0.5}, 3, seed=1)
        >>> waits.round(2)
        array([1.43, 6.01, 0.31])
        >>> Sample.from_waits(waits.clip(max=5), waits < 5, width=0)  # to fit them, as if followed for five years
        <Sample of 3 women in 3 cells, 2 births>
        """
        values = self.check_values(values, complete=True)
        ranks = np.random.default_rng(seed).random(whole(women, "women", least=0))
        return self.quantile(ranks, values)

    def log_probability(self, lower: Array, upper: Array, values: Values) -> Array:
        """log P(lower <= wait < upper), for arrays of years. A censored wait has an infinite `upper`."""
        censored = np.isinf(upper)
        last_seen = np.where(censored, lower, upper)
        if self._gives("survival"):
            at_lower, at_upper = self.survival_at_each(np.array([lower, last_seen]), values)
            return log(at_lower - np.where(censored, 0, at_upper))
        at_lower, at_upper = self.cumulative_hazard(lower, values), self.cumulative_hazard(last_seen, values)
        return log_ending(at_upper - at_lower, censored) - at_lower

    def survival_at_each(self, times: Array, values: Values) -> Array:
        """The curve at each row of times, on the first axis. One call serves all the rows, since it may be costly."""
        varying = {key: np.tile(values[key], len(times)) for key in self.by_woman(values)}
        cells = max((values[key].shape[-1] for key in varying), default=times.shape[1])
        found = self.survival(np.broadcast_to(times, (len(times), cells)).ravel(), {**values, **varying})
        return np.moveaxis(found.reshape(*found.shape[:-1], len(times), cells), -2, 0)

    def by_woman(self, values: Values) -> list[str]:
        """The keys of its values that differ from one time to the next, as a regression's ratios do."""
        return []

    def women(self, t: Array, values: Values) -> list[Women]:
        """The kinds of women in it, each with her own cumulative hazard at these times, before any interruption."""
        return [Women(self.cumulative_hazard(t, values)[..., None])]

    def why_no_women(self) -> str:
        """A clause that says why `women` cannot give each woman's own hazard; or "" if it can."""
        if self.traits.free_baseline or (self.traits.mixture and not self._gives("women")):
            return f"the {self.name} model gives only the whole population's. Try a hazard such as StepHazard()."
        return ""

    def _survival_to_infinity(self, times: Array, values: Values) -> Array:
        """`survival` where some of the times are infinite, which a formula cannot be trusted with."""
        endless = np.isinf(times)
        finite = self.survival(np.where(endless, 0, times), values)
        return np.where(endless, self._never_ending(values), finite)

    def _never_ending(self, values: Values) -> Array:
        """The share whose wait never ends, which here means that it outlasts the longest wait."""
        # A negative hazard makes the curve rise again, but nobody starts waiting again.
        times = _MONTHS if self.traits.signed_hazard else _MONTHS[-1:]
        with np.errstate(all="ignore"):
            return np.fmin.reduce(self.survival(times, values), axis=-1, keepdims=True)

    def far_starts(self, span: float) -> list[dict[str, float]]:
        """Starts near peaks that the usual ones miss, for a sample observed over `span` years."""
        return []

    def layers(self) -> list["Model"]:
        """This model and those it wraps, outermost first."""
        return [self]

    def exposed(self) -> "Model":
        """The wait to any conception of fecund women living with their husbands."""
        return self

    def typical_values(self) -> dict[str, float]:
        """Near the starts, but off round values, at which a model may reduce to a simpler one."""
        values = {}
        for place, parameter in enumerate(self.parameters):
            nudged = np.mean(parameter.starts) * 0.93 ** (1 + place % 5) + 0.003
            values[parameter.name] = float(np.clip(nudged, parameter.lower, parameter.upper))
        return values

    def check_values(self, values: Values, complete: bool = False) -> dict[str, float]:
        """The values as floats. An unknown name or a value out of bounds is refused; if `complete`, so is a gap."""
        known = {parameter.name: parameter for parameter in self.parameters}
        try:
            values = {str(name): float(value) for name, value in values.items()}
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                "Values are given as a dict with a number for each name, such as {'rate': 0.5}."
            ) from error
        for name, value in values.items():
            if name not in known:
                raise InputError(f"The {self.name} model has no parameter '{name}'. {did_you_mean(name, known)}")
            parameter = known[name]
            inside = parameter.lower <= value <= parameter.upper and np.isfinite(value)
            if not inside or (parameter.positive and value == 0):
                raise InputError(
                    f"'{name}' must lie between {parameter.lower:g} and {parameter.upper:g}, not at {value:g}."
                )
        if complete and (absent := [name for name in known if name not in values and known[name].default is None]):
            raise InputError(f"The {self.name} model needs a value for {', '.join(absent)}.")
        return values

    def __repr__(self) -> str:
        return f"<{self.name} model: {', '.join(parameter.name for parameter in self.parameters)}>"


class HazardModel(Model):
    """A model given by its cumulative hazard, which keeps very long and very unlikely waits accurate."""

    def _never_ending(self, values: Values) -> Array:
        return super()._never_ending(values) if self.traits.signed_hazard else np.zeros(1)


def as_times(t: ArrayLike) -> Array:
    """Times as an array. They are complex while a fit differentiates a stretch of time."""
    return np.array(t, dtype=complex if np.iscomplexobj(t) else float, ndmin=1, copy=None)


def as_names(given: Any, what: str, example: str) -> list[str]:
    """An argument that must be a name or several."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if wrong := [name for name in names if not isinstance(name, str)]:
        raise InputError(
            f"{what} are given by their names, as in ['{example}'], not as {type(wrong[0]).__name__} values."
        )
    return names


def number(given: Any, name: str) -> float:
    """An argument that must be one number."""
    if not (isinstance(given, Real) or (isinstance(given, np.ndarray) and not given.ndim)):
        raise InputError(f"'{name}' must be one number, not a {type(given).__name__}.")
    return float(given)


def whole(given: Any, name: str, least: int) -> int:
    """An argument that must be a count."""
    if not (number(given, name).is_integer() and given >= least):
        raise InputError(f"'{name}' must be a whole number, at least {least}, not {given:g}.")
    return int(given)


def numbers(given: Any, name: str) -> Array:
    """An argument that must be a number or a list of them."""
    with suppress(TypeError, ValueError):
        if (found := np.array(given, dtype=float, ndmin=1)).ndim == 1:
            return found
    raise InputError(f"'{name}' must be a number or a flat list of numbers, not this {type(given).__name__}.")
