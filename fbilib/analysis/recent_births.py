"""From a birth history to the rate of conception and the sterile share, by the number of recent births."""

from collections.abc import Iterable, Sequence

import numpy as np

from fbilib.analysis.outcome import Analysis, fitted_group
from fbilib.errors import InputError
from fbilib.models.birth_count import BirthCount
from fbilib.reading import dhs
from fbilib.reading.dates import read_dates
from fbilib.reading.formats.files import Data, opened
from fbilib.reading.formats.table import Progress
from fbilib.reading.layout import KNOWN_NAMES, date_column
from fbilib.reading.survey import DesignColumns, Subgroups, drop_total_row


def fit_births_file(
    data: Data,
    *,
    model: BirthCount | None = None,
    births: Sequence[str] = (),
    marriage: str | None = None,
    interview: str | None = None,
    date_order: str | None = None,
    missing: Iterable[float] = (),
    weight: str | None = None,
    cluster: str | None = None,
    stratum: str | None = None,
    unweighted: bool = False,
    by: str | None = None,
    where: str | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """`fbilib births` for a path or a DataFrame with one row per woman and a date column for each birth."""
    model = model or BirthCount()
    with opened(data, [*KNOWN_NAMES, *births], progress) as source:
        in_dhs = not (births and interview) and dhs.is_dhs(source)
        if in_dhs:
            dhs.require_one_row_a_woman(source)
        history = [source.require(name) for name in births] or dhs.birth_history(source)
        seen, married = (
            date_column(source, *pair, in_dhs) for pair in (("interview", interview), ("marriage", marriage))
        )
        if not history:
            raise InputError(f"{source.name} has no birth history (b3_01, b3_02, ... in DHS). Name it with --births.")
        if not seen:
            raise InputError(f"{source.name} has no date of interview (v008 in DHS). Name it with --interview.")
        subgroups = Subgroups(source, where, by)
        design = DesignColumns(source, in_dhs, unweighted, weight=weight, cluster=cluster, stratum=stratum)
        table = source.read([*seen, *(married or ()), *history, *design.columns, *subgroups.columns])

    drop_total_row(table)
    left = subgroups.select(table)
    columns = [seen, *((name,) for name in history), *filter(None, [married])]
    end, *dates = read_dates(table, columns, list(missing), date_order)
    if in_dhs:
        dhs.check(table, seen[0], end)
    start = end - 12 * model.years
    if married:
        wedding = dates.pop()
        left.leave_out(np.isnan(wedding), "never married")
        left.leave_out(wedding > end, "missing or impossible dates")
        left.leave_out(wedding > start, f"married for under {model.years:g} years")
    else:
        table.note(
            "The file has no date of marriage (v509 in DHS), so every woman selected counts as married throughout. "
            "Unmarried years will pass for sterility: choose women with --where."
        )
    born = np.sort(dates, axis=0)
    left.leave_out(~np.isfinite(end) | (born > end).any(axis=0), "missing or impossible dates")
    recent = (born >= start) & (born < end)
    recent[1:] &= born[1:] > born[:-1] + 1  # twins come from one conception
    counts = recent.sum(axis=0)
    survey = design.read(table, left)
    table.note(f"Births are counted in the {model.years:g} years before the month of interview; twins count once.")
    if crowded := np.count_nonzero(left.used & (counts > model.most)):
        table.note(f"{crowded:,} women had more births than the model allows, and are counted as having {model.most}.")
    members = subgroups.split(table, left)
    if not counts[left.used].any():
        raise InputError(f"{table.name} has no births in the last {model.years:g} years among the women used.")
    everyone = np.ones(len(table), dtype=bool)
    groups = [
        fitted_group(
            label,
            survey.sample(np.minimum(counts, model.most), everyone, rows & left.used, 1),
            left.counts(rows),
            [model],
        )
        for label, rows in members.items()
    ]
    return Analysis(table.name, len(table), left.counts(), tuple(groups), tuple(table.notes))
