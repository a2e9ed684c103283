"""What follows, for a file's rows, from the facts of a known survey."""

import re

import numpy as np
import pandas as pd

from fbilib.errors import InputError, listed
from fbilib.samples.design import Array
from fbilib.survey.reading.categories import categories
from fbilib.survey.reading.date_forms import UNKNOWN
from fbilib.survey.reading.exclusions import Exclusions
from fbilib.survey.reading.formats.table import Table
from fbilib.survey.reading.numbers import written_numbers
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.roles import Roles, wrong_file
from fbilib.survey.reading.surveys import NO_CHILDREN, Survey

_NOT_IMPUTED = r"[01]|month(, year)? and (year|day)( - .*complete)?"


def confirm_survey(table: Table, roles: Roles, options: Options) -> None:
    """The names are a known survey's. Unless its dates of interview agree, take nothing from them."""
    survey, own = roles.survey, roles.own
    if survey.calendars and roles.dates and not options.names_dates:
        _join_calendars(table, roles, survey)
    if not (column := own.get(survey.interview)) or table.about[column].month_zero:
        return
    early = written_numbers(table, column, whole=True) < survey.first_interview
    # A survey that gives its name, such as NP3, may count months on a calendar of its own.
    if early.mean() <= 0.5 or (survey.survey in own and table.matches(own[survey.survey], r"[a-z]{2}\d?").any()):
        return
    if roles.dates and not options.interview:
        cause = (
            f"in {survey.name} this is the month of interview, and these come before any such survey. In another "
            "survey, such as the World Fertility Survey, or another calendar, name the column with --interview."
        )
        table.refuse(column, early, cause)
    if not (
        survey.weight in own and (written_numbers(table, own[survey.weight], whole=True) > 10_000).any()
    ):  # DHS's millionths
        roles.survey, roles.own = Survey(), {}


def _join_calendars(table: Table, roles: Roles, survey: Survey) -> None:
    """Each woman's dates come from the columns of her own calendar, which must be there for all of them."""
    used = {role: roles.dates[role][0] for role in survey.dates if role in roles.dates}
    names = {suffix: {role: survey.dates[role][0] + suffix for role in used} for suffix in ("", *survey.calendars)}
    whole = [calendar for calendar in names.values() if roles.own.keys() >= set(calendar.values())]

    def dated(name: str) -> Array:
        return written_numbers(table, roles.own[name], whole=True) < 9990

    for calendar in names.values():
        lacking = [name.upper() for name in calendar.values() if name not in roles.own]
        for role in (role for role, name in calendar.items() if lacking and name in roles.own):
            elsewhere = np.any([dated(other[role]) for other in whole], axis=0)
            cause = (
                f"these women's dates are on a calendar for which the file lacks {listed(lacking)}. Add that to the "
                "extract, or leave their survey out with --where."
            )
            table.forbid(roles.own[calendar[role]], dated(calendar[role]) & ~elsewhere, cause)
    for calendar in whole:
        rows = dated(calendar["interview"])
        for role, column in used.items():
            if (own := roles.own[calendar[role]]) != column:
                table.frame[column] = table.frame[column].astype(object).mask(rows, table.frame[own])


def require_one_row_a_woman(table: Table, roles: Roles) -> None:
    """A births file will do only if the selection, or --id, keeps one row for each mother."""
    marks = [roles.own[name] for name in roles.survey.per_child if name in roles.own]
    repeated = [(written_numbers(table, column)[table.selected] > 1).any() for column in marks]
    if marks and all(repeated) and not roles.ids:
        raise InputError(wrong_file(table.name, roles.survey, marks[0]))


def pooled_surveys(table: Table, roles: Roles) -> tuple[Array, list[str]]:
    """Each row's survey, and their names. Those that no name tells apart are parted by a year without interviews."""
    column, interview = roles.first_own(roles.survey.survey), roles.first_own(roles.survey.interview)
    names = categories(table, column) if column else pd.Categorical.from_codes(np.full(len(table), -1), [])
    months = np.nan_to_num(written_numbers(table, interview, whole=True)) if interview else np.zeros(len(table))
    parts, found = np.zeros(len(table), dtype=int), list[str]()
    for place in np.unique(names.codes):
        rows = names.codes == place
        held, women = np.unique(months[rows], return_counts=True)
        held = held[(women >= 5) & (held > 0) & (held < 9990)]  # a slip of the pen is no survey
        starts = held[1:][np.diff(held) > 12] - 6
        parts[rows] = len(found) + np.searchsorted(starts, months[rows])
        found += [str(names.categories[place]) if place >= 0 else "?"] * (len(starts) + 1)
    return parts, found


def settle_gaps(table: Table, roles: Roles, dates: dict[str, Array], exclusions: Exclusions) -> None:
    """What a survey knows of a woman's children, marriage and interview settles what a missing date means."""
    survey, own = roles.survey, roles.own
    births = [dates[role] for role in dates if role.startswith("birth")]
    if "marriage" in dates and (status := own.get(survey.status)):
        married = ~table.matches(status, f"{survey.never_married}|")
        dates["marriage"][np.isnan(dates["marriage"]) & married] = UNKNOWN
    if children := own.get(survey.children):
        born = written_numbers(table, children)
        births[0][np.isnan(births).all(axis=0) & (born > 0) & (born < 90)] = UNKNOWN
        for birth in births:
            birth[(birth == UNKNOWN) & table.matches(children, NO_CHILDREN)] = np.nan
    if survey.results and "marriage" in dates:
        result = roles.first_own(*survey.results)
        stopped = ~table.matches(result, "1|(compl|rempli).*") if result else np.zeros(len(table), dtype=bool)
        stopped |= survey.weight in own and written_numbers(table, own[survey.weight]) == 0
        stopped |= survey.status in own and table.matches(own[survey.status], "")
        exclusions.leave_out(stopped & ~np.isfinite(dates["marriage"]), "incomplete interview")

    parts, names = pooled_surveys(table, roles)
    asked = np.bincount(parts, np.isfinite(births).any(axis=0), len(names)) > 0
    births[0][asked.any() & ~asked[parts]] = UNKNOWN
    if asked.any() and (unasked := ~asked[parts] & exclusions.used).any():
        exclusions.leave_out(unasked, "survey without dates of birth")
        table.warn(
            f"The file has no date of birth for survey {listed(names[part] for part in np.unique(parts[unasked]))}. "
            "Its women would all pass for sterile, and are left out. To choose the surveys yourself, use --where."
            + f" Some countries' dates have columns of their own ({listed(survey.calendars).upper()})."
            * bool(survey.calendars)
        )


def note_imputed(table: Table, roles: Roles, used: Array) -> None:
    """The last flag in a birth history is the first birth's."""
    for date, pattern in roles.survey.imputed.items():
        flagged, imputed = np.zeros((2, len(table)), dtype=bool)
        columns = [roles.own[name] for name in sorted(roles.own) if re.fullmatch(pattern, name)]
        for column in columns:
            filled = ~table.holds(column, [""])
            flagged |= filled
            imputed = np.where(filled, ~table.matches(column, _NOT_IMPUTED), imputed)
        if count := np.count_nonzero(imputed & used):
            table.note(
                f"The survey imputed part of {count:,} of the {np.count_nonzero(flagged & used):,} dates of {date} "
                f"used (see {columns[0]}). They are taken as they stand."
            )
