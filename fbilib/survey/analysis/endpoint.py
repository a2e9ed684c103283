"""What the times run to, with the words for it. Every title, table, figure and paragraph takes them from here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from fbilib.survey.reading.exclusions import TOO_SOON


@dataclass(frozen=True)
class Endpoint:
    """The event that ends a wait.

    Attributes
    ----------
    to : {"conception", "birth", ""}
        Empty for a life table of durations that may be of anything.
    gestation : float
        The months that were taken off each time to birth, to date the conception.
    """

    to: str = "conception"
    gestation: float = 0

    @property
    def event(self) -> str:
        """As in "time to conception"."""
        return {"conception": "conception", "birth": "first birth"}.get(self.to, "the event")

    @property
    def verb(self) -> str:
        """As in "half of women conceive"."""
        return {"conception": "conceive", "birth": "have a first birth"}.get(self.to, "have the event")

    @property
    def past(self) -> str:
        """As in "37 conceived", and "who had not conceived"."""
        return {"conception": "conceived", "birth": "had a first birth"}.get(self.to, "had the event")

    @property
    def has_fecundability(self) -> bool:
        """The hazard of a birth is no chance of conceiving."""
        return self.to == "conception"

    def reworded(self, text: str) -> str:
        """A model's description of itself, which speaks of conception, in this endpoint's words."""
        return re.sub(r"\bconceive\b", self.verb, re.sub(r"\b(?<=risk of )conception\b", self.event, text))

    def early_births(self, excluded: Mapping[str, int]) -> str:
        """A sentence to stand beside a median, from the counts of those left out. Empty if no birth was too early."""
        count = excluded.get(TOO_SOON.format(self.gestation), 0)
        if not count:
            return ""
        return (
            f"Births within {self.gestation:g} months of marriage ({count:,}) are left out, so the medians are not "
            "those of all first births after marriage; --to birth gives those."
        )
