"""Profile-likelihood intervals, for parameters and for quantities derived from them (Venzon and Moolgavkar 1988).

The profile at a value is the highest log-likelihood with the parameter held there. An interval ends where the root of
the deviance, √(2 × the fall from the peak), reaches the critical value. A quantity is held by a quadratic penalty.
"""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np
from scipy.optimize import brentq

from fbilib.estimation.likelihood import Likelihood
from fbilib.estimation.quantities import Quantity
from fbilib.estimation.scoring import ROUGH, Climbs, climb
from fbilib.estimation.search import one_peak, promising, start_grid
from fbilib.models.analytic import Array, complex_step
from fbilib.progress import tracked

_FAR = 16.0  # a positive parameter that may pass about 1e7, or 1e-7, has an open end
_FARTHEST = 1e4  # and so has one of free sign that may pass this

# The best point, and its log-likelihood, with something held at a value: from a point nearby, and perhaps widely too.
_HeldAt = Callable[[float, Array, bool], tuple[Array, float]]


class Profile:
    """Intervals of the values whose root deviance is within `critical_value` (1.96 for 95%).

    `peaks` are the maxima found, the best first. An interval spans all those that are high enough.
    """

    def __init__(self, likelihood: Likelihood, peaks: Climbs, covariance: Array, critical_value: float) -> None:
        self.likelihood, self.covariance, self.critical_value = likelihood, covariance, critical_value
        self.highest = peaks.log_likelihoods[0]
        deviances = 2 * (self.highest - peaks.log_likelihoods)
        self.peaks = peaks.points[deviances < critical_value**2]
        self.many_starts = not (one_peak(likelihood) or likelihood.large)

    @cached_property
    def _grid(self) -> Array:
        return start_grid(self.likelihood)

    def parameter(self, index: int, limit: float | None = None) -> tuple[float, float]:
        """For the free parameter at this place. If it runs off to a `limit`, that end needs no search."""
        likelihood, parameter = self.likelihood, self.likelihood.free[index]
        others = np.arange(len(likelihood.free)) != index

        def held_at(value: float, near: Array, widely: bool) -> tuple[Array, float]:
            low = np.where(others, likelihood.low, value)
            high = np.where(others, likelihood.high, value)
            starts = near[None]
            if others.any() and (widely or likelihood(np.clip(starts, low, high))[0] == -inf):
                grid = np.clip(self._grid, low, high)
                starts = np.vstack([near, promising(likelihood, grid, self.many_starts)])
            climbs = climb(likelihood, starts, low, high, ROUGH)
            return climbs.points[0], climbs.log_likelihoods[0]

        at_peaks = self.peaks[:, index]
        far = self._far(index, runs_off=limit is not None)
        lowest = at_peaks.min() if limit == parameter.lower else max(likelihood.low[index], -far)
        highest = at_peaks.max() if limit == parameter.upper else min(likelihood.high[index], far)
        error = np.sqrt(self.covariance[index, index])
        ends = self._ends(held_at, at_peaks, error, (lowest, highest), likelihood.unit(index))
        low, high = (likelihood.coordinates.natural(np.where(others, 0, end))[index] for end in ends)
        return float(max(low, parameter.lower)), float(min(high, parameter.upper))

    def _far(self, index: int, runs_off: bool) -> float:
        """The coordinate beyond which an interval counts as open."""
        likelihood = self.likelihood
        if likelihood.logged[index]:
            return _FAR
        if not likelihood.spreads.get(index):
            return _FARTHEST
        # Farther on, the reference women's parameters could not keep up, and that would pass for the interval's end.
        peak = 0 if runs_off else np.abs(self.peaks[:, index]).max()
        return float(peak + _FAR / likelihood.spreads[index])

    def quantity(self, quantity: Quantity) -> tuple[float, float]:
        """For a function of the parameters, such as the median."""
        likelihood = self.likelihood
        error = quantity.error(likelihood, self.peaks[0], self.covariance)
        stiffness = 200 / np.clip(np.nan_to_num(error), 1e-4, 0.1) ** 2  # 200 times the likelihood's own curvature
        constrained = _Constrained(likelihood, quantity, stiffness)

        def held_at(value: float, near: Array, widely: bool) -> tuple[Array, float]:
            constrained.target = value
            starts = np.vstack([near, promising(constrained, self._grid, False)]) if widely else near[None]
            best = climb(constrained, starts, likelihood.low, likelihood.high, ROUGH).points[:1]
            # The penalty leaves a small gap. To close it would cost the Lagrange multiplier, stiffness × gap, per unit.
            gap = constrained.miss(best)[0]
            log_likelihood = likelihood(best)[0] - stiffness * gap**2
            return best[0], np.fmax(log_likelihood, -inf)

        at_peaks = np.array([quantity.scaled(likelihood.values(peak)) for peak in self.peaks])
        low, high = self._ends(held_at, at_peaks, error, quantity.limits)
        return quantity.unscale(low), quantity.unscale(high)

    def _ends(
        self, held_at: _HeldAt, at_peaks: Array, error: float, limits: tuple[float, float], unit: float = 1
    ) -> tuple[float, float]:
        """Walk out from the outermost peak on each side until the profile has fallen far enough."""
        large = self.likelihood.large
        stride = self.critical_value * error if 1e-9 < error / unit < 1 else 0.1 * unit
        sides = [(-stride, limits[0], at_peaks.argmin()), (stride, limits[1], at_peaks.argmax())]
        ends = []
        for outwards, limit, outermost in tracked(sides, "Profiling") if large else sides:
            peak, point = float(np.clip(at_peaks[outermost], *limits)), self.peaks[outermost]
            end = self._quick_end(held_at, peak, point, outwards, limit) if large else None
            if end is None:
                end = self._end(held_at, peak, point, outwards, limit)
            ends.append(end)
        return ends[0], ends[1]

    def _quick_end(self, held_at: _HeldAt, peak: float, near: Array, stride: float, limit: float) -> float | None:
        """In a large sample the root of the deviance grows nearly in step with the stride. None if it does not."""
        for _ in range(4):
            if abs(stride) >= abs(limit - peak):
                return None
            near, log_likelihood = held_at(peak + stride, near, False)
            stretch = self.critical_value / np.sqrt(2 * (self.highest - log_likelihood))
            if not 0.1 < stretch < 10:
                return None
            stride *= stretch
            if abs(stretch - 1) < 2e-3:
                return float(peak + stride)
        return None

    def _end(self, held_at: _HeldAt, inside: float, near: Array, stride: float, limit: float) -> float:
        """Bracket the end with growing strides, then find it by Brent's method. Infinite if `limit` is inside."""
        known = {inside: -self.critical_value}
        first_stride, restarts = stride, 0

        def overshoot(value: float) -> float:
            nonlocal near
            if value not in known:
                point, log_likelihood = held_at(value, near, restarts > 0)
                root_deviance = np.sqrt(2 * max(self.highest - log_likelihood, 0))
                known[value] = min(root_deviance, 50) - self.critical_value
                if known[value] < 0.5:
                    near = point
            return known[value]

        while inside != limit:
            outside = min(inside + stride, limit) if stride > 0 else max(inside + stride, limit)
            if overshoot(outside) <= 0:
                inside = outside
                stride *= 2 if stride / first_stride < 8 else 5
                continue
            end = float(brentq(overshoot, inside, outside, xtol=1e-5 * abs(stride)))
            # Following one ridge can miss a higher one beside it, and a long stride can lose the ridge. So look
            # afresh just past the end, and if that is still inside, go on with a wide search at every step.
            beyond = sorted((end, end + 1e-3 * stride, limit))[1]
            known, restarts = {}, restarts + 1
            if restarts > 4 or overshoot(beyond) > 0:
                return end
            inside, stride = beyond, first_stride
        return inf if stride > 0 else -inf


class _Constrained:
    """The log-likelihood less a stiff penalty for a quantity's distance from a target."""

    def __init__(self, likelihood: Likelihood, quantity: Quantity, stiffness: float) -> None:
        self.likelihood, self.quantity, self.stiffness = likelihood, quantity, stiffness
        self.logged, self.large, self.constraints = likelihood.logged, likelihood.large, likelihood.constraints
        self.newton_first, self.target = likelihood.newton_first, 0.0

    def miss(self, points: Array) -> Array:
        return self.quantity.miss(self.likelihood, points, self.target)

    def __call__(self, points: Array) -> Array:
        return self._less_penalty(self.likelihood(points), self.miss(points))

    def derivatives(self, points: Array, observed: bool) -> tuple[Array, Array, Array]:
        log_likelihood, score, information = self.likelihood.derivatives(points, observed)
        miss, slopes = complex_step(self.miss, points)
        return (
            self._less_penalty(log_likelihood, miss),
            score - self.stiffness * miss[:, None] * slopes,
            information + self.stiffness * slopes[:, :, None] * slopes[:, None],
        )

    def _less_penalty(self, log_likelihoods: Array, miss: Array) -> Array:
        return np.fmax(log_likelihoods - self.stiffness * miss**2 / 2, -inf)
