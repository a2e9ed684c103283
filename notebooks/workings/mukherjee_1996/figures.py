"""The visit, the life tables behind it, and the printed estimates against ours."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fbilib import Duration, Visit
from fbilib.notebook import Block, new_figure, picture, plot_curves

from .life_tables import stays
from .survey import SYMBOLS, Array, Fits, Survey, label

STATES = ("S0: not yet gone", "S1: with her parents", "S2: back with her husband", "S3: has conceived")
_OURS, _PRINTED = "#0072B2", "#D55E00"
_STATE_COLOURS = ("#8fc1e3", "#f2b880", "#8fd3bd", "#ececec")


def plot_life_tables(survey: Survey) -> Block:
    """Tables 2 and 3 as curves."""
    panels = {
        "Not yet gone, since return marriage": survey.paper.numbers("2"),
        "Still away, since leaving": stays(survey),
    }
    curves = {
        title: {caste: (shares.index.astype(float), shares[caste]) for caste in shares}
        for title, shares in panels.items()
    }
    return plot_curves([], curves, "Months", "Share of women", "Tables 2 and 3 by caste, with the ages pooled.")


def state_shares(visit: Visit, values: Mapping[str, float], times: Array) -> pd.DataFrame:
    """The share of fecund women in each of the paper's four states."""
    waiting = visit.survival(times, values)
    not_gone = visit.model.survival(times, values) * (1 - visit.share + visit.share * visit.start.survival(times))
    # Only women at home conceive, so the risk among all who wait, over the risk at home, is the part at home.
    at_home = waiting * visit.hazard(times, values) / visit.model.hazard(times, values)
    return pd.DataFrame(dict(zip(STATES, (not_gone, waiting - at_home, at_home - not_gone, 1 - waiting))), times)


def plot_visit(visit: Visit, values: Mapping[str, float]) -> Block:
    """One visitor's risk, beside the shares of all fecund women in each state."""
    figure, (one, everyone) = new_figure("Years since return marriage", "", 2, height=3.8, sharex=True)
    leaves = _median(visit.start)
    returns = leaves + _median(visit.length)
    times = (np.arange(720) + 0.5) / 120
    risk = np.where((leaves <= times) & (times < returns), 0, visit.model.hazard(times, values))
    for start, end, colour in zip((0, leaves, returns), (leaves, returns, 6), _STATE_COLOURS):
        one.axvspan(start, end, color=colour, alpha=0.55, linewidth=0)
    one.plot(times, risk, color="black")
    one.set(xlim=(0, 6), ylabel="Yearly risk of conception")
    one.set_title("One visitor, with the median times", fontsize=10)

    shares = state_shares(visit, values, np.linspace(0, 6, 61))
    everyone.stackplot(shares.index, [shares[state] for state in STATES], labels=STATES, colors=_STATE_COLOURS)
    everyone.set(ylim=(0, 1), ylabel="Share of women")
    everyone.set_title("All fecund women", fontsize=10)
    return picture(
        figure,
        "The visit, drawn from the model.",
        "Left, one woman's risk, which is zero while she is away. Right, the shares in the four states over time.",
    )


def plot_estimates(survey: Survey, fits: Fits) -> Block:
    """The printed λ, ρ and α against the refits' CIs. Where a model lacks one, the cross stands alone."""
    figure, panels = new_figure("", "", 3, height=1.5 + 0.32 * len(fits), sharey=True)
    rows = [label(*sample) for sample in fits]
    titles = {"λ": "λ: yearly risk before the step", "ρ": "ρ: later risk over earlier", "α": "α: fecund share"}
    for panel, (symbol, title) in zip(panels, titles.items()):
        found = [(SYMBOLS.estimates(one).get(symbol, np.nan), *SYMBOLS.interval(one, symbol)) for one in fits.values()]
        printed = [SYMBOLS.at(survey.printed_estimates(*sample))[symbol] for sample in fits]
        ours, low, high = np.minimum(np.reshape(found, (-1, 3)).T, 10 * max(printed, default=1))  # a CI may not end
        panel.plot(printed, rows, "x", color=_PRINTED, markeredgewidth=2, markersize=7, label="Printed", zorder=3)
        panel.plot(ours, rows, "o", color=_OURS, markersize=5, label="Our estimate")
        panel.hlines(rows, low, high, color=_OURS, label="Our 95% CI")
        panel.set_title(title, fontsize=10)
    panels[0].invert_yaxis()
    return picture(
        figure,
        "The estimates of Tables 6 to 8 against our refits, by group and age at return marriage.",
        "For each sample and parameter, our interval as a line and the printed value as a cross.",
    )


def _median(duration: Duration) -> float:
    return float(np.interp(-0.5, -duration.remaining, duration.times))
