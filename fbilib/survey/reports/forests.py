"""Plots with a row for each estimate and its CI: a regression's ratios, and groups side by side."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from math import inf, nan
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fbilib.reports.curves import to_fit
from fbilib.reports.figures import COLOURS
from fbilib.survey.analysis.group import Estimate, Group
from fbilib.survey.analysis.hazard_ratios import EFFECTS, coefficients
from fbilib.survey.reports.charts import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 40  # of one factor, or of named groups; districts would make a figure several screens tall
_ABOVE_ONE = {"hazard": "{} comes sooner", "time": "{} comes later", "sterile": "more are sterile"}
_LONG_NAME = 16  # characters; beyond that, rows leave room for two lines
_ENDS = ["conf_low", "conf_high"]


def forest_charts(group: Group) -> list[Chart]:
    """The best fit's ratios on a logarithmic scale, term by term: a chart for each kind of ratio."""
    charts = []
    for effect, ratios in coefficients(group, group.best, hide_small=True).groupby("effect", sort=False):
        drawn = ratios[ratios.groupby("term").term.transform("size") <= _MOST_ROWS]
        if drawn.empty:
            continue
        kind = EFFECTS[effect].name
        caption = f"{kind}s{', adjusted,' * group.with_unadjusted} with 95% CIs. An open point is a reference level."
        if len(drawn) < len(ratios):
            caption += f" A factor of over {_MOST_ROWS} levels is in the table only."
        alt = "A point and a bar for each ratio, either side of a line at 1."
        numbers = drawn[["effect", "term", "label", "level", "reference", "ratio", *_ENDS, "p_value"]]
        draw = partial(_draw_forest, x_label=f"{kind} (above 1, {_ABOVE_ONE[effect].format(group.endpoint.event)})")
        height = 1.1 + _height_of(_forest_rows(numbers).text)
        charts.append(Chart(f"{kind}s {group.label or ''}", caption, alt, numbers, draw, height))
    return charts


def _forest_rows(numbers: pd.DataFrame) -> pd.DataFrame:
    """Each term takes a heading, a row for a factor's reference level, and a row for each ratio."""
    rows: list[dict[str, object]] = []
    for _, term in numbers.groupby("term", sort=False):
        first, levels = term.iloc[0], term.to_dict("records")
        rows.append({"text": first.label, "role": "heading"})
        if first.level and pd.notna(first.reference):
            rows.append({"text": first.reference, "role": "reference"})
        rows += [level | {"text": level["level"] or "per unit", "role": "level"} for level in levels]
    return pd.DataFrame(rows)


def _draw_forest(axes: list["Axes"], numbers: pd.DataFrame, x_label: str) -> None:
    from matplotlib.ticker import FuncFormatter, NullFormatter

    (panel,), rows = axes, _forest_rows(numbers)
    _name_rows(panel, list(rows.text), 0.42, headings=list(np.flatnonzero(rows.role == "heading")))
    panel.set_xscale("log")
    panel.axvline(1, color="#555555", linewidth=0.8)
    references = np.flatnonzero(rows.role == "reference")
    panel.plot(np.ones(len(references)), references, "o", color="#555555", markerfacecolor="white", markersize=4.5)
    _draw_intervals(panel, rows.ratio.where(rows.ratio.between(1e-3, 1e3)), rows.conf_low, rows.conf_high)
    panel.set_xticks(_round_ratios(*panel.get_xlim()))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}"))
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.set_xlabel(to_fit(x_label, panel, 0.5, lines=3))


