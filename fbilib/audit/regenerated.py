"""Regenerated values, each with its basis and the spread that its inputs' rounding causes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fbilib.audit.paper import Cell, as_number, decimals

Basis = Literal["refit", "printed-estimates", "arithmetic"]


@dataclass(frozen=True)
class Value:
    value: float
    basis: Basis
    spread: float = 0.0

    def agrees_with(self, printed: str) -> bool:
        """Within one unit of the last printed digit, plus the spread. This is the audit's only tolerance.

        An int, such as degrees of freedom, was never rounded and must be equal.
        """
        if isinstance(self.value, int):
            return self.value == as_number(printed)
        return bool(abs(self.value - as_number(printed)) <= 10.0 ** -decimals(printed) * (1 + 1e-9) + self.spread)

    def beside(self, printed: str) -> str:
        """As text, with one more decimal than the paper gives."""
        if not np.isfinite(self.value):
            return ""
        places = 0 if isinstance(self.value, int) else decimals(printed) + 1
        return f"{round(self.value + 1e-9, places) + 0.0:.{places}f}"


class Regenerated(dict[Cell, Value]):
    """A notebook fills one of these. Give a `row` with values by column, or a `column` with values by row."""

    def add(
        self,
        table: str,
        values: Mapping[str, float],
        *,
        row: str = "",
        column: str = "",
        basis: Basis = "refit",
    ) -> None:
        for label, value in values.items():
            self[Cell(table, row or label, column or label)] = Value(
                value if isinstance(value, int) else float(value), basis
            )

    def evaluate(
        self,
        table: str,
        function: Callable[..., Mapping[str, float]],
        inputs: Sequence[str],
        *,
        row: str = "",
        column: str = "",
        basis: Basis = "arithmetic",
    ) -> None:
        """Call `function` on printed `inputs`, and again with each moved by half a unit of its last digit."""
        centre = np.array([as_number(text) for text in inputs])
        if np.isnan(centre).any():
            return
        values = dict(function(*centre))
        spread = dict.fromkeys(values, 0.0)
        for shift in np.diag([10.0 ** -decimals(text) / 2 for text in inputs]):
            moved = [dict(function(*(centre + side * shift))) for side in (-1, 1)]
            for label, value in values.items():
                spread[label] += max(abs(other[label] - value) for other in moved)
        for label, value in values.items():
            self[Cell(table, row or label, column or label)] = Value(float(value), basis, spread[label])
