"""What interrupts a woman's risk: a visit to her parents, and a conception that is lost.

One mechanism serves both, around any model. Each kind of woman (`Model.women`) is followed through time with her own
hazard, and what the interruption adds to her chance of still waiting is averaged over the kinds.

Time is cut into panels. Over a stretch of one panel, a woman at home moves between her states (susceptible and, under
foetal loss, recovering) by a matrix. Arrays here are laid out as [states, stretches, sets of values, kinds of women].
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebval, chebvander
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.models.analytic import Array, exp_in_place, exprel, gauss, log, sqrt
from fbilib.models.base import LONGEST_WAIT, Model, Values, as_times, number
from fbilib.models.duration import NODES, Duration, VisitWeights, visit_weights
from fbilib.models.wrappers import Delay, Sterility, Wrapper

_FIRST_EDGES = (0, 1 / 32, 1 / 8)  # years from the start of exposure, where a hazard may be infinite, or steep
_EVEN_YEARS, _GROWTH = 10, 1.1  # after so many years, each panel is this much longer than the last
_MOST_NUMBERS = 200_000  # times × sets of values, to bound memory
_WEEKS = np.concatenate([np.arange(0, 10, 1 / 48), np.arange(10, LONGEST_WAIT + 0.1, 1 / 4)])  # then quarters


class _Panels(NamedTuple):
    """Stretches that each begin at a panel's edge, and end at the next edge or at a time asked for."""

    edges: Array
    ends: Array
    panel: Array  # that each stretch lies in
    whole: Array  # the stretch that fills each panel
    asked: Array  # the stretch that ends at each time asked for

    def follow(self, moves: Array, first: Array, arrivals: Array | None = None) -> tuple[Array, Array]:
        """The shares in each state at each edge, and at each time asked for, with those who arrive in each stretch."""
        states = [first]
        for stretch in self.whole[:-1]:
            moved = _move(moves[:, :, stretch], states[-1])
            states.append(moved if arrivals is None else moved + arrivals[:, stretch])
        at_edges = np.array(states).swapaxes(0, 1)
        at_times = _move(moves[:, :, self.asked], at_edges[:, self.panel[self.asked]])
        return at_edges, at_times if arrivals is None else at_times + arrivals[:, self.asked]


@lru_cache(maxsize=64)
def _panels(times: bytes, breaks: tuple[float, ...], width: float) -> _Panels:
    """The edges do not depend on the times asked for, so neither does the curve."""
    asked = np.frombuffer(times)
    growing = np.log(max(asked.max() / _EVEN_YEARS, 1)) / np.log(_GROWTH)
    later = _EVEN_YEARS * _GROWTH ** np.arange(growing + 2)
    edges = np.unique([*np.arange(0, _EVEN_YEARS, width), *later, *breaks])
    edges = edges[: max(np.searchsorted(edges, asked.max()), 1) + 1]
    ends = np.union1d(edges[1:], asked)
    panel = np.maximum(np.searchsorted(edges, ends) - 1, 0)
    return _Panels(edges, ends, panel, np.searchsorted(ends, edges[1:]), np.searchsorted(ends, asked))


@lru_cache(maxsize=64)
def _distinct(times: bytes) -> tuple[Array, Array]:
    """The times in order, and the place of each. A fit asks for the same ones again and again."""
    return np.unique(np.fmax(np.frombuffer(times), 0), return_inverse=True)


def _move(moves: Array, states: Array) -> Array:
    """Matrices times vectors, with the states on the first axes."""
    moved = moves[:, 0] * states[0]
    return moved if len(states) == 1 else moved + moves[:, 1] * states[1]


def _susceptible(moves: Array) -> Array:
    """The states at marriage, in the shape that these moves take."""
    states = np.zeros(moves[:, 0, 0].shape, moves.dtype)
    states[0] = 1
    return states


