"""A grouped table: classes and their counts."""

from dataclasses import dataclass
from math import inf

import numpy as np

from fbilib.errors import InputError, listed
from fbilib.reading.formats.grid import is_total
from fbilib.reading.formats.table import Source, Table, first_example
from fbilib.reading.numbers import numbers
from fbilib.reading.units import LONGEST_YEARS, PER_YEAR, settle_unit
from fbilib.samples.classes import class_limits, was_made_a_date
from fbilib.samples.design import Array
from fbilib.samples.sample import Sample

LOWER = ("lower", "from", "start", "lower_limit", "lower_bound")
UPPER = ("upper", "to", "end", "upper_limit", "upper_bound")
COUNT = ("count", "counts", "n", "women", "observed", "frequency", "freq", "number", "number_of_women", "obs")
CLASS = ("class", "interval", "class_interval", "c_i", "duration", "wait", "time", "years", "months")


@dataclass(frozen=True)
class GroupedColumns:
    """`limits` is a lower and an upper column, or one column of class labels."""

    limits: tuple[str, ...]
    count: str


def grouped_columns(source: Source, count: str | None, aside: set[str]) -> GroupedColumns | None:
    """The columns of a grouped table, or None if the file is not one. Those set `aside` have other uses."""
    counted = source.require(count) if count else source.find(*COUNT)
    lower, upper = source.find(*LOWER), source.find(*UPPER)
    others = [column for column in source.columns if column not in aside and column != counted]
    if lower and upper:
        rest = [column for column in others if column not in (lower, upper)]
        if not counted and len(rest) != 1:
            raise InputError(f"{source.name} has no column 'count'. Name the column of counts with --count.")
        return GroupedColumns((lower, upper), counted or rest[0])
    if lower or upper:
        source.require("upper" if lower else "lower", "A grouped table has lower, upper and count.")
    if counted and others:
        return GroupedColumns((source.find(*CLASS) or others[0],), counted)
    if len(others) == 2 or others == ["column 1", "column 2", "column 3"]:
        columns = GroupedColumns(tuple(others[:-1]), others[-1])
        labels = source.read(others[:1]).texts(others[0])[1]
        if len(others) == 3 or any(low < high for low, high in filter(None, map(class_limits, labels))):
            return columns
    return None


