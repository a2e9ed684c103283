"""Bhattacharya, Singh and Singh (1995): its arithmetic, a picture of its model, and its claims."""

from fbilib.papers.bhattacharya_1995.ageing import ageing_control
from fbilib.papers.bhattacharya_1995.claims import claims
from fbilib.papers.bhattacharya_1995.cycle import plot_cycle
from fbilib.papers.bhattacharya_1995.tables import AGES, CASTES, by_age, estimates, implied_births, regenerate

__all__ = [
    "AGES",
    "CASTES",
    "ageing_control",
    "by_age",
    "claims",
    "estimates",
    "implied_births",
    "plot_cycle",
    "regenerate",
]
