"""A visit to parents, which competes with conception and suspends the risk while it lasts."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.models.analytic import Array
from fbilib.models.base import Model, Values, as_times
from fbilib.models.wrappers import Wrapper


class Duration:
    """A known duration from a life table: the share `remaining` at each of `times` (years), linear between.

    Those left at the last time go on for ever, or finish evenly by the time `ends`.
    """

    def __init__(self, times: ArrayLike, remaining: ArrayLike, ends: float = inf) -> None:
        self.times, self.remaining = as_times(times), as_times(remaining)
        if ends < inf:
            self.times, self.remaining = np.append(self.times, ends), np.append(self.remaining, 0)
        ordered = len(self.times) == len(self.remaining) > 1 and np.all(np.diff(self.times) > 0)
        falling = np.all(np.diff(self.remaining) <= 0) and self.remaining[-1] >= 0
        if not (ordered and falling and self.times[0] == 0 and np.isclose(self.remaining[0], 1)):
            raise InputError("A duration needs times that rise from 0, and shares remaining that fall from 1.")
        self.densities = np.concatenate([[0], -np.diff(self.remaining) / np.diff(self.times), [0]])

    def survival(self, t: Array) -> Array:
        return np.interp(t, self.times, self.remaining)

    def density(self, t: Array) -> Array:
        return self.densities[np.searchsorted(self.times, t, side="right")]


class Visit(Wrapper):
    """A `share` of women leave at the time `start`, unless pregnant first, and stay away for `length`.

    With A(x) the chance of leaving by x, not yet pregnant, women come back at the rate
    r(z) = ∫ dA(x) f(z - x), a short sum of values of A because the density f of `length` is a step function.
    The triple integral for the wait is then one running integral for A and one over z:
    S(t) = exp(-H(t)) P(start > t) + A(t) - ∫ r(z) (1 - exp(H(z) - H(t))) dz.
    """

    def __init__(self, model: Model, start: Duration, length: Duration, share: float = 1.0) -> None:
        super().__init__(model, "visit", "no risk during one visit to parents")
        self._require_shared_risk()
        if not 0 <= share <= 1:
            raise InputError(f"The share who may visit their parents must lie between 0 and 1, not {share:g}.")
        self.start, self.length, self.share = start, length, share
        self.traits = replace(self.traits, mixture=True)
        self._rules: dict[bytes, _Rule] = {}

    def survival(self, t: ArrayLike, values: Values) -> Array:
        times = as_times(t)
        if len(times) > 64:  # the rule's size grows with the square of the number of times
            return np.concatenate([self.survival(part, values) for part in np.array_split(times, 2)], axis=-1)
        rule = self._rule(times)
        leaving = rule.leave_weights * self.model.survival(rule.leave_nodes, values)
        left = np.cumsum(leaving, axis=-1)[..., rule.panel_ends]
        returning = rule.return_weights * (left[..., rule.left_before] @ rule.length_jumps)
        now = self.model.cumulative_hazard(times, values)
        then = self.model.cumulative_hazard(rule.return_nodes, values)
        since = np.where(rule.return_nodes < times[:, None], now[..., None] - then[..., None, :], 0)
        conceived = -(np.expm1(-since) * returning[..., None, :]).sum(axis=-1)
        visitors = np.exp(-now) * self.start.survival(times) + left[..., rule.left_by] - conceived
        return (1 - self.share) * np.exp(-now) + self.share * visitors

    def quantile(self, shares: ArrayLike, values: Values) -> Array:
        wanted = as_times(shares)
        if len(wanted) <= 64:
            return super().quantile(wanted, values)
        # Simulating many women: interpolate between exact quantiles rather than integrate for each.
        grid = np.concatenate([np.arange(0, 10, 1 / 96), np.arange(10, 100.1, 1 / 4)])
        return np.interp(wanted, np.maximum.accumulate(1 - self.survival(grid, values)), grid, right=inf)

    def _rule(self, times: Array) -> "_Rule":
        """Nodes and weights, which do not depend on the parameters and so serve a whole fit."""
        key = times.tobytes()
        if key not in self._rules:
            if len(self._rules) > 8:
                self._rules.clear()
            bends = np.concatenate([self.start.times, self.model.traits.kinks])
            return_edges = _panels(times.max(), times, np.add.outer(bends, self.length.times).ravel())
            return_nodes, return_weights = _gauss(return_edges, 5)
            departures = np.maximum(return_nodes[:, None] - self.length.times, 0)
            leave_edges = np.append(0, _panels(times.max(), times, bends, departures.ravel()))
            leave_nodes, leave_weights = _gauss(leave_edges, 3)
            self._rules[key] = _Rule(
                leave_nodes=leave_nodes,
                leave_weights=leave_weights * self.start.density(leave_nodes),
                panel_ends=np.arange(2, len(leave_nodes), 3),
                left_by=np.searchsorted(leave_edges[1:], times.round(_DECIMALS)),
                left_before=np.searchsorted(leave_edges[1:], departures.round(_DECIMALS)),
                length_jumps=np.diff(self.length.densities),
                return_nodes=return_nodes,
                return_weights=return_weights,
            )
        return self._rules[key]


@dataclass(frozen=True)
class _Rule:
    leave_nodes: Array
    leave_weights: Array
    panel_ends: Array
    left_by: Array
    left_before: Array
    length_jumps: Array
    return_nodes: Array
    return_weights: Array


_DECIMALS = 13  # times that differ only by rounding share a panel edge


def _panels(end: float, *points: Array) -> Array:
    """Edges from 0 to `end`, at most a quarter-year apart, that include the given points."""
    edges = np.concatenate([np.arange(0, end, 0.25), *points])
    return np.unique(edges[edges <= end].round(_DECIMALS))


def _gauss(edges: Array, order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
