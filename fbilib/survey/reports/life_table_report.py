"""The report on the life tables of a user's own file."""

from collections.abc import Mapping
from math import inf, nan

import pandas as pd

from fbilib.reports.blocks import Block, bullets, paragraph, sortable_table, table
from fbilib.reports.curve_numbers import FEWEST_SHOWN, populations, shown_rows
from fbilib.reports.markup import folded_block
from fbilib.samples.life_table import LifeTable
from fbilib.survey.analysis.group import median_of
from fbilib.survey.analysis.life_tables import LifeTables
from fbilib.survey.analysis.summary import MOST_DETAILED, how_many_used, span
from fbilib.survey.reports.charts import life_table_chart
from fbilib.survey.reports.file_page import (
    Part,
    Report,
    heading,
    not_shown,
    sample_and_medians,
    title_of,
    women_used,
)
from fbilib.survey.reports.forests import groups_chart

_COLUMNS = {
    "entered": "At risk",
    "ended": "Events",
    "withdrawn": "Censored",
    "risk": "Chance of ending",
    "survival": "Survival",
    "survival_error": "Standard error",
}


def life_table_report(found: LifeTables) -> Report:
    tables = found.breakdown.shown
    many = len(found.tables) > MOST_DETAILED
    parts = [heading("Medians and curves"), *(_many_groups(found, tables) if many else _few_groups(found, tables))]
    if len(tables) > 1:
        medians = {label: median_of(each) for label, each in tables.items()}
        parts += groups_chart({f"Median, in {_unit(found)}": medians}, found.request.grouped_by)
    notes = [note for note in found.notes if note != found.method]
    parts += [heading("The women used"), women_used(found.read, found.excluded, notes)]
    parts += [heading("Methods"), paragraph(found.methods())]
    if tables and not many:
        parts.append(heading("The life tables"))
        parts += [folded_block(f"Life table for {label}", _intervals(each)) for label, each in tables.items()]
    title = title_of(f"Life tables{_of_the_time(found)}", found.source, found.request)
    finding = [found.read_back.sentence, *_finding(found, tables), found.endpoint.early_births(found.excluded)]
    return Report(title, found.warnings, list(filter(None, finding)), parts, found.request)


def _of_the_time(found: LifeTables) -> str:
    return f" of the time to {found.endpoint.event}" if found.endpoint.to else ""


def _overview(found: LifeTables, tables: Mapping[str, LifeTable]) -> pd.DataFrame:
    return found.overview().loc[list(tables)].rename_axis(found.request.grouped_by)


def _many_groups(found: LifeTables, tables: Mapping[str, LifeTable]) -> list[Part]:
    shown, rows = _overview(found, tables), []
    for each in tables.values():
        medians = [each.median, median_of(each).low, *[each.median] * bool(found.gestation)]
        shares = [(each.ended_by(time) or [nan])[0] for time in found.at]
        rows.append([each.n, each.n - each.events, *medians, *shares])
    values = pd.DataFrame(rows, shown.index, shown.columns)
    notes = [found.overview_note(), "--csv has each group's whole life table, and --where draws any group's curve."]
    caption = "The headline figures of each group."
    return [sortable_table(shown, values, caption), bullets(notes), not_shown(found.breakdown.hidden)]


def _few_groups(found: LifeTables, tables: Mapping[str, LifeTable]) -> list[Part]:
    estimator = "Life-table" if any(each.actuarial for each in found.tables.values()) else "Kaplan–Meier"
    if found.current_status:
        estimator = "Current-status"
    to = " from marriage" if found.gestation else f" to {found.endpoint.event}" * bool(found.endpoint.to)
    caption = f"{estimator} medians, in {_unit(found)}{to}. {found.endpoint.early_births(found.excluded)}".strip()
    parts: list[Part] = [sample_and_medians([found.breakdown], caption, found.conception_to_birth)]
    if tables:
        shares = _overview(found, tables).filter(like="Ended")
        if not shares.empty:
            parts.append(
                table(shares, f"The share ended before each time, in {_unit(found)}, with its standard error.")
            )
        shown = [each for each in populations([found]) if each.table.n >= FEWEST_SHOWN]
        parts.append(life_table_chart(shown, estimator, f"{estimator} curves{_of_the_time(found)}."))
    return parts


def _finding(found: LifeTables, tables: Mapping[str, LifeTable]) -> list[str]:
    lines = [how_many_used(found.read, found.excluded, len(found.tables))]
    ordered = sorted(tables, key=lambda label: tables[label].median)
    if len(found.tables) == 1:
        return lines + [f"Median: {_median(each, found)}." for each in tables.values()]
    if len(ordered) > 1:
        for title, label in ("Shortest", ordered[0]), ("Longest", ordered[-1]):
            lines.append(f"{title} median, for {label}: {_median(tables[label], found)}.")
    return lines + found.comparisons()


def _median(one: LifeTable, found: LifeTables) -> str:
    if one.median == inf:
        return "not reached"
    ends = one.median_interval()
    time = f"{one.median:.1f} {found.unit}".strip() + f" to {found.endpoint.event}" * bool(found.endpoint.to)
    text = f"{time} (95% CI {span(*ends, '.1f')})" if ends else f"{time} (no CI)"
    return f"{text}, and {one.median + found.conception_to_birth:.1f} to first birth" if found.gestation else text


def _unit(found: LifeTables) -> str:
    return found.unit or "the file's own unit"


def _intervals(one: LifeTable) -> Block:
    rows = shown_rows(one)
    names = [f"{lower:g}–{upper:g}" for lower, upper in zip(rows.lower, rows.upper)]
    shown = rows[list(_COLUMNS)].dropna(axis="columns", how="all").rename(columns=_COLUMNS).set_axis(names)
    digits = {"At risk": 1, "Events": 1, "Censored": 1}  # counts are not whole when weighted
    return table(shown, "Survival is the share not yet ended at each interval's end.", digits, "Interval", tall=True)
