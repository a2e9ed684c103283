"""Sterility under another name: a hazard that dies away leaves women waiting for life, with no sterile share."""

import numpy as np

from fbilib.estimation.likelihood import Likelihood, likelihood_of
from fbilib.estimation.quantities import LIFETIME_MONTHS
from fbilib.estimation.scoring import ROUGH, climb
from fbilib.estimation.search import first_starts
from fbilib.models.analytic import Array
from fbilib.models.base import Model, Values
from fbilib.models.interruptions import Visit

# A hazard has died away once it is below both of these.
_DEAD = 0.05  # per year, which makes a mean wait of 20 years
_OF_ITS_PEAK = 0.25
_FEWEST_LEFT = 0.01  # a smaller share left waiting is not worth a word


def hidden_sterility(likelihood: Likelihood, estimates: Values, lowest_sterile: float) -> str:
    """A sentence if the hazard dies away at the estimates, or where the sterile share's interval ends well below."""
    if dying := _dying_hazard(likelihood.model, estimates):
        return f"In this fit {dying}. That is sterility under another name."
    if lowest_sterile < estimates.get("sterile", 0) / 2:
        values = _best_with_sterile(lowest_sterile, likelihood, estimates)
        if dying := _dying_hazard(likelihood.model, values):
            return (
                f"The sterile share's interval reaches down to {lowest_sterile:.1%}, but in the fit at that end "
                f"{dying}. That is sterility under another name."
            )
    return ""


def _dying_hazard(model: Model, values: Values) -> str:
    """In words, when the hazard of the women not counted as sterile dies away, and whom it leaves; else ""."""
    costly = any(isinstance(layer, Visit) for layer in model.layers())
    years = LIFETIME_MONTHS[:: 6 if costly else 1]
    with np.errstate(all="ignore"):
        waiting = model.survival(years, values) - values.get("sterile", 0)
        low = _low_hazard(years, waiting)
        dead = low & (waiting[:-1] >= _FEWEST_LEFT)
        if dead.any():
            # A visit or a stay only pauses the risk: the hazard at home has not fallen, and all women's rises again.
            fallen_at_home = np.logical_or.accumulate(_low_hazard(years, model.exposed().survival(years, values)))
            for_good = np.logical_and.accumulate(low[::-1])[::-1]
            dead &= fallen_at_home | for_good
    if not dead.any():
        return ""
    first = dead.argmax()
    return (
        f"the risk of conception falls below {_DEAD:.0%} a year after {years[first]:.1f} years, "
        f"leaving {waiting[first]:.1%} of women waiting who are not counted as sterile"
    )


def _low_hazard(years: Array, waiting: Array) -> Array:
    """The stretches in which the hazard of this curve has died away."""
    hazard = -np.diff(np.log(waiting)) / np.diff(years)
    peak = np.fmax.accumulate(hazard)
    return (peak > _DEAD) & (hazard < np.minimum(_DEAD, _OF_ITS_PEAK * peak))


def _best_with_sterile(share: float, likelihood: Likelihood, estimates: Values) -> Values:
    """The values that fit best when the sterile share is held."""
    held = likelihood_of(likelihood.model, likelihood.sample, {**likelihood.fixed, "sterile": share})
    if not held.free:
        return held.fixed
    with np.errstate(all="ignore"):
        starts = np.vstack([held.point(estimates), first_starts(held)])
        return held.values(climb(held, starts, held.low, held.high, ROUGH).points[0])
