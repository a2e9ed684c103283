"""Rows that stand for several women, or for none."""

import re
from itertools import permutations
from math import ceil, prod

import numpy as np
import pandas as pd

from fbilib.errors import InputError, listed
from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import Source, Table, as_text, check_size, plain, stem
from fbilib.survey.reading.gaps import quoted
from fbilib.survey.reading.numbers import numbers, written_numbers
from fbilib.survey.reading.roles import COUNT, Roles

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum)\b.*|all( women| classes)?", re.IGNORECASE)
_CENSORED = re.compile(r"withdr|censor|lost|drop", re.IGNORECASE)
_SHARE = re.compile(r"%|cent|rate|prob", re.IGNORECASE)


def read_counts(table: Table, column: str, may_be_blank: Array | np.bool = np.False_) -> Array:
    count = numbers(table, column, whole=True)
    table.forbid(column, ~np.isfinite(count) & ~may_be_blank, "the count is missing. Write 0 where there are no women.")
    count = np.nan_to_num(count, posinf=0)
    table.forbid(column, count < 0, "a count cannot be negative.")
    table.forbid(column, count % 1 > 0, "counts must be whole numbers of women, not percentages or weighted totals.")
    return count.clip(0, 1e15).astype(np.int64)


def one_row_a_woman(table: Table, roles: Roles, whole_file: bool) -> None:
    """Repeat each row by its count. A column merely named like one is used only if it can be nothing else."""
    if (column := roles.possible_count) and _can_be_counts(written_numbers(table, column, whole=True)):
        named = plain(column) in COUNT or stem(column) in COUNT
        tally = roles.duration and whole_file and not table.frame.drop(columns=column).duplicated().any()
        if named and tally:
            roles.count = column
        elif named or (tally and _fills_a_grid(table, roles.duration, column)):
            table.warn(
                f"Each row is taken as one woman. If '{column}' says how many women a row stands for, add "
                f"--count{quoted(column)}; if not, drop or rename it."
            )
    if roles.count:
        count = read_counts(table, roles.count)
        check_size(f"{table.name}, with a row for each woman,", rows=int(count.sum()))
        if not count[table.selected].any():
            raise InputError(f"{table.name} has no women: every count in '{roles.count}' is 0.")
        table.keep(np.repeat(np.arange(len(table)), count))


def _can_be_counts(values: Array) -> bool:
    """Whole numbers, not all 1, that do not merely number the women."""
    values = values[np.isfinite(values)]
    numbering = len(values) > 20 and len(np.unique(values)) == len(values)
    return bool((values > 1).any() and not (values % 1).any() and not numbering and not (np.diff(values) > 0).all())


def _fills_a_grid(table: Table, duration: str, count: str) -> bool:
    """A tally has a row for a good part of all the combinations of consecutive times and the other columns' values."""
    steps = np.diff(np.unique(written_numbers(table, duration)))
    combinations = prod(table.frame.drop(columns=count).nunique().tolist())
    return len(steps) >= 5 and bool(np.mean(steps == 1) > 0.6) and combinations < 10 * len(table)


def look_for_those_at_risk(source: Source, table: Table, roles: Roles) -> None:
    """In a printed life table, one column falls from row to row by at least as much as another holds."""
    no_events = roles.duration and (not roles.event or table.frame[roles.event].nunique() > 3)
    if roles.at_risk or not (roles.classes or no_events) or len(table) > 2000 or len(source.columns) > 30:
        return
    frame = source.read(source.columns).frame.drop(columns=roles.times).reindex(table.frame.index).astype(str)
    frame = frame[[column for column in frame if not _SHARE.search(column)]]
    frame = frame.replace(r"[, ]|\.(?=\d{3}$)", "", regex=True).apply(pd.to_numeric, errors="coerce")
    tables = ceil(len(table) / table.frame[roles.times[0]].nunique(dropna=False))  # one for each group
    censored = [column for column in frame if _CENSORED.search(column)]
    for at_risk, ended in permutations(frame.columns.drop(censored), 2):
        entering, ending = frame[[at_risk, ended]].dropna().to_numpy().T
        if not is_life_table(entering, ending, tables):
            continue
        some_leave = np.any(entering - ending > np.append(entering[1:], 0))
        cause = (
            f"'{at_risk}' looks like the women at risk in each class, and '{ended}' like those whose wait ended in it. "
            f"If so, add --at-risk{quoted(at_risk)} --count{quoted(ended)}."
        )
        if no_events and (roles.event or tables == 1) and not roles.count:
            raise InputError(f"{table.name}: {cause}")
        if roles.count == at_risk or (roles.count == ended and some_leave):
            table.warn(cause)
            return
    for column in censored:
        if roles.classes and column != roles.count and np.count_nonzero(frame[column] > 1) > 1:
            table.warn(
                f"The women in '{column}' are not counted. If they were censored, add a column of those "
                "who enter each class (all who conceive or leave in it or later), and name it with --at-risk."
            )


def is_life_table(entering: Array, ending: Array, tables: int) -> bool:
    """No more enter a class than were left after the one before, except where another table begins."""
    left = entering - ending
    if len(left) < 3 * tables or left.min() < 0 or (left % 1).any():
        return False
    many_end = ending.max() > 1 and ending.sum() > entering.max() / 5
    return bool(many_end and np.count_nonzero(left[:-1] < entering[1:]) < tables)


def drop_totals(table: Table, roles: Roles) -> None:
    """A grouped table's Total rows are checked against its classes. Any other file may end in a line of sums."""
    totals = np.zeros(len(table), dtype=bool)
    if roles.classes:
        cells = [table.each(column, str) for column in roles.classes]
        totals = np.array([any(map(_TOTAL.fullmatch, row)) or not any(row) for row in zip(*cells)])
        _check_totals(table, roles.count, totals)
    elif table.first_cells is not None:
        last = [bool(_TOTAL.fullmatch(as_text(cell))) for cell in table.first_cells.iloc[-50:]]
        totals[-1] = sum(last) == 1 and last[-1]
    if totals.all():
        raise InputError(f"{table.name} has nothing but totals.")
    if totals.any():
        table.note(f"Row {listed(table.frame.index[totals])} is a total, and was left out.")
        table.keep(~totals)


def _check_totals(table: Table, column: str, totals: Array) -> None:
    counts = np.nan_to_num(written_numbers(table, column, whole=True), posinf=0)
    running = np.cumsum(counts * ~totals)
    for row in np.flatnonzero(totals & (counts != 0)).tolist():
        since = running[row] - running[:row][totals[:row]].max(initial=0)
        if not np.isclose(counts[row], (since, running[-1]), rtol=1e-12).any():
            cause = f"this total is {counts[row]:g}, but the classes sum to {since or running[-1]:g}."
            table.refuse(column, [row], f"{cause} Or is this row's class missing?")
