"""The number of births in a window of years, long after marriage."""

from math import ceil, inf

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from fbilib.errors import InputError
from fbilib.models.analytic import Array, log
from fbilib.models.base import Model, Traits, Values, as_times
from fbilib.models.foetal_loss import check_loss
from fbilib.models.hazards import RATE, Exponential
from fbilib.models.wrappers import STERILE


class BirthCount(Model):
    """Births in `years` years, when conceptions that end in a live birth form a stationary renewal process.

    A birth is followed by one of the non-susceptible periods `rests` (years, gestation included), which
    women keep for life in the given `shares`. A share `loss` of conceptions fail and cost `recovery` years
    on average. The "time" of this model is a count: `survival(r)` is the chance of r births or more, so the
    class [r, r + 1) means exactly r births and the usual fitter applies.
    """

    name = "birth-count"
    formula = "stationary renewal of births at a constant rate; the sterile share have none"
    parameters = (RATE, STERILE)
    traits = Traits(one_peak=True, mixture=True, counts_births=True)

    def __init__(
        self,
        years: float = 7.0,
        rests: ArrayLike = (1.0, 1.5),
        shares: ArrayLike = (0.4, 0.6),
        loss: float = 0.15,
        recovery: float = 0.5,
    ) -> None:
        self.years, self.rests, self.shares = years, as_times(rests), as_times(shares)
        self.loss, self.recovery = loss, recovery
        check_loss(loss, recovery)
        if not 0 < years <= 35:
            raise InputError(f"The window must be between 0 and 35 years long, not {years:g}.")
        if not np.all((self.rests >= 0.5) & (self.rests < inf)):
            raise InputError("A non-susceptible period includes gestation, so it is at least half a year.")
        if self.rests.shape != self.shares.shape or self.shares.min() < 0 or abs(self.shares.sum() - 1) > 1e-9:
            raise InputError("Each non-susceptible period needs a share, and the shares must sum to 1.")
        self.most = ceil(years / self.rests[self.shares > 0].min() - 1e-9)

    def probabilities(self, values: Values) -> Array:
        """The chances of 0, 1, ... up to `most` births."""
        return -np.diff(self.survival(np.arange(self.most + 2), values))

    def survival(self, t: ArrayLike, values: Values) -> Array:
        fecund = sum(share * self._at_least(values["rate"], rest) for rest, share in zip(self.rests, self.shares))
        counts = np.ceil(np.minimum(as_times(t), self.most + 1)).astype(int)
        return np.where(counts == 0, 1, (1 - values["sterile"]) * np.asarray(fecund)[..., counts - 1])

    def quantile(self, shares: ArrayLike, values: Values) -> Array:
        return np.searchsorted(np.cumsum(self.probabilities(values))[:-1], as_times(shares))

    def log_probability(self, lower: Array, upper: Array, values: Values) -> Array:
        both = self.survival(np.append(lower, upper), values)  # the matrix exponentials are costly, so once
        return log(both[..., : len(lower)] - both[..., len(lower) :])

    def exposed(self) -> Model:
        return Exponential()

    def _at_least(self, rate: ArrayLike, rest: float) -> Array:
        """P(1 or more), P(2 or more), ...: with G(r) the sum of r gaps and m the mean gap,
        P(r or more) = (E[(years - G(r - 1))+] - E[(years - G(r))+]) / m."""
        rates = np.atleast_1d(rate)[..., 0]
        slack = [self._slack(rates, gaps, self.years - gaps * rest) for gaps in range(self.most + 2)]
        mean_gap = rest + (1 / rates + self.loss * self.recovery) / (1 - self.loss)
        return -np.diff(np.stack(slack, axis=-1)) / np.asarray(mean_gap)[..., None]

    def _slack(self, rates: Array, waits: int, time: float) -> Array:
        """E[(time - the sum of so many waits to a live-birth conception)+], by a matrix exponential.

        The states are susceptible and recovering for each wait, then done, then a clock that integrates done.
        """
        if waits == 0 or time <= 0:
            return np.full_like(rates, max(time, 0))
        generator = np.zeros((*rates.shape, 2 * waits + 2, 2 * waits + 2), dtype=np.result_type(rates, float))
        open_, rates = 2 * np.arange(waits), rates[..., None]
        generator[..., open_, open_] = -rates
        generator[..., open_, open_ + 1] = self.loss * rates
        generator[..., open_, open_ + 2] = (1 - self.loss) * rates
        generator[..., open_ + 1, open_ + 1] = -1 / self.recovery
        generator[..., open_ + 1, open_] = 1 / self.recovery
        generator[..., -2, -1] = 1
        return expm(generator * time)[..., 0, -1]
