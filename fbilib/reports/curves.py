"""Plots of life tables and of the curves fitted to them: the share still waiting, and the hazard."""

from collections.abc import Sequence
from textwrap import wrap
from typing import TYPE_CHECKING, Any, Literal
from warnings import catch_warnings

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.estimation.result import Fit
from fbilib.reports.curve_numbers import (
    OBSERVED,
    Drawable,
    Population,
    common_event,
    common_unit,
    hazard_numbers,
    populations,
    survival_numbers,
)
from fbilib.reports.figures import COLOURS, DASHES, MARKERS, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INK, _GREY = "#333333", "#a8a8a8"
_MANY_POINTS = 40  # more would run together, and hide the curves
_SHORTEST_LABEL, _LONGEST_LABEL = 6, 200  # characters
_CLOCKS = {"conception": " of exposure", "first birth": " since marriage"}


def plot_survival(
    result: Drawable,
    *others: Drawable,
    ax: "Axes | None" = None,
    bands: bool = False,
    at_risk: bool = False,
    unit: Literal["years", "months"] | None = None,
    axes: "Axes | None" = None,
) -> "Axes":
    """Plot the share of women still waiting: Kaplan–Meier (life-table) curves, and the models fitted to them.

    With a model, the life table is drawn as points and the model as a line, averaged over the women's covariates.
    A curve stops where fewer than 10 women are left. Of more than seven groups, only those with the shortest and the
    longest median are named, and the others are grey.

    Parameters
    ----------
    result, *others : Fit, LifeTable, Analysis, or what `life_tables_from_file` returns
        Fits to one sample are drawn against its life table. Several groups each get their life table and their best
        fit. It also takes some of `analysis.groups`, a list, or a dict whose keys are the labels for the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.
    bands : bool, default False
        Shade each life table's pointwise 95% CI: Greenwood's on the log(-log) scale, or the survey design's.
    at_risk : bool, default False
        Write the numbers at risk under the ticks, weighted if the sample is. Set the limits of `ax` first.
    unit : {"years", "months"}, optional
        Of the time axis. By default years for fits, and months for an analysis. Life tables keep their own unit.
    axes : matplotlib.axes.Axes, optional
        As `ax`, for a panel that you will label yourself: it gets no axis labels and no legend.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from fbilib import life_table, plot_survival
    >>> urban = life_table([2, 5, 5, 9, 14, 20], [1, 1, 1, 1, 0, 1])
    >>> rural = life_table([4, 8, 11, 15, 22, 24], [1, 1, 0, 1, 1, 0])
    >>> ax = plot_survival({"Urban": urban, "Rural": rural}, bands=True, at_risk=True)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Urban', 'Rural']
    """
    shown = populations([result, *others])
    numbers, own_unit = survival_numbers(shown), common_unit(shown)
    if unit not in (None, "years", "months") or (unit and own_unit not in ("years", "months")):
        raise InputError(f"These times are in {own_unit or 'an unknown unit'}, and cannot be drawn in {unit}.")
    only_fits = all(isinstance(one, Fit) for one in (result.values() if isinstance(result, dict) else [result]))
    shown_unit = unit or ("years" if only_fits else own_unit)
    if shown_unit != own_unit:
        numbers["time"] = numbers.time / 12 if shown_unit == "years" else numbers.time * 12
    panel = _panel(axes if ax is None else ax)
    labels = draw_survival(panel, numbers, shown, shown_unit, bands, at_risk)
    if not axes:
        _label(panel, labels)
    return panel


def plot_hazard(
    result: Drawable, *others: Drawable, ax: "Axes | None" = None, bands: bool = False, axes: "Axes | None" = None
) -> "Axes":
    """Plot the hazard: the chance, in percent, that a woman's wait ends within a month, if it has not ended yet.

    Models whose survival curves look alike often part ways here. A life table's months are pooled until each point
    has 20 events, and the plot stops after 95% of all events. A life table in another unit gives the chance in that.

    Parameters
    ----------
    result, *others : Fit, LifeTable, Analysis, or what `life_tables_from_file` returns
        As for `plot_survival`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.
    bands : bool, default False
        Shade the pointwise 95% CI of each life table's hazard.
    axes : matplotlib.axes.Axes, optional
        As `ax`, for a panel that you will label yourself: it gets no axis labels and no legend.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from fbilib import Exponential, Sample, Weibull, fit, plot_hazard
    >>> sample = Sample.from_table([0, 1, 2, 3, 4], [1, 2, 3, 4, None], [152, 196, 143, 105, 254])
    >>> ax = plot_hazard(fit(Exponential(), sample), fit(Weibull(), sample), bands=True)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['exponential', 'weibull', 'life table']
    """
    shown = populations([result, *others])
    numbers = hazard_numbers(shown)
    panel = _panel(axes if ax is None else ax)
    panel.set_ymargin(0.05 if axes else 0.3)  # room for the legend
    labels = draw_hazard(panel, numbers, shown, bands)
    if not axes:
        _label(panel, labels)
    return panel


