"""The workings of the notebook on Bhattacharya, Pandey and Singh (1988)."""

from fbilib.papers.bhattacharya_1988.claims import claims
from fbilib.papers.bhattacharya_1988.evidence import faked_columns, own_checks, placements, share_search
from fbilib.papers.bhattacharya_1988.figures import finding, key_estimates, plot_average_risks
from fbilib.papers.bhattacharya_1988.tables import (
    AGES,
    SYMBOLS,
    pilot_values,
    regenerate_tables,
    stay_lengths,
    stay_shares,
)

__all__ = [
    "AGES",
    "SYMBOLS",
    "claims",
    "faked_columns",
    "finding",
    "key_estimates",
    "own_checks",
    "pilot_values",
    "placements",
    "plot_average_risks",
    "regenerate_tables",
    "share_search",
    "stay_lengths",
    "stay_shares",
]
