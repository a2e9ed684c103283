"""What a table of ratios needs to know about a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fbilib.survey.reading.coding import Coding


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
    """The user's own words for columns and expressions."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._words = {"".join(term.lower().split()): words for term, words in given.items()}

    def of(self, text: str, default: str) -> str:
        """The label of a column or an expression, or else the default."""
        return self._words.get("".join(text.lower().split()), default)
