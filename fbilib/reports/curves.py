"""Fitted survival curves against the sample's life table."""

from typing import TYPE_CHECKING

import numpy as np

from fbilib.errors import InputError
from fbilib.estimation.result import Fit
from fbilib.models.analytic import Array
from fbilib.models.wrappers import COVARIATES
from fbilib.samples.risk_sets import risk_sets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_SHOWN = 10  # the curve of fewer women would give their waits away


def plot_survival(result: Fit, *others: Fit, axes: "Axes | None" = None) -> "Axes":
    """Draw fits to one sample against its life table, on `axes` or else in a new, labelled pyplot figure."""
    fits, sets = (result, *others), risk_sets(result.sample)
    if any(one.sample is not result.sample or one.model.traits.counts_births for one in fits):
        raise InputError("plot_survival takes fits to one sample of waits.")
    # The curve ends where few are left at risk, and moves at most monthly.
    end = sets.edges[1:][sets.at_risk >= min(FEWEST_SHOWN, sets.at_risk[0])].max()
    times = np.append(np.arange(0, end, 1 / 12), end)
    curves = [_population_curve(one, times) for one in fits]
    panel = axes or _new_axes()
    # Wrappers that several fits all share would only crowd the legend.
    alike = bool(others) and len({one.model.name.partition(" + ")[2] for one in fits}) == 1
    for one, curve in zip(fits, curves):
        panel.plot(times, curve, linewidth=1.4, label=(one.model.layers()[-1] if alike else one.model).name)
    shown = times if len(sets.edges) > len(times) else sets.edges[sets.edges <= end]
    observed = sets.survival[np.searchsorted(sets.edges, shown + 1e-9) - 1]
    panel.plot(shown, observed, "o", color="#333333", markersize=2 if len(shown) > 20 else 5, label="life table")
    panel.set(ylim=(0, 1.02), xlim=(0, None))
    if not axes:
        panel.legend(frameon=False)
    return panel


def _new_axes() -> "Axes":
    from matplotlib import pyplot

    return pyplot.figure().add_subplot(xlabel="Years of exposure", ylabel="Share still waiting")


def _population_curve(result: Fit, times: Array) -> Array:
    """The fitted curve averaged over the sample's covariates and truncation limits, at 200 evenly spaced women."""
    sample = result.sample
    if not (sample.covariates or sample.truncated):
        return result.survival(times)
    cells = np.searchsorted(np.cumsum(sample.count), np.linspace(0.0025, 0.9975, 200) * sample.count.sum())
    values = {
        **result.estimates,
        COVARIATES: {name: column[cells, None] for name, column in sample.covariates.items()},
    }
    curves = np.broadcast_to(result.model.survival(times, values), (len(cells), len(times)))
    if sample.truncated:
        own = {**values, COVARIATES: {name: column[cells] for name, column in sample.covariates.items()}}
        beyond = result.model.survival(sample.limit[cells], own)[:, None]
        curves = np.where(times < sample.limit[cells, None], (curves - beyond) / (1 - beyond), 0)
    return curves.mean(axis=0)
