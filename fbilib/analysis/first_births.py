"""From a file of waits to ranked fits."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from fbilib.analysis.heaping import heaping
from fbilib.analysis.outcome import Analysis, Group, fitted_group
from fbilib.errors import InputError
from fbilib.models.base import Model
from fbilib.models.catalogue import MODELS, model_named
from fbilib.models.wrappers import Covariates, Sterility
from fbilib.reading import dhs
from fbilib.reading.covariates import CovariateFormula
from fbilib.reading.dates import UNKNOWN, read_dates
from fbilib.reading.formats.files import Data, opened
from fbilib.reading.formats.table import Progress, Table
from fbilib.reading.grouped import GroupedColumns, GroupedTable
from fbilib.reading.layout import KNOWN_NAMES, DateColumns, DurationColumns, layout
from fbilib.reading.numbers import numbers
from fbilib.reading.survey import DesignColumns, Subgroups, drop_total_row
from fbilib.reading.units import PER_YEAR
from fbilib.reading.waits import (
    Exclusions,
    Waits,
    read_durations,
    waits_from_dates,
    waits_from_durations,
)
from fbilib.samples.sample import Sample

_BEYOND = "no birth before the truncation limit"
_SLOW_WORK = 10_000  # cells × fits, which take long enough to show progress


def fit_file(
    data: Data,
    *,
    model: str | Model | None = None,
    sterility: bool = False,
    truncate: float | None = None,
    unit: str | None = None,
    gestation: float | None = None,
    marriage: str | None = None,
    birth: str | None = None,
    interview: str | None = None,
    date_order: str | None = None,
    duration: str | None = None,
    event: str | None = None,
    count: str | None = None,
    missing: Iterable[float] = (),
    weight: str | None = None,
    cluster: str | None = None,
    stratum: str | None = None,
    unweighted: bool = False,
    by: str | None = None,
    where: str | None = None,
    covariates: str | None = None,
    exact_times: bool = False,
    common_limit: bool = False,
    progress: Progress | None = None,
) -> Analysis:
    """`fbilib fit` for a path or a DataFrame. Each argument is the flag of the same name; `gestation` is months."""
    chosen = model_named(model) if isinstance(model, str) else model
    _check_options(truncate, unit, gestation)
    dates = {"marriage": marriage, "birth": birth, "interview": interview}
    named = filter(None, [*dates.values(), duration, event, count, weight, cluster, stratum, by])
    with opened(data, [*KNOWN_NAMES, *named], progress) as source:
        subgroups = Subgroups(source, where, by)
        columns = layout(source, dates, duration, event, count, set(subgroups.columns))
        if isinstance(columns, GroupedColumns):
            if weight or cluster or stratum or covariates or exact_times:
                raise InputError(
                    f"{source.name} is a grouped table. A design, covariates and exact times need one row per woman."
                )
            table = source.read([*columns.limits, columns.count, *subgroups.columns])
            return _grouped(GroupedTable(table, columns, unit), subgroups, gestation or 0, truncate, chosen, sterility)
        in_dhs = isinstance(columns, DateColumns) and columns.dates[2][0].lower() == dhs.DATES["interview"]
        design = DesignColumns(source, in_dhs, unweighted, weight=weight, cluster=cluster, stratum=stratum)
        formula = CovariateFormula(covariates, source) if covariates else None
        if isinstance(columns, DateColumns):
            own = [*(name for names in columns.dates for name in names), columns.children]
        elif columns.event or truncate:
            own = [columns.duration, columns.event]
        else:
            raise InputError(
                f"{source.name} has no event column to say whose wait ended. Name it with --event; or, if the file "
                "holds only waits that ended within some limit, give that with --truncate."
            )
        table = source.read([*own, *design.columns, *subgroups.columns, *(formula.columns if formula else ())])

    drop_total_row(table)
    left = subgroups.select(table)
    if isinstance(columns, DurationColumns):
        times, ended = read_durations(table, columns.duration, columns.event, list(missing))
        waits = waits_from_durations(table, columns.duration, times, ended, unit, gestation or 0, left)
    else:
        waits = _dated(table, columns, list(missing), date_order, 9 if gestation is None else gestation, in_dhs, left)
        if truncate:
            waits = replace(waits, unit=unit or _unit_of_limit(table, truncate))
    limit = None
    if truncate:
        limit = np.minimum(truncate / PER_YEAR[waits.unit], inf if common_limit else waits.followed)
        if isinstance(columns, DurationColumns):
            limit = limit - waits.gestation / 12
        _truncate(table, waits, limit, left)
    survey = design.read(table, left)
    if formula:
        formula.leave_out_missing(table, left)

    groups = []
    members = subgroups.split(table, left)
    _require_births(table, waits.ended[left.used].any())
    for label, rows in members.items():
        used = rows & left.used
        values = formula.values(table, used) if formula else None
        width = 0 if exact_times else waits.width
        sample = survey.sample(waits.wait, waits.ended, used, width, truncate=limit, covariates=values)
        notes = heaping(12 * waits.wait[used & waits.ended] + waits.gestation) if waits.width < 1 else []
        models = _models(sample, chosen, sterility)
        slow = len(sample.count) * len(members) * len(models) > _SLOW_WORK
        groups.append(fitted_group(label, sample, left.counts(rows), models, notes, progress if slow else None))
    return _analysis(table, len(table), left.counts(), groups, sterility)


def _check_options(truncate: float | None, unit: str | None, gestation: float | None) -> None:
    if truncate is not None and not 0 < truncate < inf:
        raise InputError(f"--truncate must be a positive time, not {truncate:g}.")
    if unit not in (None, *PER_YEAR):
        raise InputError(f"--unit is years or months, not '{unit}'.")
    if gestation is not None and not (gestation == 0 or 1 < gestation <= 12):
        raise InputError(f"--gestation is in months, usually 9 (or 0 for none), so it cannot be {gestation:g}.")


def _dated(
    table: Table,
    columns: DateColumns,
    missing: list[float],
    order: str | None,
    gestation: float,
    in_dhs: bool,
    left: Exclusions,
) -> Waits:
    dates = read_dates(table, columns.dates, missing, order)
    if in_dhs:
        dhs.check(table, columns.dates[2][0], dates[2])
    elif len(columns.dates[0]) == 1:
        known = np.concatenate([date[np.isfinite(date)] for date in dates])
        if len(known) and known.min() >= 1900 and known.max() <= 2050:
            table.refuse(
                columns.dates[0][0],
                [],
                "these look like years. Give year and month as YEARCOLUMN,MONTHCOLUMN.",
            )
    if columns.children:
        dates[1] = np.where(np.isnan(dates[1]) & (numbers(table, columns.children) > 0), UNKNOWN, dates[1])
    names = [repr(",".join(names)) for names in columns.dates]
    table.note(
        f"Waits run from marriage ({names[0]}) to first birth ({names[1]}) or interview ({names[2]}), less "
        f"{gestation:g} months of gestation."
    )
    return waits_from_dates(dates, gestation, left)


def _unit_of_limit(table: Table, truncate: float) -> str:
    """Dates have no unit, so the limit's own size must tell."""
    if 10 < truncate < 24:
        raise InputError(f"--truncate {truncate:g} may be years or months. Add --unit years or --unit months.")
    unit = "years" if truncate <= 10 else "months"
    table.note(f"--truncate {truncate:g} is read as {unit}; --unit changes that.")
    return unit


