"""From a file to life tables, and a comparison of groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fbilib.analysis.life_table_outcome import LifeTables
from fbilib.analysis.request import Request
from fbilib.errors import InputError, listed
from fbilib.estimation.significance import TestResult
from fbilib.estimation.wilcoxon import Test, compare_groups
from fbilib.reading.durations import Durations, read_durations
from fbilib.reading.formats.files import Data
from fbilib.reading.formats.table import Progress
from fbilib.reading.options import number, one_or_many
from fbilib.samples.current_status import WINDOW, current_status_table
from fbilib.samples.life_table import LifeTable, checked_edges, life_table
from fbilib.samples.sample import Sample

_AT = (3, 6, 12, 18)


def life_tables_from_file(
    data: Data,
    *,
    edges: ArrayLike | None = None,
    at: float | Sequence[float] = _AT,
    progress: Progress | None = None,
    **options: Any,
) -> LifeTables:
    """`fbilib life-table` for a path or a DataFrame. Each keyword is the flag of the same name."""
    times = tuple(number("at", time) for time in one_or_many(at))
    if not all(0 <= time < inf for time in times):
        raise InputError("--at takes times of 0 or more.")
    given = {**options, "edges": edges, "at": None if times == _AT else times}
    women = _read(data, progress, options)
    edges = _edges(women, edges)
    tables = {label or "all": _group_table(women, members, edges) for label, members in women.groups.items()}
    method = _method(women)
    return LifeTables(
        women.source,
        women.read,
        women.excluded,
        tables,
        tests=_tests(women) if len(tables) > 1 else {},
        at=times,
        notes=(*women.notes, method),
        warnings=(*women.warnings, *_one_cluster(tables), *_no_young(women)),
        unit=women.unit,
        current_status=women.current_status,
        definition=women.definition,
        method=method,
        request=Request.of("life-table", data, given),
    )


def _read(data: Data, progress: Progress | None, options: dict[str, Any]) -> Durations:
    """A table of a file's own durations has always been unweighted, and stays so until a flag asks for the design."""
    women = read_durations(data, progress, **options)
    asked = any(options.get(flag) for flag in ("weight", "cluster", "stratum"))
    if asked or women.dated or women.current_status or not _has_design(women):
        return women
    flag = "--cluster (v021 in DHS)" if women.weights is None else "--weight (v005 in DHS)"
    warning = (
        "The file has a survey design, which these tables ignore, so they may be biased and their errors too small. "
        f"To use all of it, add {flag}; to go without, add --unweighted."
    )
    women = read_durations(data, progress, **(options | {"unweighted": True}))
    return replace(women, warnings=(*women.warnings, warning))


def _edges(women: Durations, edges: ArrayLike | None) -> ArrayLike:
    """A grouped table's classes can be joined, but not divided."""
    if edges is None:
        return 1.0 if women.edges is None else women.edges
    if women.edges is not None:
        limits = checked_edges(edges, women.time)
        if not np.isin(limits[limits < women.edges[-1]].round(8), women.edges).all():
            own = listed((f"{edge:g}" for edge in women.edges), most=12)
            raise InputError(f"--edges cannot divide a class of this table. Choose among its limits: {own}.")
    return edges


def _has_design(women: Durations) -> bool:
    return any(column is not None for column in _design(women).values())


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
        exact_exposure=women.dated,
        subgroup=members,
        **_design(women),
    )


def _tests(women: Durations) -> dict[Test, TestResult]:
    group = np.argmax(list(women.groups.values()), axis=0)
    time = women.time
    if women.dated and not women.current_status:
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
    elif women.dated:
        kind = "Those still waiting count as exposed until they were last seen."
    else:
        kind = "The tables are actuarial: those withdrawn in an interval count as exposed for half of it."
    if not _has_design(women):
        return f"{kind} Life tables are unweighted and ignore any survey design."
    return f"{kind} Standard errors and tests are linearised under the survey design."


def _one_cluster(tables: Mapping[str, LifeTable]) -> list[str]:
    alone = [repr(label) for label, table in tables.items() if table.degrees_of_freedom == 0]
    whose = "The women used" if len(tables) == 1 else f"The women of each of these groups ({listed(alone)})"
    return [f"{whose} come from one cluster, so they have no standard errors or intervals."] if alone else []


def _no_young(women: Durations) -> list[str]:
    if not women.current_status:
        return []
    youngest = max(women.time[members].min() for members in women.groups.values())
    where = "" if len(women.groups) == 1 else " in one of the groups"
    warning = f"Nobody{where} was seen before the age of {youngest:g} months, so the curve up to that age is a guess."
    return [warning] if youngest > WINDOW else []
