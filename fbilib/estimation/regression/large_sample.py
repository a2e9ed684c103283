"""When a regression is so large that to profile each coefficient would take minutes and change little."""

import numpy as np

from fbilib.estimation.regression.derivatives import Regression
from fbilib.estimation.wald import Wald
from fbilib.models.analytic import Array

_COSTLY = 100_000  # cells × parameters
# The log-likelihood is close to quadratic while no log hazard moves by more than this. At that margin, about 40 births
# in a category, an end from the covariance misses the profile's by a twentieth of the margin.
_NARROW = 0.3


def costly(likelihood: Regression) -> bool:
    """Whether profiles are too slow to be the rule."""
    return len(likelihood.count) * len(likelihood.free) > _COSTLY


def narrow_coefficient(likelihood: Regression, wald: Wald, place: int) -> bool:
    """Whether a coefficient's interval moves no woman's log ratio far enough for its profile to differ."""
    return bool(0 < wald.margins[place] * likelihood.extents[place] < _NARROW)


def narrow_baseline(likelihood: Regression, wald: Wald, meaningful: Array) -> bool:
    """The same for those of the model's own parameters that are `meaningful`, and so for what is derived from them."""
    return bool(np.all(wald.margins[likelihood.logged & meaningful] < _NARROW))
