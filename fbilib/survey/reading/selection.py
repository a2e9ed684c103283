"""Choosing or grouping rows with an expression such as `v511 >= 16 and v024 == "Bihar"`."""

import ast
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import pandas as pd

from fbilib.errors import InputError, did_you_mean, listed
from fbilib.survey.reading.formats.table import Source, Table, as_text, folded
from fbilib.survey.reading.gaps import cells_named, is_blank
from fbilib.survey.reading.numbers import holds_numbers, numbers

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.USub: operator.neg,
    ast.Not: operator.invert,
    ast.And: operator.and_,
    ast.Or: operator.or_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_OPPOSITES = {"<=": ">", ">=": "<", "==": "!=", "!=": "==", "<": ">=", ">": "<="}
_CODE_IN_LABEL = re.compile(r"^(\[\w+\]|\d+\.) ")  # NFHS-3's "[bh] bihar", and Stata's "10. Bihar"


class Selection:
    """Comparisons, arithmetic, `and`, `or`, `not` and `in [...]` on columns. It is read, never run as code.

    A comparison with a missing value is unknown, and a row whose whole condition is unknown is not selected.
    """

    def __init__(self, expression: str, source: Source, flag: str = "--where") -> None:
        self.expression, self._flag = expression, flag
        code, quoted = without_backticks(expression)
        pieces = re.split(r"""("[^"]*"|'[^']*')""", code)
        pieces[::2] = [_in_words(piece) for piece in pieces[::2]]
        try:
            self._tree = ast.parse("".join(pieces).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError) as error:
            raise self._unreadable() from error
        if any(isinstance(node, ast.Call | ast.Attribute) for node in ast.walk(self._tree)):
            raise self._unreadable()
        names = {node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)}
        self._columns = {name: source.require(quoted.get(name, name)) for name in sorted(names)}
        self.columns = list(self._columns.values())
        self.ranked: list[str] = []  # the columns that `truth` has compared with a number by size

    def truth(self, table: Table) -> pd.Series:
        """True, false or unknown for each row."""
        found = self._values(table)
        if not pd.api.types.is_bool_dtype(found):
            raise self._unreadable()
        return found.astype("boolean")

    def categories(self, table: Table) -> pd.Categorical:
        """Each row's value. A condition's two values are named by itself and by its opposite."""
        found = self._values(table)
        if not pd.api.types.is_bool_dtype(found):
            return pd.Categorical(found if _is_text(found) else found.round(9)).rename_categories(as_text)
        true, false = self.expression, f"not ({self.expression})"
        signs = re.findall("|".join(_OPPOSITES), true)
        if isinstance(self._tree, ast.Compare) and len(self._tree.ops) == len(signs) == 1:
            false = true.replace(signs[0], _OPPOSITES[signs[0]])
        named = pd.Categorical.from_codes((~found).astype("Int64").fillna(-1).astype(int), [true, false])
        return named.reorder_categories([false, true]) if signs in ([">"], [">="]) else named

    def _values(self, table: Table) -> pd.Series:
        try:
            found = self._value(self._tree, table)
        except (KeyError, TypeError, ArithmeticError, RecursionError) as error:
            raise self._unreadable() from error
        if not isinstance(found, pd.Series):
            raise self._unreadable()
        return found

    def _unreadable(self) -> InputError:
        return InputError(
            f"{self._flag} cannot use '{self.expression}'. Write a condition on columns, with == for equality and "
            "quotes around text, such as: v511 >= 16 and v025 == 'rural'"
        )

    def _value(self, node: ast.expr, table: Table) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() as value):
                return folded(value) if isinstance(value, str) else value
            case ast.Name(id=name) if holds_numbers(table, self._columns[name]):
                return pd.Series(numbers(table, self._columns[name]), dtype="Float64")
            case ast.Name(id=name):
                places, texts = table.texts(self._columns[name])
                return pd.Series(pd.array([folded(text) or None for text in texts], "string").take(places))
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](self._value(operand, table))
            case ast.BinOp(left=left, op=op, right=right):
                sides = self._value(left, table), self._value(right, table)
                if any(map(_is_text, sides)):
                    raise InputError(
                        f"{self._flag} '{self.expression}' calculates with text or a date. Those can only be compared, "
                        "as in: married < '1995-01-01'"
                    )
                return _OPERATORS[type(op)](*sides)
            case ast.BoolOp(op=op, values=values):
                return reduce(_OPERATORS[type(op)], (self._value(value, table) for value in values))
            case ast.Compare(left=left, ops=ops, comparators=rights):
                pairs = zip([left, *rights], ops, rights)
                return reduce(operator.and_, (self._compared(a, op, b, table) for a, op, b in pairs))
        raise self._unreadable()

    def _compared(self, left: ast.expr, op: ast.cmpop, right: ast.expr, table: Table) -> Any:
        if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple | ast.Set):
            found = reduce(operator.or_, (self._compared(left, ast.Eq(), item, table) for item in right.elts))
            return ~found if isinstance(op, ast.NotIn) else found
        sides = [self._value(left, table), self._value(right, table)]
        for place, (name, constant) in enumerate(((right, left), (left, right))):
            if isinstance(name, ast.Name) and not isinstance(sides[place], pd.Series):
                column = self._columns[name.id]
                given = constant.value if isinstance(constant, ast.Constant) else sides[place]
                if isinstance(op, ast.Eq | ast.NotEq):
                    found = _equal(table, column, given, sides[1 - place])
                    return ~found if isinstance(op, ast.NotEq) else found
                if not _is_text(given):
                    self.ranked.append(column)
                sides = _ranked(table, column, sides, place)
        if _is_text(sides[0]) != _is_text(sides[1]):
            raise InputError(f"{self._flag} '{self.expression}' compares text with a number.")
        return _OPERATORS[type(op)](*sides)


