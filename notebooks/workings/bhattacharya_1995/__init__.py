"""Bhattacharya, Singh and Singh (1995): its printed estimates, a picture of its model, a control, and its claims."""

from .ageing import ageing_control
from .claims import claims
from .cycle import plot_cycle
from .tables import AGES, CASTES, by_age, estimates, implied_births, standard_errors

__all__ = [
    "AGES",
    "CASTES",
    "ageing_control",
    "by_age",
    "claims",
    "estimates",
    "implied_births",
    "plot_cycle",
    "standard_errors",
]
