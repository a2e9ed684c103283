"""From text to a tree, by the precedence of R's operators (R's help page "Syntax")."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

_LETTER = r"""[^\s'"`()\[\]{},:=<>!~&|+\-*/%^;]"""  # so that a name may be in any script
_SOME_LETTERS = r"\.str\[[-:\d ]+\]"  # of a text, as in pandas's code.str[:2]
TOKEN = re.compile(
    rf"""(?P<text>'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")
    |(?P<quoted>`[^`]+`)
    |(?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?(?!{_LETTER}))
    |(?P<word>(?:not\s+in|and|or|not|in)(?!{_LETTER}))
    |(?P<letters>{_SOME_LETTERS})
    |(?P<name>(?:(?!{_SOME_LETTERS}){_LETTER})+)
    |(?P<sign>%in%|%/%|%%|\*\*|//|&&|\|\||[<>=!~]=|\S)""",
    re.VERBOSE,
)
_SAME_SIGN = {"^": "**", "&&": "&", "||": "|", "~=": "!="}

# The higher binds the tighter. Python's % and // rank with *, but R's %% and %/% above it.
_COMPARISON, _POWER, _WHOLE = 4, 10, 11
_BETWEEN = {"|": 1, "or": 1, "&": 2, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "//": 6}
_BETWEEN |= {"%%": 7, "%/%": 7, "%in%": 7, ":": 8, "**": _POWER}
_BETWEEN |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">=", "in", "not in"), _COMPARISON)
_BEFORE = {"!": 3, "not": 3, "~": 3, "-": 9, "+": 9}
_CLOSING = {"(": ")", "[": "]", "{": "}"}

_IN_PYTHON = {"TRUE": "True", "FALSE": "False", "Inf": "np.inf"}


class NotationError(ValueError):
    """Why an expression cannot be used, as a clause. Whoever knows the flag makes an InputError of it."""


@dataclass(frozen=True)
class Node:
    """One part of an expression.

    `kind` is constant, name, quoted (in backticks), column, call, method, operator, comparison, list, dict or braces.
    `head` is the constant, the name or the sign; for a comparison such as `15 <= age < 20`, all its signs.
    """

    kind: str
    head: Any = None
    arguments: tuple["Node", ...] = ()
    keywords: dict[str, "Node"] = field(default_factory=dict)
    written: str = ""

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in (*self.arguments, *self.keywords.values()):
            yield from part.walk()

    def calls(self, *names: str) -> bool:
        return self.kind in ("call", "method") and self.head in names

    def __str__(self) -> str:
        """One spelling, Python's, for all the ways to write it. Coefficients are named by it, so it must not change."""
        parts = [*map(str, self.arguments), *(f"{name}={value}" for name, value in self.keywords.items())]
        match self.kind, self.head, self.arguments:
            case "constant", value, _:
                return repr(value)
            case "name" | "quoted" | "column", name, _:
                return _IN_PYTHON.get(name, name) if self.kind == "name" else f"`{name}`"
            case ("list", _, _) | ("call", "c", _):
                opening = self.head if self.kind == "list" else "["
                return opening + ", ".join(parts) + _CLOSING[opening]
            case "dict" | "braces", keys, _:
                return "{" + ", ".join([f"{key!r}: {part}" for key, part in zip(keys, parts)] if keys else parts) + "}"
            case "call", "factor" | "as.factor", [_]:
                return f"C({', '.join(parts)})"
            case "call", "relevel", _ if named := re.fullmatch(
                r"(?:C\((.+)\)|(.+)), (?:ref=)?('.*')", ", ".join(parts)
            ):
                return f"C({named[1] or named[2]}, Treatment({named[3]}))"
            case "call", name, _:
                return f"{name}({', '.join(parts)})"
            case "method", "str[]", [value, places]:
                return f"{self._operand(value, _WHOLE)}.str[{places.head}]"
            case "method", name, [value, *_]:
                return f"{self._operand(value, _WHOLE)}.{name}({', '.join(parts[1:])})"
            case "operator", sign, [value]:
                return f"{sign}{' ' * sign.isalpha()}{self._operand(value, self._rank)}"
            case "operator", "**", [left, right] if left.kind == right.kind == "comparison":  # exclusive-or
                return f"({left}) ^ ({right})"
            case "operator", sign, [left, right]:
                power = sign == "**"  # which alone groups from the right
                return (
                    f"{self._operand(left, self._rank + power)} {sign} {self._operand(right, self._rank + 1 - power)}"
                )
        first, *others = (self._operand(value, _COMPARISON + 1) for value in self.arguments)
        return " ".join([first, *(f"{sign} {other}" for sign, other in zip(self.head, others))])

    @property
    def _rank(self) -> int:
        if self.kind == "operator":
            return (_BEFORE if len(self.arguments) == 1 else _BETWEEN)[self.head]
        return _COMPARISON if self.kind == "comparison" else _WHOLE

    def _operand(self, node: "Node", least: int) -> str:
        python_needs = node.kind == "comparison" and self.head in ("&", "|", "~")
        return f"({node})" if node._rank < least or python_needs else str(node)


