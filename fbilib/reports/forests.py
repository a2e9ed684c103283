"""Plots with a row for each estimate and its interval: hazard ratios, and groups side by side."""

import warnings
from collections.abc import Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from fbilib.analysis.group import Estimate, Group
from fbilib.analysis.hazard_ratios import hazard_ratio
from fbilib.reports.blocks import Block
from fbilib.reports.figures import COLOURS, new_figure, picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LEVELS = 40  # a factor of districts would make a figure several screens tall
_LONGEST_LABEL = 42


def forest_plot(group: Group) -> Block:
    """The best fit's hazard ratios on a logarithmic scale, term by term."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    terms = [term for term in group.terms if len(term.levels) <= _MOST_LEVELS]
    if not terms:
        return Block()
    labels: list[str] = []
    ratios: list[Estimate | None] = []
    headings, references = [], []
    for term in terms:
        headings.append(len(labels))
        if list(term.levels.values()) == [""]:
            labels.append(f"{term.label}, per unit")
        else:
            labels.append(term.label)
            ratios.append(None)
            if term.reference is not None:
                references.append(len(labels))
                labels.append(term.reference)
                ratios.append(None)
            labels += term.levels.values()
        ratios += [hazard_ratio(group.best, coefficient) for coefficient in term.levels]
    figure, (axes,) = _figure(labels, "Hazard ratio: above 1, conception comes sooner")
    axes.set_xscale("log")
    axes.axvline(1, color="#555555", linewidth=0.8)
    axes.plot([1] * len(references), references, "o", color="#555555", markerfacecolor="white", markersize=4.5)
    _draw(axes, [ratio if ratio and 1e-3 < ratio.value < 1e3 else None for ratio in ratios])
    axes.set_xticks(_round_ratios(*axes.get_xlim()))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    for place in headings:
        axes.get_yticklabels()[place].set_fontweight("bold")
    caption = "Hazard ratios with 95% intervals. An open point is a reference level."
    if len(terms) < len(group.terms):
        caption += f" A factor of over {_MOST_LEVELS} levels is in the table only."
    return labelled_picture(figure, caption, "A point and a bar for each hazard ratio, either side of a line at 1.")


def groups_plot(panels: Mapping[str, Mapping[str, Estimate | None]], caption: str) -> Block:
    """A panel for each figure, given by group. Groups are sorted by the first panel; an empty panel is left out."""
    drawn = {title: found for title, found in panels.items() if any(e and e.value < inf for e in found.values())}
    if not drawn:
        return Block()
    first = next(iter(drawn.values()))
    labels = sorted(first, key=lambda label: estimate.value if (estimate := first[label]) else inf)
    figure, axes = _figure(labels, "", len(drawn))
    for panel, (title, found) in zip(axes, drawn.items()):
        _draw(panel, [found[label] for label in labels])
        panel.set_title(title.replace(", ", ",\n") if len(drawn) > 1 else title, fontsize=10)
    return labelled_picture(figure, caption, "A row for each group, with a point for its estimate and a bar around it.")


def shortened(label: str) -> str:
    """A user's label, short enough for a figure."""
    short = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
    return f" {short}"  # the space keeps a legend from hiding a label that starts with _


def labelled_picture(figure: "Figure", caption: str, alt: str) -> Block:
    """The font may lack a label's script. The table beside the figure has the label, so that is no cause for alarm."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return picture(figure, caption, alt)


def _figure(labels: Sequence[str], x_label: str, panels: int = 1) -> tuple["Figure", list["Axes"]]:
    figure, axes = new_figure("", "", panels, height=1.2 + 0.2 * len(labels), sharey=True)
    axes[0].set_yticks(range(len(labels)), [shortened(label) for label in labels], fontsize=9, parse_math=False)
    axes[0].set_ylim(len(labels) - 0.4, -0.6)
    axes[0].set_xlabel(x_label)
    return figure, axes


def _draw(axes: "Axes", estimates: Sequence[Estimate | None]) -> None:
    """An interval with an open or far-off end runs to the panel's edge, and does not set its scale."""
    known = {row: each for row, each in enumerate(estimates) if each and each.value < inf}
    if not known:
        return
    rows, (value, low, high) = np.array(list(known)), np.array(list(known.values())).T
    axes.plot(value, rows, "o", color=COLOURS[0], markersize=4)
    floor = value.min() / 20 if axes.get_xscale() == "log" else -inf
    for ends, near in (low, low > floor), (high, high < 5 * value.max()):
        axes.plot(ends[near], rows[near], "|", color=COLOURS[0], markersize=4)
    left, right = axes.set_xlim(axes.get_xlim())
    axes.hlines(rows, np.maximum(low, left), np.minimum(high, right), color=COLOURS[0], linewidth=1.2)


def _round_ratios(low: float, high: float) -> list[float]:
    """Ticks that suit a logarithmic axis, however narrow."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    locator = MaxNLocator(7) if high < 5 * low else LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,))
    return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
