"""The papers' samples on one scale, in years to conception, with no woman in two of them."""

from collections.abc import Mapping

import pandas as pd

from fbilib import InputError, Sample
from fbilib.notebook import Study, check

from ..bhattacharya_1988.inputs import AGES, stay_lengths, stay_shares
from ..mukherjee_1996.survey import INDEPENDENT, Survey
from ..tanti.classes import FIRST_CLASS, read_classes
from ..tanti.columns import fitted_columns

GESTATION = 0.75  # years, as all the papers take it


class Samples:
    """The samples of three papers, by name.

    Parameters
    ----------
    of_1988, of_1996, of_tanti : Study
        The papers bhattacharya_1988, mukherjee_1996 and tanti_journal.
    first_class : dict
        Months in Tanti's first class, for brides "under 16" and "16 or later".

    Attributes
    ----------
    villages : dict of Sample
        The 1988 and 1996 samples, which include the women still childless.
    young, older : dict of Sample
        Tanti's NFHS-3 brides, under 16 and of 16 or more, who all conceived within seven years.
    stays : dict
        For each 1988 sample, the lengths of the stay with parents in years, and their shares.
    visits : dict
        For each 1996 sample, the time until the visit to parents, its length, and the share who may make one.
    printed_sterile, printed_immature : dict of float
        The papers' own estimates.
    """

    def __init__(
        self, of_1988: Study, of_1996: Study, of_tanti: Study, first_class: Mapping[str, int] = FIRST_CLASS
    ) -> None:
        self.villages: dict[str, Sample] = {}
        self.young: dict[str, Sample] = {}
        self.older: dict[str, Sample] = {}
        self.stays, self.visits = {}, {}
        self.printed_sterile: dict[str, float] = {}
        self.printed_immature: dict[str, float] = {}

        for age in AGES:
            name = f"1988 age {age}"
            self.villages[name] = of_1988.sample(2, age, offset=GESTATION)
            self.stays[name] = stay_lengths(of_1988.paper), stay_shares(of_1988.paper, age)
            self.printed_sterile[name] = 1 - of_1988.numbers(2).at["a", f"{age}: expected"]
        survey = Survey(of_1996.paper)
        for group, age in INDEPENDENT:  # its "All" samples are these two groups over again
            name = f"1996 {group} {age}"
            self.villages[name] = survey.sample(group, age)
            self.visits[name] = survey.departure(group, age), survey.stay(group, age), survey.p[group]
            self.printed_sterile[name] = survey.printed_estimates(group, age)["sterile"]
        for column in fitted_columns(of_tanti.paper):
            name = f"{column.group} {column.women}"
            if column.heading == "Model I":
                self.older[name] = read_classes(column.sample, first_class[column.women])
            if column.heading == "Model IV":
                self.young[name] = read_classes(column.sample, first_class[column.women])
                self.printed_immature[name] = column.estimates["immature"]

    def village_named(self, example: str) -> str:
        """The full name of the one village sample that the parameter `example` asks for."""
        first, *others = check.choices("example", example, self.villages)
        if others:
            raise InputError(f"example names one sample, such as '{first}', not {len(others) + 1}.")
        return first

    def overview(self) -> pd.DataFrame:
        """For each source: its samples, its women, and the range of the share still childless."""
        sources = {
            "Villages, 1988 paper": [sample for name, sample in self.villages.items() if name.startswith("1988")],
            "Villages, 1996 paper": [sample for name, sample in self.villages.items() if name.startswith("1996")],
            "NFHS-3, married under 16": list(self.young.values()),
            "NFHS-3, married at 16 or later": list(self.older.values()),
        }
        rows = {}
        for source, samples in sources.items():
            childless = [1 - sample.births / sample.n for sample in samples]
            censored = f"{min(childless):.0%} to {max(childless):.0%}" if any(childless) else "left out"
            women = round(sum(sample.n for sample in samples))
            rows[source] = {"Samples": len(samples), "Women": women, "Childless at the end": censored}
        return pd.DataFrame.from_dict(rows, orient="index")
