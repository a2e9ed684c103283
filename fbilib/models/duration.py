"""A known distribution of a duration, and the weights with which two of them make a visit."""

from functools import lru_cache
from math import inf
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.models.analytic import Array, gauss
from fbilib.models.base import number, numbers

NODES = 6  # in each panel, for the times of leaving and for those of return
_FROM_POWERS = np.linalg.inv(polyvander(gauss(-1, 1, NODES)[0], NODES - 1))  # to Lagrange's polynomials


class Duration:
    """A known distribution of a duration, from a life table, for `Visit`.

    Parameters
    ----------
    times : array_like
        Years, rising from 0. Give a time twice for a share whose duration ends exactly then.
    remaining : array_like
        The share whose duration has not ended at each time, falling from 1. It is linear in between.
    ends : float, default inf
        Those left at the last time finish evenly by this time, in years. By default they never do.

    Examples
    --------
    >>> from fbilib import Duration
    >>> Duration([0, 0.5], [1, 0.4], ends=1.5).survival([0.25, 1.0])
    array([0.7, 0.2])
    >>> Duration([0, 1, 1, 2], [1, 0.8, 0.3, 0]).survival([0.5, 1])  # half end at exactly a year
    array([0.9, 0.3])
    """

    def __init__(self, times: ArrayLike, remaining: ArrayLike, ends: float = inf) -> None:
        self.times, self.remaining = numbers(times, "times"), numbers(remaining, "remaining")
        if number(ends, "ends") != inf:
            self.times, self.remaining = np.append(self.times, ends), np.append(self.remaining, 0)
        paired = len(self.times) == len(self.remaining) > 1
        rising = paired and self.times[0] == 0 and np.all(np.diff(self.times) >= 0) and self.times[-1] < inf
        falling = paired and np.isclose(self.remaining[0], 1) and np.all(np.diff(self.remaining) <= 1e-12)
        if not (rising and falling and self.remaining[-1] >= 0):
            raise InputError("A duration needs times that rise from 0, and shares remaining that fall from 1.")
        self.remaining = np.minimum.accumulate(self.remaining)  # a mixture's flat stretch may rise by rounding

    @classmethod
    def exactly(cls, years: float) -> Self:
        """A duration that is the same for everyone."""
        return cls([0, number(years, "years"), years], [1, 1, 0])

    def survival(self, t: ArrayLike) -> Array:
        """The share whose duration has not ended by each time, in years."""
        return np.interp(np.asarray(t, dtype=float), self.times, self.remaining, left=self.remaining[0])

    def density(self, t: Array) -> Array:
        """The share whose duration ends, per year, just after each time."""
        widths = np.diff(self.times)
        between_times = -np.diff(self.remaining) / np.where(widths > 0, widths, inf)
        return np.pad(between_times, 1)[np.searchsorted(self.times, t, side="right")]

    def _between(self, after: Array, until: Array) -> tuple[Array, Array, Array]:
        """Gauss's rule for the durations in each range: the range's place, and a row of durations and of shares.

        It is laid out on the shares remaining, where a point mass is a stretch like any other.
        """
        shares = np.clip(self.remaining, self.survival(until)[:, None], self.survival(after)[:, None])
        place, piece = np.nonzero(shares[:, :-1] > shares[:, 1:])
        nodes, weights = gauss(shares[place, piece + 1], shares[place, piece], NODES)
        first, last = self.remaining[piece, None], self.remaining[piece + 1, None]
        durations = self.times[piece, None] + np.diff(self.times)[piece, None] * (first - nodes) / (first - last)
        return place, durations, weights


class VisitWeights(NamedTuple):
    """The share of visitors who leave at each node (the columns), and ..."""

    away: Array  # are away at the end of each stretch
    returning: Array  # return at each node of the `stretches`
    recovering: Array  # do so, and would still be recovering from a loss
    stretches: Array  # those in which anyone returns


def visit_weights(start: Duration, length: Duration, recovery: float, edges: Array, ends: Array) -> VisitWeights:
    """For panels with these edges, and stretches that run from an edge to each of `ends`."""
    columns = NODES * np.clip(np.searchsorted(edges, start.times[-1]), 1, len(edges) - 1)
    weights = np.zeros((len(ends), 1 + 2 * NODES, columns))
    for row, end in zip(weights, ends):
        earlier_edges = edges[: max(np.searchsorted(edges, end), 1) + 1]
        found = _stretch_weights(start, length, recovery, tuple(earlier_edges), end)[:, :columns]
        row[:, : found.shape[1]] = found
    stretches = np.flatnonzero(weights[:, 1:].any(axis=(1, 2)))
    returning, recovering = (each.reshape(-1, columns) for each in np.split(weights[stretches, 1:], 2, axis=1))
    return VisitWeights(weights[:, 0], returning, recovering, stretches)


@lru_cache(maxsize=2048)
def _stretch_weights(
    start: Duration, length: Duration, recovery: float, panels: tuple[float, ...], end: float
) -> Array:
    """The rows of `VisitWeights` for the stretch from the last panel's beginning to `end`."""
    edges = np.array(panels)
    begin = edges[-2]
    bends = np.concatenate([edges, begin - length.times, end - length.times])
    cuts = np.append(-1, np.unique(np.clip(bends, 0, end)))  # from below 0, where a point mass may lie
    piece, leaving, shares = start._between(cuts[:-1], cuts[1:])
    panel = np.maximum(np.searchsorted(edges, cuts[piece + 1]) - 1, 0)
    on_nodes = shares[..., None] * _lagrange(leaving, edges[panel, None], edges[panel + 1, None])

    leaving = leaving.ravel()
    leaver, stays, shares = length._between((begin or -1) - leaving, end - leaving)
    on_return = shares[..., None] * _lagrange(leaving[leaver, None] + stays, begin, end)
    recovering = on_return * np.exp(-stays / recovery)[..., None]
    outcomes = np.zeros((len(leaving), 1 + 2 * NODES))
    outcomes[:, 0] = length.survival(end - leaving)
    np.add.at(outcomes[:, 1:], leaver, np.concatenate([on_return, recovering], axis=-1).sum(axis=1))

    weights = np.zeros((len(edges) - 1, NODES, 1 + 2 * NODES))
    np.add.at(weights, panel, on_nodes.mT @ outcomes.reshape(-1, NODES, 1 + 2 * NODES))
    return weights.reshape(-1, 1 + 2 * NODES).T


def _lagrange(times: Array, begin: Array | float, end: Array | float) -> Array:
    """How much each node of a stretch counts, on a new last axis, in the polynomial through them at these times."""
    scaled = 2 * (times - begin) / np.maximum(end - begin, 1e-300) - 1
    return polyvander(np.clip(scaled, -1, 1), NODES - 1) @ _FROM_POWERS