def _truncate(table: Table, waits: Waits, limit: np.ndarray, left: Exclusions) -> None:
    before = waits.ended & (waits.wait < limit - 1e-9)
    if (left.used & before & (waits.wait + waits.width > limit + 1e-9)).any():
        raise InputError(f"{table.name}: --truncate must fall on a whole {'year' if waits.width == 1 else 'month'}.")
    left.leave_out(~before, _BEYOND)
    if np.ndim(limit) and (short := np.count_nonzero(left.used & (limit < np.nanmax(limit)))):
        table.note(f"{short:,} women were followed for less than the limit, and are truncated at their own follow-up.")


def _grouped(
    grouped: GroupedTable,
    subgroups: Subgroups,
    gestation: float,
    truncate: float | None,
    model: Model | None,
    sterility: bool,
) -> Analysis:
    table, groups = grouped.table, []
    left = subgroups.select(table)

    def excluded(rows: np.ndarray | bool, beyond: float) -> dict[str, int]:
        counts = {reason: grouped.count[mask & rows].sum() for reason, mask in left.reasons.items()} | {_BEYOND: beyond}
        return {reason: int(women) for reason, women in counts.items() if women}

    for label, rows in subgroups.split(table, left).items():
        sample, beyond = grouped.sample(rows & left.used, gestation, truncate)
        groups.append(fitted_group(label, sample, excluded(rows, beyond), _models(sample, model, sterility)))
    _require_births(table, any(group.sample.births for group in groups))
    left_out = excluded(True, sum(group.excluded.get(_BEYOND, 0) for group in groups))
    return _analysis(table, int(grouped.count.sum()), left_out, groups, sterility)


def _require_births(table: Table, any_births: bool | np.bool) -> None:
    if not any_births:
        raise InputError(f"{table.name} has no births among the women used, so there is no risk to estimate.")


def _models(sample: Sample, chosen: Model | None, sterility: bool) -> Sequence[Model]:
    """The model asked for, or all that the sample has enough classes for."""
    models = [chosen] if chosen else list(MODELS.values())
    if sample.covariates:
        models = [Covariates(model, sample.covariates) for model in models]
    if sterility:
        models = [Sterility(model) for model in models]
    return [model for model in models if len(model.parameters) < len(sample.count)] or models[:1]


def _analysis(table: Table, read: int, excluded: dict[str, int], groups: list[Group], sterility: bool) -> Analysis:
    if not sterility and any(np.isinf(group.sample.upper).any() for group in groups):
        table.note("Every woman is assumed to conceive in the end. To estimate a share who never do, add --sterility.")
    return Analysis(table.name, read, excluded, tuple(groups), tuple(table.notes))
