"""The groups of women that --by asks for."""

import ast
import re
from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.survey.reading.categories import categories, crossed, in_natural_order
from fbilib.survey.reading.exclusions import Exclusions
from fbilib.survey.reading.formats.table import Source, Table
from fbilib.survey.reading.numbers import numbers, warn_of_codes
from fbilib.survey.reading.r_notation import cut, in_python
from fbilib.survey.reading.selection import Selection

MOST_GROUPS = 1000

_BETWEEN_COMMAS = re.compile(r"""(?:"[^"]*"|'[^']*'|`[^`]*`|\[[^]]*\]|\((?:\([^)]*\)|[^)])*\)|[^,])+""")
_EXPRESSION = re.compile(r"[<>=+*/%(`]| (in|-) ")
_CUT = re.compile(r"cut\((`[^`]+`|[^,]+),(.*)\)")


class Bands(Selection):
    """`cut(number, limits)`, as in a formula. Like any selection, it is read, and never run as code."""

    def __init__(self, number: str, arguments: str, source: Source) -> None:
        super().__init__(number, source, "--by")
        self.ranked = list(self.columns)
        code = in_python(f"cut({arguments})").replace("np.inf", "1e999")  # infinity, as a literal
        try:
            call = cast(ast.Call, ast.parse(code, mode="eval").body)
            self._arguments = [ast.literal_eval(argument) for argument in call.args]
            self._keywords = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
        except (AttributeError, SyntaxError, ValueError) as error:
            raise InputError(f"--by needs the limits written out, as in cut({number}, [0, 17, 20, Inf]).") from error

    def categories(self, table: Table) -> pd.Categorical:
        values = self._values(table).where(table.selected)
        try:
            bands = cut(values.dropna(), *self._arguments, **self._keywords)
        except (TypeError, ValueError) as error:
            raise InputError(f"--by cannot cut {self.expression}: {error}.") from error
        return pd.Categorical(bands.set_axis(values.dropna().index).reindex(values.index))


class Grouping:
    """Columns and expressions, whose values are crossed. `columns` are those that must be read from the file."""

    def __init__(self, by: Sequence[str], source: Source) -> None:
        self._parts: dict[str, Selection | None] = {}
        self.columns: list[str] = []
        for text in (part for given in by for part in _split(given, source)):
            if _EXPRESSION.search(text) and not source.find(text):
                banded = _CUT.fullmatch(text)
                expression = Bands(banded[1], banded[2], source) if banded else Selection(text, source, "--by")
                self._parts[text] = expression
                self.columns += expression.columns
            else:
                self.columns.append(source.require(text))
                self._parts[self.columns[-1]] = None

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
    return [part.strip() for part in _BETWEEN_COMMAS.findall(text)] or [text]
