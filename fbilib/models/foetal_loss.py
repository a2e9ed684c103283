"""Conceptions that end without a live birth."""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.models.analytic import Array, exprel
from fbilib.models.base import Model, Values, as_times
from fbilib.models.wrappers import Wrapper

_STEPS_A_YEAR = 48


def check_loss(loss: float, recovery: float) -> None:
    if not (0 <= loss < 1 and 0 < recovery < inf):
        raise InputError("Foetal loss must be a share from 0 to below 1, and recovery from it a positive time.")


class FoetalLoss(Wrapper):
    """A share `loss` of conceptions fail, and then there is no risk for `recovery` years on average.

    The wait is to the first conception that ends in a live birth. The hazard runs on time since marriage.
    It is averaged over weekly steps, which is exact where it is constant and good to about 1e-5 elsewhere.
    """

    def __init__(self, model: Model, loss: float = 0.15, recovery: float = 0.5) -> None:
        super().__init__(model, "foetal loss", f"{loss:.0%} of conceptions are lost")
        self._require_shared_risk()
        check_loss(loss, recovery)
        self.loss, self.recovery = loss, recovery
        self.traits = replace(self.traits, mixture=True)

    def survival(self, t: ArrayLike, values: Values) -> Array:
        times = as_times(t)
        step = (times * _STEPS_A_YEAR).astype(int)
        grid = np.arange(step.max() + 1) / _STEPS_A_YEAR
        risk = self.model.cumulative_hazard(grid, values)
        moves = self._transitions(np.diff(risk, prepend=risk[..., :1]), np.diff(grid, prepend=0))
        reach = 1
        while reach < len(grid):  # running matrix product, by doubling
            moves[..., reach:, :, :] = moves[..., reach:, :, :] @ moves[..., :-reach, :, :]
            reach *= 2
        rest = self.model.cumulative_hazard(times, values) - risk[..., step]
        return (self._transitions(rest, times - grid[step]) @ moves[..., step, :, :1]).sum(axis=(-2, -1))

    def _transitions(self, risk: Array, span: Array) -> Array:
        """exp([[-risk, back], [loss × risk, -back]]): moves between being susceptible and recovering."""
        back = span / self.recovery + 0 * risk
        root = np.sqrt((risk - back) ** 2 + 4 * self.loss * risk * back + 1e-60)
        slow = (root - risk - back) / 2
        shifted = np.stack([-risk - slow, back, self.loss * risk, -back - slow], axis=-1)
        flat = np.exp(slow)[..., None] * ([1, 0, 0, 1] + shifted * exprel(-root)[..., None])
        return flat.reshape(*flat.shape[:-1], 2, 2)
