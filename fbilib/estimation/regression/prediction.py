"""What a regression says of women with given covariates, and of all the women of its sample together."""

from collections.abc import Mapping
from math import nan
from typing import NamedTuple

import numpy as np

from fbilib.estimation.maximum import Maximum
from fbilib.estimation.quantities import Chance, MedianWait, MonthlyFecundability, Quantity
from fbilib.estimation.regression.predictors import cell_values
from fbilib.models.analytic import Array, complex_step, log
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import CovariateLayer, Sterility, covariate_layers
from fbilib.samples.sample import Sample

_LEVEL = 0.95
_NONE_STERILE = 1e-6  # a share below this has run off to 0
_WOMEN_AVERAGED = 500

Figure = tuple[float, float, float]  # an estimate and its 95% CI, whose ends are NaN if there is none


class Prediction(NamedTuple):
    """For one woman. `survival` has a row for each time, with the estimate and its CI. `median_wait` is in years."""

    survival: Array
    median_wait: Figure
    monthly_fecundability: Figure
    sterile: Figure | None


class Woman(Model):
    """A regression's curves for women with these covariates, in place of those whose covariates are zero."""

    def __init__(self, model: Model, covariates: Mapping[str, float]) -> None:
        self.model, self.covariates = model, covariates
        self.parameters, self.traits = model.parameters, model.traits

    def covariates_in(self, layer: CovariateLayer) -> dict[str, float]:
        """Those that are not zero, under their coefficients' names."""
        return {name: value for name, column in layer.columns.items() if (value := self.covariates[column])}

    def with_ratios(self, values: Values) -> Values:
        ratios = {}
        for layer in covariate_layers(self.model):
            terms = (values[name] * value for name, value in self.covariates_in(layer).items())
            ratios[layer.ratio_key] = np.exp(values.get(layer.intercept, 0.0) + sum(terms))
        return {**values, **ratios}

    def survival(self, t: Array, values: Values) -> Array:
        return self.model.survival(t, self.with_ratios(values))

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return self.model.cumulative_hazard(t, self.with_ratios(values))

    def exposed(self) -> Model:
        return Woman(self.model.exposed(), self.covariates)


class _SterileShare(Chance):
    """A woman's chance of being sterile."""

    model: Woman

    def scaled(self, values: Values) -> float:
        return float(self._log_odds(values).item())

    def _log_odds(self, values: Values) -> Array:
        layer = next(layer for layer in self.model.model.layers() if isinstance(layer, Sterility))
        reference = np.atleast_1d(values["sterile"])
        return log(reference / (1 - reference)) + log(self.model.with_ratios(values)[layer.ratio_key])

    def _miss(self, values: Values, scaled: float) -> Array:
        return self._log_odds(values) - scaled


@np.errstate(all="ignore")
def predicted(maximum: Maximum, covariates: Mapping[str, float], years: Array) -> Prediction:
    """Intervals are by the delta method: on log(-log S), on the log of the median, and on the logit of a chance.

    `sterile` is None unless the share has covariates. Where it has run off to 0 or 1, its interval is the profile's.
    """
    likelihood = maximum.likelihood
    woman, values = Woman(likelihood.model, covariates), likelihood.values(maximum.point)
    design = likelihood.sample.design
    has_errors = bool(likelihood.free) and not (design and not design.degrees_of_freedom)
    undetermined = {layer.effect for layer in covariate_layers(woman.model) if _undetermined(maximum, woman, layer)}
    determined = has_errors and undetermined <= {"sterile"}  # a share of 0 is as good as any other for the curve

    def figure(quantity: Quantity) -> Figure:
        ends = maximum.wald(_LEVEL).quantity(quantity) if determined else (nan, nan)
        return quantity.at(values), *ends

    survival = np.full((len(years), 3), nan)
    survival[:, 0] = woman.survival(years, values)
    if determined:
        survival[:, 1:] = _survival_intervals(maximum, woman, years)

    sterile = None
    if any(layer.effect == "sterile" for layer in covariate_layers(woman.model)):
        share = _SterileShare(woman)
        sterile = figure(share)
        if has_errors and ("sterile" in undetermined or sterile[0] < _NONE_STERILE):
            sterile = sterile[0], *maximum.profile(share, _LEVEL).quantity(share)
    return Prediction(survival, figure(MedianWait(woman)), figure(MonthlyFecundability(woman)), sterile)


def _undetermined(maximum: Maximum, woman: Woman, layer: CovariateLayer) -> bool:
    """Whether her ratio has run off to a limit, or rests on a coefficient that the sample does not determine."""
    own = woman.covariates_in(layer)
    separated = maximum.diagnosis.separations.get(layer.ratio_key)
    return bool(separated and separated.reaches(own)) or any(name in own for name in maximum.diagnosis.flat)


def _survival_intervals(maximum: Maximum, woman: Woman, years: Array) -> Array:
    def log_cumulative_hazards(points: Array) -> Array:
        risks = woman.cumulative_hazard(years, maximum.likelihood.columns(points))
        return np.broadcast_to(log(risks), (len(points), len(years)))

    (logs,), (slopes,) = complex_step(log_cumulative_hazards, maximum.point[None])
    variances = np.sum(slopes * (maximum.diagnosis.covariance @ slopes), axis=0)
    margins = maximum.wald(_LEVEL).critical_value * np.sqrt(np.abs(variances))
    margins[logs == -np.inf] = 0  # before any risk has been run, all are still waiting
    return np.exp(-np.exp(np.column_stack([logs + margins, logs - margins])))


@np.errstate(all="ignore")
def mean_survival(model: Model, sample: Sample, estimates: Values, years: Array) -> Array:
    """The curve averaged over 500 women of the sample, evenly spaced by their ratios and truncation limits."""
    if not (sample.covariates or sample.truncated):
        return model.survival(years, estimates)
    values = cell_values(model, sample, estimates)
    keys = [layer.ratio_key for layer in covariate_layers(model)]
    order = np.lexsort([sample.limit, *(values[key] for key in keys)])
    women_so_far = np.cumsum(sample.count[order])
    ranks = np.linspace(0.001, 0.999, _WOMEN_AVERAGED) * women_so_far[-1]
    cells = order[np.searchsorted(women_so_far, ranks)]

    curves = model.survival(years, values | {key: values[key][cells, None] for key in keys})
    curves = np.broadcast_to(curves, (len(cells), len(years)))
    if sample.truncated:
        limits = sample.limit[cells]
        beyond = model.survival(limits, values | {key: values[key][cells] for key in keys})[:, None]
        curves = np.where(years < limits[:, None], (curves - beyond) / (1 - beyond), 0)
    return curves.mean(axis=0)
