"""Whom the baseline describes, when a formula uses one column more than once.

In `age + I(age**2)`, no woman has both the mean age and the mean square. So such parts of a formula are all measured
from their values for one real woman.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fbilib.samples.design import Array
from fbilib.survey.reading.factors import Factor


def tied_sets(factors: Sequence[Factor]) -> list[list[Factor]]:
    """The sets of factors that cannot vary apart, since they share columns. A spline or polynomial is one by itself."""
    sets: list[list[Factor]] = []
    for factor in factors:
        columns = set(factor.columns.values())
        sharing = [tied for tied in sets if any(columns & set(other.columns.values()) for other in tied)]
        joined = sorted([factor, *(other for tied in sharing for other in tied)], key=lambda each: each.place)
        sets = [*(tied for tied in sets if tied not in sharing), joined]
    return [tied for tied in sets if len(tied) > 1 or tied[0].is_basis]


def reference_woman(factors: Sequence[Factor], matrices: Sequence[Any]) -> int | None:
    """Her row, given each factor's columns for all women; None if they are only categories.

    She is a woman for whom all are 0, if there is one. Otherwise she is at the reference levels of the categories, and
    as near as can be to the usual origin of each of the file's columns, in the first number that is made from it.
    """
    women = matrices[0].shape[0]
    nonzero, off_reference, distance = np.zeros((3, women))
    measured: set[str] = set()
    for factor, matrix in zip(factors, matrices):
        entries = np.bincount(matrix.indices, minlength=women)
        nonzero += entries
        if (matrix.data == 1).all():
            off_reference += entries
        elif not measured >= set(factor.columns.values()):
            measured |= set(factor.columns.values())
            values = matrix[:, [0]].toarray().ravel()
            origin = values.mean() if one_sign(values) else 0
            distance += (values - origin) ** 2 / (values.var() or 1)
    return int(np.lexsort((distance, off_reference, nonzero > 0))[0]) if measured else None


def one_sign(values: Array) -> bool:
    """Whether 0 lies outside their range."""
    return bool(values.min() > 0 or values.max() < 0)
