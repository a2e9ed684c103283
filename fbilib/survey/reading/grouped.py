"""A grouped table: classes, with the women whose wait ended in each, and perhaps those at risk."""

from math import inf

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.samples.classes import PER_YEAR, class_limits, is_under, joined, was_made_a_date
from fbilib.samples.design import Array
from fbilib.survey.reading.counts import read_counts
from fbilib.survey.reading.formats.table import Table
from fbilib.survey.reading.lengths import LONGEST_YEARS, known_unit, settle_unit
from fbilib.survey.reading.numbers import numbers
from fbilib.survey.reading.waits import Waits
from fbilib.survey.reading.women import Women


def waits_from_classes(women: Women, truncate: float | None) -> Waits:
    """Each group's classes must follow one another from 0. `truncate` is in the table's unit."""
    table, roles, column = women.table, women.roles, women.roles.classes[0]
    lower, upper, labels = _written_limits(table, roles.classes)
    count = women.exclusions.women = read_counts(table, roles.count, may_be_blank=(upper == inf) & bool(roles.at_risk))
    table.forbid(column, (lower < 0) | (upper < lower), "a class must start at 0 or later, and end after it starts.")
    times = np.where(table.selected, np.where(upper < inf, upper, lower), np.nan)
    worded = [label for label, low in zip(labels, lower) if not np.isnan(low)]
    unit = known_unit(table, column, women.options.unit, [*roles.classes, *worded])
    unit = settle_unit(table, column, unit, lower[table.selected & (upper < inf)], times)
    cause = f"no wait lasts over {LONGEST_YEARS} years. Leave an open class's upper limit empty; check --unit."
    table.forbid(roles.classes[-1], times > LONGEST_YEARS * PER_YEAR[unit], cause)

    women.grouping.read(table, women.exclusions)
    gestation = (women.options.gestation or 0) * PER_YEAR[unit] / 12
    groups = [rows[women.exclusions.used[rows]] for rows in women.groups().values()]
    for rows in groups:
        if not (upper[rows] < inf).any():
            raise InputError(f"{table.name} has no births: every class is open.")
        lower[rows], upper[rows], step = joined(lower[rows], upper[rows], [is_under(labels[row]) for row in rows])
        if step:
            table.note(f"Each class includes the whole of its upper limit, so it ends {step:g} later, with the next.")
        if unit == "cycles" and lower[rows].min() >= 1:
            lower[rows] -= 1
            upper[rows] -= 1
        _check_classes(women, rows, lower[rows], upper[rows], gestation, truncate)
    if roles.at_risk:
        lower, upper = _with_censored(women, groups, lower, upper, count)
    return Waits(lower, upper, upper == inf, unit, f"Waits are grouped in classes of {unit}.")


def _written_limits(table: Table, columns: list[str]) -> tuple[Array, Array, list[str]]:
    """Each row's limits, and its label if it has one."""
    if len(columns) > 1:
        lower, upper = (numbers(table, column) for column in columns)
        table.forbid(columns[0], ~np.isfinite(lower), "the lower limit is missing.")
        return lower.copy(), np.fmin(upper, inf), [""] * len(table)
    labels = table.about[columns[0]].labels
    texts = table.each(columns[0], lambda cell: labels[cell] if class_limits(labels.get(cell, "")) else cell).tolist()
    limits = [class_limits(text) for text in texts]
    if (bad := np.array([pair is None for pair in limits]) & table.selected).any():
        cause = "'{cell}' is not a class such as 0-1, 1.75-2.75 or 7+."
        if was_made_a_date(table.cell(columns[0], bad)):
            cause = (
                "a spreadsheet seems to have turned a class into the date '{cell}'. Retype it as '1 to 2', or format "
                "the column as text."
            )
        table.forbid(columns[0], bad, cause)
    lower, upper = np.array([pair or (np.nan, inf) for pair in limits], dtype=float).T
    return lower, upper, texts


def _check_classes(
    women: Women, rows: Array, lower: Array, upper: Array, gestation: float, truncate: float | None
) -> None:
    """`gestation` and `truncate` are in the table's unit."""
    roles, closed = women.roles, upper < inf
    order = np.lexsort((lower, ~closed))
    gap = np.zeros(len(rows))
    gap[order[1:]] = lower[order[1:]] - np.minimum(upper[order[:-1]], upper[closed].max())
    own = " If each row has bounds of its own, name them with --lower and --upper." * (len(roles.classes) > 1)
    listing = roles.at_risk and (upper - lower == 1)[closed].all()  # which may skip times at which nothing happened
    faults = {
        f"classes overlap. If the file holds several tables, add --by.{own}": closed & (gap < 0),
        "there is a gap before this class. Add the missing class, with count 0 if empty.": (gap > 0) & (not listing),
        "the class ends where it starts.": upper == lower,
        "the first class starts after 0. Add a class with count 0, or --gestation 9 for times to birth. If they count "
        "from 1, take 1 off each, or add --unit cycles.": (lower == lower.min()) & (lower > gestation + 1e-9),
    }
    if truncate:
        faults[f"--truncate {truncate:g} falls inside this class."] = (lower < truncate) & (upper > truncate)
        short = f"the last class ends before --truncate {truncate:g}. Add a class with count 0."
        faults[short] = (upper == upper.max()) & (upper < truncate)
    for cause, bad in faults.items():
        if bad.any():
            women.table.refuse(roles.classes[0], rows[bad], cause)
    if closed.all() and not (truncate or roles.at_risk):
        women.table.warn(
            "No class is open, so every woman is taken to have conceived. If the table leaves out those who waited "
            f"longer, add --truncate {upper.max():g}; if there were none, add an open class with count 0."
        )


def _with_censored(women: Women, groups: list[Array], lower: Array, upper: Array, ended: Array) -> tuple[Array, Array]:
    """Give a row to those who were at risk in a class, did not conceive, and are not at risk in the next."""
    table, column = women.table, women.roles.at_risk
    at_risk = read_counts(table, column, may_be_blank=upper == inf)
    at_risk = np.where((upper == inf) & (at_risk == 0), ended, at_risk)
    censored = at_risk - ended
    table.forbid(column, censored < 0, f"fewer are at risk than '{women.roles.count}' says ended.")
    left_out = pd.Series(np.flatnonzero(~women.exclusions.used))  # each repeat of a class belongs to another table
    others = [rows.to_numpy() for _, rows in left_out.groupby(left_out.groupby(lower[left_out]).cumcount())]
    for rows in (*groups, *others):
        in_order = rows[np.argsort(lower[rows])]
        censored[in_order[:-1]] -= at_risk[in_order[1:]]
    cause = "the next class has more at risk than are left after this one. Check --at-risk and --count."
    table.forbid(column, censored < 0, cause)
    table.note(
        f"'{column}' is those at risk throughout each class, and any who leave are censored at its end. If they left "
        "during it, the risks come out a little too low."
    )
    extra = np.flatnonzero(censored > 0)
    women.keep(np.append(np.arange(len(table)), extra))
    women.exclusions.women = np.append(ended, censored[extra])
    return np.append(lower, np.where(upper < inf, upper, lower)[extra]), np.append(upper, np.full(len(extra), inf))
