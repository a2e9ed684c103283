"""The parts of a formula, and the file's columns as each needs them: as categories under labels, or as numbers."""

import ast
import inspect
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.samples.patterns import distinct
from fbilib.survey.reading.categories import categories, identities, is_categorical
from fbilib.survey.reading.formats.table import Source, Table, as_text, folded
from fbilib.survey.reading.gaps import cells_named, described, is_usual_code, quoted
from fbilib.survey.reading.numbers import holds_numbers, no_value, numbers, warn_of_codes
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.r_notation import R_FUNCTIONS
from fbilib.survey.reading.selection import Selection, without_backticks
from fbilib.survey.reading.survey_categories import survey_with_codes_in

_BASES = ("bs", "cr", "cs", "cc", "poly", "hashed")  # formulaic's functions that give as many columns as are asked for


class Factor:
    """One column, or one expression, of a formula.

    Where we prepare its values ourselves, formulaic finds them under `alias`. `code` is the Python that it then runs,
    in which every number passes through `_measured`, to be measured from its origin.
    """

    def __init__(self, expr: str, is_column: bool, place: int, source: Source, flag: str) -> None:
        self.expr = self.label = expr
        self.columns = {name: source.require(name) for name in ([expr] if is_column else _variables(expr, source))}
        self.place = place
        self.is_basis = not is_column and expr.partition("(")[0] in _BASES
        self.levels_in = ""  # the variable that holds its categories, if it has any
        self.numeric: list[str] = []  # the columns that it calculates with

        wrapped = re.fullmatch(r"C\((`[^`]+`|\w+)(,.*)?\)", expr)
        self._column = self.columns[wrapped[1].strip("`") if wrapped else expr] if is_column or wrapped else ""
        self._c_arguments = (wrapped[2] or "") if wrapped else None
        self._survey = survey_with_codes_in(self._column, source)
        self._condition = None
        if re.fullmatch(r"I\(.*['\"].*\)", expr):  # a condition on labels, which are taken as --where takes them
            with suppress(InputError):
                self._condition = Selection(expr[2:-1], source, flag)
        self.alias = f"_factor{place}_" if self._column or self._condition else ""
        self.code = f"_measured({place}, {self.alias or expr})"

    def prepare(self, table: Table) -> None:
        """Settle which of its columns are numbers and which are categories."""
        column = self._column
        if not self.alias:
            self.numeric = [column for column in self.columns.values() if holds_numbers(table, column)]
        if not column:
            return
        self.label = table.about[column].title or column
        if self._c_arguments is not None:
            self.levels_in = self.alias
            self.code = f"C({self.alias}{_with_levels(self._c_arguments, table, column)})"
        elif is_categorical(table, column) or self._lost_its_labels(table):
            self.levels_in = self.code = self.alias
        else:
            self.numeric = [column]
            _warn_of_names(table, column)

    def variables(self, table: Table) -> dict[str, Any]:
        """What `code` needs, with an entry for every row."""
        if self._condition:
            return {self.alias: self._condition.truth(table).to_numpy(float, na_value=np.nan)}
        if self.alias:
            return {self.alias: (categories if self.levels_in else numbers)(table, self._column)}
        return {
            name: numbers(table, column) if column in self.numeric else np.asarray(categories(table, column))
            for name, column in self.columns.items()
        }

    def width(self, data: pd.DataFrame) -> int:
        """About how many columns it gives, found without making them."""
        if self.levels_in:
            return max(data[self.levels_in].nunique() - 1, 1)
        code, quoted_names = without_backticks(self.code)
        variables = dict(data.items())
        variables |= {stand_in: data[name] for stand_in, name in quoted_names.items() if name in data}
        calls = [node for node in ast.walk(ast.parse(code, mode="eval")) if isinstance(node, ast.Call)]
        return max(_width_of_call(call, variables) for call in calls)

    def _lost_its_labels(self, table: Table) -> bool:
        column = self._column
        if not self._survey or table.about[column].labels or (numbers(table, column) % 1 > 0).any():
            return False
        table.note(f"In {self._survey}, '{column}' holds codes, so it counts as categories. I({column}) is the number.")
        return True


def _width_of_call(call: ast.Call, variables: Mapping[str, Any]) -> int:
    """Only the arguments are worked out. If they cannot be, formulaic will say why."""
    from formulaic.transforms import TRANSFORMS

    def value(node: ast.expr) -> Any:
        return eval(ast.unparse(node), TRANSFORMS | R_FUNCTIONS, dict(variables))

    name = ast.unparse(call.func)
    with suppress(Exception):
        if name == "C":
            return max(len(pd.unique(value(call.args[0]))) - 1, 1)
        if name in _BASES:
            keywords = {str(keyword.arg): keyword.value for keyword in call.keywords}
            given = inspect.signature(TRANSFORMS[name]).bind(*call.args, **keywords).arguments
            sizes = [value(given[size]) or 1 for size in ("df", "degree", "levels") if size in given]
            return int(max(1, *sizes, len(value(given["knots"])) if "knots" in given else 1))
    return 1


def _warn_of_names(table: Table, column: str) -> None:
    values = numbers(table, column)
    # A count's labels are on its 0, or have a figure in them, as "6+" has.
    names = [cell for cell, label in table.about[column].labels.items() if not re.search(r"\d", label)]
    if (table.holds(column, names) & (values > 0)).any() and pd.Series(values).nunique() <= 12:
        name = column if column.isidentifier() else f"`{column}`"
        table.warn(
            f"'{column}' has names for some of its values, but counts as a number. In --covariates, write "
            f"C({name}) for categories, or I({name}) for a number."
        )


def level_names(table: Table, column: str) -> dict[str, str]:
    """The category that each distinct cell of a column belongs to."""
    places, values = identities(table, column)
    found = categories(table, column)
    holders = sorted(distinct(places)[1], key=places.__getitem__)
    return {as_text(values[places[row]]): found[row] for row in holders if places[row] >= 0}


def _with_levels(arguments: str, table: Table, column: str) -> str:
    """In C()'s other arguments, a level may be named by its code or by its label, in any case."""
    if not re.search("(?i)treatment|levels", arguments):
        return arguments
    names = level_names(table, column)
    levels = {folded(cell): name for cell, name in names.items()} | {folded(name): name for name in names.values()}

    def level(match: re.Match[str]) -> str:
        written = match[0].strip("'\"")
        return repr(levels.get(folded(written), written))

    return re.sub(r"""'[^']*'|"[^"]*"|(?<![\w.])-?\d+(\.\d+)?""", level, arguments)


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
