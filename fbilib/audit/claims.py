"""A conclusion that a paper draws in words, and what the data say of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    """`rule` says how it is judged, and `found` gives the figures.

    If neither `holds` nor `fails` is true, it is inconclusive. Leave `fails` out where there is no such middle.
    With `holds` None it cannot be checked in this run, and `found` says why. A main conclusion also has a
    `headline`, a few plain words for the index.
    """

    text: str
    rule: str
    found: str
    holds: bool | None = None
    fails: bool | None = None
    headline: str = ""

    def __post_init__(self) -> None:
        for name in "holds", "fails":  # numpy's own booleans cannot be stored as JSON
            if getattr(self, name) is not None:
                object.__setattr__(self, name, bool(getattr(self, name)))
        if self.holds and self.fails:
            raise ValueError(f"By its rule, this claim both holds and fails: {self.text}")

    @property
    def verdict(self) -> str:
        if self.holds is None:
            return "cannot be checked"
        if self.holds:
            return "holds"
        return "inconclusive" if self.fails is False else "does not hold"
