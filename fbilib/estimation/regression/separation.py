"""Coefficients that run off to infinity, as that of a level without births does (Albert and Anderson 1984).

The women of such a level end with a risk of zero, where they say nothing more. A coefficient has run off if the other
women alone do not determine it. Which coefficients those are depends on the reference level; which women, does not.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from fbilib.models.analytic import Array

FAR = 3.0  # a log ratio that has run off is at least this large
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Separation:
    """`directions` are those in which a constant, and then the coefficients in `names`, can run off.

    `limits` says where each coefficient that does so is going.
    """

    names: Sequence[str]
    directions: Array
    limits: dict[str, float]

    def reaches(self, covariates: Mapping[str, float]) -> bool:
        """Whether a woman is among those whose predictor is infinite. Her covariates are 0 unless given."""
        row = np.array([1, *(covariates.get(name, 0) for name in self.names)])
        return bool(np.abs(row @ self.directions).max() > _ROUNDING)


def separation(coefficients: Mapping[str, float], matrix: Any, informative: Array) -> Separation | None:
    """None if nothing has run off. `matrix` has a column for each coefficient; `informative` marks some of its rows."""
    if informative.all() or not informative.any():
        return None
    rows, extents = _scaled_with_constant(matrix)
    undetermined, aliased = _null_space(rows[informative]), _null_space(rows)
    if undetermined.shape[1] == aliased.shape[1]:
        return None
    directions = undetermined @ _null_space(aliased.T @ undetermined)

    # The part of the estimates that lies along those directions. The constant's is hidden in the baseline.
    scaled = np.array(list(coefficients.values())) * extents[1:]
    travelled = directions[1:] @ np.linalg.lstsq(directions[1:], scaled)[0]
    limits = {name: np.copysign(inf, moved).item() for name, moved in zip(coefficients, travelled) if abs(moved) > FAR}
    return Separation(list(coefficients), directions / extents[:, None], limits) if limits else None


def _scaled_with_constant(matrix: Any) -> tuple[Any, Array]:
    """A column of ones, then each column over its largest size; and those sizes."""
    rows = sparse.hstack([np.ones((matrix.shape[0], 1)), sparse.csr_array(matrix)], format="csr")
    extents = abs(rows).max(axis=0).toarray().ravel()
    extents[extents == 0] = 1
    return rows @ sparse.diags_array(1 / extents), extents


def _null_space(matrix: Any) -> Array:
    squares = matrix.T @ matrix
    sizes, axes = np.linalg.eigh(squares.toarray() if sparse.issparse(squares) else squares)
    return axes[:, sizes <= 1e-12 * max(sizes.max(), 1)]
