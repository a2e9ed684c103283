"""The longer steps of the notebooks on both editions of Tanti's paper."""

from .claims import NORTH, VARIED, Evidence, claims, with_interval
from .classes import read_classes
from .columns import FittedColumn, fitted_columns, state_names, table_numbers
from .records import Records
from .shown import (
    against_journal,
    both_editions,
    faulty_sums,
    gamma_density,
    plot_rates,
    rates_from_aics,
    refitted_estimates,
    twins,
    witnesses,
)
from .solving import estimates_from_counts, implied_estimates, rate_from_aic, truncated_exponential_aic
from .tables import regenerate
from .truncation import aics_by_state, controls, slopes_by_state, truncated_estimates

__all__ = [
    "NORTH",
    "VARIED",
    "Evidence",
    "FittedColumn",
    "Records",
    "against_journal",
    "aics_by_state",
    "both_editions",
    "claims",
    "controls",
    "estimates_from_counts",
    "faulty_sums",
    "fitted_columns",
    "gamma_density",
    "implied_estimates",
    "plot_rates",
    "rate_from_aic",
    "rates_from_aics",
    "read_classes",
    "refitted_estimates",
    "regenerate",
    "slopes_by_state",
    "state_names",
    "table_numbers",
    "truncated_estimates",
    "truncated_exponential_aic",
    "twins",
    "with_interval",
    "witnesses",
]
