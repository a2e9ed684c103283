"""The multinomial log-likelihood of a sample's cells, plain or truncated, with exact derivatives.

    log L = sum over cells of count × [log P(lower <= wait < upper) - log P(wait < limit)]

The second term is there only under truncation (Turnbull 1976). Derivatives come from a complex step. It works on many
points at once; a point is a row of coordinates. With covariates, `regression.derivatives` takes over.
"""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from fbilib.estimation.constraints import Constraints
from fbilib.estimation.coordinates import Coordinates
from fbilib.models.analytic import Array, complex_step
from fbilib.models.base import Model, Values
from fbilib.models.wrappers import covariate_layers
from fbilib.samples.sample import Sample, empty_classes

if TYPE_CHECKING:
    from fbilib.estimation.regression.predictors import Predictor
    from fbilib.estimation.regression.separation import Separation

# A logarithm beyond this, a factor of a million, is running off. An intercept is stopped there: the likelihood may rise
# along its ridge for ever, and farther out it would be rounding that decided where a search ended.
EXTREME = float(np.log(1e6))

_INSTANT = 2e-5  # years; an exact time's density is the chance of so short a class, over its width
_MOST_AT_ONCE = 2_000_000  # points × cells, to bound memory


def likelihood_of(model: Model, sample: Sample, fixed: Mapping[str, float], centred: bool = True) -> "Likelihood":
    """The likelihood that suits the sample, with the `fixed` parameters held. For `centred`, see `Regression`."""
    if not sample.covariates:
        return Likelihood(model, sample, fixed)
    from fbilib.estimation.regression.derivatives import Regression  # which no fit without covariates need load

    return Regression(model, sample, fixed, centred)


