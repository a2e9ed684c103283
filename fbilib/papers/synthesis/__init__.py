"""The workings of the synthesis, which fits every model to the samples of all the papers."""

from fbilib.papers.synthesis import conclusions
from fbilib.papers.synthesis.comparing import (
    aic_gaps,
    first_year_share,
    monthly_chances,
    passes,
    plot_aic_gaps,
    plot_monthly_chances,
    with_interval,
)
from fbilib.papers.synthesis.planning import plan
from fbilib.papers.synthesis.samples import Samples
from fbilib.papers.synthesis.sterility import (
    chance_of_passing,
    plot_sterile_shares,
    still_waiting,
    summed_tests,
    without_sterility,
)

__all__ = [
    "Samples",
    "aic_gaps",
    "chance_of_passing",
    "conclusions",
    "first_year_share",
    "monthly_chances",
    "passes",
    "plan",
    "plot_aic_gaps",
    "plot_monthly_chances",
    "plot_sterile_shares",
    "still_waiting",
    "summed_tests",
    "with_interval",
    "without_sterility",
]
