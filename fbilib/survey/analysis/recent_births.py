"""From a birth history to the rate of conception and the sterile share, by the number of recent births."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fbilib.errors import InputError
from fbilib.models.birth_count import BirthCount
from fbilib.samples.design import Array
from fbilib.samples.sample import gathered
from fbilib.survey.analysis.fitting_groups import fitted_groups
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.analysis.read_back import ReadBack, example_rows
from fbilib.survey.analysis.request import Request
from fbilib.survey.reading import sense
from fbilib.survey.reading.date_forms import first_month, last_month
from fbilib.survey.reading.dates import read_dates
from fbilib.survey.reading.exclusions import BAD_DATES, NEVER_MARRIED
from fbilib.survey.reading.formats.files import Data
from fbilib.survey.reading.formats.table import Progress
from fbilib.survey.reading.options import Options, number, one_or_many
from fbilib.survey.reading.roles import history_roles
from fbilib.survey.reading.survey_rules import require_one_row_a_woman
from fbilib.survey.reading.women import Women, read_women

SETTINGS = ("years", "rests", "shares", "loss", "recovery")  # of the model


def recent_birth_fits(
    data: Data, options: Options, model: BirthCount | None, given: Mapping[str, Any], progress: Progress | None
) -> Analysis:
    """The work of `fit_births_file`, whose arguments are `given`."""
    settings = {name: _setting(name, given[name]) for name in SETTINGS if given[name] is not None}
    if model is not None and (settings or not isinstance(model, BirthCount)):
        raise InputError(f"`model` is a BirthCount(...), which then holds the {', '.join(SETTINGS)}.")
    model = model or BirthCount(**settings)
    women = read_women(data, options, history_roles, progress)
    table, exclusions = women.table, women.exclusions
    counts, childless = _recent_births(women, model.years)
    design = women.read_descriptions()
    definition = f"Births are counted in the {model.years:g} years before the month of interview; twins count once."
    if crowded := np.count_nonzero(exclusions.used & (counts > model.most)):
        table.note(f"{crowded:,} women had more births than the model allows, and are counted as having {model.most}.")
    sense.check_exclusions(women, counts > 0)
    if exclusions.used.sum() >= 200:  # among fewer, all may well be mothers
        sense.check_waiting(women, childless, ~childless)
    sense.check_unions(women, counts == 0, "with no recent birth")
    members = women.groups()
    if not counts[exclusions.used].any():
        raise InputError(f"{table.name} has no births in the last {model.years:g} years among the women used.")
    unfitted, capped = [], np.minimum(counts, model.most).astype(float)
    for label, rows in members.items():
        used = rows[exclusions.used[rows]]
        sample = gathered(capped[used], capped[used] + 1, np.array(np.inf), None, None, design.of(used))
        unfitted.append(Group(label, sample, exclusions.counts(rows), [model]))
    groups = fitted_groups(unfitted, progress)
    usual = BirthCount()
    changed = {
        name: getattr(model, name)
        for name in SETTINGS
        if not np.array_equal(getattr(model, name), getattr(usual, name))
    }
    request = Request.of("births", data, options.given() | changed)
    notes, warnings = tuple(table.notes), tuple(table.warnings)
    about = request, definition, _read_back(women, counts, model.years)
    return Analysis(table.name, len(table), exclusions.counts(), tuple(groups), notes, warnings, *about)


def _read_back(women: Women, counts: Array, years: float) -> ReadBack:
    used = counts[women.exclusions.used]
    none = np.count_nonzero(used == 0)
    sentence = (
        f"Read as: births in the {years:g} years before the month of interview, for {len(used):,} women. They had "
        f"{used.sum():,}, with twins counted once, and {none:,} ({none / len(used):.0%}) had none."
    )
    rows = example_rows(women, [counts > 0, counts == 0], lambda row: f"had {counts[row] or 'none'} in those years")
    return ReadBack(sentence, rows)


def _setting(name: str, value: Any) -> Any:
    return [number(name, each) for each in one_or_many(value)] if name in ("rests", "shares") else number(name, value)


def _recent_births(women: Women, years: float) -> tuple[Array, Array]:
    """Each woman's births in the window, and who has never had one. Those not married throughout it are left out."""
    require_one_row_a_woman(women.table, women.roles)
    dates, exclusions = read_dates(women), women.exclusions
    end, wedding = dates.pop("interview"), dates.pop("marriage", None)
    women.interviews = end
    start = end - 12 * years
    if wedding is None:
        women.table.warn(
            "The file has no date of marriage (v509 in DHS), so every woman selected counts as married throughout. "
            "Unmarried years will pass for sterility: name the date with --marriage, or choose women with --where."
        )
    else:
        exclusions.leave_out(np.isnan(wedding), NEVER_MARRIED)
        exclusions.leave_out(wedding > end, BAD_DATES)
        exclusions.leave_out(wedding > start, f"married for under {years:g} years")
    born = np.sort(list(dates.values()), axis=0)
    exclusions.leave_out(~np.isfinite(end) | (first_month(born) > last_month(end)).any(axis=0), BAD_DATES)
    born = np.where(born > first_month(born), np.minimum(born, end - 1), born)  # known only to the year of interview
    sense.check_history(women, list(dates.values()), start)
    recent = (born >= start) & (born < end)
    recent[1:] &= born[1:] > born[:-1] + 1  # twins come from one conception
    return recent.sum(axis=0), np.isnan(born[0]) & (wedding is None or wedding <= start)
