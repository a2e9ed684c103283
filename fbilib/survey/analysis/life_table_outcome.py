"""A file's life tables and the comparison of its groups, as data and as text."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import inf, isnan
from typing import Any

import pandas as pd

from fbilib.estimation.significance import TestResult
from fbilib.estimation.wilcoxon import Test
from fbilib.reports.curve_numbers import Population, observed_population
from fbilib.samples.classes import PER_YEAR
from fbilib.samples.life_table import LifeTable
from fbilib.survey.analysis.breakdown import EVERYONE, Breakdown, medians
from fbilib.survey.analysis.endpoint import Endpoint
from fbilib.survey.analysis.methods import SOFTWARE, exclusions
from fbilib.survey.analysis.read_back import ReadBack
from fbilib.survey.analysis.request import Request
from fbilib.survey.analysis.summary import accounting, as_plain_text, bullets, finite, flagged, grouped_by, tested

USUAL_MONTHS = (3, 6, 12, 18)
_TITLES = {
    "wilcoxon": "Generalised Wilcoxon test",
    "log_rank": "Log-rank test",
    "mantel_haenszel": "Mantel–Haenszel test, age for age",
}


@dataclass(frozen=True, repr=False)
class LifeTables:
    """What `life_tables_from_file` returns. Printing it gives the command's output.

    Attributes
    ----------
    read : int
        The women in the file. Each is in one of the `tables`, or is `excluded`, which counts them by reason.
    tables : dict of str to LifeTable
        One for each value of `by`, or else one named "all".
    tests : dict of str to TestResult
        Between the groups: "wilcoxon" and "log_rank" or, for current status, "mantel_haenszel".
    notes, warnings : tuple of str
        How the file was read, and why the answer may be wrong.
    unit : str
        Of all its times; empty if the file does not say.
    endpoint : Endpoint
        What the times run `to`, if that is known, and the months of `gestation` that were taken off each.
    read_back : ReadBack
        What the rows, the time and the event were taken to be: a `sentence`, and some `rows` as examples.
    """

    source: str
    read: int
    excluded: Mapping[str, int]
    tables: Mapping[str, LifeTable]
    tests: Mapping[Test, TestResult]
    at: tuple[float, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    unit: str
    current_status: bool
    definition: str
    method: str  # how the tables were made, in words
    request: Request
    endpoint: Endpoint
    read_back: ReadBack

    @property
    def gestation(self) -> float:
        """The months that were taken off each time to birth, to date the conception."""
        return self.endpoint.gestation

    @property
    def comparison(self) -> TestResult | None:
        """The generalised Wilcoxon test between the groups or, for current status, Mantel and Haenszel's."""
        return next(iter(self.tests.values()), None)

    def medians(self) -> pd.DataFrame:
        """The women, their medians and the log-rank test, by group.

        Returns
        -------
        DataFrame
            The columns of `Analysis.medians`, with times in this object's `unit`.
        """
        variable = EVERYONE if list(self.tables) == ["all"] else grouped_by(self.request)
        return medians([Breakdown(variable, self.tables, self.tests.get("log_rank"))], self.conception_to_birth)

    def methods(self) -> str:
        """A paragraph to adapt for a paper: who was left out, and how the tables and their errors were made."""
        sentences = [exclusions(self.source, self.read, self.excluded), self.definition, self.method]
        sentences += ["A median is interpolated, and its CI is Woodruff's.", SOFTWARE]
        return " ".join(filter(None, sentences))

    @property
    def conception_to_birth(self) -> float:
        """The gestation in the tables' own unit."""
        return self.gestation * PER_YEAR[self.unit] / 12 if self.gestation else 0

    def overview(self) -> pd.DataFrame:
        """As text: each group's size, median, and share ended before each time in `at`, with standard errors."""
        rows, ended = {}, "Ended by cycle" if self.unit == "cycles" else "Ended before"
        for label, table in self.tables.items():
            ends = table.median_interval()
            median = "not reached" if table.median == inf else _with_error(table.median, table.median_error, ".2f")
            interval = f"{ends[0]:.2f} to {ends[1]:.2f}".replace("to inf", "or more") if ends else "none"
            rows[label] = {"Women": f"{table.n:,}", "Censored": f"{table.n - table.events:,}"}
            rows[label] |= {"Median (s.e.)": median, "95% CI": interval}
            if self.gestation:
                rows[label]["To birth"] = f"{table.median + self.conception_to_birth:.2f}" if table.median < inf else ""
            for time in self.at:
                share = table.ended_by(time)
                rows[label][f"{ended} {time:g}"] = _with_error(*share, ".3f") if share else "not followed"
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(grouped_by(self.request))

    def overview_note(self) -> str:
        """What must be known in order to read `overview`."""
        note = f"Times are in {self.unit or 'the unit of the file'}. Brackets hold standard errors."
        if self.gestation:
            note += f" Times run to conception; “To birth” is the median with {self.gestation:g} months added."
        if self.unit != "cycles" and not self.current_status:
            note += f" A wait that ended at {self.at[0]:g} did not end before {self.at[0]:g}."
        return f"{note} {self.endpoint.early_births(self.excluded)}".strip()

    def comparisons(self) -> list[str]:
        """A sentence for each test between the groups."""
        return [f"{_TITLES[name]}: {tested(test)}" for name, test in self.tests.items()]

    def table(self) -> pd.DataFrame:
        """What `--csv` writes: every interval of every group, with the columns of `LifeTable.rows`."""
        whole = pd.concat({label: table.rows for label, table in self.tables.items()}, names=["group", None])
        return whole.reset_index(0).reset_index(drop=True).assign(warnings=" ".join(self.warnings))

    def record(self) -> dict[str, Any]:
        """What `--json` prints."""
        asked = "at" in self.request.options
        times = self.at if asked else sorted({*self.at, *USUAL_MONTHS})  # programs count on these keys in any unit
        groups = [
            {
                "group": label,
                "n": table.n,
                "median": table.median,
                "median_error": table.median_error,
                "ended_by": {f"{time:g}": table.ended_by(time) for time in times},
                "intervals": table.rows.to_dict("records"),
                "median_interval": table.median_interval(),
                "degrees_of_freedom": table.degrees_of_freedom,
                "events": table.events,
                "median_to_birth": table.median + self.conception_to_birth if self.gestation else None,
            }
            for label, table in self.tables.items()
        ]
        tests = dict.fromkeys(_TITLES) | {name: asdict(test) for name, test in self.tests.items()}
        notes = filter(None, [*self.notes, self.endpoint.early_births(self.excluded)])
        about = {"notes": list(notes), "warnings": self.warnings, "current_status": self.current_status}
        about |= {"to": self.endpoint.to or None, "read_as": self.read_back.sentence}
        return dict(finite({"excluded": self.excluded, "groups": groups, **tests, **about}))

    def populations(self) -> list[Population]:
        """What a plot draws."""
        several = len(self.tables) > 1
        return [
            observed_population(
                label if several else "", table, self.unit, self.endpoint.event * bool(self.endpoint.to)
            )
            for label, table in self.tables.items()
        ]

    def __repr__(self) -> str:
        parts = [
            self.source,
            str(self.read_back),
            as_plain_text(accounting(self.read, self.excluded)),
            bullets(self.notes),
            bullets(flagged(self.warnings)),
            as_plain_text(self.overview()),
            bullets([self.overview_note(), *self.comparisons()]),
        ]
        return "\n\n".join(filter(None, parts))


def _with_error(value: float, error: float | None, style: str) -> str:
    return f"{value:{style}}" if error is None or isnan(error) else f"{value:{style}} ({error:{style}})"
