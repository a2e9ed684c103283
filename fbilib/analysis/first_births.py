"""From a file of waits to ranked fits."""

from collections.abc import Sequence
from math import inf
from os import PathLike
from typing import Any

import numpy as np

from fbilib.analysis.choice import ModelChoice
from fbilib.analysis.export import check_target, write_waits
from fbilib.analysis.group import Group, fitted_group
from fbilib.analysis.heaping import heaping
from fbilib.analysis.outcome import Analysis
from fbilib.analysis.request import Request
from fbilib.errors import InputError
from fbilib.models.base import Model
from fbilib.progress import tracked
from fbilib.reading import sense
from fbilib.reading.exclusions import BEYOND_LIMIT
from fbilib.reading.formats.files import Data
from fbilib.reading.formats.table import Progress, Table
from fbilib.reading.grouped import GroupedTable
from fbilib.reading.lengths import read_lengths
from fbilib.reading.options import Options, number
from fbilib.reading.roles import wait_roles
from fbilib.reading.units import PER_YEAR
from fbilib.reading.waits import Waits, waits_from_dates, waits_from_lengths
from fbilib.reading.women import Women, read_women, require_one_row_a_woman
from fbilib.samples.design import Array
from fbilib.samples.sample import Sample

_SLOW_WORK = 10_000  # cells × fits, which take long enough to show progress


