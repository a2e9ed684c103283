"""The parts of a survey file that every analysis shares: its design, and the rows chosen."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.reading import dhs
from fbilib.reading.formats.grid import is_total
from fbilib.reading.formats.table import Source, Table, as_text
from fbilib.reading.numbers import numbers, numbers_or_texts
from fbilib.reading.selection import Selection, groups
from fbilib.reading.waits import Exclusions
from fbilib.samples.design import Array
from fbilib.samples.sample import Sample

_WEIGHT = re.compile(r"(weights?|wgt|wt)$", re.IGNORECASE)


class Subgroups:
    """`--where` and `--by`."""

    def __init__(self, source: Source, where: str | None, by: str | None) -> None:
        self._selection = Selection(where, source) if where else None
        self.by = source.require(by) if by else None
        self.columns = [*(self._selection.columns if self._selection else ()), *filter(None, [self.by])]

    def select(self, table: Table) -> Exclusions:
        left = Exclusions(np.ones(len(table), dtype=bool))
        if self._selection:
            left.leave_out(~self._selection.rows(table), "not selected")
            if not left.used.any():
                raise InputError(f"{table.name}: no row meets the condition {self._selection.expression}.")
        if self.by:
            left.leave_out(numbers_or_texts(table, self.by).isna().to_numpy(), f"no value for {self.by}")
        return left

    def split(self, table: Table, left: Exclusions) -> dict[str | None, Array]:
        """Each group's rows, used or not."""
        if not left.used.any():
            reasons = "; ".join(f"{count:,} {reason}" for reason, count in left.counts().items())
            raise InputError(f"{table.name} has no woman who can be used. Left out: {reasons}.")
        if not self.by:
            return {None: np.ones(len(table), dtype=bool)}
        return groups(table, self.by, left.used)


def drop_total_row(table: Table) -> None:
    """A spreadsheet's last line of sums is not a woman."""
    totals = [] if table.first_cells is None else [is_total(as_text(cell)) for cell in table.first_cells.iloc[-50:]]
    if sum(totals) == 1 and totals[-1]:
        table.note(f"Row {table.frame.index[-1]} is a total, and was left out.")
        table.keep(np.arange(len(table)) < len(table) - 1)


class DesignColumns:
    """The columns named, and in a DHS file its own for any that are not."""

    def __init__(self, source: Source, in_dhs: bool, unweighted: bool, **named: str | None) -> None:
        if unweighted and any(named.values()):
            raise InputError("--unweighted cannot be combined with --weight, --cluster or --stratum.")
        self._roles = dhs.design_columns(source) if in_dhs and not unweighted else {}
        self._named = {role for role, name in named.items() if name}
        self._roles |= {role: [source.require(name)] for role, name in named.items() if name}
        self.columns = [column for columns in self._roles.values() for column in columns]
        self._overlooked = (
            [] if unweighted or self._roles.get("weight") else list(filter(_WEIGHT.search, source.columns))
        )

    def read(self, table: Table, left: Exclusions) -> "SurveyDesign":
        found: dict[str, Array] = {}
        placed = np.ones(len(table), dtype=bool)
        for role in ("weight", "stratum", "cluster"):
            columns = self._roles.get(role, [])
            if role not in self._named:  # some DHS files carry a design column with nothing in it
                columns = [column for column in columns if table.frame[column].notna().any()]
            if not columns:
                continue
            if role == "weight":
                weights = found[role] = numbers(table, columns[0])
                if (bad := (weights < 0) | np.isinf(weights)).any():
                    table.refuse(columns[0], bad, "a weight cannot be negative or infinite.")
                left.leave_out(~(weights > 0), "missing or zero weight")
            else:
                codes = [pd.factorize(numbers_or_texts(table, column))[0] for column in columns]
                placed &= codes[0] >= 0
                found[role] = codes[0] if len(codes) == 1 else codes[0] + (codes[1] + 1) * len(table)
        left.leave_out(~placed, "missing cluster or stratum")
        if self._overlooked:
            table.note(
                f"No weights are used. If '{self._overlooked[0]}' holds sampling weights, name it with --weight."
            )
        if found:
            used = [f"{role}: {' within '.join(map(repr, self._roles[role]))}" for role in found]
            alone = "" if "cluster" in found else " Each woman counts as her own cluster."
            whose = "" if self._named else " These are the DHS file's own; --unweighted ignores them."
            table.note(f"The survey design is used ({', '.join(used)}), and errors are design-based.{alone}{whose}")
        return SurveyDesign(found, placed)


@dataclass(frozen=True)
class SurveyDesign:
    columns: dict[str, Array]
    placed: Array  # rows whose cluster and stratum are known

    def sample(self, wait: Array, event: Array, subgroup: Array, width: float, **rest: Any) -> Sample:
        """The subgroup's sample, within the whole design. Arrays in `rest` have an entry for every row."""

        def placed(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: placed(column) for name, column in value.items()}
            return value[self.placed] if np.ndim(value) else value

        roles = {"weights": "weight", "clusters": "cluster", "strata": "stratum"}
        arguments = {argument: self.columns.get(role) for argument, role in roles.items()}
        return Sample.from_waits(
            **placed({"wait": wait, "event": event, "subgroup": subgroup, **arguments, **rest}), width=width
        )