class Likelihood:
    """For a sample without covariates. Build it with `likelihood_of`.

    Its rows are the occupied cells, then the truncation ranges that they are divided by, then empty classes.
    """

    large = False  # so many cells that every evaluation counts
    newton_first = False  # whether a climb uses the observed information from its first step

    # What a regression adds. The mappings go by a coefficient's place within a point.
    predictors: Sequence["Predictor"] = ()
    spreads: Mapping[int, float] = {}  # the most by which two women differ in its covariate
    extents: Mapping[int, float] = {}  # how far its covariate gets from 0
    far_covariates: Sequence[str] = ()  # those whose values all lie far from 0

    def __init__(self, model: Model, sample: Sample, fixed: Mapping[str, float]) -> None:
        self.model, self.sample, self.fixed = model, sample, dict(fixed)
        self.free = [parameter for parameter in model.parameters if parameter.name not in fixed]
        self.names = [parameter.name for parameter in self.free]
        intercepts = {layer.intercept for layer in covariate_layers(model)}
        self.intercepts = np.array([name in intercepts for name in self.names], dtype=bool)
        self.coordinates = Coordinates(self.free)
        self.logged = self.coordinates.logged
        self.low, self.high = self.coordinates.low, self.coordinates.high
        if self.intercepts.any():
            self.low[self.intercepts], self.high[self.intercepts] = -EXTREME, EXTREME
        self.constraints = Constraints.of(model, sample, self.columns)
        self.uses_fisher = sample.is_table and self.constraints is None

        self._occupied = slice(None) if sample.count.all() else sample.count > 0  # a slice copies nothing
        self.count = sample.count[self._occupied]
        self.women = self.count.sum()
        self._lay_out_rows()

    def _lay_out_rows(self) -> None:
        sample, occupied = self.sample, self._occupied
        lower, upper = sample.lower[occupied], sample.upper[occupied]
        exact = lower == upper
        self._constant = -np.log(_INSTANT) * self.count[exact].sum()
        if exact.any():
            lower = np.where(exact, np.maximum(lower - _INSTANT / 2, 0), lower)
            upper = np.where(exact, lower + _INSTANT, upper)

        self._cells = len(lower)
        if not sample.truncated:
            limits, self._range_of = np.empty(0), np.empty(0, dtype=int)
        elif sample.is_table:  # all the cells share one range
            limits, self._range_of = sample.limit[:1], np.zeros(self._cells, dtype=int)
        else:
            limits, self._range_of = sample.limit[occupied], np.arange(self._cells)
        self._counted = self._cells + len(limits)  # the rows that enter the log-likelihood
        self.lower, self.upper, self._weight = lower, upper, self.count
        if sample.truncated:
            self.lower, self.upper = np.concatenate([lower, np.zeros(len(limits))]), np.concatenate([upper, limits])
            self._weight = np.concatenate([self.count, -np.bincount(self._range_of, self.count)])

        self.classes = self._cells
        if sample.is_table:
            empty_lower, empty_upper = empty_classes(sample)
            if not sample.truncated and upper[-1] < inf:
                empty_lower, empty_upper = np.append(empty_lower, upper[-1]), np.append(empty_upper, inf)
            self.classes += len(empty_lower)
            if self.uses_fisher and len(empty_lower):  # they add to Fisher's information alone
                self.lower, self.upper = np.append(self.lower, empty_lower), np.append(self.upper, empty_upper)

    @property
    def span(self) -> float:
        """The end of the observed range, in years."""
        return float(max(self.lower.max(), self.upper[self.upper < inf].max()))

    def point(self, values: Values) -> Array:
        """The coordinates of the free parameters among `values`."""
        natural = [values[p.name] if p.default is None else values.get(p.name, p.default) for p in self.free]
        return self.coordinates.of(np.array(natural, dtype=float))

    def natural(self, points: Array) -> Array:
        """The free parameters' values at these coordinates."""
        return self.coordinates.natural(points)

    def natural_covariance(self, point: Array, covariance: Array) -> Array:
        """The covariance of the free parameters from that of the coordinates, by the delta method."""
        slopes = self.coordinates.slopes(point)
        return covariance * slopes * slopes[:, None]

    def unit(self, place: int) -> float:
        """For a coefficient, the size at which it sets the farthest two women a factor of e apart. Otherwise 1."""
        return 1 / (self.spreads.get(place) or 1.0)

    def values(self, point: Array) -> dict[str, float]:
        """All the model's parameters by name, in the model's order."""
        named = {**self.fixed, **dict(zip(self.names, self.natural(point).tolist()))}
        return {parameter.name: named[parameter.name] for parameter in self.model.parameters}

    def columns(self, points: Array) -> dict[str, Any]:
        """Many points as a model takes them: for each free parameter, a column with a row for each point."""
        columns = self.natural(points).T[:, :, None]
        return {**self.fixed, **dict(zip(self.names, columns))}

    def log_probabilities(self, points: Array) -> Array:
        """For each point and row."""
        result = self.model.log_probability(self.lower, self.upper, self.columns(points))
        return result if result.ndim == 2 else np.tile(result, (len(points), 1))

    def __call__(self, points: Array) -> Array:
        """The log-likelihood at each point; minus infinity where the model is impossible."""
        return self._in_parts(lambda part: self._total(part, self._sum(self.log_probabilities(part))), points, 1)

    def derivatives(self, points: Array, observed: bool) -> tuple[Array, Array, Array]:
        """The log-likelihood, score and information at each point.

        The information is the observed one if asked for. Otherwise it is Fisher's for a table. Where censoring
        is not modelled, or an empty class could make Fisher's infinite, it is estimated from the women's scores.
        """
        logs, slopes = complex_step(self.log_probabilities, points)
        if self.uses_fisher:
            information = self._fisher(logs, slopes)
        else:
            scores = self._cell_scores(slopes)
            information = (scores * self.count) @ scores.mT
        if observed:
            information = self._observed(points, information)
        return self._total(points, self._sum(logs)), self._sum(slopes), information

    def scores(self, point: Array) -> Any:
        """The score of one woman in each occupied cell, with a row for each coordinate."""
        _, slopes = complex_step(self.log_probabilities, point[None])
        return self._cell_scores(slopes)[0]

    def score_variance(self, point: Array) -> Array:
        """The covariance of the total score under the sample's design."""
        assert self.sample.design
        return self.sample.design.variance(self.scores(point))

    def separations(self, point: Array) -> dict[str, "Separation"]:
        """For each layer of covariates in which coefficients have run off to infinity, under its key."""
        return {}

    def without_overflow(self, point: Array) -> Array:
        """The same fit, with any coefficients that have run off brought back to where their ratios cannot overflow."""
        return point

    def centred_polynomial(self) -> tuple["Likelihood", Callable[[Array], Array]] | None:
        """For some regressions, a likelihood that is easier to climb, and the function that writes its points back."""
        return None

    def _cell_scores(self, slopes: Array) -> Array:
        """The score of one woman in each occupied cell, from the slopes of all the rows."""
        own = slopes[..., : self._cells]
        return own - slopes[..., self._cells + self._range_of] if self.sample.truncated else own

    def _sum(self, by_row: Array) -> Array:
        return by_row[..., : self._counted] @ self._weight

    def _total(self, points: Array, summed_logs: Array) -> Array:
        total = summed_logs + self._constant
        if self.constraints:
            total[self.constraints.violated(points)] = -inf
        total[~np.isfinite(total)] = -inf
        return total

    def _fisher(self, logs: Array, slopes: Array) -> Array:
        """Fisher's information: women × the sum over classes of chance × score × score."""
        if self.sample.truncated:  # the range's own row then has no slope, and adds nothing
            logs = logs - logs[:, self._cells, None]
            slopes = slopes - slopes[..., self._cells, None]
        scaled = slopes * np.exp(logs / 2)[:, None]
        scaled[~np.isfinite(scaled)] = 0  # an empty class that cannot be reached
        return self.women * scaled @ scaled.mT

    def _observed(self, points: Array, expected: Array) -> Array:
        """Central differences of the exact score, over a thousandth of a standard error."""
        size = points.shape[1]
        steps = 1e-3 / np.sqrt(1 + np.diagonal(expected, axis1=1, axis2=2))
        shifts = steps[:, :, None] * np.eye(size)
        ends = np.clip(points[:, None] + np.array([shifts, -shifts]), self.low, self.high)

        def score(part: Array) -> Array:
            return self._sum(complex_step(self.log_probabilities, part)[1])

        above, below = self._in_parts(score, ends.reshape(-1, size), size).reshape(ends.shape)
        widths = np.diagonal(ends[0] - ends[1], axis1=1, axis2=2)  # a bound may have cut a step short
        curvature = (below - above) / widths[..., None]
        usable = np.isfinite(curvature).all(axis=(1, 2), keepdims=True)
        return np.where(usable, (curvature + curvature.mT) / 2, expected)

    def _in_parts(self, function: Callable[[Array], Array], points: Array, cost: int) -> Array:
        step = max(_MOST_AT_ONCE // (cost * len(self.lower)), 1)
        if len(points) <= step:
            return function(points)
        return np.concatenate([function(points[first : first + step]) for first in range(0, len(points), step)])
