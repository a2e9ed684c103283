"""Wrappers that add one mechanism to any model."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.models.analytic import Array, log, log1p, log1prel
from fbilib.models.base import HazardModel, Model, Parameter, Values, as_times
from fbilib.models.hazards import Exponential

STERILE = Parameter("sterile", (0.05, 0.0, 0.15, 0.3), 0.0, 1.0, "share", "women who never conceive")


class Wrapper(Model):
    """A model built around another, whose parameters it keeps."""

    def __init__(self, model: Model, label: str, formula: str, *added: Parameter) -> None:
        if not isinstance(model, Model):
            raise InputError(f"{type(self).__name__} wraps a model, such as Exponential(), not {model!r}.")
        names = [parameter.name for parameter in model.parameters]
        if twice := [parameter.name for parameter in added if parameter.name in names]:
            raise InputError(f"The {model.name} model already has a parameter '{twice[0]}'.")
        self.model = model
        self.name = f"{model.name} + {label}"
        self.formula = f"{model.formula}; {formula}"
        self.parameters = model.parameters + added
        self.traits = replace(model.traits, counts_births=False)

    def layers(self) -> list[Model]:
        return [self, *self.model.layers()]

    def exposed(self) -> Model:
        return self.model.exposed()

    def _require_shared_risk(self) -> None:
        """For wrappers that interrupt and resume one woman's risk."""
        if self.model.traits.mixture:
            raise InputError(
                f"{type(self).__name__} needs a risk that all women share, and in the {self.model.name} model "
                "they differ. Wrap a plain hazard first, and add sterility or a delay outside it."
            )


class Sterility(Wrapper):
    """A share of women never conceive."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, "sterility", "the sterile share never conceive", STERILE)
        # Any falling hazard can pass for sterility, which makes a second peak.
        self.traits = replace(self.traits, mixture=True, one_peak=isinstance(model, Exponential))

    def survival(self, t: ArrayLike, values: Values) -> Array:
        return values["sterile"] + (1 - values["sterile"]) * self.model.survival(as_times(t), values)

    def log_probability(self, lower: Array, upper: Array, values: Values) -> Array:
        # A late birth's chance would be lost in the difference of two numbers near the sterile share.
        logs = log1p(-values["sterile"]) + self.model.log_probability(lower, upper, values)
        waiting = np.isinf(upper)
        logs[..., waiting] = log(values["sterile"] + np.exp(logs[..., waiting]))
        return logs


class Delay(Wrapper):
    """Exposure, and the hazard's clock, start only after one of several known `lengths` in years."""

    def __init__(self, model: Model, lengths: ArrayLike, shares: ArrayLike = 1.0) -> None:
        super().__init__(model, "delay", "exposure starts after a known delay")
        self.lengths, self.shares = as_times(lengths), as_times(shares)
        if self.lengths.shape != self.shares.shape:
            raise InputError("A delay needs one share for each length.")
        if not (np.all(self.lengths >= 0) and np.all(self.shares >= 0)):
            raise InputError("A delay's lengths and shares cannot be negative or missing.")
        if abs(self.shares.sum() - 1) > 1e-9:
            raise InputError(f"A delay's shares must sum to 1, not {self.shares.sum():g}.")
        kinks = tuple(length + kink for length in self.lengths for kink in (0, *model.traits.kinks))
        self.traits = replace(self.traits, mixture=model.traits.mixture or len(self.lengths) > 1, kinks=kinks)

    def survival(self, t: ArrayLike, values: Values) -> Array:
        exposures = np.maximum(as_times(t) - self.lengths[:, None], 0)
        curves = np.array([self.model.survival(exposure, values) for exposure in exposures])
        return np.moveaxis(curves, 0, -1) @ self.shares


class Frailty(Wrapper, HazardModel):
    """Each woman's hazard is the model's times her own gamma multiplier, with mean 1."""

    def __init__(self, model: Model) -> None:
        variance = Parameter("frailty", (0.05, 0.5, 2.0), 0.0, 100.0, meaning="variance of the multiplier")
        super().__init__(model, "frailty", "times a gamma multiplier with variance frailty", variance)
        self.traits = replace(self.traits, mixture=True, one_peak=False)

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        shared = self.model.cumulative_hazard(t, values)
        return shared * log1prel(values["frailty"] * shared)

    def exposed(self) -> Model:
        return Frailty(self.model.exposed())


class Covariates(Wrapper, HazardModel):
    """The hazard is multiplied by exp(coefficient × covariate) for each of the sample's named covariates.

    Outside a fit, its curves are those of women whose covariates are all zero.
    """

    def __init__(self, model: Model, names: Iterable[str]) -> None:
        self.names = tuple(names)
        added = [Parameter(name, (0.0,), -inf, unit="log hazard ratio") for name in self.names]
        super().__init__(model, "covariates", "the hazard is multiplied by exp(coefficients × covariates)", *added)
        self.traits = replace(self.traits, mixture=True)
        # The key under which a fit passes each cell's hazard ratio along with the parameters.
        self.ratio_key = f"(hazard ratio {len(model.layers())})"
        self._varies_inside = any(isinstance(layer, Covariates) for layer in model.layers())

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        if self.ratio_key not in values:
            return self.model.cumulative_hazard(t, values)
        if self._varies_inside:
            return self.model.cumulative_hazard(t, values) * values[self.ratio_key]
        # Cells come in order of time, so thousands of them share one value of the inner hazard.
        runs = np.flatnonzero(np.concatenate([[True], t[1:] != t[:-1], [True]]))
        shared = self.model.cumulative_hazard(t[runs[:-1]], values)
        return shared.repeat(runs[1:] - runs[:-1], axis=-1) * values[self.ratio_key]