def fit_file(
    data: Data,
    *,
    model: str | Model | Sequence[str | Model] | None = None,
    sterility: bool = False,
    frailty: bool = False,
    truncate: float | None = None,
    exact_times: bool = False,
    common_limit: bool = False,
    export: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Analysis:
    """`fbilib fit` for a path or a DataFrame. Each argument is the flag of the same name.

    The others say how to read the file: marriage, birth, interview, union_end, date_order, gestation (in months);
    duration, event, event_value, unit, count; never, unknown, missing; weight, cluster, stratum, unweighted; where,
    by and covariates.
    """
    options, choice = Options.of(reading, without=["births"]), ModelChoice(model, sterility, frailty)
    if truncate is not None and not 0 < (truncate := number("truncate", truncate)) < inf:
        raise InputError(f"--truncate must be a positive time, not {truncate:g}.")
    check_target(export, data)
    women = read_women(data, options, wait_roles, progress)
    table = women.table
    if women.roles.classes:
        if exact_times or export:
            raise InputError(f"{table.name} is a grouped table. Exact times and --export need one row per woman.")
        grouped = GroupedTable(women)
        groups = _fit_classes(women, grouped, truncate, choice)
        read, excluded, definition = int(grouped.count.sum()), grouped.excluded(), grouped.definition
    else:
        waits, limit = _prepared(women, truncate, common_limit)
        width = 0 if exact_times else waits.width
        groups = _fit_women(women, waits, width, limit, choice, progress)
        read, excluded, definition = len(table), women.left.counts(), waits.definition
        if export:
            write_waits(export, women, waits, width, limit)
    if not sterility and any(np.isinf(group.sample.upper).any() for group in groups):
        table.note("No sterile share is fitted. To estimate one, add --sterility.")
    own = {"model": choice.asked, "sterility": sterility, "frailty": frailty, "truncate": truncate}
    request = Request.of(
        "fit", data, options.given() | own | {"exact_times": exact_times, "common_limit": common_limit}
    )
    notes, warnings = tuple(table.notes), tuple(table.warnings)
    return Analysis(table.name, read, excluded, tuple(groups), notes, warnings, request, definition)


def _prepared(women: Women, truncate: float | None, common_limit: bool) -> tuple[Waits, Array | None]:
    """The waits and each woman's truncation limit. All who cannot be used are left out, and the rest looked at."""
    table, roles = women.table, women.roles
    first_births = "codes" not in roles.own  # and not breast-feeding
    if roles.dates:
        waits = waits_from_dates(women)
    elif roles.event or truncate or not first_births:
        if first_births:
            require_one_row_a_woman(women)
        lengths = read_lengths(women)
        if lengths.current_status:
            raise InputError(f"{table.name}: '{roles.duration}' gives no durations to fit. Use fbilib life-table.")
        waits = waits_from_lengths(women, lengths)
    else:
        raise InputError(
            f"{table.name} has no event column to say whose wait ended. Name it with --event; or, if the file "
            "holds only waits that ended within some limit, give that with --truncate."
        )
    limit = _truncated(women, waits, truncate, common_limit) if truncate else None
    women.read_design()
    if women.formula:
        women.formula.read(table, women.options, women.left)
    if first_births:
        sense.check_exclusions(women, waits.ended)
    if first_births and not truncate:
        sense.check_waiting(women, waits.waiting, waits.ended, "For a sample of mothers only, add --truncate.")
        sense.check_unions(women, ~waits.ended, "still waiting")
    return waits, limit


def _truncated(women: Women, waits: Waits, truncate: float, common_limit: bool) -> Array:
    table, left = women.table, women.left
    if women.roles.dates:
        years = truncate / PER_YEAR[women.options.unit or _unit_of_limit(table, truncate)]
        limit = np.minimum(years, inf if common_limit else waits.followed)
    else:
        limit = np.float64(truncate / PER_YEAR[waits.unit] - waits.gestation / 12)
    before = waits.ended & (waits.wait < limit - 1e-9)
    if (left.used & before & (waits.wait + waits.width > limit + 1e-9)).any():
        period = "year" if waits.width == 1 else "month" if waits.width == 1 / 12 else waits.unit.removesuffix("s")
        raise InputError(f"{table.name}: --truncate must fall on a whole {period}.")
    left.leave_out(~before, BEYOND_LIMIT)
    if np.ndim(limit) and (short := np.count_nonzero(left.used & (limit < years - 1e-9))):
        table.note(f"{short:,} women were followed for less than the limit, and are truncated at their own follow-up.")
    return np.broadcast_to(limit, len(table))


def _unit_of_limit(table: Table, truncate: float) -> str:
    """Dates have no unit, so the limit's own size must tell."""
    if 10 < truncate < 24:
        raise InputError(f"--truncate {truncate:g} may be years or months. Add --unit years or --unit months.")
    unit = "years" if truncate <= 10 else "months"
    table.note(f"--truncate {truncate:g} is read as {unit}; --unit changes that.")
    return unit


def _fit_women(
    women: Women, waits: Waits, width: float, limit: Array | None, choice: ModelChoice, progress: Progress | None
) -> list[Group]:
    members, placed, groups = women.groups(), women.design.placed, []
    _require_births(women.table, waits.ended[women.left.used].any())
    for label, rows in tracked(members.items(), "Groups"):
        used = rows & women.left.used
        patterns, terms = women.formula.patterns(women.table, used) if women.formula else (None, [])
        sample = Sample.from_waits(
            waits.wait[placed],
            waits.ended[placed],
            width=width,
            truncate=None if limit is None else limit[placed],
            covariates=patterns and patterns.select(placed),
            subgroup=used[placed],
            **women.design.arguments(),
        )
        notes = (
            heaping(12 * waits.wait[used & waits.ended] + waits.gestation)
            if waits.width < 1 and waits.unit != "cycles"
            else []
        )
        models = choice.models(sample)
        told = progress if len(sample.count) * len(members) * len(models) > _SLOW_WORK else None
        groups.append(fitted_group(label, sample, women.left.counts(rows), models, notes, told, terms=terms))
    return groups


def _fit_classes(women: Women, grouped: GroupedTable, truncate: float | None, choice: ModelChoice) -> list[Group]:
    members = women.groups()
    samples = {label: grouped.sample(rows & women.left.used, truncate) for label, rows in members.items()}
    _require_births(women.table, any(sample.births for sample in samples.values()))
    return [
        fitted_group(label, sample, grouped.excluded(members[label]), choice.models(sample))
        for label, sample in samples.items()
    ]


def _require_births(table: Table, any_births: bool | np.bool) -> None:
    if not any_births:
        cause = f"{table.name} has no births among the women used, so there is no risk to estimate."
        raise InputError(" ".join([cause, *table.warnings]))
