"""What a table of hazard ratios needs to know about a formula."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """One term of a formula, under the file's own labels.

    `levels` gives each coefficient's level, or "" for a slope. A factor has a `reference` level.
    """

    name: str
    label: str
    levels: Mapping[str, str]
    reference: str | None = None