def draw_survival(
    panel: "Axes", numbers: pd.DataFrame, shown: Sequence[Population], unit: str, bands: bool, at_risk: bool
) -> dict[str, str]:
    """Draw `survival_numbers`, whose times are in `unit`. Returns the labels that the axes should have."""
    points = numbers.assign(x=numbers.time, y=numbers.survival, curve=numbers.get("curve", OBSERVED))
    _draw(panel, points, shown, bands)
    panel.set_ylim(0, 1.02)
    panel.set_xlim(left=0, auto=None)  # a limit of the user's own stays, and otherwise a later curve can widen it
    if unit == "months":
        _tick_by_years(panel)
    if at_risk:
        _write_at_risk(panel, points[points.curve == OBSERVED], named_groups(shown))
    event = common_event(shown)
    return {"xlabel": _time_label(unit, event), "ylabel": "Share still waiting" if event else "Share not yet ended"}


def draw_hazard(panel: "Axes", numbers: pd.DataFrame, shown: Sequence[Population], bands: bool) -> dict[str, str]:
    """Draw `hazard_numbers`. Returns the labels that the axes should have."""
    unit, event = common_unit(shown), common_event(shown)
    _draw(panel, numbers.assign(x=(numbers.start + numbers.end) / 2, y=numbers.chance), shown, bands)
    panel.set_xlim(0, numbers.end.max() if panel.get_autoscalex_on() else None, auto=None)
    panel.set_ylim(bottom=0, auto=None)
    chance = f"Chance of ending in a {unit[:-1] or 'unit of time'}, %"
    if unit == "months":
        _tick_by_years(panel)
        chance = f"Monthly chance of {event}, %" if event else chance
    return {"xlabel": _time_label(unit, event), "ylabel": chance}


def named_groups(shown: Sequence[Population]) -> list[Population]:
    """The groups that get a colour and a name."""
    if len(shown) <= len(COLOURS):
        return list(shown)
    ordered = sorted(shown, key=lambda each: each.table.median)
    return [ordered[0], ordered[-1]]


def to_fit(label: str, panel: "Axes", share: float, size: Any = None, lines: int = 1, bold: bool = False) -> str:
    """A user's label, wrapped and if need be shortened, so that it takes at most this share of the figure's width."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size, weight="bold" if bold else "normal")
    room = 72 * share * panel.figure.bbox.width / panel.figure.dpi  # points
    text = shortened(label, _LONGEST_LABEL)
    letters = len(text)
    while letters:
        rows = wrap(text, letters)
        if len(rows) > lines:
            rows[lines - 1 :] = [shortened(" ".join(rows[lines - 1 :]), letters)]
        with catch_warnings(action="ignore"):  # of letters that the font lacks
            width = max(text_to_path.get_text_width_height_descent(row, font, False)[0] for row in rows)
        if width <= room or letters <= _SHORTEST_LABEL:
            return "\n".join(rows)
        letters = max(int(letters * room / width), _SHORTEST_LABEL)
    return ""


def _time_label(unit: str, event: str) -> str:
    return unit.title() + _CLOCKS.get(event, "") if unit else "Time"


def _panel(given: "Axes | None") -> "Axes":
    if given is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    if not hasattr(given, "plot"):
        raise InputError(f"`ax` takes one matplotlib Axes, such as axes[0]; not a {type(given).__name__}.")
    return given


def _label(panel: "Axes", labels: dict[str, str]) -> None:
    """Add a legend, and the axes' labels unless the panel has its own."""
    panel.set(xlabel=panel.get_xlabel() or labels["xlabel"], ylabel=panel.get_ylabel() or labels["ylabel"])
    if lines := len(panel.get_legend_handles_labels()[0]):
        for text in panel.legend(loc="upper right", ncols=1 + (lines > 4), frameon=False, handlelength=2.6).get_texts():
            text.set_parse_math(False)