class Interruption(Wrapper):
    """A wrapper that takes a woman out of risk for a time. She keeps her own hazard, whose clock runs on."""

    mixes, rank = True, 3

    def __init__(self, model: Model, label: str, formula: str) -> None:
        super().__init__(model, label, formula)
        for layer in model.layers():
            if type(layer) is type(self):
                raise InputError(f"The {model.name} model already has its {label}.")
            if reason := layer.why_no_women():
                raise InputError(f"{type(self).__name__} follows each woman with her own hazard, but {reason}")
        self.traits = replace(self.traits, twin=None)  # twins share a curve, but not what each woman does
        delays = [layer.lengths for layer in model.layers() if isinstance(layer, Delay)]
        begins = [sum(lengths) for lengths in product(*delays)]
        self._breaks = (*self.traits.kinks, *np.add.outer(begins, _FIRST_EDGES).ravel())

    def survival(self, t: ArrayLike, values: Values) -> Array:
        times = as_times(t)
        if not times.size:
            return self.model.survival(times, values)
        if np.isinf(times).any():
            return self._survival_to_infinity(times, values)
        distinct, place = _distinct(times.astype(float, casting="safe", copy=False).tobytes())
        if not self.by_woman(values):
            return self._at_many(distinct, values)[..., place.reshape(times.shape)] + 0 * times  # NaN stays NaN
        if isinstance(self.model, Sterility):  # the same curve, with one ratio fewer to follow each woman by
            return self.model.around(self.around(self.model.model)).survival(times, values)
        return self._in_a_regression(distinct, place, values)

    def _in_a_regression(self, distinct: Array, place: Array, values: Values) -> Array:
        """Each of the times `distinct[place]` has its own woman. Those who are alike are followed once."""
        varying = self.by_woman(values)
        columns = np.array(np.broadcast_arrays(*(values[name] for name in varying)))
        by_cell = columns.reshape(-1, columns.shape[-1])
        _, firsts, woman = np.unique(by_cell, return_index=True, return_inverse=True, axis=1)
        logs = log(columns[0])
        lowest, width = logs.real.min(axis=-1, keepdims=True), np.ptp(logs.real, axis=-1, keepdims=True) + 0.01
        nodes = 10 + 4 * width.max()  # so many give a curve to about 1e-8
        if len(varying) > 1 or not nodes < len(firsts):
            curves = self._for_each(np.moveaxis(columns[..., firsts], -1, 1)[..., None], distinct, values)
            return np.moveaxis(curves[woman.ravel(), ..., place], 0, -1)

        # Under a continuous covariate few are alike, but the curve is smooth in the log ratio: a Chebyshev series.
        points = chebpts1(int(nodes))
        curves = self._for_each(np.exp(lowest + np.multiply.outer((1 + points) / 2, width))[None], distinct, values)
        series = np.tensordot(np.linalg.inv(chebvander(points, len(points) - 1)), curves, 1)
        return chebval(2 * (logs - lowest) / width - 1, series[..., place], tensor=False)

    def _for_each(self, ratios: Array, times: Array, values: Values) -> Array:
        """A curve for each woman. `ratios` has a row for each key of `by_woman`, and a column for each woman."""
        parts = np.array_split(ratios, 1 + ratios[0].size * (len(times) + 20) * NODES // _MOST_NUMBERS, axis=1)
        keys = self.by_woman(values)
        return np.concatenate([self._at_many(times, {**values, **dict(zip(keys, part))}) for part in parts])

    def _at_many(self, times: Array, values: Values) -> Array:
        """`_curve`. Times that outnumber their weeks, such as exact waits, get a straight line within each week."""
        if len(times) <= max(np.searchsorted(_WEEKS, times[-1]), 100) or times[-1] > LONGEST_WAIT:
            return self._curve(times, values)
        weeks = np.union1d(_WEEKS, self._breaks)
        weeks = weeks[weeks <= np.ceil(times[-1])]
        week = np.maximum(np.searchsorted(weeks, times) - 1, 0)
        curve = self._curve(weeks, values)
        return curve[..., week] + (np.diff(curve) / np.diff(weeks))[..., week] * (times - weeks[week])

    def _curve(self, times: Array, values: Values) -> Array:
        """The survival function at rising times: the inner model's, and those whom this keeps waiting besides."""
        raise NotImplementedError

    def _averaged(self, waiting: Callable[[Array], Array], stretches: tuple[Array, Array], values: Values) -> Array:
        """The mean over women of a function of her moves, in stretches that are given by their two ends."""
        loss = next((layer for layer in self.layers() if isinstance(layer, FoetalLoss)), None)
        begin, end = stretches
        times = np.concatenate([begin, end, (begin + end) / 2] if loss else stretches)
        total = np.zeros(())
        for risks, multipliers, shares in self.model.women(times, values):
            sets = np.broadcast_shapes(risks.shape[:-2], multipliers.shape[:-1], shares.shape[:-1])
            risks = np.broadcast_to(risks, (*sets, *risks.shape[-2:])).transpose(-2, *range(len(sets)), -1)
            risks = risks.reshape(-1, len(begin), *risks.shape[1:])
            if loss:
                moves = loss.moves((risks[1:] - risks[0]) * multipliers, end - begin)
            else:
                moves = exp_in_place((risks[0] - risks[1]) * multipliers)[None, None]
            total = total + (waiting(moves) * shares).sum(axis=-1)
        return total.transpose(*range(1, total.ndim), 0)

    def _never_ending(self, values: Values) -> Array:
        """A hazard that goes on for ever makes up for any time lost."""
        late, never = (self.model.survival(np.array([time]), values) for time in (LONGEST_WAIT, inf))
        goes_on = ((never == 0) | (late > never)) & (not self.traits.signed_hazard)
        return np.where(goes_on, never, super()._never_ending(values))


def check_loss(loss: float, recovery: float) -> None:
    """Refuse a share of conceptions lost, or a recovery time, that cannot be."""
    if not (0 <= number(loss, "loss") < 1 and 0 < number(recovery, "recovery") < inf):
        raise InputError("Foetal loss must be a share from 0 to below 1, and recovery from it a positive time.")


class FoetalLoss(Interruption):
    """Foetal loss: some conceptions fail, and each failure is followed by a time without risk.

    The wait is to the first conception that ends in a live birth. A woman moves between two states, susceptible and
    recovering, as in the Markov models of Sheps and Menken (1973). The hazard's clock runs on while she recovers. The
    curve is exact where the hazard is constant, and good to about 1e-6 elsewhere.

    With a `Visit`, in either order, a loss neither cancels the visit nor puts it off. Recovery goes on while she is
    away, so she is at risk again once she is both back and recovered.

    Parameters
    ----------
    model : Model
        The wait to any conception. Its `Frailty` and `Covariates` stay with a woman through every loss.
    loss : float, default 0.15
        The share of conceptions that fail. It is given, not estimated.
    recovery : float, default 0.5
        The mean time without risk after a failed conception, in years. The time is exponential.

    Examples
    --------
    >>> from fbilib import Exponential, FoetalLoss
    >>> FoetalLoss(Exponential(), loss=0.2).survival([1, 2], {"rate": 1.0}).round(3)
    array([0.473, 0.234])
    """

    def __init__(self, model: Model, loss: float = 0.15, recovery: float = 0.5) -> None:
        check_loss(loss, recovery)
        super().__init__(model, "foetal loss", f"{loss:.0%} of conceptions are lost")
        self.loss, self.recovery = self.settings = loss, recovery
        has_visit = any(isinstance(layer, Visit) for layer in model.layers())
        self._reordered = self._inside_the_visit(model) if has_visit else None

    def _inside_the_visit(self, model: Model) -> Model:
        """Losses keep no clock of their own, so they may be moved inwards to where the visit allows for them."""
        assert isinstance(model, Wrapper)
        return model.around((self.around if isinstance(model, Visit) else self._inside_the_visit)(model.model))

    def _curve(self, times: Array, values: Values) -> Array:
        if self._reordered:
            return self._reordered.survival(times, values)
        panels = _panels(times.tobytes(), self._breaks, 1 / 4)

        def waiting(moves: Array) -> Array:
            return panels.follow(moves, _susceptible(moves))[1].sum(axis=0)  # the recovering are waiting too

        with_loss = self._averaged(waiting, (panels.edges[panels.panel], panels.ends), values)
        if not self.model.traits.mixture:
            return with_loss
        # Taking the difference restores the sterile, whom the kinds leave out, and cancels most of the rule's error.
        without = sum(kinds.waiting() for kinds in self.model.women(times, values))
        return self.model.survival(times, values) + (with_loss - without)

    def moves(self, risks: Array, years: Array) -> Array:
        """The chances of moving between susceptible and recovering, over stretches of so many years.

        `risks` are the hazard's integrals over each stretch, and over its first half. The hazard is taken as constant
        in each half, at the levels that keep its mean time as Simpson's rule has it. That is the fourth-order method
        of Blanes and Moan (2006).

        In each half the chances are exp(Q), for Q = [[-risk, back], [loss × risk, -back]]. With Q's eigenvalues `slow`
        and `slow - gap`, Sylvester's formula gives exp(Q) = exp(slow) × (I + (Q - slow × I) × (1 - exp(-gap)) / gap).
        """
        whole, first_half = risks
        early = (8 * first_half - whole) / 6
        risk = np.array([early, whole - early])
        back = (years / (2 * self.recovery)).reshape(-1, *[1] * (whole.ndim - 1))
        gap = sqrt((risk - back) ** 2 + 4 * self.loss * back * risk + 1e-60)
        slow = (gap - risk - back) / 2
        stay = exp_in_place(slow.copy())
        rate = stay * exprel(-gap)
        halves = np.array(
            [[stay - rate * (risk + slow), rate * back], [rate * risk * self.loss, stay - rate * (back + slow)]]
        )
        return _move(halves[:, :, 1, None], halves[:, :, 0])


class Visit(Interruption):
    """One visit to parents, during which there is no risk of conception (Mukherjee, Bhattacharya and Singh).

    A woman leaves at a random time, unless she has conceived first. The hazard's clock runs on while she is away.
    When she leaves, and for how long, has nothing to do with her hazard.

    Parameters
    ----------
    model : Model
        The wait while she lives with her husband. Its `Frailty` and `Covariates` stay with her through the visit.
    start : Duration
        The time from marriage until she leaves.
    length : Duration
        The time for which she stays away.
    share : float, default 1
        The share of women who may make a visit.

    Notes
    -----
    Those waiting have yet to leave, or are away, or are back and have not conceived since. The last is an integral over
    the times of leaving and of return. A woman's chance is smooth in both, so it is taken as a polynomial within each
    panel, and integrated exactly against the two life tables (product integration). That is good to about 1e-8; to
    1e-6 with frailty; and to 1e-5 where the hazard starts at infinity.

    Examples
    --------
    >>> from fbilib import Duration, Exponential, Visit
    >>> within_a_year = Duration([0, 1], [1, 0])
    >>> model = Visit(Exponential(), start=within_a_year, length=within_a_year)
    >>> model.survival([1, 2], {"rate": 1.0}).round(3)
    array([0.528, 0.233])
    """

    rank = 4

    def __init__(self, model: Model, start: Duration, length: Duration, share: float = 1.0) -> None:
        super().__init__(model, "visit", "no risk during one visit to parents")
        for name, given in ("start", start), ("length", length):
            if not isinstance(given, Duration):
                raise InputError(
                    f"A visit's {name} must be a Duration, not a {type(given).__name__}. Write Duration.exactly(years) "
                    "for a fixed time, or Duration(years, shares_remaining) for a life table."
                )
        if not 0 <= number(share, "share") <= 1:
            raise InputError(f"The share who may visit their parents must lie between 0 and 1, not {share:g}.")
        self.start, self.length, self.share = self.settings = start, length, share
        losses = [layer for layer in model.layers() if isinstance(layer, FoetalLoss)]
        self._recovery = losses[0].recovery if losses else None

    def _curve(self, times: Array, values: Values) -> Array:
        panels, weights, stretches = _visit_plan(times.tobytes(), self._breaks, self.start, self.length, self._recovery)
        ends, departures = len(panels.ends), weights.away.shape[1]

        def kept_waiting(moves: Array) -> Array:
            across, until_leaving, since_return = np.split(moves, [ends, ends + departures], axis=2)
            at_edges, with_no_visit = panels.follow(across, _susceptible(moves))
            leaving = _move(until_leaving, at_edges[:, : departures // NODES].repeat(NODES, axis=1))
            left = leaving[0] + leaving[1] if self._recovery else leaving[0]

            returning = _weighted(weights.returning, left)[None]
            if self._recovery:
                recovering = _weighted(weights.recovering, leaving[1])
                returning = np.array([returning[0] - recovering, recovering])
            arrivals = np.zeros_like(across[:, 0])
            stayed = _move(since_return, returning)
            arrivals[:, weights.stretches] = stayed.reshape(len(stayed), -1, NODES, *stayed.shape[2:]).sum(axis=2)
            back = panels.follow(across, np.zeros_like(at_edges[:, 0]), arrivals)[1]

            due_to_leave = 1 - self.start.survival(times).reshape(-1, *[1] * (left.ndim - 1))
            return _weighted(weights.away, left) + (back - due_to_leave * with_no_visit).sum(axis=0)

        return self.model.survival(times, values) + self.share * self._averaged(kept_waiting, stretches, values)

    def _never_ending(self, values: Values) -> Array:
        some_never_return = self.length.remaining[-1] > 0
        return Model._never_ending(self, values) if some_never_return else super()._never_ending(values)


@lru_cache(maxsize=64)
def _visit_plan(
    times: bytes, breaks: tuple[float, ...], start: Duration, length: Duration, recovery: float | None
) -> tuple[_Panels, VisitWeights, tuple[Array, Array]]:
    """What does not depend on the parameters, and so serves a whole fit.

    The stretches are the panels' own, then those from an edge to each time of leaving, and from each time of return.
    """
    panels = _panels(times, breaks, 1 / 4 if recovery else 1 / 2)
    edges, begins, ends = panels.edges, panels.edges[panels.panel], panels.ends
    weights = visit_weights(start, length, recovery or inf, edges, ends)
    leaving = gauss(edges[:-1], edges[1:], NODES)[0].ravel()[: weights.away.shape[1]]
    returning = gauss(begins[weights.stretches], ends[weights.stretches], NODES)[0].ravel()
    since = np.concatenate([begins, edges[np.arange(len(leaving)) // NODES], returning])
    until = np.concatenate([ends, leaving, ends[weights.stretches].repeat(NODES)])
    return panels, weights._replace(away=weights.away[panels.asked]), (since, until)


def _weighted(weights: Array, shares: Array) -> Array:
    """Real weights times the first axis of `shares`, without the cost of complex arithmetic."""
    flat = np.ascontiguousarray(shares).reshape(len(shares), -1)
    return (weights @ flat.view(float)).view(flat.dtype).reshape(len(weights), *shares.shape[1:])