def groups_chart(panels: Mapping[str, Mapping[str, Estimate | None]], by: str, caption: str = "") -> list[Chart]:
    """A panel for each measure, given by group; or no chart, if none has a finite estimate."""
    drawn = {title: found for title, found in panels.items() if any(e and e.value < inf for e in found.values())}
    if not drawn:
        return []
    first = next(iter(drawn.values()))
    labels = sorted(first, key=lambda label: estimate.value if (estimate := first[label]) else inf)
    rows = [(title, label, *(found[label] or [nan] * 3)) for title, found in drawn.items() for label in labels]
    numbers = pd.DataFrame(rows, columns=["measure", "group", "estimate", *_ENDS])
    order = "the first panel" if len(drawn) > 1 else "their estimates"
    caption = f"The {len(labels):,} groups by {by}, in order of {order}, with 95% CIs. {caption}".strip()
    alt = "A row for each group, with a point for its estimate and a bar around it."
    height = 1.5 + _height_of(labels) if len(labels) <= _MOST_ROWS else 5
    return [Chart("groups", caption, alt, numbers, _draw_groups, height, len(drawn))]


def _draw_groups(axes: list["Axes"], numbers: pd.DataFrame) -> None:
    labels = list(numbers.group.unique())
    if len(labels) <= _MOST_ROWS:
        _name_rows(axes[0], labels, 0.42 if len(axes) == 1 else 0.27)
    else:
        axes[0].set(ylim=(1.01 * len(labels), -0.01 * len(labels)), ylabel="Rank of the group")
    for panel in axes[1:]:
        panel.sharey(axes[0])
        panel.tick_params(labelleft=False)
    for panel, (title, rows) in zip(axes, numbers.groupby("measure", sort=False)):
        _draw_intervals(panel, rows.estimate, rows.conf_low, rows.conf_high, thin=len(labels) > _MOST_ROWS)
        panel.set_xlabel(to_fit(title, panel, 0.6 / len(axes), "small", lines=3), fontsize="small")
        panel.locator_params(axis="x", nbins=7 // len(axes))
        panel.tick_params(axis="x", labelsize="small")


def _height_of(names: Collection[str]) -> float:
    """In inches."""
    return len(names) * (0.32 if max(map(len, names)) > _LONG_NAME else 0.2)


def _name_rows(panel: "Axes", labels: Sequence[str], share: float, headings: Collection[int] = ()) -> None:
    """The names take at most this share of the figure's width, so that the intervals keep the rest."""
    lines = 2 if max(map(len, labels)) > _LONG_NAME else 1
    names = [to_fit(label, panel, share, "small", lines, bold=row in headings) for row, label in enumerate(labels)]
    panel.set_yticks(range(len(names)), names, fontsize="small", linespacing=1, parse_math=False)
    panel.set_ylim(len(names) - 0.4, -0.6)
    for row in headings:
        panel.get_yticklabels()[row].set_fontweight("bold")


def _draw_intervals(panel: "Axes", values: pd.Series, lows: pd.Series, highs: pd.Series, thin: bool = False) -> None:
    """An interval with an open or far-off end runs to the panel's edge, and does not set its scale."""
    rows = np.flatnonzero(np.isfinite(values))
    if not len(rows):
        return
    value, low, high = (column.to_numpy(float)[rows] for column in (values, lows, highs))
    panel.plot(value, rows, "o", color="black" if thin else COLOURS[0], markersize=1 if thin else 4)
    floor = value.min() / 20 if panel.get_xscale() == "log" else -inf
    ceiling = value.max() if thin else 5 * np.fmax(value.max(), np.median(np.where(high < inf, high, 0)))
    for ends, near in (low, low > floor), (high, high < ceiling):
        panel.plot(ends[near], rows[near], "|", color=COLOURS[0], markersize=0 if thin else 4)
    left, right = panel.set_xlim(panel.get_xlim())
    colour, width = ("#9cc3dc", 0.5) if thin else (COLOURS[0], 1.2)
    panel.hlines(rows, np.maximum(low, left), np.minimum(high, right), color=colour, linewidth=width, zorder=1)


def _round_ratios(low: float, high: float) -> list[float]:
    """Ticks that suit a logarithmic axis, however narrow."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    locator = (
        MaxNLocator(6, steps=[1, 2, 5, 10])
        if high < 5 * low
        else LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,))
    )
    return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
