"""Fitted curves against the sample's life table: the share still waiting, and the hazard by month."""

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.estimation.predictors import cell_values, covariate_layers
from fbilib.estimation.result import Fit
from fbilib.models.analytic import Array
from fbilib.reports.blocks import Block
from fbilib.reports.figures import COLOURS, new_figure, picture
from fbilib.samples.life_table import sample_life_table
from fbilib.samples.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_SHOWN = 10  # the curve of fewer women would give their waits away
SURVIVAL_AXES = ("Years of exposure", "Share still waiting")
HAZARD_AXES = ("Months of exposure", "Monthly chance of conception, %")
_BIRTHS_A_POINT = 20  # a hazard from fewer is mostly noise
_INK = "#333333"


def plot_survival(result: Fit, *others: Fit, axes: "Axes | None" = None) -> "Axes":
    """Draw fits to one sample against its life table, on `axes` or else in a new, labelled pyplot figure."""
    fits = _named([result, *others])
    panel = axes or _new_axes(*SURVIVAL_AXES)
    rows = _life_table(result.sample)
    times = np.linspace(0, rows.upper.max(), int(rows.upper.max()) + 2) / 12
    for name, one in fits:
        panel.plot(times, _population_curve(one, times), linewidth=1.4, label=name)
    draw_observed_survival(panel, result.sample)
    if not axes:
        panel.legend(frameon=False)
    return panel


def plot_hazard(result: Fit, *others: Fit, axes: "Axes | None" = None) -> "Axes":
    """As `plot_survival`, for the chance that a woman still waiting conceives in each month."""
    fits = _named([result, *others])
    panel = axes or _new_axes(*HAZARD_AXES)
    edges, _ = _pooled(_life_table(result.sample))
    months = np.arange(max(np.floor(edges[-1]), 1) + 1)
    for name, one in fits:
        panel.plot(months[1:] - 0.5, _monthly(months, _population_curve(one, months / 12)), linewidth=1.4, label=name)
    draw_observed_hazard(panel, result.sample)
    if not axes:
        panel.legend(frameon=False)
    return panel


def draw_observed_survival(panel: "Axes", sample: Sample) -> None:
    rows = _life_table(sample)
    # Monthly points run together, and must not hide the curves.
    colour, size = ("#a8a8a8", 4) if len(rows) > 40 else (_INK, 5)
    edges, observed = np.append(0, rows.upper) / 12, np.append(1, rows.survival)
    panel.plot(edges, observed, "o", color=colour, markersize=size, zorder=1, label="life table")
    panel.set(ylim=(0, 1.02), xlim=(0, None))


def draw_observed_hazard(panel: "Axes", sample: Sample) -> None:
    edges, left = _pooled(_life_table(sample))
    observed = _monthly(edges, left)
    panel.hlines(observed, edges[:-1], edges[1:], color=_INK, linewidth=0.7, alpha=0.5)
    panel.plot((edges[:-1] + edges[1:]) / 2, observed, "o", color=_INK, markersize=3, label="life table")
    panel.set(ylim=(0, None), xlim=(0, edges[-1]))


def survival_figure(fits: Sequence[Fit]) -> Block:
    figure, (axes,) = new_figure(*SURVIVAL_AXES, height=4.2)
    plot_survival(*fits[: len(COLOURS)], axes=axes)
    return picture(
        figure,
        f"The life table's share still waiting, against {_what_is_drawn(fits)}.",
        "Points for the observed share of women still waiting, falling with time, and a curve for each model.",
    )


def hazard_figure(fits: Sequence[Fit]) -> Block:
    figure, (axes,) = new_figure(*HAZARD_AXES, height=4.2)
    plot_hazard(*fits[: len(COLOURS)], axes=axes)
    return picture(
        figure,
        "The hazard: the chance that a woman still waiting, sterile or not, conceives in a month, against "
        f"{_what_is_drawn(fits)}. A point with a bar is the average over several months.",
        "Points for the observed monthly chance of conception, and a curve for each model.",
    )


