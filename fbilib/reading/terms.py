"""A term of a regression, in the file's own words."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """`levels` gives each coefficient's name the label of its category; for a plain slope that label is "".

    `reference` is the category that the others are compared with, or for a slope the value that counts as zero.
    """

    label: str
    levels: Mapping[str, str]
    reference: str = ""
