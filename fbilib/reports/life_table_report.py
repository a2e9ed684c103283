"""The report on the life tables of a user's own file."""

from collections.abc import Mapping
from math import inf, nan
from os import PathLike

import numpy as np
import pandas as pd

from fbilib.analysis.group import Estimate
from fbilib.analysis.life_tables import LifeTables
from fbilib.analysis.summary import span
from fbilib.errors import listed
from fbilib.reports.blocks import Block, bullets, paragraph, table
from fbilib.reports.curves import FEWEST_SHOWN
from fbilib.reports.figures import COLOURS, new_figure
from fbilib.reports.file_page import TOO_FEW, folded, how_many_used, women_used, write_page
from fbilib.reports.forests import groups_plot, labelled_picture, shortened
from fbilib.reports.methods import SOFTWARE, exclusions
from fbilib.samples.life_table import LifeTable

_MOST_LISTED = 12  # groups whose every interval is on the page; --csv has all
_COLUMNS = {
    "entered": "Entered",
    "ended": "Ended",
    "withdrawn": "Withdrawn",
    "risk": "Chance of ending",
    "survival": "Share left",
    "survival_error": "Its s.e.",
}


def write_life_table_report(found: LifeTables, path: str | PathLike[str]) -> None:
    tables = {label: each for label, each in found.tables.items() if each.n >= FEWEST_SHOWN}
    unit = found.unit or "the file's own unit"
    body = paragraph("Medians and curves", "h2")
    if tables:
        body += table(found.overview().loc[list(tables)], f"Times are in {unit}. Brackets hold standard errors.")
        body += _curves(tables, unit)
    if hidden := [label for label in found.tables if label not in tables]:
        body += bullets([f"{listed(hidden)}. {TOO_FEW}"])
    if len(tables) > 1:
        medians = {
            label: Estimate(each.median, *each.median_interval() or (nan, nan)) for label, each in tables.items()
        }
        body += groups_plot(
            {f"Median, in {unit}": medians}, "The groups in order of their medians, with 95% intervals."
        )
    if 0 < len(tables) <= _MOST_LISTED:
        body += paragraph("The life tables", "h2")
        for label, each in tables.items():
            body += folded(f"Life table for {label}", _intervals(each))
    notes = [note for note in found.notes if note != found.method]
    body += paragraph("The women used", "h2") + women_used(found.read, found.excluded, notes)
    sentences = [exclusions(found.source, found.read, found.excluded), found.definition, found.method]
    sentences += ["A median is interpolated, and its interval is Woodruff's.", SOFTWARE]
    body += paragraph("Methods", "h2") + paragraph(" ".join(filter(None, sentences)))
    write_page(path, f"Life tables from {found.source}", found.warnings, _finding(found, tables), body, found.request)


def _finding(found: LifeTables, tables: Mapping[str, LifeTable]) -> list[str]:
    used = how_many_used(found.read, found.excluded)
    lines = [f"{used}, in {len(found.tables)} groups." if len(found.tables) > 1 else f"{used}."]
    ordered = sorted(tables, key=lambda label: tables[label].median)
    if len(found.tables) == 1:
        return lines + [f"Median: {_median(each, found.unit)}." for each in tables.values()]
    if len(ordered) > 1:
        for title, label in ("Shortest", ordered[0]), ("Longest", ordered[-1]):
            lines.append(f"{title} median, for {label}: {_median(tables[label], found.unit)}.")
    return lines + found.comparisons()


def _median(one: LifeTable, unit: str) -> str:
    if one.median == inf:
        return "not reached"
    ends = one.median_interval()
    interval = f"95% interval {span(*ends, '.1f')}" if ends else "no interval"
    return " ".join(filter(None, [f"{one.median:.1f}", unit, f"({interval})"]))


def _shown_rows(one: LifeTable) -> pd.DataFrame:
    """The table ends where few are left, whose durations it would give away."""
    enough = np.flatnonzero(one.rows.entered >= FEWEST_SHOWN)
    return one.rows.iloc[: enough.max(initial=0) + 1]


def _curves(tables: Mapping[str, LifeTable], unit: str) -> Block:
    """Each group in a colour of its own, with a band; or, for many, all in grey but the two extremes."""
    figure, (axes,) = new_figure(f"Time, in {unit}", "Share not yet ended", height=4.4)
    ordered = sorted(tables, key=lambda label: tables[label].median)
    named = list(tables) if len(tables) <= len(COLOURS) else [ordered[0], ordered[-1]]
    for label, one in tables.items():
        rows = _shown_rows(one)
        times, left = np.append(rows.lower.iloc[0], rows.upper), np.append(1, rows.survival)
        if label not in named:
            axes.plot(times, left, "-", color="#b5bcc2", linewidth=0.7, zorder=1)
            continue
        (line,) = axes.plot(times, left, linewidth=1.5, label=shortened(label) if len(tables) > 1 else None)
        margin = 1.96 * np.append(0, rows.survival_error)
        axes.fill_between(times, left - margin, left + margin, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.set(ylim=(0, 1.02), xlim=(0, None))
    caption = f"A band is 1.96 standard errors either side. A curve stops where fewer than {FEWEST_SHOWN} are left."
    if len(named) < len(tables):
        caption = f"The groups with the shortest and longest medians, and the others in grey. {caption}"
    return labelled_picture(figure, caption, "For each group, a curve that falls from 1 as durations end.")


def _intervals(one: LifeTable) -> Block:
    rows = _shown_rows(one)
    names = [f"{lower:g}–{upper:g}" for lower, upper in zip(rows.lower, rows.upper)]
    shown = rows[list(_COLUMNS)].dropna(axis="columns", how="all").rename(columns=_COLUMNS).set_axis(names)
    digits = {"Entered": 1, "Ended": 1, "Withdrawn": 1}  # counts are not whole when weighted
    return table(shown, "The share left is that at each interval's end.", digits, "Interval", tall=True)
