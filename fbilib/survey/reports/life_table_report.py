"""The report on the life tables of a user's own file."""

from collections.abc import Mapping
from math import inf

from fbilib.errors import listed
from fbilib.reports.blocks import Block, bullets, paragraph, table
from fbilib.reports.curve_numbers import FEWEST_SHOWN, populations, shown_rows
from fbilib.reports.curves import life_table_chart
from fbilib.samples.life_table import LifeTable
from fbilib.survey.analysis.group import median_of
from fbilib.survey.analysis.life_table_outcome import LifeTables
from fbilib.survey.analysis.summary import MOST_DETAILED, how_many_used, in_a_sentence, span
from fbilib.survey.reports.file_page import (
    TOO_FEW,
    Part,
    Report,
    folded,
    heading,
    sample_and_medians,
    sortable,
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
    tables = {label: each for label, each in found.tables.items() if each.n >= FEWEST_SHOWN}
    many = len(found.tables) > MOST_DETAILED
    parts = [heading("Medians and curves"), *(_many_groups(found, tables) if many else _few_groups(found, tables))]
    if len(tables) > 1:
        medians = {label: median_of(each) for label, each in tables.items()}
        parts += groups_chart({f"Median, in {_unit(found)}": medians})
    notes = [note for note in found.notes if note != found.method]
    parts += [heading("The women used"), women_used(found.read, found.excluded, notes)]
    parts += [heading("Methods"), paragraph(found.methods())]
    if tables and not many:
        parts.append(heading("The life tables"))
        parts += [folded(f"Life table for {label}", _intervals(each)) for label, each in tables.items()]
    title = f"Life tables from {in_a_sentence(found.source)}"
    return Report(title, found.warnings, _finding(found, tables), parts, found.request)


def _many_groups(found: LifeTables, tables: Mapping[str, LifeTable]) -> list[Part]:
    notes = [found.overview_note(), "--csv has each group's whole life table, and --where draws any group's curve."]
    if hidden := [label for label in found.tables if label not in tables]:
        notes.append(f"{listed(hidden)}. {TOO_FEW}")
    return [sortable(found.overview().loc[list(tables)], "The headline figures of each group."), bullets(notes)]


def _few_groups(found: LifeTables, tables: Mapping[str, LifeTable]) -> list[Part]:
    estimator = "Life-table" if any(each.actuarial for each in found.tables.values()) else "Kaplan–Meier"
    if found.current_status:
        estimator = "Current-status"
    parts: list[Part] = [sample_and_medians(found.medians(), estimator, _unit(found))]
    if tables:
        shares = found.overview().loc[list(tables)].filter(like="Ended by")
        if not shares.empty:
            parts.append(table(shares, f"The share ended by each time, in {_unit(found)}, with its standard error."))
        shown = [each for each in populations([found]) if each.table.n >= FEWEST_SHOWN]
        caption = f"{estimator} curves" + " of the time to conception" * bool(found.gestation) + "."
        parts.append(life_table_chart(shown, estimator, caption))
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
    time = f"{one.median:.1f} {found.unit}".strip() + " to conception" * bool(found.gestation)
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
