"""Estimates that a copy loses or misprints, solved from the other numbers in their column."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq, least_squares

from fbilib import Model, Sample, fit

from .columns import LIMIT, Estimates, FittedColumn

ROUNDING = 0.1  # women; the last digit of a printed count


def truncated_exponential_aic(rate: float, women: float, limit: float = LIMIT) -> float:
    """The AIC of exact times at their own estimate. The estimate fixes their mean, which is all the likelihood uses."""
    mean = 1 / rate - limit / np.expm1(rate * limit)
    return float(2 - 2 * women * (np.log(rate) - rate * mean - np.log(-np.expm1(-rate * limit))))


def rate_from_aic(aic: float, women: float) -> float:
    """Model I's rate. The AIC falls steadily as the rate rises, so there is one answer."""
    return float(brentq(lambda rate: truncated_exponential_aic(rate, women) - aic, 0.001, 50))


@dataclass(frozen=True)
class _Curve:
    """A column's expected counts as a function of its unknown parameters; a positive one enters by its logarithm."""

    model: Model
    edges: tuple[float, ...]
    women: float
    known: tuple[tuple[str, float], ...]
    equal_rates: bool = False

    @classmethod
    def of(cls, column: FittedColumn, unknown: Collection[str], equal_rates: bool = False) -> "_Curve":
        known = tuple((name, value) for name, value in column.estimates.items() if name not in unknown)
        return cls(column.model, (*column.sample.lower, LIMIT), column.sample.n, known, equal_rates)

    @property
    def logged(self) -> dict[str, bool]:
        """Whether each unknown parameter enters by its logarithm."""
        given = [*dict(self.known), *(["maturation"] if self.equal_rates else [])]
        return {p.name: p.positive for p in self.model.parameters if p.name not in given}

    def values(self, point: np.ndarray) -> dict[str, float]:
        found = dict(self.known)
        for (name, logged), value in zip(self.logged.items(), point):
            found[name] = np.exp(value) if logged else value
        return found | ({"maturation": found["rate"]} if self.equal_rates else {})

    def counts(self, point: np.ndarray) -> np.ndarray:
        waiting = self.model.survival(np.array(self.edges), self.values(point))
        return self.women * -np.diff(waiting) / (1 - waiting[..., -1:])

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """Each count's derivative (rows) in each unknown (columns), by a complex step."""
        step = 1e-20
        moved = point[:, None] + step * 1j * np.eye(len(point))
        return self.counts(moved[..., None]).imag.T / step


@cache
def _start(curve: _Curve, column: tuple[float, ...]) -> np.ndarray:
    """Where a search begins, from a rough fit to the whole column. It has no say in where the search ends."""
    rough = fit(curve.model, Sample.from_table(curve.edges[:-1], curve.edges[1:], column, truncate=LIMIT)).estimates
    point = np.array([np.log(rough[name]) if logged else rough[name] for name, logged in curve.logged.items()])
    return point + 0.02 * np.arange(len(point))  # Model IV could never leave a start with equal rates


@cache  # the printed and the corrected copy share most columns
def _solve(curve: _Curve, column: tuple[float, ...], rows: tuple[int, ...], counts: tuple[float, ...]) -> np.ndarray:
    """The point whose counts in `rows` lie nearest to `counts`, by least squares."""
    used = list(rows)
    with np.errstate(invalid="ignore"):  # a trial step may leave the model's range, and is then taken back
        found = least_squares(
            lambda point: curve.counts(point)[used] - counts,
            _start(curve, column),
            lambda point: curve.slopes(point)[used],
            method="lm",
            xtol=1e-10,
            ftol=1e-10,
        )
    return found.x


def estimates_from_counts(
    column: FittedColumn, unknown: Collection[str], counts: Estimates, equal_rates: bool = False
) -> dict[str, float]:
    """The estimates whose expected counts lie nearest to `counts`, which are given by class."""
    curve = _Curve.of(column, unknown, equal_rates)
    rows = tuple(map(list(column.printed.index).index, counts))
    values = curve.values(_solve(curve, tuple(column.printed), rows, tuple(counts.values())))
    return {name: float(values[name]) for name in column.symbols}


class CountFromTheRest:
    """One expected count as a function of the column's other counts, through the estimates that those imply.

    The audit calls it a dozen times, each time moving a count by a twentieth of a woman. So the estimates are solved
    once, and the count then follows its tangent.
    """

    def __init__(self, column: FittedColumn, unknown: Collection[str], row: str) -> None:
        curve, place = _Curve.of(column, unknown), list(column.printed.index).index(row)
        rows = [other for other in range(len(column.printed)) if other != place]
        self.row, self.others = row, column.printed.drop(row)
        point = _solve(curve, tuple(column.printed), tuple(rows), tuple(self.others))
        slopes = curve.slopes(point)
        self.count = float(curve.counts(point)[place])
        # Where Model IV's rates are equal, one direction has no slope at all, and is dropped.
        self.tangent = slopes[place] @ np.linalg.pinv(slopes[rows], rcond=1e-5)

    def __call__(self, *others: float) -> dict[str, float]:
        return {self.row: self.count + self.tangent @ (np.array(others) - self.others.to_numpy())}


def adds_up(column: FittedColumn) -> bool:
    """Whether the expected counts sum to the number of women, as nearly as their rounding allows."""
    return bool(abs(column.printed.sum() - column.sample.n) <= len(column.printed) * ROUNDING / 2)


def implied_estimates(column: FittedColumn) -> dict[str, float] | None:
    """What a column implies without its printed estimates. None if it is some other sample's column.

    Model IV's rates are taken as equal if that gives the column back, so that rounding cannot make a twin.
    """
    if column.heading == "Model I":
        return {"rate": rate_from_aic(column.number("AIC"), column.sample.n)}
    if not adds_up(column):
        return None
    if column.heading == "Model IV":
        equal = estimates_from_counts(column, column.symbols, dict(column.printed), equal_rates=True)
        if 0 <= equal["immature"] <= 1 and column.largest_miss(equal) <= ROUNDING:
            return equal
    return estimates_from_counts(column, column.symbols, dict(column.printed))


def sound_rows(column: FittedColumn) -> Sequence[str]:
    """The classes that the register does not doubt. A corrected count may not vouch for what it was corrected from."""
    register = column.paper.register
    doubted = {name for misprint in register.misprints for name in misprint.cells}
    doubted |= {name for difference in register.differences for name in difference.regenerated}
    return [row for row in column.printed.index if column.cell(row) not in doubted]
