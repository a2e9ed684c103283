"""From a file of durations to life tables, and a comparison of groups."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fbilib.analysis.outcome import finite
from fbilib.analysis.summary import accounting, as_plain_text, bullets, p_value
from fbilib.errors import InputError
from fbilib.estimation.result import TestResult
from fbilib.estimation.wilcoxon import wilcoxon
from fbilib.reading import dhs
from fbilib.reading.formats.files import Data, opened
from fbilib.reading.formats.table import Progress
from fbilib.reading.layout import KNOWN_NAMES, duration_columns
from fbilib.reading.survey import Subgroups, drop_total_row
from fbilib.reading.waits import read_durations
from fbilib.samples.life_table import LifeTable, life_table


@dataclass(frozen=True, repr=False)
class LifeTables:
    """A life table for each group (one, named "all", without `by`). Times are in the file's own unit."""

    source: str
    read: int
    excluded: Mapping[str, int]
    tables: Mapping[str, LifeTable]
    comparison: TestResult | None
    at: tuple[float, ...]
    notes: tuple[str, ...]

    def overview(self) -> pd.DataFrame:
        """As text: each group's size, median, and share ended by each time in `at`, with standard errors."""
        rows = {}
        for label, table in self.tables.items():
            median = "not reached" if table.median_error is None else f"{table.median:.2f} ({table.median_error:.2f})"
            rows[label] = {"Number": f"{table.rows.entered.iloc[0]:,}", "Median (s.e.)": median}
            for time in self.at:
                share = table.ended_by(time)
                rows[label][f"Ended by {time:g}"] = f"{share[0]:.3f} ({share[1]:.3f})" if share else "not followed"
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Group")

    def table(self) -> pd.DataFrame:
        """Every interval of every group."""
        whole = pd.concat({label: table.rows for label, table in self.tables.items()}, names=["group", None])
        return whole.reset_index(0).reset_index(drop=True)

    def record(self) -> dict[str, Any]:
        """What `--json` prints."""
        groups = [
            {"group": label, "n": int(table.rows.entered.iloc[0]), "median": table.median}
            | {"median_error": table.median_error, "ended_by": {f"{t:g}": table.ended_by(t) for t in self.at}}
            | {"intervals": table.rows.to_dict("records")}
            for label, table in self.tables.items()
        ]
        test = self.comparison and asdict(self.comparison)
        return dict(finite({"excluded": self.excluded, "groups": groups, "wilcoxon": test, "notes": self.notes}))

    def __repr__(self) -> str:
        parts = [self.source, as_plain_text(accounting(self.read, self.excluded)), bullets(self.notes)]
        parts.append(as_plain_text(self.overview()))
        if test := self.comparison:
            result = test.note if test.p_value is None else f"p {p_value(test.p_value)}"
            parts.append(
                f"Generalised Wilcoxon test: χ² {test.statistic:.3f} on {test.degrees_of_freedom} d.f., {result}"
            )
        return "\n\n".join(parts)


def life_tables_from_file(
    data: Data,
    *,
    duration: str | None = None,
    event: str | None = None,
    edges: ArrayLike = 1.0,
    at: Sequence[float] = (3, 6, 12, 18),
    missing: Iterable[float] = (),
    by: str | None = None,
    where: str | None = None,
    progress: Progress | None = None,
) -> LifeTables:
    """`fbilib life-table` for a path or a DataFrame with a duration and an event in each row."""
    with opened(data, [*KNOWN_NAMES, *filter(None, [duration, event, by])], progress) as source:
        columns = duration_columns(source, duration, event)
        months = dhs.months_column(columns.duration) if columns and not event else None
        if not columns or not (columns.event or months):
            raise InputError(
                f"{source.name} needs a duration and an event column. Name them with --duration and --event."
            )
        months = months and source.require(months, "In a DHS file it holds the months that go with the codes.")
        subgroups = Subgroups(source, where, by)
        table = source.read([columns.duration, months or columns.event, *subgroups.columns])

    drop_total_row(table)
    left = subgroups.select(table)
    if months:
        times, ended, never = dhs.postpartum(table, columns.duration, months)
        left.leave_out(never, "never breast-fed")
    else:
        times, ended = read_durations(table, columns.duration, columns.event, list(missing))
    left.leave_out(np.isnan(times) | np.isnan(ended), "missing duration or event")
    members = {label or "all": rows & left.used for label, rows in subgroups.split(table, left).items()}
    tables = {label: life_table(times[rows], ended[rows], edges) for label, rows in members.items()}
    test = None
    if len(members) > 1:
        test = wilcoxon(times[left.used], ended[left.used], np.argmax(list(members.values()), axis=0)[left.used])
    table.note(
        f"Times are in the unit of '{columns.duration}'. Life tables are unweighted and ignore any survey design."
    )
    return LifeTables(table.name, len(table), left.counts(), tables, test, tuple(at), tuple(table.notes))
