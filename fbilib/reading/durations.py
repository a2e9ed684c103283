"""A file as durations, for life tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbilib.reading import dhs, waits
from fbilib.reading.dates import read_dates
from fbilib.reading.formats.files import Data, opened
from fbilib.reading.formats.table import Progress
from fbilib.reading.layout import KNOWN_NAMES, DateColumns, duration_columns, layout
from fbilib.reading.survey import DesignColumns, Subgroups, drop_total_row
from fbilib.samples.design import Array


@dataclass(frozen=True, eq=False)
class Durations:
    """Every array has an entry for each woman in the whole design, whether `used` or not.

    With `current_status`, `time` is an age in completed months and `ended` says that the state had ended by then.
    `edges` are a grouped table's own.
    """

    source: str
    read: int
    excluded: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    unit: str
    time: Array
    ended: Array
    used: Array
    groups: Mapping[str | None, Array]
    weights: Array | None = None
    clusters: Array | None = None
    strata: Array | None = None
    current_status: bool = False
    edges: Array | None = None


def read_durations(data: Data, progress: Progress | None = None, **options: Any) -> Durations:
    get = options.get
    dates = {role: get(role) for role in ("marriage", "birth", "interview")}
    with opened(data, KNOWN_NAMES, progress) as source:
        subgroups = Subgroups(source, get("where"), get("by"))
        dated = any(dates.values()) or (not get("duration") and dhs.is_dhs(source))
        columns: Any = layout(source, dates, None, None, None, set()) if dated else None
        columns = columns or duration_columns(source, get("duration"), get("event"))
        months = None if dated or get("event") else dhs.months_column(columns.duration)
        named = {role: get(role) for role in ("weight", "cluster", "stratum")}
        design = DesignColumns(source, dhs.is_dhs(source), bool(get("unweighted")), **named)
        own = [n for names in columns.dates for n in names] if dated else [columns.duration, months or columns.event]
        table = source.read([*own, *design.columns, *subgroups.columns])
    drop_total_row(table)
    left, status = subgroups.select(table), False
    if isinstance(columns, DateColumns):
        found = waits.waits_from_dates(read_dates(table, columns.dates, [], get("date_order")), 9, left)
        time, ended = (12 * found.wait).round(9), found.ended
    elif months:
        time, ended, never = dhs.postpartum(table, columns.duration, months)
        left.leave_out(never, "never breast-fed")
    else:
        time, ended = waits.read_durations(table, columns.duration, columns.event, list(get("missing") or ()))
    left.leave_out(np.isnan(time) | np.isnan(ended), "missing duration or event")
    survey = design.read(table, left)
    placed, roles = survey.placed, ("weight", "cluster", "stratum")
    groups = {label: (rows & left.used)[placed] for label, rows in subgroups.split(table, left).items()}
    arrays = np.where(left.used, time, 0)[placed], (ended == 1)[placed], left.used[placed]
    weights, clusters, strata = (survey.columns[role][placed] if role in survey.columns else None for role in roles)
    about = table.name, len(table), left.counts(), tuple(table.notes), (), "months" if dated or months else ""
    return Durations(*about, *arrays, groups, weights, clusters, strata, status)