def without_backticks(expression: str) -> tuple[str, dict[str, str]]:
    """Python's own syntax, with a stand-in for each `name with spaces`; and the names by their stand-ins."""
    parts = expression.split("`")
    quoted = {f"_column{index}": name for index, name in enumerate(parts) if index % 2}
    return "".join(f"_column{index}" if index % 2 else part for index, part in enumerate(parts)), quoted


def _equal(table: Table, column: str, given: object, values: pd.Series) -> pd.Series:
    """Where a column has this value or label. A missing value may be asked for by its code."""
    labels, text = table.about[column].labels, as_text(given)
    cells = _cells_called(table, column, text) if isinstance(given, str) else {text}
    rows = table.holds(column, cells)
    if not (_is_text(given) or _is_text(values)):
        rows = rows | (values == given).to_numpy(bool, na_value=False)
    elif not rows.any() and not cells & labels.keys():
        known = labels.values() or (filter(None, table.texts(column)[1]) if _is_text(values) else ())
        table.refuse(
            column, [], f"no row has the value '{text}'. {did_you_mean(text, known) if known else 'It holds numbers.'}"
        )
    if len(codes := [cell for cell in labels if cell in cells and table.holds(column, [cell]).any()]) > 1:
        table.warn(
            f"In '{column}', the label '{text}' stands on the codes {listed(codes)}, and all are taken. For one of "
            f"them, write {column} == {codes[0]}."
        )
    blank = is_blank(table, column) & values.isna().to_numpy()
    absent = blank | table.holds(column, table.about[column].gaps)
    return pd.Series(pd.arrays.BooleanArray(rows, absent & ~rows))


def _cells_called(table: Table, column: str, name: str) -> set[str]:
    """The cells with this text or label, which may have a code in front of it."""
    texts = [] if table.is_numeric(column) else table.texts(column)[1]
    labels = {text: text for text in texts} | table.about[column].labels
    coded = {cell for cell, label in labels.items() if folded(_CODE_IN_LABEL.sub("", label)) == folded(name)}
    return cells_named(table, column, [name]) | (coded if name else set())


def _ranked(table: Table, column: str, sides: list[Any], place: int) -> list[Any]:
    """For < and >, a label counts as its code, and a categorical's level as its place in their order."""
    about, given = table.about[column], sides[place]
    if not isinstance(given, str):
        return sides
    if _is_text(sides[1 - place]):
        order = {folded(level): rank for rank, level in enumerate(about.levels)}
        if given in order:
            sides[place], sides[1 - place] = order[given], sides[1 - place].map(order).astype("Float64")
    elif codes := (about.labels.keys() & _cells_called(table, column, given)) - about.gaps:
        sides[place] = min(map(float, codes))
    return sides


def _in_words(code: str) -> str:
    """& and | as Stata, R and pandas users mean them: looser than comparisons."""
    for sign, word in (("&&", "&"), ("||", "|"), ("&", " and "), ("|", " or "), ("~=", "!="), ("~", " not ")):
        code = code.replace(sign, word)
    return code


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, pd.Series) and value.dtype == "string")
