"""Each woman's dates as century month codes: NaN if there never was one, UNKNOWN if lost, mid-year if only a year."""

import calendar
import re
from collections import Counter

import numpy as np
import pandas as pd

from fbilib.errors import listed
from fbilib.samples.design import Array
from fbilib.survey.reading import date_forms, sense, survey_rules
from fbilib.survey.reading.date_forms import DAY_NUMBERS, MID_YEAR, MONTH_CODES, NUMBER_FORMS, UNKNOWN, YYMM
from fbilib.survey.reading.formats.table import Table
from fbilib.survey.reading.gaps import cells_named, code_advice, date_gaps, quoted
from fbilib.survey.reading.numbers import heaped, words, written_numbers
from fbilib.survey.reading.women import Women

_MONTH_DOT_YEAR = re.compile(r"(0?[1-9]|1[0-2])\.\d{4}")
_ALSO_MONTHS = (99, 888, 996, 997, 998, 999)  # usual codes that can be true dates too
_DAYS_OF_A_PROGRAM = "these look like a program's count of days or seconds. Format them as dates and save the file."


def read_dates(women: Women) -> dict[str, Array]:
    """By role. What a survey knows of a woman's children and marriage settles what a gap means."""
    table, roles = women.table, women.roles
    children = roles.first_own(roles.survey.children)
    dates, written, married = {}, {}, np.ones(len(table), dtype=bool)
    for role, columns in roles.dates.items():
        matters = role == "union_end" or (role.startswith("birth") and not (children and role == "birth"))
        judged = matters & table.selected & married
        gaps = {column: date_gaps(table, column, women.options, roles.survey, judged) for column in columns}
        if role == "marriage":  # the other dates are often simply not asked of women who never married
            married = ~gaps[columns[0]][0]
        if len(columns) > 1:
            dates[role] = _year_and_month(table, gaps)
        else:
            never, unknown = gaps[columns[0]]
            dates[role] = np.where(unknown, UNKNOWN, np.nan)
            written[role] = _Written(table, columns[0], ~(never | unknown))
    counts = _spell_out_numbers(table, written)
    for role, column in written.items():
        day_first = _day_first(table, column, list(written.values()), women.options.date_order)
        dates[role] = np.where(column.dated, column.months(table, day_first), dates[role])
    in_years = _read_as_years(women, dates, counts)
    for role, values in counts.items():
        _refuse_codes(table, written[role].name, values, role, role in in_years)
    for role, columns in roles.dates.items():
        _forget_stand_in_months(dates[role], [cells_named(table, column, women.options.unknown) for column in columns])
    sense.check_dates(table, roles.dates, dates)
    survey_rules.settle_gaps(table, roles, dates, women.exclusions)
    return dates


def _forget_stand_in_months(dates: Array, unknown: list[set[str]]) -> None:
    """After --unknown January, a date in January is known only to the year."""
    for month in range(1, 13):
        if any(calendar.month_name[month].lower() in cells for cells in unknown):
            with np.errstate(invalid="ignore"):
                dates[dates % 12 == month % 12] += MID_YEAR - month


def _read_as_years(women: Women, dates: dict[str, Array], counts: dict[str, Array]) -> list[str]:
    """Read again those numbers that make no sense as month codes, but do as years or ages. Returns their roles."""
    table, kinds = women.table, sense.years_and_ages(women.table, dates, counts)
    if not kinds:
        return []
    months, form = date_forms.from_years(np.array([counts[role] for role in kinds]))
    ages = [role for role in kinds if kinds[role] == "ages"]
    names = {role: women.roles.dates[role][0] for role in kinds}
    if ages and len(ages) < sum(np.isfinite(date[table.selected]).any() for date in dates.values()):
        cause = "these look like ages, but the others are dates. Give ages in all or none: --interview is her age now."
        table.refuse(names[ages[0]], [], cause)
    if women.options.unit != "years" and (ages or form == "years"):
        cause = "these look like years without months. Give two columns as YEAR,MONTH; or, if only years are known,"
        cause = "these look like ages, not dates. If they are ages in years," if ages else cause
        table.refuse(next(iter(names.values())), [], f"{cause} add --unit years.")
    table.note(f"The numbers in {listed(map(repr, names.values()))} are read as {'ages in ' * bool(ages)}{form}.")
    for role, month in zip(kinds, months):
        dates[role] = np.where(np.isfinite(counts[role]), month, dates[role])
    return list(kinds)


