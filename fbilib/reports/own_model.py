"""A reader's model beside a paper's."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fbilib.errors import InputError
from fbilib.estimation.result import Fit
from fbilib.reports.blocks import Block, bullets, table
from fbilib.reports.curves import plot_survival
from fbilib.reports.figures import MARKERS, class_names, new_figure, picture
from fbilib.reports.fit_tables import format_p
from fbilib.samples.sample import same_women


def compare_fits(fits: Mapping[str, Fit], x_label: str = "Years") -> Block:
    """Show several models of one sample side by side: their curves, estimates, AICs and tests of fit.

    Parameters
    ----------
    fits : dict of str to Fit
        The fits, by label. One that failed is shown as not computed, with the reason.
    x_label : str
        What the classes measure.

    Returns
    -------
    Block
        A figure and a table. The test is Pearson's χ², and ΔAIC is each AIC less the lowest.

    Examples
    --------
    >>> from fbilib import Exponential, Sample, Weibull, fit
    >>> from fbilib.notebook import compare_fits
    >>> sample = Sample.from_table([0, 1, 2, 3], [1, 2, 3, None], [50, 30, 12, 8])
    >>> shown = compare_fits({"The paper's": fit(Exponential(), sample), "Mine": fit(Weibull(), sample)})
    """
    if not (isinstance(fits, Mapping) and fits and all(isinstance(result, Fit) for result in fits.values())):
        raise InputError('compare_fits takes fits by label, as in {"Mine": fit(model, sample)}.')
    first, *others = (result.sample for result in fits.values())
    if not all(same_women(first, other) for other in others):
        raise InputError("These fits are to different samples, so their AICs cannot be compared.")
    fitted = {label: result for label, result in fits.items() if result.status != "failed"}
    lowest = min(result.aic for result in fits.values())
    rows = [_row(result, lowest) for result in fits.values()]
    caption = "The models side by side. A lower AIC is better, and a p under 0.05 rejects a model."
    notes = [f"{label}: {note}" for label, result in fits.items() for note in (*result.notes, *result.warnings)]
    figure = _figure(fitted, x_label) if fitted else Block()
    return (
        figure
        + table(pd.DataFrame(rows, list(fits), dtype=object), caption, {"AIC": 1, "ΔAIC": 1, "χ²": 2})
        + bullets(notes)
    )


def _row(result: Fit, lowest_aic: float) -> dict[str, Any]:
    if result.status == "failed":
        return {"Model": result.model.name, "Estimates": "not computed"}
    test = result.goodness_of_fit()
    return {
        "Model": result.model.name,
        "Estimates": ", ".join(f"{name} {result.shown(name, '.3g')}" for name in result.free),
        "AIC": result.aic,
        "ΔAIC": result.aic - lowest_aic,
        "χ²": test.statistic,
        "d.f.": test.degrees_of_freedom,
        "p": format_p(test.p_value, named=False),
    }


def _figure(fits: Mapping[str, Fit], x_label: str) -> Block:
    first = next(iter(fits.values()))
    if first.model.traits.counts_births:
        figure, (panel,) = new_figure(x_label, "Women")
        panel.bar(class_names(first), first.expected().observed, color="#bcd7e8", label="Observed")
        for number, (label, result) in enumerate(fits.items()):
            panel.plot(class_names(result), result.expected().expected, MARKERS[number % len(MARKERS)], label=label)
        caption = "The women observed, and those that each model expects."
    else:
        figure, (panel,) = new_figure(x_label, "Share still waiting")
        plot_survival(fits, axes=panel)
        caption = "Each model's survival curve, against the observed shares."
    return picture(figure, caption)