def _what_is_drawn(fits: Sequence[Fit]) -> str:
    models = "the fitted model" if len(fits) == 1 else "each fitted model"
    if len(fits) > len(COLOURS):
        models = f"the {len(COLOURS)} best models"
    averaged = ", averaged over the women's covariates" if fits[0].sample.covariates else ""
    return models + averaged + (", among women who conceived before the limit" if fits[0].sample.truncated else "")


def _named(fits: Sequence[Fit]) -> list[tuple[str, Fit]]:
    """Each fit with its name in a legend, which wrappers that they all share would only crowd."""
    if any(one.sample is not fits[0].sample or one.model.traits.counts_births for one in fits):
        raise InputError("plot_survival and plot_hazard take fits to one sample of waits.")
    alike = len(fits) > 1 and len({one.model.name.partition(" + ")[2] for one in fits}) == 1
    return [((one.model.layers()[-1] if alike else one.model).name, one) for one in fits]


def _life_table(sample: Sample) -> pd.DataFrame:
    """Its rows, in months, until few women are left. A truncated sample's is that of the women it holds."""
    rows = sample_life_table(Sample(sample.lower, sample.upper, sample.count, np.full(len(sample.count), inf))).rows
    return rows[rows.entered >= min(FEWEST_SHOWN, rows.entered.iloc[0])]


def _pooled(rows: pd.DataFrame) -> tuple[Array, Array]:
    """Edges a month or more apart with enough births between them, and the share still waiting at each.

    They stop after 95% of the births, so that a long, thin tail does not squeeze the months that matter.
    """
    edges, left, births = [0.0], [1.0], 0.0
    enough = min(_BIRTHS_A_POINT, rows.ended.sum() / 2)
    for upper, ended, survival, so_far in zip(rows.upper, rows.ended, rows.survival, rows.ended.cumsum()):
        births += ended
        if births >= enough and upper >= edges[-1] + 1 and survival > 0:
            edges.append(upper)
            left.append(survival)
            births = 0
            if so_far >= 0.95 * rows.ended.sum():
                break
    if len(edges) == 1:
        return np.array([0, rows.upper.iloc[-1]]), np.array([1, rows.survival.iloc[-1]])
    return np.array(edges), np.array(left)


def _monthly(edges: Array, left: Array) -> Array:
    """The constant monthly chance, in percent, that takes the share still waiting from each edge to the next."""
    with np.errstate(all="ignore"):
        return 100 * (1 - (left[1:] / left[:-1]) ** (1 / np.diff(edges)))


def _new_axes(x_label: str, y_label: str) -> "Axes":
    from matplotlib import pyplot

    return pyplot.figure().add_subplot(xlabel=x_label, ylabel=y_label)


@np.errstate(all="ignore")
def _population_curve(result: Fit, times: Array) -> Array:
    """The fitted curve averaged over the sample, at 500 women evenly spaced by hazard ratio and truncation limit."""
    model, sample = result.model, result.sample
    if not (sample.covariates or sample.truncated):
        return result.survival(times)
    values = cell_values(model, sample, result.estimates)
    ratios = [layer.ratio_key for layer in covariate_layers(model)]
    order = np.lexsort([sample.limit, *(values[key] for key in ratios)])
    women = np.cumsum(sample.count[order])
    cells = order[np.searchsorted(women, np.linspace(0.001, 0.999, 500) * women[-1])]
    curves = model.survival(times, values | {key: values[key][cells, None] for key in ratios})
    curves = np.broadcast_to(curves, (len(cells), len(times)))
    if sample.truncated:
        beyond = model.survival(sample.limit[cells], values | {key: values[key][cells] for key in ratios})[:, None]
        curves = np.where(times < sample.limit[cells, None], (curves - beyond) / (1 - beyond), 0)
    return curves.mean(axis=0)
