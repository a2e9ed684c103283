"""The number of births in a window of years, long after marriage."""

from math import ceil, inf

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from fbilib.errors import InputError
from fbilib.models.analytic import Array, log
from fbilib.models.base import Model, Traits, Values, as_times, number, numbers
from fbilib.models.hazards import RATE, Exponential
from fbilib.models.interruptions import check_loss
from fbilib.models.wrappers import STERILE


class BirthCount(Model):
    """The number of births in a window of years, long after marriage (Bhattacharya, Singh and Singh 1995).

    Conceptions that end in a live birth form a stationary renewal process. Its parameters are `rate`, the yearly
    hazard of conception of a susceptible woman, and the share `sterile`, who have no births.

    The "time" of this model is a count: `survival(r)` is the chance of r births or more. So in a `Sample` the class
    [r, r + 1) means exactly r births, and the usual `fit` applies.

    Parameters
    ----------
    years : float, default 7
        The length of the window.
    rests : array_like, default (1, 1.5)
        The non-susceptible periods after a live-birth conception, in years, gestation included.
    shares : array_like, default (0.4, 0.6)
        The share of women who have each of those periods, which they keep for life.
    loss : float, default 0.15
        The share of conceptions that fail.
    recovery : float, default 0.5
        The mean non-susceptible time after a failed conception, in years.

    Examples
    --------
    >>> from fbilib import BirthCount
    >>> BirthCount(years=3).probabilities({"rate": 0.6, "sterile": 0.05}).round(3)
    array([0.306, 0.536, 0.154, 0.004])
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
        self.years, self.rests, self.shares = number(years, "years"), numbers(rests, "rests"), numbers(shares, "shares")
        self.loss, self.recovery = loss, recovery
        check_loss(loss, recovery)
        if not 0 < years <= 35:
            raise InputError(f"The window must be between 0 and 35 years long, not {years:g}.")
        if not np.all((self.rests >= 0.5) & (self.rests < inf)):
            raise InputError("A non-susceptible period includes gestation, so it is at least half a year.")
        if self.rests.shape != self.shares.shape or self.shares.min() < 0 or abs(self.shares.sum() - 1) > 1e-9:
            raise InputError("Each non-susceptible period needs a share, and the shares must sum to 1.")
        shortest_rest = self.rests[self.shares > 0].min()
        self.most = ceil(years / shortest_rest - 1e-9)  # births that the window can hold

    def probabilities(self, values: Values) -> Array:
        """The distribution of the number of births.

        Parameters
        ----------
        values : mapping
            `rate`, per year, and the share `sterile`.

        Returns
        -------
        ndarray
            The chances of 0, 1, ... births, up to the most that the window can hold.
        """
        at_least = self.survival(np.arange(self.most + 2), values)
        return -np.diff(at_least)

    def survival(self, t: ArrayLike, values: Values) -> Array:
        """The chance of at least `t` births."""
        by_rest = [share * self._at_least(values["rate"], rest) for rest, share in zip(self.rests, self.shares)]
        if_fecund = np.asarray(sum(by_rest))
        counts = np.ceil(np.minimum(as_times(t), self.most + 1)).astype(int)
        return np.where(counts == 0, 1, (1 - values["sterile"]) * if_fecund[..., counts - 1])

    def quantile(self, shares: ArrayLike, values: Values) -> Array:
        """The least number of births that each share of women do not exceed."""
        at_most = np.cumsum(self.probabilities(values))[:-1]
        return np.searchsorted(at_most, as_times(shares))

    def log_probability(self, lower: Array, upper: Array, values: Values) -> Array:
        at_least = self.survival(np.append(lower, upper), values)  # the matrix exponentials are costly, so once
        return log(at_least[..., : len(lower)] - at_least[..., len(lower) :])

    def exposed(self) -> Model:
        return Exponential()

    def _at_least(self, rate: ArrayLike, rest: float) -> Array:
        """P(1 or more), P(2 or more), ... for a stationary renewal process (Cox 1962).

        With G(r) the sum of r gaps between births,
        P(r or more) = (E[(years - G(r - 1))+] - E[(years - G(r))+]) / mean gap.
        """
        rates = np.atleast_1d(rate)[..., 0]
        left_over = [self._time_left(rates, gaps, self.years - gaps * rest) for gaps in range(self.most + 2)]
        mean_wait = (1 / rates + self.loss * self.recovery) / (1 - self.loss)  # to a live-birth conception
        mean_gap = np.asarray(rest + mean_wait)
        return -np.diff(np.stack(left_over, axis=-1)) / mean_gap[..., None]

    def _time_left(self, rates: Array, waits: int, time: float) -> Array:
        """E[(time - the sum of so many waits to a live-birth conception)+], by a Markov chain's matrix exponential.

        The states are susceptible and recovering for each wait, then done, then a clock that runs while she is done.
        """
        if waits == 0 or time <= 0:
            return np.full_like(rates, max(time, 0))
        susceptible = 2 * np.arange(waits)
        recovering, next_wait = susceptible + 1, susceptible + 2
        done, clock = 2 * waits, 2 * waits + 1

        generator = np.zeros((*rates.shape, clock + 1, clock + 1), dtype=np.result_type(rates, float))
        conceiving = rates[..., None]
        generator[..., susceptible, susceptible] = -conceiving
        generator[..., susceptible, recovering] = self.loss * conceiving
        generator[..., susceptible, next_wait] = (1 - self.loss) * conceiving
        generator[..., recovering, recovering] = -1 / self.recovery
        generator[..., recovering, susceptible] = 1 / self.recovery
        generator[..., done, clock] = 1
        return expm(generator * time)[..., 0, clock]
