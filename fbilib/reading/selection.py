"""Choosing rows with an expression such as `v511 >= 16 and v024 == "Bihar"`, and splitting them into groups."""

import ast
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from fbilib.errors import InputError, did_you_mean
from fbilib.reading.formats.table import Source, Table, as_text
from fbilib.reading.numbers import numbers_or_texts
from fbilib.samples.design import Array

MOST_GROUPS = 200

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


class Selection:
    """Comparisons, arithmetic, `and`, `or`, `not` and `in [...]` on columns. It is read, never run as code.

    A comparison with a missing value is unknown, and a row whose whole condition is unknown is not selected.
    """

    def __init__(self, expression: str, source: Source) -> None:
        self.expression = expression
        parts = expression.split("`")  # `a name with spaces`
        quoted = {f"_column{index}": name for index, name in enumerate(parts) if index % 2}
        code = "".join(f"_column{index}" if index % 2 else part for index, part in enumerate(parts))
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

    def rows(self, table: Table) -> Array:
        try:
            chosen = self._value(self._tree, table)
        except (KeyError, TypeError, ZeroDivisionError) as error:
            raise self._unreadable() from error
        if not (isinstance(chosen, pd.Series) and pd.api.types.is_bool_dtype(chosen)):
            raise self._unreadable()
        return chosen.to_numpy(dtype=bool, na_value=False)

    def _unreadable(self) -> InputError:
        return InputError(
            f"--where cannot use '{self.expression}'. Write a condition on columns, with == for equality and "
            "quotes around text, such as: v511 >= 16 and v025 == 'rural'"
        )

    def _value(self, node: ast.expr, table: Table) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() as value):
                return value
            case ast.Name(id=name):
                values = numbers_or_texts(table, self._columns[name])
                return values.astype("string").str.casefold() if values.dtype == object else values.astype("Float64")
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](self._value(operand, table))
            case ast.BinOp(left=left, op=op, right=right):
                sides = self._value(left, table), self._value(right, table)
                if any(map(_is_text, sides)):
                    raise self._unreadable()
                return _OPERATORS[type(op)](*sides)
            case ast.BoolOp(op=op, values=values):
                return reduce(_OPERATORS[type(op)], (self._value(value, table) for value in values))
            case ast.Compare(left=left, ops=ops, comparators=rights):
                pairs = zip([left, *rights], ops, rights)
                return reduce(operator.and_, (self._compared(a, op, b, table) for a, op, b in pairs))
        raise self._unreadable()

    def _compared(self, left: ast.expr, op: ast.cmpop, right: ast.expr, table: Table) -> Any:
        if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple):
            found = reduce(operator.or_, (self._compared(left, ast.Eq(), item, table) for item in right.elts))
            return ~found if isinstance(op, ast.NotIn) else found
        first, second = self._value(left, table), self._value(right, table)
        if isinstance(left, ast.Name) and isinstance(second, str):
            column = self._columns[left.id]
            if _is_text(first):
                known = {text.casefold(): text.casefold() for text in table.texts(column)[1] if text}
            else:
                known = {label.casefold(): code for code, label in table.labels.get(column, {}).items()}
            if second.casefold() not in known:
                advice = did_you_mean(second, known) if known else "It holds numbers."
                table.refuse(column, [], f"no row has the value '{second}'. {advice}")
            second = known[second.casefold()]
        if _is_text(first) != _is_text(second):
            raise InputError(f"--where '{self.expression}' compares text with a number.")
        return _OPERATORS[type(op)](first, second)


def _in_words(code: str) -> str:
    """& and | as Stata, R and pandas users mean them: looser than comparisons."""
    for sign, word in (("&&", "&"), ("||", "|"), ("&", " and "), ("|", " or "), ("~", " not ")):
        code = code.replace(sign, word)
    return code


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, pd.Series) and value.dtype == "string")


def groups(table: Table, column: str, among: Array) -> dict[str | None, Array]:
    """The rows of each group that has any row `among` those given, under its value label if it has one."""
    codes, values = pd.factorize(numbers_or_texts(table, column), sort=True)
    present = np.unique(codes[among & (codes >= 0)])
    if len(present) > MOST_GROUPS:
        table.refuse(column, [], f"it has {len(present):,} values, and --by allows {MOST_GROUPS} groups.")
    labels = table.labels.get(column, {})
    names = [as_text(labels.get(values[code], values[code])) for code in present]
    unique = [
        name if names.count(name) == 1 else f"{name} ({as_text(values[code])})" for name, code in zip(names, present)
    ]
    return {name: codes == code for name, code in zip(unique, present)}
