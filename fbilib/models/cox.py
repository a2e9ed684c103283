"""The baseline of Cox's model, which has no formula."""

from collections.abc import Iterable

import numpy as np

from fbilib.errors import InputError
from fbilib.models.analytic import Array
from fbilib.models.base import HazardModel, Traits, Values

STRATA = "strata: "  # begins the name of the column that a formula's strata() term makes


class Cox(HazardModel):
    """A hazard left free, so that `Covariates(Cox(), names)` is Cox's (1972) proportional hazards model.

    `strata` names covariates of the sample. Each combination of their values has a baseline of its own, and they get
    no coefficient. That is the remedy for a covariate whose hazards are not proportional.

    It has no parameters, and no curve until a fit gives it one: a cumulative hazard at the `knots`, in years, with
    straight lines between them. After the last knot no woman was followed, and the curve is NaN.
    """

    name = "cox"
    formula = "the baseline hazard is left free"
    traits = Traits(free_baseline=True)

    def __init__(
        self, knots: Array | None = None, cumulative: Array | None = None, *, strata: Iterable[str] = ()
    ) -> None:
        self.strata = (strata,) if isinstance(strata, str) else tuple(strata)
        self._knots, self._cumulative = knots, cumulative

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        if self._knots is None or self._cumulative is None:
            raise InputError("Cox's model has no curve until it is fitted. Take the `model` of its fit.")
        return np.interp(t, self._knots, self._cumulative, right=np.nan)

    def _never_ending(self, values: Values) -> Array:
        return np.array([np.nan])