class _Written:
    """A column of dates as its distinct cells. Only those in `judged`, which selected women have, are evidence."""

    def __init__(self, table: Table, name: str, dated: Array) -> None:
        self.name, self.dated = name, dated  # the rows that are no gap
        self.places, texts = table.texts(name)
        self.texts = [date_forms.tidied(text) for text in texts]
        self.numbers = np.full(len(texts), np.nan)
        if not (texts and all(_MONTH_DOT_YEAR.fullmatch(texts[place]) for place in np.unique(self.places[dated]))):
            self.numbers[self.places] = written_numbers(table, name, whole=True) + (table.about[name].month_zero or 0)
        self.judged = np.bincount(self.places[dated & table.selected], minlength=len(texts)) > 0

    def votes(self) -> Counter[str]:
        """How many of its numbers each form can explain. Among dates in words, a small number is no month code."""
        values = self.numbers[self.judged & np.isfinite(self.numbers)].tolist()
        years = all(value in range(1500, 2100) for value in values)
        worded = np.count_nonzero(self.judged) > (1 if years else 2) * len(values)
        forms = {name: form for name, form in NUMBER_FORMS.items() if not (worded and name == MONTH_CODES)}
        return +Counter({name: sum(form(value) is not None for value in values) for name, form in forms.items()})

    def months(self, table: Table, day_first: bool) -> Array:
        months = np.array([date_forms.month_code(text, day_first) for text in self.texts])
        bad = self.judged & np.isnan(months)
        if np.count_nonzero(bad) <= 5:  # few enough to be codes
            rows = bad[self.places] & (self.places == bad.argmax())
            table.forbid(self.name, rows, f"'{{cell}}' is not a date. {code_advice(table.cell(self.name, rows))}")
        counted = np.isfinite(self.numbers[bad]).all() and 2 * bad.sum() > self.judged.sum()
        cause = "'{cell}' is not a date such as 1995-03-15, Mar 1995, 1995 or a century month code."
        table.forbid(self.name, bad[self.places], _DAYS_OF_A_PROGRAM if counted else cause)
        if not all(re.search(r"\d{4}", self.texts[place]) for place in np.flatnonzero(self.judged)):
            table.note("A two-digit year is read as the latest such year that is not in the future.")
        sense.check_swapped_days(table, self.name, [self.texts[place] for place in np.flatnonzero(self.judged)])
        return np.where(np.isnan(months), UNKNOWN, months)[self.places]


