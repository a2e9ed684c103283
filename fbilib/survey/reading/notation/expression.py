"""An expression on a file's columns, worked out for some of its rows."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import reduce
from itertools import pairwise
from typing import Any

from pandas.arrays import BooleanArray

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import Source
from fbilib.survey.reading.notation.functions import CONSTANTS, FUNCTIONS, METHODS, OPERATORS, PREFIXES
from fbilib.survey.reading.notation.syntax import Node, NotationError
from fbilib.survey.reading.notation.values import Categories, Cells, Column, blank, by_row, is_text, number

_INSTEAD = {
    "strata": "strata() is a term of --covariates by itself, for --model cox",
    "cluster": "it has no cluster(). Name the clusters with --cluster",
    "ns": "it has no ns(). A natural spline is cr(age, df=4, constraints='center')",
    "missing": "it has no missing(). A blank is found by is.na(x)",
    "inlist": "it has no inlist(). Write x %in% c(1, 2)",
}


@dataclass
class Rows:
    """The women for whom expressions are worked out.

    `learnt` holds the means, levels and knots of the first women that it was used for. `undefined` marks those for
    whom a step of the latest expression had values but gave none, as log(-1) does, and `cause` may say why.
    """

    cells: Cells
    numbers: Array
    learnt: dict[str, dict[str, Any]] = field(default_factory=dict)
    undefined: Array | bool = False
    cause: str = ""


class Expression:
    """A tree whose names have been found among a file's `columns`, and whose functions are known."""

    def __init__(self, tree: Node, source: Source) -> None:
        self.columns: list[str] = []
        self.tree = self._resolved(tree, source)

    def value(self, rows: Rows) -> Any:
        """One of the kinds in `values`, or a DataFrame for a spline."""
        rows.undefined, rows.cause = False, ""
        with warnings.catch_warnings(action="ignore"):
            return _value(self.tree, rows)

    def _resolved(self, node: Node, source: Source) -> Node:
        """The same tree, with nodes of the kind "column"."""
        if node.kind == "name" and node.head in CONSTANTS and not _is_column(node.head, source):
            return node
        node = _without_idioms(node, source)
        if node.kind == "method" and node.head not in METHODS:
            raise _unknown(node.head)
        if node.kind in ("name", "quoted"):
            column = source.require(node.head)
            self.columns = list(dict.fromkeys([*self.columns, column]))
            return replace(node, kind="column", head=column)
        arguments = tuple(self._resolved(each, source) for each in node.arguments)
        keywords = {key: self._resolved(each, source) for key, each in node.keywords.items()}
        return replace(node, arguments=arguments, keywords=keywords)


def made_from_fractions(node: Node, rows: Rows) -> bool:
    """Whether pandas would hold its values as floats, as it does those of np.floor(age / 5) and not of age // 5."""
    value = _value(node, rows)
    if isinstance(value, BooleanArray) or is_text(value):
        return False
    if isinstance(value, float) or (by_row(value) and (number(value) % 1 > 0).any()):
        return True
    makes_integers = node.calls("astype", "map", "np.digitize", "np.int64")
    return not makes_integers and any(made_from_fractions(each, rows) for each in node.arguments)


@contextmanager
def refusing(flag: str, text: str) -> Iterator[None]:
    """Within this, a fault in an expression becomes an InputError that quotes it."""
    try:
        yield
    except (NotationError, RecursionError) as error:
        cause = str(error).rstrip(".") if isinstance(error, NotationError) else "it is too long"
        raise InputError(f"{flag} cannot use '{text}': {cause}{'.' * (not cause.endswith('?'))}") from error


def _is_column(constant: str, source: Source) -> bool:
    """Columns are found in any letter case, so T may be a file's t."""
    return constant in source.columns or (constant in ("T", "F", "pi") and bool(source.find(constant)))


def _without_idioms(node: Node, source: Source) -> Node:
    """Python's other ways to name a column, and to apply a function to one."""
    name = node.head
    if node.calls("Q") and len(node.arguments) == 1:  # patsy's Q("age at marriage")
        return Node("quoted", str(node.arguments[0].head))
    if node.kind == "name" and name.endswith(".values") and not source.find(name):
        return Node("quoted", name.removesuffix(".values"))
    if node.kind == "call" and name not in FUNCTIONS:  # age.clip(15) is read as one name, like R's is.na(age)
        method = max((each for each in METHODS if name.endswith(f".{each}")), key=len, default="")
        if not method or name.startswith("np."):
            raise _unknown(name)
        column = Node("quoted", name.removesuffix(f".{method}"))
        node = replace(node, kind="method", head=method, arguments=(column, *node.arguments))
    if node.calls("apply", "map") and len(node.arguments) == 2 and str(node.arguments[1]) in FUNCTIONS:
        return replace(node, kind="call", head=str(node.arguments[1]), arguments=node.arguments[:1])
    return node


def _value(node: Node, rows: Rows) -> Any:
    before = rows.undefined
    arguments = [_value(each, rows) for each in node.arguments]
    match node.kind:
        case "constant":
            return node.head
        case "name":
            return CONSTANTS[node.head]
        case "column":
            return Column(rows.cells, node.head, rows.numbers)
        case "list":
            return arguments
        case "dict":
            return dict(zip(node.head, arguments))
        case "braces":
            return FUNCTIONS["I"](*arguments)
        case "comparison":
            tests = (_called(node, OPERATORS[sign], rows, *pair) for sign, pair in zip(node.head, pairwise(arguments)))
            return reduce(OPERATORS["&"], tests)
    signs = PREFIXES if len(arguments) == 1 else OPERATORS
    function = {"operator": signs, "call": FUNCTIONS, "method": METHODS}[node.kind][node.head]
    found = _called(node, function, rows, *arguments)
    if node.calls("ifelse", "np.where", "np.select"):  # a branch need not be defined where it is not taken
        rows.undefined = before
    elif by_row(found) and not node.calls("factor", "C"):  # whose `levels` make blanks on purpose
        _note_undefined(node, arguments, found, rows)
    return found


def _called(node: Node, function: Any, rows: Rows, *arguments: Any) -> Any:
    keywords = {key: _value(each, rows) for key, each in node.keywords.items()}
    if "_fit" in inspect.signature(function).parameters:
        keywords["_fit"] = rows.learnt.setdefault(str(node), {})
    try:
        return function(*arguments, **keywords)
    except (InputError, NotationError):
        raise
    except Exception as error:  # numpy, pandas and formulaic have errors of their own
        slip = " For each woman's own, write pmin() or pmax()" if node.calls("min", "max") else ""
        # Only formulaic's are written for users.
        detail = f" {error}" if node.calls("bs", "cr", "cs", "cc") and isinstance(error, ValueError) else slip
        raise NotationError(f"{node.written} cannot be worked out from these arguments.{detail}") from error


def _note_undefined(node: Node, arguments: list[Any], found: Any, rows: Rows) -> None:
    lost = blank(found)
    for argument in arguments:
        if lost.any() and (by_row(argument) or isinstance(argument, float)):
            lost = lost & ~blank(argument)
    rows.undefined = rows.undefined | lost
    if lost.any() and node.calls("cut") and isinstance(found, Categories):
        first, last = found.chosen[0], found.chosen[-1]
        rows.cause = f"{number(arguments[0])[lost][0]:g} lies in none of the bands, which run from {first} to {last}"


def _unknown(name: str) -> NotationError:
    near = "".join(f". Did you mean {each}()?" for each in get_close_matches(name, FUNCTIONS, n=1, cutoff=0.85))
    return NotationError(_INSTEAD.get(name, f"it has no {name}(){near}"))
