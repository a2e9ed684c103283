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
    coding: Coding | None = field(default=None, repr=False, compare=False)  # makes the formula's columns for new women
