"""From a file to its life tables and the comparison of its groups, as data and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from math import inf, isnan
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fbilib.errors import InputError, listed
from fbilib.estimation.significance import TestResult
from fbilib.estimation.wilcoxon import Test, compare_groups
from fbilib.reports.curve_numbers import Population, observed_population
from fbilib.samples.classes import PER_YEAR
from fbilib.samples.design import Array
from fbilib.samples.life_table import (
    WINDOW,
    LifeTable,
    about_middles,
    checked_edges,
    class_edges,
    current_status_table,
    has_long_classes,
    tabulated,
)
from fbilib.samples.patterns import as_patterns
from fbilib.samples.sample import Sample
from fbilib.survey.analysis.breakdown import EVERYONE, Breakdown, medians
from fbilib.survey.analysis.endpoint import Endpoint
from fbilib.survey.analysis.methods import methods_paragraph
from fbilib.survey.analysis.preparation import Prepared, prepared_for_tables
from fbilib.survey.analysis.read_back import ReadBack
from fbilib.survey.analysis.request import Request
from fbilib.survey.analysis.summary import (
    as_plain_text,
    bullets,
    finite,
    flagged,
    opening,
    tested,
)
from fbilib.survey.parallel import for_each_group
from fbilib.survey.reading.formats.files import Data
from fbilib.survey.reading.formats.table import Progress
from fbilib.survey.reading.options import Options, number, one_or_many
from fbilib.survey.reading.roles import wait_roles
from fbilib.survey.reading.waits import Waits
from fbilib.survey.reading.women import read_women

_USUAL_MONTHS = (3, 6, 12, 18)
_TITLES = {
    "wilcoxon": "Generalised Wilcoxon test",
    "log_rank": "Log-rank test",
    "mantel_haenszel": "Mantel–Haenszel test, age for age",
}

_AT = {"days": (91, 183, 365, 548), "weeks": (13, 26, 52, 78), "years": (1, 2, 3, 6)}
_MONTHS_TO_BIRTH = (12, 24, 36, 60)
_MOST_STEPS = 500  # in the finest table of exact times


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
        return medians([self.breakdown], self.conception_to_birth)

    @property
    def breakdown(self) -> Breakdown:
        """The tables and the test behind `medians`."""
        variable = EVERYONE if list(self.tables) == ["all"] else self.request.grouped_by
        return Breakdown(variable, self.tables, self.tests.get("log_rank"))

    def methods(self) -> str:
        """A paragraph to adapt for a paper: who was left out, and how the tables and their errors were made."""
        sentences = [self.definition, self.method, "A median is interpolated, and its CI is Woodruff's."]
        return methods_paragraph(self.source, self.read, self.excluded, sentences)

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
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(self.request.grouped_by)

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
        times = self.at if asked else sorted({*self.at, *_USUAL_MONTHS})  # programs count on these keys in any unit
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
            *opening(self.source, self.read_back, self.read, self.excluded, self.notes),
            bullets(flagged(self.warnings)),
            as_plain_text(self.overview()),
            bullets([self.overview_note(), *self.comparisons()]),
        ]
        return "\n\n".join(filter(None, parts))


def _with_error(value: float, error: float | None, style: str) -> str:
    return f"{value:{style}}" if error is None or isnan(error) else f"{value:{style}} ({error:{style}})"


def life_tables_by_group(
    data: Data, options: Options, edges: ArrayLike | None, at: float | Sequence[float] | None, progress: Progress | None
) -> LifeTables:
    """The work of `life_tables_from_file`."""
    times = () if at is None else tuple(number("at", time) for time in one_or_many(at))
    if not all(0 <= time < inf for time in times):
        raise InputError("--at takes times of 0 or more.")
    women = read_women(data, options, partial(wait_roles, durations_first=True), progress)
    prepared = prepared_for_tables(women)
    table, waits, members = women.table, prepared.waits, women.groups()
    unit = "years" if women.roles.dates and options.unit == "years" else waits.unit

    samples = {label or "all": prepared.sample(rows, unit=unit) for label, rows in members.items()}
    samples = {label: sample for label, sample in samples.items() if sample.n}
    if not samples:
        raise InputError(f"{table.name} has no women: every count is 0.")
    everyone = _everyone(prepared, list(members.values()), unit)
    shown, finest = _edges(prepared, everyone, edges)
    tabulate = partial(_table, edges=shown, finest=finest, actuarial=waits.actuarial, status=waits.current_status)
    strata = [everyone.design.stratum] if everyone.design else []
    tables = dict(zip(samples, for_each_group(tabulate, list(samples.values()), progress, shared=strata)))
    method = _method(waits, everyone, shown, finest)
    notes, warnings = about_middles(everyone)
    return LifeTables(
        table.name,
        prepared.read,
        women.exclusions.counts(),
        tables,
        tests=_tests(everyone, waits) if len(tables) > 1 else {},
        at=times or _AT.get(unit, _MONTHS_TO_BIRTH if waits.to == "birth" else _USUAL_MONTHS),
        notes=(*table.notes, *notes, method),
        warnings=(*table.warnings, *warnings, *_one_cluster(tables), *_coarse(tables), *_no_young(waits, samples)),
        unit=unit,
        current_status=waits.current_status,
        definition=waits.definition,
        method=method,
        request=Request.of("life-table", data, options.given() | {"edges": edges, "at": times}),
        endpoint=prepared.endpoint,
        read_back=prepared.read_back(),
    )


def _everyone(prepared: Prepared, members: list[Array], unit: str) -> Sample:
    """All the groups in one sample, told apart by its covariate `group`."""
    rows = len(prepared.women.table)
    group = np.zeros(rows)
    for place, own in enumerate(members):
        group[own] = place
    covariates = as_patterns({"group": group}, rows, slice(None)) if len(members) > 1 else None
    return prepared.sample(np.arange(rows), covariates, unit)


def _times(sample: Sample, actuarial: bool) -> Array:
    return sample.lower if actuarial else sample.middles


def _edges(prepared: Prepared, everyone: Sample, asked: ArrayLike | None) -> tuple[Array, Array | None]:
    """The edges to show; and the finest that the times allow, if those are finer."""
    roles, actuarial = prepared.women.roles, prepared.waits.actuarial
    times = _times(everyone, actuarial)
    in_classes = roles.classes or (has_long_classes(everyone) and not (actuarial or roles.dates))
    if in_classes:
        finest = class_edges(everyone)
    elif not (everyone.lower % 1).any():
        finest = np.arange(times.max() + 2)
    else:
        months = not ((12 * everyone.lower).round(6) % 1).any()  # in a table in years
        finest = checked_edges(1 / 12 if months else times.max() / _MOST_STEPS, times)
    usual = finest if in_classes else 1.0
    shown = checked_edges(usual if asked is None else asked, times)
    if roles.classes and everyone.wide.any():
        name = prepared.women.table.name
        raise InputError(f"{name}: the groups have different classes. Take them one at a time, with --where.")
    if roles.classes and not np.isin(shown[shown < finest[-1]].round(6), finest).all():
        limits = listed((f"{edge:g}" for edge in finest), most=12)
        raise InputError(f"--edges cannot divide a class of this table. Choose among its limits: {limits}.")
    divides_more = not np.isin(finest[finest <= times.max()].round(6), shown.round(6)).all()
    return shown, finest if divides_more or (in_classes and len(shown) > len(finest)) else None


def _table(sample: Sample, edges: Array, finest: Array | None, actuarial: bool, status: bool) -> LifeTable:
    if status:
        table = current_status_table(sample, edges)
    else:
        table = tabulated(sample, _times(sample, actuarial), edges, exact_exposure=not actuarial)
    return table if finest is None else replace(table, finest=_table(sample, finest, None, actuarial, status))


def _tests(everyone: Sample, waits: Waits) -> dict[Test, TestResult]:
    ended, times = everyone.upper < inf, _times(everyone, waits.actuarial)
    if not waits.actuarial:
        times = np.where(ended, times + 1e-6, times)  # a woman last seen as a period began was not at risk in it
    sample = replace(everyone, lower=times, upper=np.where(ended, times, inf))
    names: list[Test] = ["mantel_haenszel"] if waits.current_status else ["wilcoxon", "log_rank"]
    return {name: compare_groups(sample, name) for name in names}


def _method(waits: Waits, everyone: Sample, shown: Array, finest: Array | None) -> str:
    if waits.current_status:
        kind = (
            "These are current-status estimates, since the file holds no durations: the curve at each age is the share "
            f"not yet ended among those within {WINDOW} months of that age, pooled where it would rise."
        )
    elif waits.actuarial:
        kind = "The tables are actuarial: those censored in an interval count as exposed for half of it."
    else:
        kind = "The curves are Kaplan–Meier's: censored women count as exposed until they were last seen."
    if finest is not None:
        kind += " Shares between the edges come from the narrowest intervals that the times allow."
    elif np.diff(shown).max() > 1:
        kind += " Shares within a class are read from a straight line across it."
    if not everyone.design:
        return f"{kind} Life tables are unweighted and ignore any survey design."
    return f"{kind} Standard errors and tests are linearised under the survey design."


def _one_cluster(tables: Mapping[str, LifeTable]) -> list[str]:
    alone = [repr(label) for label, table in tables.items() if table.degrees_of_freedom == 0]
    whose = "The women used" if len(tables) == 1 else f"The women of each of these groups ({listed(alone)})"
    return [f"{whose} come from one cluster, so they have no standard errors or intervals."] if alone else []


def _coarse(tables: Mapping[str, LifeTable]) -> list[str]:
    """An actuarial median is read from a straight line across its interval, which may be far from the curve."""
    for table in tables.values():
        if table.finest and (ends := table.finest.median_interval()):
            finer, (low, high) = table.finest.median, ends
            if not min(low, finer / 1.2) <= table.median <= max(high, 1.2 * finer):
                return [f"A median of {table.median:.3g} is {finer:.3g} in narrower intervals. Give closer --edges."]
    return []


def _no_young(waits: Waits, samples: Mapping[str, Sample]) -> list[str]:
    youngest = max(sample.lower.min() for sample in samples.values())
    where = "" if len(samples) == 1 else " in one of the groups"
    warning = f"Nobody{where} was seen before the age of {youngest:g} months, so the curve up to that age is a guess."
    return [warning] if waits.current_status and youngest > WINDOW else []
