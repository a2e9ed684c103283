"""The rows that --where chooses, and the groups that --by makes of them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.arrays import BooleanArray

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.survey.reading.categories import categories, crossed, in_natural_order
from fbilib.survey.reading.exclusions import Exclusions
from fbilib.survey.reading.formats.table import Source, Table
from fbilib.survey.reading.notation.expression import Expression, Rows, refusing
from fbilib.survey.reading.notation.syntax import NotationError, between_commas, parse
from fbilib.survey.reading.notation.values import Cells, as_categories, blank, number
from fbilib.survey.reading.numbers import numbers, warn_of_codes

MOST_GROUPS = 1000

_EXPRESSION = re.compile(r"[<>=+*/%^&|!(`]| (in|-) ")
_OPPOSITES = {"<=": ">", ">=": "<", "==": "!=", "!=": "==", "<": ">=", ">": "<="}


class Selection:
    """An expression such as `v511 >= 16 & v024 == "Bihar"`. `columns` are those that must be read from the file."""

    def __init__(self, expression: str, source: Source, flag: str = "--where") -> None:
        self.expression, self._flag = expression, flag
        with refusing(flag, expression):
            self._parsed = Expression(parse(expression), source)
            self.columns = self._parsed.columns
            if not self.columns:
                raise NotationError("it names no column")
        self.ranked: list[str] = []  # the columns whose size has mattered, and in which a code would mislead

    def truth(self, table: Table) -> BooleanArray:
        """True, false or unknown for each row."""
        with refusing(self._flag, self.expression):
            found = number(self._value(table, np.arange(len(table))))
            if not found.ndim or not (np.isin(found, (0, 1)) | np.isnan(found)).all():
                raise NotationError("it is no condition, such as: v511 >= 16 & v025 == 'rural'")
        return BooleanArray(found == 1, np.isnan(found))

    def categories(self, table: Table) -> pd.Categorical:
        """Each selected row's value. A condition's two values are named by itself and by its opposite."""
        with refusing(self._flag, self.expression):
            found = self._value(table, np.flatnonzero(table.selected))
            values = self._two_groups(found) if isinstance(found, BooleanArray) else as_categories(found).values
        return values.take(np.where(table.selected, table.selected.cumsum() - 1, -1), allow_fill=True)

    def _value(self, table: Table, chosen: Array) -> Any:
        rows = Rows(Cells(table), chosen)
        found = self._parsed.value(rows)
        self.ranked = rows.cells.columns_read(numbers)
        if rows.cause and self._flag == "--by" and (blank(found) & rows.undefined).any():
            raise NotationError(rows.cause)
        return found

    def _two_groups(self, met: BooleanArray) -> pd.Categorical:
        true, false = self.expression, f"not ({self.expression})"
        signs = re.findall("|".join(_OPPOSITES), true)
        if len(signs) == 1 and self._parsed.tree.head == (signs[0],):
            false = true.replace(signs[0], _OPPOSITES[signs[0]])
        named = pd.Categorical.from_codes((~met).to_numpy(int, na_value=-1), [true, false])
        return named.reorder_categories([false, true]) if signs in ([">"], [">="]) else named


class Grouping:
    """Columns and expressions, whose values are crossed. `columns` are those that must be read from the file."""

    def __init__(self, by: Sequence[str], source: Source) -> None:
        self._parts: dict[str, Selection | None] = {}
        self.columns: list[str] = []
        for text in (part for given in by for part in _split(given, source)):
            if _EXPRESSION.search(text) and not source.find(text):
                expression = self._parts[text] = Selection(text, source, "--by")
                self.columns += expression.columns
            else:
                self.columns.append(source.require(text))
                self._parts[self.columns[-1]] = None

    @property
    def names(self) -> list[str]:
        """Its columns and expressions."""
        return list(self._parts)

    def read(self, table: Table, exclusions: Exclusions) -> None:
        """Leave out the women who belong to no group."""
        for name in self._parts:
            values = self._values(table, name)
            if name in table.frame and (values.isna() & exclusions.used & table.holds(name, ["NA"])).any():
                among_codes = any(map(str.isupper, values.categories)) and "na" not in table.about[name].gaps
                remark = table.warn if among_codes else table.note
                remark(f"In '{name}', NA is read as no value. If it names a group, rename it in the file.")
            exclusions.leave_out(values.isna(), f"no value for {name}")

    def groups(self, table: Table, used: Array) -> dict[str | None, Array]:
        """Each group's row numbers, used or not, under its label. Without `by` there is one, whose label is None."""
        if not self._parts:
            return {None: np.arange(len(table))}
        for expression in filter(None, self._parts.values()):
            for column in expression.ranked:
                warn_of_codes(table, column, numbers(table, column), used)
        parts = [self._values(table, name) for name in self._parts]
        key = crossed([part.codes.astype(int) for part in parts])
        present = np.unique(key[used])
        if len(present) > MOST_GROUPS:
            raise InputError(
                f"{table.name}: --by {','.join(self._parts)} gives {len(present):,} groups, and {MOST_GROUPS:,} are "
                f'allowed. Take some of them with --where, or band a number: --by "cut(v511, [0, 17, 20, Inf])".'
            )
        order = np.argsort(key, kind="stable")
        starts, ends = (np.searchsorted(key[order], present, side) for side in ("left", "right"))
        members = [order[start:end] for start, end in zip(starts, ends)]
        return {", ".join(part[rows[0]] for part in parts): rows for rows in members}

    def _values(self, table: Table, name: str) -> pd.Categorical:
        expression = self._parts[name]
        return expression.categories(table) if expression else in_natural_order(categories(table, name))


def _split(text: str, source: Source) -> list[str]:
    """Commas part columns and expressions, but may also stand within one."""
    for names in [text], text.split(","):
        if all(map(source.find, names)):
            return names
    return list(filter(None, between_commas(text))) or [text]
