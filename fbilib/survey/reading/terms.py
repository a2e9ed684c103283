"""What a table of ratios needs to know about a formula."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from fbilib.errors import InputError, did_you_mean
from fbilib.survey.reading.coding import Coding
from fbilib.survey.reading.formats.table import Source, plain
from fbilib.survey.reading.notation.syntax import TOKEN, NotationError, parse


@dataclass(frozen=True)
class Term:
    """One term of a formula, under the file's own labels.

    `levels` gives each coefficient's level, or "" for a slope. The ratios compare with the `reference`, which is a
    level, or the value from which a number is measured.
    """

    name: str
    label: str
    levels: Mapping[str, str]
    reference: str | None = None
    columns: tuple[str, ...] = ()  # of the file
    strata: tuple[str, ...] = ()  # for strata(), which has no coefficient: the label of each code
    coding: Coding | None = field(default=None, repr=False, compare=False)  # makes the formula's columns for new women


class Labels:
    """The user's own words for columns and expressions, which are found however they are spaced or spelled."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = given
        self._words = {_meaning(text): words for text, words in given.items()}

    def of(self, text: str, default: str) -> str:
        """The label of a column or an expression, or else the default."""
        return self._words.get(_meaning(text), default) if self._words else default

    def within(self, expression: str) -> str:
        """Its own label; or else itself, with labels for its columns, as in log(Age at marriage)."""
        return self.of(expression, TOKEN.sub(lambda token: self.of(token[0], token[0]), expression))

    def require_known(self, source: Source, expressions: Sequence[str]) -> None:
        """Refuse a label that is for none of the file's columns, and none of these expressions."""
        for text in self._given:
            if _meaning(text) not in (*map(_meaning, expressions), *map(plain, source.columns)):
                nearest = did_you_mean(text, (*expressions, *source.columns))
                raise InputError(f"--label: '{text}' is neither a column nor a term. {nearest}")


def _meaning(text: str) -> str:
    with suppress(NotationError, RecursionError):
        tree = parse(text)
        tree = tree.arguments[0] if tree.calls("I") and tree.arguments else tree
        # `plain` would drop a minus.
        return plain(tree.head if tree.kind in ("name", "quoted") else str(tree).replace("-", "−"))
    return plain(text)
