"""The parts of a formula, and the file's columns as each needs them: as categories under labels, or as numbers."""

import ast
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.reading.categories import categories, identities, is_categorical
from fbilib.reading.formats.table import Source, Table, as_text, folded
from fbilib.reading.gaps import cells_named, described, is_usual_code, quoted
from fbilib.reading.numbers import holds_numbers, no_value, numbers, warn_of_codes
from fbilib.reading.options import Options
from fbilib.reading.selection import Selection, without_backticks
from fbilib.samples.design import Array


class Factor:
    """One column, or one expression, of a formula.

    Where we prepare its values ourselves, formulaic finds them under `alias`. `code` is what it is then asked for.
    """

    def __init__(self, expr: str, is_column: bool, place: int, source: Source) -> None:
        self.expr = self.label = expr
        self.alias, self.code = f"_factor{place}_", f"{{{expr}}}"
        self.levels_in = ""  # the variable that holds its categories, if it has any
        self.numeric: list[str] = []  # the columns that it calculates with
        self._is_column, self._condition = is_column, None
        self._wrapped = re.fullmatch(r"C\((`[^`]+`|\w+)(,.*)?\)", expr)
        if re.fullmatch(r"I\(.*['\"].*\)", expr):  # a condition on labels, which are taken as --where takes them
            with suppress(InputError):
                self._condition = Selection(expr[2:-1], source, "--covariates")
        self.columns = {name: source.require(name) for name in ([expr] if is_column else _variables(expr, source))}

    def read(self, table: Table) -> dict[str, Any]:
        """Its variables, with an entry for every row."""
        if self._condition:
            self.code = f"`{self.alias}`"
            return {self.alias: self._condition.truth(table).to_numpy(float, na_value=np.nan)}
        if self._is_column or self._wrapped:
            column = self.columns[self._wrapped[1].strip("`") if self._wrapped else self.expr]
            self.label = table.about[column].title or column
            return {self.alias: self._one_column(table, column)}
        self.alias = ""
        self.numeric = [column for column in self.columns.values() if holds_numbers(table, column)]
        return {
            name: numbers(table, column) if column in self.numeric else np.asarray(categories(table, column))
            for name, column in self.columns.items()
        }

    def _one_column(self, table: Table, column: str) -> Any:
        self.code = f"`{self.alias}`"
        if self._is_column and not is_categorical(table, column):
            self.numeric, values = [column], numbers(table, column)
            # A count's labels are on its 0, or have a figure in them, as "6+" has.
            names = [cell for cell, label in table.about[column].labels.items() if not re.search(r"\d", label)]
            if (table.holds(column, names) & (values > 0)).any() and pd.Series(values).nunique() <= 12:
                name = column if column.isidentifier() else f"`{column}`"
                table.warn(
                    f"'{column}' has names for some of its values, but counts as a number. In --covariates, write "
                    f"C({name}) for categories, or I({name}) for a number."
                )
            return values
        self.levels_in, found = self.alias, categories(table, column)
        if self._wrapped:
            self.code = f"{{C({self.alias}{self._with_levels(self._wrapped[2] or '', table, column, found)})}}"
        return found

    def _with_levels(self, arguments: str, table: Table, column: str, found: pd.Categorical) -> str:
        """In C()'s other arguments, a level may be named by its code or by its label, in any case."""
        places, values = identities(table, column)
        present, first = np.unique(places, return_index=True)
        levels = {folded(as_text(values[place])): found[row] for place, row in zip(present, first) if place >= 0}
        levels |= {folded(level): level for level in found.categories}

        def level(match: re.Match[str]) -> str:
            return repr(levels.get(folded(match[0].strip("'\"")), match[0].strip("'\"")))

        return (
            re.sub(r"""'[^']*'|"[^"]*"|(?<![\w.])-?\d+(\.\d+)?""", level, arguments)
            if re.search("(?i)treatment|levels", arguments)
            else arguments
        )


def _variables(expr: str, source: Source) -> list[str]:
    """The names in an expression that are not functions, nor formulaic's own."""
    from formulaic.transforms import TRANSFORMS

    code, quoted_names = without_backticks(expr)
    nodes = list(ast.walk(ast.parse(code.strip(), mode="eval")))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    names = {node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called}
    own = {
        quoted_names.get(name, name)
        for name in names
        if name not in (*TRANSFORMS, "int", "float") or name in source.columns
    }
    return sorted(own | set(re.findall(r"""\bQ\(['"](.+?)['"]\)""", expr)))


def unknown_rows(table: Table, column: str, options: Options, used: Array, calculated: bool) -> Array:
    """The rows that hold a code for "not known". One that is only suspected among numbers stays, with a warning."""
    # A bare 0 or 1 is meant for the dates, and must not empty a category.
    codes = [code for code in options.unknown if is_usual_code(code) or code == "9" or not code.isdigit()]
    rows = table.holds(column, cells_named(table, column, codes))
    labels = table.about[column].labels
    if not holds_numbers(table, column):
        return rows
    values = np.where(used & ~rows, numbers(table, column), np.nan)
    if calculated and (marked := used & no_value(table, column)).any():
        table.note(f"In '{column}', {described(table, column, marked)} is a missing value.")
    if labels and is_categorical(table, column):
        highest = max((float(cell) for cell in labels if cell.isdigit() and not is_usual_code(cell)), default=np.inf)
        cells = (as_text(value) for value in pd.unique(values[values > highest + 1]))
        for cell in (cell for cell in cells if cell not in labels and (is_usual_code(cell) or cell == "9")):
            these = values == float(cell)
            advice = f"If so, add --unknown{quoted(f'{column}={cell}')}; if it is a category, give it a label."
            table.warn(
                f"In '{column}', {described(table, column, these)} has no label, and is taken as missing. {advice}"
            )
            rows = rows | these
    elif calculated:
        warn_of_codes(table, column, values, used)
    return rows