def _spell_out_numbers(table: Table, written: dict[str, _Written]) -> dict[str, Array]:
    """Rewrite numbers as dates, in the form that explains most of them. Returns those read as month codes, by role."""
    votes = {role: column.votes() for role, column in written.items()}
    everywhere = sum(votes.values(), Counter[str]())
    values = np.concatenate([[], *(column.numbers[column.judged] for column in written.values())])
    before_1900 = np.count_nonzero(values < 0) > 5 and len(np.unique(values[values < 0])) > 5
    # Month codes too can explain 0109 or 1510, but few of them end in a month's number.
    yymm = everywhere[YYMM] >= max(0.9 * np.isfinite(values).sum(), 8) and len(np.unique(values // 100)) > 3
    counts = {}
    for role, column in written.items():
        possible = [name for name in votes[role] if name != (MONTH_CODES if yymm else YYMM)]
        name = max(possible, key=lambda name: (votes[role][name], everywhere[name]), default="")
        counted = table.about[column.name].month_zero is not None
        name = MONTH_CODES if counted else name
        for place in np.flatnonzero(np.isfinite(column.numbers)):
            value = float(column.numbers[place])
            spelled = NUMBER_FORMS[name](value) if name and (value > 0 or before_1900 or counted) else None
            bare_year = name != MONTH_CODES and 1400 < value < 2200
            column.texts[place] = spelled or (column.texts[place] if bare_year else "")
        if name == DAY_NUMBERS and np.nanmax(values[values < 66_000]) < 25_000 and everywhere[name] > 1:
            table.refuse(column.name, column.dated, _DAYS_OF_A_PROGRAM)  # before 1968 if a spreadsheet's
        if name == MONTH_CODES and not counted:
            counts[role] = np.where(column.dated & table.selected, column.numbers[column.places], np.nan)
        elif name not in ("", MONTH_CODES):
            table.note(f"The numbers in '{column.name}' are read as {name}.")
    return counts


def _day_first(table: Table, column: _Written, columns: list[_Written], order: str) -> bool:
    """As stated; or as this column shows, or all the selected dates, or all the file's."""

    def pairs(these: list[_Written], everyone: bool = False) -> list[tuple[int, int]]:
        texts = (text for each in these for text, own in zip(each.texts, each.judged) if own or everyone)
        return list(filter(None, map(date_forms.day_and_month, texts)))

    if order or not pairs([column]):
        return order != "mdy"
    for evidence in pairs([column]), pairs(columns), pairs(columns, everyone=True):
        firsts, seconds = (np.array(part) for part in zip(*evidence))
        if (lead := np.count_nonzero(firsts > 12) - np.count_nonzero(seconds > 12)) or firsts.max() > 12:
            table.note(f"Dates are read with the day {'second' if lead < 0 else 'first'}, as numbers above 12 show.")
            return bool(lead >= 0)
    for day_first, days, months in (True, firsts, seconds), (False, seconds, firsts):
        if len(set(days)) == 1 and len(set(months)) >= 6:
            table.note(f"Dates are read with the day {'first' if day_first else 'second'}, as that part never changes.")
            return day_first
    doubtful = np.array([date_forms.day_and_month(text) is not None for text in column.texts])[column.places]
    cause = "'{cell}' may have the day or the month first. Add --date-order dmy or --date-order mdy."
    table.forbid(column.name, doubtful & column.dated, cause)
    return True


def _refuse_codes(table: Table, column: str, counts: Array, role: str, in_years: bool) -> None:
    table.forbid(column, (counts % 1 > 0) & (not in_years), "a century month code is a whole number, unlike {cell}.")
    for code in _ALSO_MONTHS if role != "interview" else ():
        if heaped(counts, code) and len(np.unique(counts[~np.isnan(counts)])) > 12:
            table.refuse(column, counts == code, f"{code} looks like a code, not a date. {code_advice(str(code))}")


def _year_and_month(table: Table, gaps: dict[str, tuple[Array, Array]]) -> Array:
    """The columns may come in any order, and with one for the day: the year's values are the largest."""
    values = {}
    for column, (never, unknown) in gaps.items():
        named = table.each(column, date_forms.month_named)
        unread = words(table, column) & ~(never | unknown | (named > 0)) & table.selected
        table.forbid(column, unread, f"'{{cell}}' is not a year or a month. {code_advice(table.cell(column, unread))}")
        values[column] = np.where(never | unknown, np.nan, np.fmin(named, written_numbers(table, column, whole=True)))
    size = {column: pd.Series(each).median() for column, each in values.items()}
    years, months, *_ = gaps
    if not np.isnan(list(size.values())).any():
        *parts, years = sorted(size, key=lambda column: size[column])
        # A day passes 12, or else it is a stand-in such as the 1st, and hardly varies.
        seen = {column: np.isin(range(1, 32), values[column]) for column in parts}
        months = min(parts, key=lambda column: (seen[column][12:].sum(), -seen[column].sum()))
    year, month = values[years], values[months]
    if size[years] < 100:
        table.note("A two-digit year is read as the latest such year that is not in the future.")
        year = np.where((year >= 0) & (year < 100), date_forms.full_year(year), year)
    bad = table.selected & ((year < 1000) | (year > 2700) | (year % 1 > 0))
    table.forbid(years, bad, f"{{cell}} is not a year. {code_advice(table.cell(years, bad))}")
    bad = table.selected & ~np.isnan(year + month) & ~np.isin(month, range(1, 13))
    advice = f"If it means that the month is not known, add --unknown{quoted(table.cell(months, bad))}."
    table.forbid(months, bad, f"{{cell}} is not a month. {advice}")
    never = gaps[years][0] & ~np.isin(month, range(1, 13))
    dates = date_forms.code(year, np.nan_to_num(month, nan=MID_YEAR))
    return np.where(never, np.nan, np.nan_to_num(dates, nan=UNKNOWN))
