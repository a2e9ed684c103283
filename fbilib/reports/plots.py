"""The figures that a notebook draws in one call. The caption also serves as the figure's text alternative."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from fbilib.estimation.result import Fit
from fbilib.reports.blocks import Block
from fbilib.reports.curves import plot_survival
from fbilib.reports.figures import draw_classes, interval_plot, new_figure, observed_and_expected, picture


def plot_curves(x: ArrayLike, curves: Mapping[str, Any], x_label: str, y_label: str, caption: str) -> Block:
    """`curves` is {label: y}, or {title: {label: y}} for several panels. A curve with its own x is a tuple (x, y)."""
    panels = curves if isinstance(next(iter(curves.values())), Mapping) else {"": curves}
    figure, axes = new_figure(x_label, y_label, len(panels))
    for panel, (title, lines) in zip(axes, panels.items()):
        for label, line in lines.items():
            panel.plot(*(line if isinstance(line, tuple) else (x, line)), label=label)
        panel.set_title(title, fontsize=10, parse_math=False)
    return picture(figure, caption, caption)


def plot_fit(fits: Fit | Mapping[str, Fit], x_label: str, caption: str) -> Block:
    """Women observed and expected by class, in a panel for each fit. A single fit of waits also gets its curve."""
    if not isinstance(fits, Fit):
        return observed_and_expected(fits, x_label, caption)
    if fits.model.traits.counts_births:
        return observed_and_expected({"": fits}, x_label, caption)
    figure, (classes, curve) = new_figure(x_label, "", 2, height=3.8)
    draw_classes(classes, fits, slanted=True)
    classes.set_ylabel("Women")
    plot_survival(fits, axes=curve).set_ylabel("Share still waiting")
    for line, label in zip(curve.get_lines(), ["Fitted curve", "Observed share"]):
        line.set_label(label)
    return picture(figure, caption, caption)


def plot_intervals(
    series: Mapping[str, Mapping[str, Any]], printed: Mapping[str, float], x_label: str, caption: str
) -> Block:
    """A row for each name in `printed`, with that value as a cross. Each series has (estimate, low, high) by name."""
    return picture(interval_plot(series, printed, x_label), caption, caption)