def _draw(panel: "Axes", points: pd.DataFrame, shown: Sequence[Population], bands: bool) -> None:
    """`points` have a `group`, a `curve`, `x` and `y`. Dashes and markers tell curves apart in greyscale too."""
    from matplotlib.collections import LineCollection

    groups, named = dict(list(points.groupby("group", sort=False))), named_groups(shown)
    unnamed = [rows for label, rows in groups.items() if all(label != each.label for each in named)]
    grey = [rows[["x", "y"]].to_numpy()[rows.curve == OBSERVED] for rows in unnamed]
    if grey:
        panel.add_collection(LineCollection(grey, colors="#c4c9cd", linewidths=0.6, zorder=0.9))
    for each in named:
        rows = groups[each.label]
        observed = rows[rows.curve == OBSERVED]
        if not each.fits:
            colour = _line(panel, observed, each.label).get_color()
        elif len(shown) == 1:
            for name in each.fits:
                _line(panel, rows[rows.curve == name], name)
            crowded = len(observed) > _MANY_POINTS and "survival" in rows
            colour = _GREY if crowded else _INK
            _points(panel, observed, colour, "o", OBSERVED)
        else:
            line = _line(panel, rows[rows.curve != OBSERVED], each.label)
            colour, marker = line.get_color(), MARKERS[[one.label for one in named].index(each.label)]
            line.set(marker=marker, markevery=[], markersize=3.5)  # for the legend alone
            _points(panel, observed, colour, marker, None)
        if bands:
            panel.fill_between(observed.x, observed.conf_low, observed.conf_high, color=colour, alpha=0.15, lw=0)


def _line(panel: "Axes", rows: pd.DataFrame, label: str) -> Any:
    """In the next style, counting any that an earlier call drew."""
    place = sum(line.get_gid() is not None for line in panel.lines) % len(COLOURS)
    style: dict[str, Any] = {"color": COLOURS[place], "linestyle": DASHES[place], "gid": f"curve-{len(panel.lines)}"}
    return panel.plot(rows.x, rows.y, linewidth=1.4, label=to_fit(label, panel, 0.75, lines=2) or None, **style)[0]


def _points(panel: "Axes", rows: pd.DataFrame, colour: str, marker: str, label: str | None) -> None:
    if "start" in rows:
        panel.hlines(rows.y, rows.start, rows.end, color=colour, linewidth=0.7, alpha=0.5)
    size = 3 if "start" in rows or len(rows) > _MANY_POINTS else 5
    panel.plot(rows.x, rows.y, marker, color=colour, markersize=size, alpha=1 if label else 0.6, zorder=1, label=label)


def _tick_by_years(panel: "Axes") -> None:
    """Ticks for months that fall on whole years, or on their usual parts."""
    from matplotlib.ticker import AutoLocator, MultipleLocator

    end = panel.get_xlim()[1]
    step = next((step for step in (1, 3, 6, 12, 24, 60, 120) if end / step < 8), None)
    if step and isinstance(panel.xaxis.get_major_locator(), AutoLocator):  # and not the user's own ticks
        panel.xaxis.set_major_locator(MultipleLocator(step))


def _write_at_risk(panel: "Axes", observed: pd.DataFrame, named: Sequence[Population]) -> None:
    """Under the axis: each group's name, and below that its number at each tick. Ticks move to the nearest edge."""
    if observed.at_risk.isna().all():
        raise InputError("Current-status data follow nobody, so they have no numbers at risk.")
    edges = observed.x[observed.x <= panel.get_xlim()[1]].to_numpy()
    wanted = [tick for tick in panel.get_xticks() if 0 <= tick <= edges.max()]
    ticks = np.unique([edges[np.abs(edges - tick).argmin()] for tick in wanted])
    panel.set_xticks(ticks)
    leading = 1.2 * float(panel.xaxis.label.get_fontsize())
    style: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small", "va": "top", "parse_math": False}
    style |= {"xycoords": panel.get_xaxis_transform(), "annotation_clip": False}
    for place, each in enumerate(named):
        below = -(3.2 + 2.1 * place) * leading
        title = to_fit(f"At risk: {each.label}", panel, 0.8, "small", bold=True) if each.label else "At risk"
        panel.annotate(title, (0, 0), (-leading, below), fontweight="bold", **style)
        own = observed[(observed.group == each.label) & observed.x.isin(ticks)]
        for time, number in zip(own.x, own.at_risk):
            panel.annotate(f"{number:,.0f}", (time, 0), (0, below - leading), ha="center", **style)
    figure: Any = panel.figure.figure
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("tight")  # or the numbers would fall off its edge
