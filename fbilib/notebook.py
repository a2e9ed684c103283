"""All that a notebook needs besides `fbilib` itself. It is public: docs/papers.md describes each name."""

from types import SimpleNamespace

from fbilib.audit.claims import Claim
from fbilib.reports.blocks import prose, table
from fbilib.reports.fit_tables import Symbols, aic_grid, goodness_of_fit
from fbilib.reports.parameters import choices, flag, number, numbers, weights, whole
from fbilib.reports.plots import plot_curves, plot_fit, plot_intervals
from fbilib.reports.study import Study, conclude

check = SimpleNamespace(flag=flag, number=number, whole=whole, numbers=numbers, weights=weights, choices=choices)

__all__ = [
    "Claim",
    "Study",
    "Symbols",
    "aic_grid",
    "check",
    "conclude",
    "goodness_of_fit",
    "plot_curves",
    "plot_fit",
    "plot_intervals",
    "prose",
    "table",
]
