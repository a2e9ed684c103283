"""From a file to life tables, and a comparison of groups."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from math import inf, isnan
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fbilib.analysis.outcome import finite
from fbilib.analysis.request import Request
from fbilib.analysis.summary import accounting, as_plain_text, bullets, flagged, p_value
from fbilib.errors import listed
from fbilib.estimation.significance import TestResult
from fbilib.estimation.wilcoxon import Test, compare_groups
from fbilib.reading.durations import Durations, read_durations
from fbilib.reading.formats.files import Data
from fbilib.reading.formats.table import Progress
from fbilib.samples.current_status import WINDOW, current_status_table
from fbilib.samples.life_table import LifeTable, life_table
from fbilib.samples.sample import Sample

_AT = (3, 6, 12, 18)
_TITLES = {
    "wilcoxon": "Generalised Wilcoxon test",
    "log_rank": "Log-rank test",
    "mantel_haenszel": "Mantel–Haenszel test, age for age",
}


@dataclass(frozen=True, repr=False)
class LifeTables:
    """A life table for each group (one, named "all", without `by`). `method` says in words how they were made."""

    source: str
    read: int
    excluded: Mapping[str, int]
    tables: Mapping[str, LifeTable]
    tests: Mapping[Test, TestResult] = field(default_factory=dict)
    at: tuple[float, ...] = _AT
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unit: str = ""
    current_status: bool = False
    definition: str = ""
    method: str = ""
    request: Request | None = None

    @property
    def comparison(self) -> TestResult | None:
        """The generalised Wilcoxon test between the groups or, for current status, Mantel and Haenszel's."""
        return next(iter(self.tests.values()), None)

    def overview(self) -> pd.DataFrame:
        """As text: each group's size, median, and share ended by each time in `at`, with standard errors."""
        rows = {}
        for label, table in self.tables.items():
            ends = table.median_interval()
            median = "not reached" if table.median == inf else _with_error(table.median, table.median_error, ".2f")
            interval = f"{ends[0]:.2f} to {ends[1]:.2f}".replace("to inf", "or more") if ends else "none"
            rows[label] = {"Number": f"{table.n:,}", "Median (s.e.)": median, "95% interval": interval}
            for time in self.at:
                share = table.ended_by(time)
                rows[label][f"Ended by {time:g}"] = _with_error(*share, ".3f") if share else "not followed"
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Group")

    def comparisons(self) -> list[str]:
        """A sentence for each test between the groups."""
        sentences = []
        for name, test in self.tests.items():
            found = ""
            if test.p_value is not None:
                found = f"χ² {test.statistic:.3f} on {test.degrees_of_freedom} d.f., p {p_value(test.p_value)}. "
            sentences.append(f"{_TITLES[name]}: {found}{test.note}".strip())
        return sentences

    def table(self) -> pd.DataFrame:
        """Every interval of every group."""
        whole = pd.concat({label: table.rows for label, table in self.tables.items()}, names=["group", None])
        return whole.reset_index(0).reset_index(drop=True).assign(warnings=" ".join(self.warnings))

    def record(self) -> dict[str, Any]:
        """What `--json` prints."""
        groups = [
            {
                "group": label,
                "n": table.n,
                "median": table.median,
                "median_error": table.median_error,
                "ended_by": {f"{time:g}": table.ended_by(time) for time in self.at},
                "intervals": table.rows.to_dict("records"),
                "median_interval": table.median_interval(),
                "degrees_of_freedom": table.degrees_of_freedom,
            }
            for label, table in self.tables.items()
        ]
        tests = dict.fromkeys(_TITLES) | {name: asdict(test) for name, test in self.tests.items()}
        about = {"notes": self.notes, "warnings": self.warnings, "current_status": self.current_status}
        return dict(finite({"excluded": self.excluded, "groups": groups, **tests, **about}))

    def __repr__(self) -> str:
        parts = [
            self.source,
            as_plain_text(accounting(self.read, self.excluded)),
            bullets(self.notes),
            bullets(flagged(self.warnings)),
            as_plain_text(self.overview()),
            bullets(self.comparisons()),
        ]
        return "\n\n".join(filter(None, parts))


def life_tables_from_file(
    data: Data,
    *,
    edges: ArrayLike | None = None,
    at: Sequence[float] = _AT,
    progress: Progress | None = None,
    **options: Any,
) -> LifeTables:
    """`fbilib life-table` for a path or a DataFrame. Each keyword is the flag of the same name."""
    women = read_durations(data, progress, **options)
    given = {**options, "edges": edges, "at": None if tuple(at) == _AT else at}
    if edges is None:
        edges = 1.0 if women.edges is None else women.edges
    tables = {label or "all": _group_table(women, members, edges) for label, members in women.groups.items()}
    method = _method(women)
    return LifeTables(
        women.source,
        women.read,
        women.excluded,
        tables,
        tests=_tests(women) if len(tables) > 1 else {},
        at=tuple(at),
        notes=(*women.notes, method),
        warnings=(*women.warnings, *_one_cluster(tables)),
        unit=women.unit,
        current_status=women.current_status,
        definition=getattr(women, "definition", ""),
        method=method,
        request=Request.of("life-table", data, given),
    )


def _design(women: Durations) -> dict[str, Any]:
    return {"weights": women.weights, "clusters": women.clusters, "strata": women.strata}


def _group_table(women: Durations, members: np.ndarray, edges: ArrayLike) -> LifeTable:
    if women.current_status:
        sample = Sample.from_waits(women.time, women.ended, width=0, subgroup=members, **_design(women))
        return current_status_table(sample, edges)
    return life_table(
        women.time,
        women.ended,
        edges,
        exact_exposure=getattr(women, "dated", False),
        subgroup=members,
        **_design(women),
    )


def _tests(women: Durations) -> dict[Test, TestResult]:
    group = np.argmax(list(women.groups.values()), axis=0)
    time = women.time
    if getattr(women, "dated", False) and not women.current_status:
        time = np.where(women.ended, time + 1e-6, time)  # a woman last seen as a period began was not at risk in it
    sample = Sample.from_waits(
        time, women.ended, width=0, subgroup=women.used, covariates={"group": group}, **_design(women)
    )
    names: list[Test] = ["mantel_haenszel"] if women.current_status else ["wilcoxon", "log_rank"]
    return {name: compare_groups(sample, name) for name in names}


def _method(women: Durations) -> str:
    if women.current_status:
        kind = (
            "These are current-status estimates, since the file holds no durations: the curve at each age is the share "
            f"not yet ended among those within {WINDOW} months of that age, pooled where it would rise."
        )
    elif getattr(women, "dated", False):
        kind = "Those still waiting count as exposed until they were last seen."
    else:
        kind = "The tables are actuarial: those withdrawn in an interval count as exposed for half of it."
    if all(column is None for column in _design(women).values()):
        return f"{kind} Life tables are unweighted and ignore any survey design."
    return f"{kind} Standard errors and tests are linearised under the survey design."


def _one_cluster(tables: Mapping[str, LifeTable]) -> list[str]:
    alone = [label for label, table in tables.items() if table.degrees_of_freedom == 0]
    whose = "The women used" if len(tables) == 1 else f"The women of each of these groups ({listed(alone)})"
    return [f"{whose} come from one cluster, so they have no standard errors or intervals."] if alone else []


def _with_error(value: float, error: float | None, style: str) -> str:
    return f"{value:{style}}" if error is None or isnan(error) else f"{value:{style}} ({error:{style}})"
