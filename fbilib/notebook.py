"""All that a notebook needs besides `fbilib` itself. It is public: docs/papers.md describes each name."""

from types import SimpleNamespace

from fbilib.audit.claims import Claim, answer
from fbilib.audit.paper import Paper
from fbilib.audit.regenerated import Results
from fbilib.audit.study import Study, conclude
from fbilib.estimation.comparisons import summed_test
from fbilib.estimation.expected import pearson
from fbilib.reports.blocks import Block, prose, table
from fbilib.reports.figures import new_figure, picture
from fbilib.reports.fit_tables import Symbols, aic_grid, format_p, goodness_of_fit
from fbilib.reports.own_model import compare_fits
from fbilib.reports.parameters import choices, flag, items, number, numbers, weights, whole
from fbilib.reports.plots import plot_curves, plot_fit, plot_intervals

check = SimpleNamespace(
    flag=flag, number=number, whole=whole, numbers=numbers, weights=weights, choices=choices, items=items
)

__all__ = [
    "Block",
    "Claim",
    "Paper",
    "Results",
    "Study",
    "Symbols",
    "aic_grid",
    "answer",
    "check",
    "compare_fits",
    "conclude",
    "format_p",
    "goodness_of_fit",
    "new_figure",
    "pearson",
    "picture",
    "plot_curves",
    "plot_fit",
    "plot_intervals",
    "prose",
    "summed_test",
    "table",
]