class GroupedTable:
    """The table's rows in years, less any Total row."""

    def __init__(self, table: Table, columns: GroupedColumns, unit: str | None) -> None:
        self.table, self.columns = table, columns
        self._drop_totals()
        self.count = count = numbers(table, columns.count, whole=True)
        for bad, cause in (
            (~np.isfinite(count), "the count is missing. Write 0 for an empty class."),
            (count < 0, "a count cannot be negative."),
            (count % 1 > 0, "counts must be whole numbers of women, not percentages or weighted totals."),
        ):
            if bad.any():
                table.refuse(columns.count, bad, cause)
        self.column, self._under = columns.limits[0], np.zeros(len(table), dtype=bool)
        self.lower, self.upper, words = self._from_labels() if len(columns.limits) == 1 else self._from_limits()
        if (bad := (self.lower < 0) | (self.upper < self.lower)).any():
            table.refuse(self.column, bad, "a class must start at 0 or later, and end after it starts.")
        closed = self.upper < inf
        times = np.where(closed, self.upper, self.lower)
        self.unit = settle_unit(table, self.column, unit, [*columns.limits, *words], self.lower[closed], times)
        if (bad := times > LONGEST_YEARS * PER_YEAR[self.unit]).any():
            cause = f"no wait lasts over {LONGEST_YEARS} years. Leave an open class's upper limit empty; check --unit."
            table.refuse(columns.limits[-1], bad, cause)

    def sample(self, rows: Array, gestation: float, truncate: float | None) -> tuple[Sample, float]:
        """The sample in the chosen rows, and the number of women that truncation leaves out.

        `gestation` is in months and `truncate` in the table's unit.
        """
        lower, upper = self._contiguous(rows)
        per_year, count = PER_YEAR[self.unit], self.count[rows]
        beyond = np.zeros(len(count), dtype=bool) if truncate is None else upper > truncate + 1e-9
        if truncate is not None and (bad := beyond & (lower < truncate - 1e-9)).any():
            self._refuse(rows, bad, f"--truncate {truncate:g} ({self.unit}) falls inside this class.")
        if truncate is not None and not beyond.any() and upper.max() < truncate - 1e-9:
            cause = f"the last class ends before --truncate {truncate:g} ({self.unit}). Add a class with count 0."
            self._refuse(rows, upper == upper.max(), cause)
        if truncate is None and upper.max() < inf:
            self.table.note(
                "No class is open, so every woman is taken to have conceived. If the table leaves out those who "
                f"waited longer, add --truncate {upper.max():g}."
            )
        lower, upper = (np.maximum(edge / per_year - gestation / 12, 0) for edge in (lower, upper))
        if (bad := (upper == 0) & (count > 0)).any():
            self._refuse(rows, bad, f"these births come within the {gestation:g} months of gestation.")
        if lower.min() > 1e-9:
            cause = "the first class starts after 0. Add a class with count 0, or for times to birth add --gestation."
            self._refuse(rows, lower == lower.min(), cause)
        used = ~beyond & (upper > 0)
        limit = None if truncate is None else truncate / per_year - gestation / 12
        return Sample.from_table(lower[used], upper[used], count[used], truncate=limit), count[beyond].sum()

    def _refuse(self, rows: Array, bad: Array, cause: str) -> None:
        self.table.refuse(self.column, np.flatnonzero(rows)[bad], cause)

    def _contiguous(self, rows: Array) -> tuple[Array, Array]:
        lower, upper = self.lower[rows], self.upper[rows]
        closed = np.flatnonzero(upper < inf)
        if not len(closed):
            raise InputError(f"{self.table.name} has no births: every class is open.")
        closed = closed[np.argsort(lower[closed], kind="stable")]
        gaps = (lower[closed][1:] - upper[closed][:-1]).round(9)
        # "under 12" ends at 12 even where its neighbours are written 12-23, 24-35.
        exact_first = len(gaps) > 1 and gaps[0] == 0 and self._under[rows][closed[0]]
        steps = set(gaps[1:] if exact_first else gaps) or set(lower[upper == inf] - upper[closed[0]]) - {0}
        if (
            len(steps) == 1
            and (step := steps.pop()) in (1, 0.1, 0.01)
            and not self._a_class_is_left_out(closed, rows, step)
        ):
            last = upper[closed[-1]]
            upper[closed[int(exact_first) :]] += step
            lower[(upper == inf) & (lower == last)] += step
            self.table.note(
                f"Each class includes the whole of its upper limit, so it ends {step:g} later, where the next begins."
            )
            gaps[:] = 0
        lower[np.isnan(lower)] = upper[closed[-1]]
        late = (upper == inf) & (lower > upper[closed[-1]] + 1e-9)
        for bad, cause in (
            (closed[1:][gaps < 0], "classes overlap. If the file holds several tables, add --by."),
            (
                closed[1:][gaps > 0],
                "there is a gap before this class. Add the missing class, with count 0 if empty.",
            ),
            (np.flatnonzero(late), "there is a gap before the open class. Add the missing class."),
            (np.flatnonzero(upper == lower), "the class ends where it starts."),
        ):
            if len(bad):
                self._refuse(rows, bad, cause)
        return lower.round(9), upper.round(9)

    def _a_class_is_left_out(self, closed: Array, rows: Array, step: float) -> bool:
        """0-1, 2-3 may be two classes of two years, or three of one year with the middle one lost."""
        return len(closed) < 3 and bool((self.upper - self.lower)[rows][closed].max() == step)

    def _from_labels(self) -> tuple[Array, Array, list[str]]:
        codes, texts = self.table.texts(self.column)
        limits = [class_limits(text) for text in texts]
        bad = np.array([pair is None for pair in limits])
        if bad.any():
            example = first_example(texts, bad)
            cause = (
                f"a spreadsheet seems to have turned a class into the date '{example}'. Retype it as '1 to 2', or "
                "format the column as text."
                if was_made_a_date(example)
                else f"'{example}' is not a class such as 0-1, 1.75-2.75 or 7+."
            )
            self.table.refuse(self.column, bad[codes], cause)
        lower, upper = np.array(limits, dtype=float)[codes].T
        self._under = (lower == 0) & np.array([not text.lstrip("[('").startswith("0") for text in texts])[codes]
        return lower, upper, [text for text, pair in zip(texts, limits) if pair and not np.isnan(pair[0])]

    def _from_limits(self) -> tuple[Array, Array, list[str]]:
        lower, upper = (numbers(self.table, column) for column in self.columns.limits)
        if not np.isfinite(lower).all():
            self.table.refuse(self.column, ~np.isfinite(lower), "the lower limit is missing.")
        return lower, np.fmin(upper, inf), []

    def _drop_totals(self) -> None:
        table, count = self.table, self.columns.count
        cells = [np.array(texts)[codes] for codes, texts in map(table.texts, self.columns.limits)]
        totals = np.array([any(map(is_total, row)) or not any(row) for row in zip(*cells)])
        if not totals.any():
            return
        counts = np.nan_to_num(numbers(table, count, whole=True))
        running = np.cumsum(counts * ~totals)
        for row in np.flatnonzero(totals & (counts != 0)):
            since = running[row] - running[:row][totals[:row]].max(initial=0)
            if counts[row] not in (since, running[-1]):
                cause = f"this total is {counts[row]:g}, but the classes sum to {since or running[-1]:g}."
                table.refuse(count, [row], cause)
        table.note(f"Row {listed(table.frame.index[totals])} is a total, and was left out.")
        table.keep(~totals)
        if not len(table):
            raise InputError(f"{table.name} has no classes.")