def parse(text: str) -> Node:
    """The tree of one expression.

    >>> print(parse("!a*b%%2 == 1 | x^2 %in% c(1,4)"))
    !a * b %% 2 == 1 | x ** 2 %in% [1, 4]
    """
    parser = _Parser(text)
    tree = parser.expression()
    parser.expect("")
    return tree


def between_commas(text: str) -> list[str]:
    """The text, cut at each comma that is outside all brackets and quotes."""
    cuts, depth = [-1], 0
    for token in TOKEN.finditer(text):
        depth += (token[0] in _CLOSING) - (token[0] in _CLOSING.values())
        if token[0] == "," and not depth:
            cuts.append(token.start())
    return [text[start + 1 : end].strip() for start, end in zip(cuts, [*cuts[1:], len(text)])]


class _Parser:
    """Pratt's (1973) method: an expression takes in the operators that bind at least as tightly as it is asked."""

    def __init__(self, text: str) -> None:
        self._text, self._tokens, self._place = text, list(TOKEN.finditer(text)), 0

    def expression(self, least: int = 0) -> Node:
        start = self._place
        left = self._with_text(self._operand(), start)
        while (rank := _BETWEEN.get(self._next(), -1)) >= least:
            if rank == _COMPARISON:
                signs, sides = [], [left]
                while _BETWEEN.get(self._next()) == _COMPARISON:
                    signs.append(self._take())
                    sides.append(self.expression(rank + 1))
                left = Node("comparison", tuple(signs), tuple(sides))
            else:
                left = Node("operator", self._take(), (left, self.expression(min(rank + 1, _POWER))))
            left = self._with_text(left, start)
        return left

    def expect(self, sign: str) -> None:
        if self._next() != sign:
            raise self._unexpected()
        self._place += 1

    def _operand(self) -> Node:
        if self._next() in _BEFORE:
            sign = self._take()
            return Node("operator", sign, (self.expression(_BEFORE[sign]),))
        node = self._bracketed() if self._next() in _CLOSING else self._single()
        while (method := self._next()).startswith(".") and (self._next(1) == "(" or method.endswith("]")):
            self._take()
            if method.endswith("]"):
                node = Node("method", "str[]", (node, Node("constant", re.sub(r"[^-:\d]", "", method))))
            else:
                arguments, keywords = self._items()
                node = Node("method", method[1:], (node, *arguments), keywords)
        return node

    def _single(self) -> Node:
        kind = self._tokens[self._place].lastgroup if self._next() else None
        if kind not in ("text", "number", "quoted", "name"):
            raise self._unexpected()
        token = self._take()
        if kind == "name":
            return Node("call", token, *self._items()) if self._next() == "(" else Node("name", token)
        if kind == "quoted":
            return Node("quoted", token[1:-1])
        try:
            return Node("constant", ast.literal_eval(re.sub(r"^0+(?=\d)|L$", "", token)))
        except (SyntaxError, ValueError) as error:
            raise NotationError(f"{token} cannot be read") from error

    def _bracketed(self) -> Node:
        opening = self._next()
        if opening == "{" and self._next(2) == ":":
            return self._dictionary()
        items, keywords = self._items()
        if keywords:
            raise NotationError("equality is written with ==")
        if len(items) == 1 and opening != "[":
            return items[0] if opening == "(" else Node("braces", None, items)
        return Node("list", opening, items)

    def _dictionary(self) -> Node:
        keys, values = [], []
        while self._next() in ("{", ","):
            self._take()
            keys.append(self._single().head)
            self.expect(":")
            values.append(self.expression())
        self.expect("}")
        return Node("dict", tuple(keys), tuple(values))

    def _items(self) -> tuple[tuple[Node, ...], dict[str, Node]]:
        closing = _CLOSING[self._take()]
        items, keywords = [], {}
        while self._next() != closing:
            if self._next(1) == "=":
                name = self._take().replace(".", "_")
                self._take()
                keywords[name] = self.expression()
            else:
                items.append(self.expression())
            if self._next() != closing:
                self.expect(",")
        self._take()
        return tuple(items), keywords

    def _next(self, ahead: int = 0) -> str:
        """A token to come, or "" beyond the end."""
        if self._place + ahead >= len(self._tokens):
            return ""
        token = self._tokens[self._place + ahead]
        return " ".join(token[0].split()) if token["word"] else _SAME_SIGN.get(token[0], token[0])

    def _take(self) -> str:
        self._place += 1
        return self._next(-1)

    def _with_text(self, node: Node, start: int) -> Node:
        return replace(node, written=self._text[self._tokens[start].start() : self._tokens[self._place - 1].end()])

    def _unexpected(self) -> NotationError:
        token = self._next()
        causes = {"": "it ends too soon", "=": "equality is written with ==", "[": "it cannot pick values out with [ ]"}
        causes |= dict.fromkeys("'\"`", f"a {token} is not closed")
        causes["~"] = "give only what follows the ~. The waits come from the dates or the durations"
        advice = "Text needs quotes, and a name with spaces needs `backticks`"
        return NotationError(causes.get(token, f"'{token}' is out of place. {advice}"))
