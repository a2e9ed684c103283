"""From a file's rows to the samples that fits and life tables use: who is kept, and for how long."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.special import bdtrc

from fbilib.errors import InputError
from fbilib.samples.classes import PER_YEAR
from fbilib.samples.design import Array
from fbilib.samples.patterns import Patterns
from fbilib.samples.sample import Sample, gathered
from fbilib.survey.analysis.endpoint import Endpoint
from fbilib.survey.analysis.read_back import ReadBack, waits_read_back
from fbilib.survey.reading import sense, survey_rules
from fbilib.survey.reading.design import SurveyDesign
from fbilib.survey.reading.exclusions import BEYOND_LIMIT
from fbilib.survey.reading.grouped import waits_from_classes
from fbilib.survey.reading.lengths import in_settled_unit, less_gestation, waits_from_bounds, waits_from_durations
from fbilib.survey.reading.numbers import numbers
from fbilib.survey.reading.roles import LIMIT
from fbilib.survey.reading.waits import Waits, waits_from_dates
from fbilib.survey.reading.women import Women

_HAIR = 1e-5  # of a unit: more than an export's rounding


@dataclass(frozen=True)
class Prepared:
    """All that is known of each row. `limit` is where its wait is truncated, in the unit of the waits."""

    women: Women
    waits: Waits
    design: SurveyDesign
    limit: Array | None = None

    @property
    def read(self) -> int:
        """The number of women in the file."""
        return int(self.women.exclusions.women.sum())

    @property
    def endpoint(self) -> Endpoint:
        return Endpoint(self.waits.to, self.waits.gestation)

    def read_back(self) -> ReadBack:
        """What the rows, the time and the event were taken to be."""
        return waits_read_back(self.women, self.waits, self.endpoint)

    def used(self, rows: Array) -> Array:
        """Those of these row numbers that are not left out."""
        return rows[self.women.exclusions.used[rows]]

    def sample(self, rows: Array, covariates: Patterns | None = None, unit: str = "years") -> Sample:
        """The women used among these row numbers. `covariates` go by the table's rows."""
        used, waits = self.used(rows), self.waits
        per_unit = 1 if unit == waits.unit else PER_YEAR[waits.unit] / PER_YEAR[unit]
        limit = np.asarray(inf if self.limit is None else self.limit[used] / per_unit)
        lower, upper = waits.lower[used] / per_unit, waits.upper[used] / per_unit
        count = self.women.exclusions.women[used]
        return gathered(lower, upper, limit, count, covariates and covariates.select(used), self.design.of(used))

    def notes(self, rows: Array) -> list[str]:
        """What the reader should know of these women's waits."""
        used, waits = self.used(rows), self.waits
        if self.women.roles.classes or waits.unit == "cycles":
            return []
        lower, upper = (12 * times[used] / PER_YEAR[waits.unit] for times in (waits.lower, waits.upper))
        return _heaping(lower[upper - lower < 1 + _HAIR] + waits.gestation)


def prepared_for_fits(women: Women, truncate: float | None, common_limit: bool, exact_times: bool) -> Prepared:
    """All who cannot be used are left out, and the rest are looked at."""
    table, roles = women.table, women.roles
    if roles.duration and not (roles.event or truncate or roles.postpartum):
        raise InputError(
            f"{table.name} has no event column to say whose wait ended. Name it with --event; or, if the file holds "
            "only waits that ended within some limit, give that with --truncate."
        )
    waits = _waits(women, truncate, keep_durations=False)
    if exact_times and (roles.classes or roles.bounds):
        raise InputError(f"{table.name} gives each wait's bounds. --exact-times needs dates or durations.")
    if waits.current_status:
        raise InputError(f"{table.name}: '{roles.duration}' gives no durations to fit. Use fbilib life-table.")
    waits = replace(waits, to=waits.to or "conception")
    limit = None
    if truncate or LIMIT in roles.own:
        if women.options.censor:
            raise InputError("A truncated sample holds no censored women, so it cannot be combined with --censor.")
        limit = _limits(women, waits, truncate, common_limit)
        waits = _truncated(women, waits, limit)
    design = women.read_descriptions()
    _look(women, waits, whole=limit is None, remedy="For a sample of mothers only, add --truncate.")
    waits = _censored(women, waits)
    if exact_times:
        widened = bool(roles.dates) & (waits.upper > waits.lower + 1)  # by a date known only to the year
        waits = replace(waits, upper=np.where(waits.ended & ~widened, waits.lower, waits.upper))
    return Prepared(women, waits, design, limit)


def prepared_for_tables(women: Women) -> Prepared:
    """The same for life tables, whose durations may be of anything, in any unit."""
    table, roles, options = women.table, women.roles, women.options
    if roles.dates and options.unit not in ("", "months", "years"):
        raise InputError("A life table from dates is in months, or in years. Leave out --unit.")
    if LIMIT in roles.own:
        raise InputError(f"{table.name} is a truncated sample, which has no life table. Export it without --truncate.")
    waits = _waits(women, None, keep_durations=not options.gestation)
    asked = options.weight or options.cluster or options.stratum or options.unweighted
    if waits.actuarial and not (asked or waits.current_status):
        _set_design_aside(women)
    design = women.read_descriptions()
    # Durations may well have all ended, unless some that had not are left out.
    _look(women, waits, whole=not waits.actuarial or (waits.waiting & ~women.exclusions.used).any())
    return Prepared(women, _censored(women, waits), design)


def _waits(women: Women, truncate: float | None, keep_durations: bool) -> Waits:
    """The waits of any kind of file. With `keep_durations`, plain durations stay as they are written."""
    roles, options = women.roles, women.options
    if not roles.postpartum:
        survey_rules.require_one_row_a_woman(women.table, roles)
    if roles.dates:
        waits = waits_from_dates(women)
    elif roles.classes:
        waits = waits_from_classes(women, truncate)
    else:
        waits = waits_from_bounds(women) if roles.bounds else waits_from_durations(women)
    as_written = keep_durations and waits.actuarial
    if not (roles.dates or roles.classes or as_written):
        waits = in_settled_unit(women, waits)
    used, per_year = women.exclusions.used, PER_YEAR[waits.unit or "months"]
    if roles.event and not (options.event_value or waits.current_status):
        sense.check_not_reversed(women.table, roles.event, waits.ended[used], waits.lower[used], waits.unit)
    # Nothing is taken off, so the file must already run to what the user wants.
    as_given = options.gestation == 0 and waits.to == "conception" if roles.dates else options.gestation is None
    if as_given and not roles.postpartum and (waits.unit != "cycles" or options.to == "birth"):
        ended = waits.ended & used
        lower, upper = (12 * times[ended] / per_year for times in (waits.lower, waits.upper))
        sense.check_what_time_runs_to(women, lower, upper - lower, women.exclusions.women[ended], not as_written)
    if roles.dates:
        return waits
    to = options.to or ("conception" if options.gestation or waits.unit == "cycles" else "")
    return less_gestation(women, replace(waits, to=to))


def _look(women: Women, waits: Waits, whole: bool | np.bool, remedy: str = "") -> None:
    """A `whole` sample should hold the women who have had no birth."""
    if women.roles.classes or women.roles.postpartum:  # of the latter, most women have no recent child
        return
    survey_rules.note_imputed(women.table, women.roles, women.exclusions.used)
    sense.check_exclusions(women, waits.ended)
    sense.check_contraception(women, waits.to)
    if whole:
        sense.check_waiting(women, waits.waiting, waits.ended, remedy)
        sense.check_unions(women, ~waits.ended, "censored")


def _set_design_aside(women: Women) -> None:
    """A table of a survey's own durations is unweighted, as printed ones are, until a flag asks for the design."""
    survey, own = women.roles.survey, women.roles.own
    if own.keys() & {survey.weight, *survey.clusters}:
        flag = "--weight (v005 in DHS)" if survey.weight in own else "--cluster (v021 in DHS)"
        women.table.warn(
            "The file has a survey design, which these tables ignore, so they may be biased and their standard errors "
            f"too small. To use all of it, add {flag}; to go without, add --unweighted."
        )
        women.options = replace(women.options, unweighted=True)


def _limits(women: Women, waits: Waits, truncate: float | None, common_limit: bool) -> Array:
    """Where each row is truncated, in the unit of the waits."""
    table, own = women.table, women.roles.own
    if not women.roles.dates:
        exported = numbers(table, own[LIMIT]) if LIMIT in own else np.full(len(table), inf)
        return np.asarray(np.fmin(truncate or inf, exported) - waits.gestation_in_unit)
    months = _in_months(women, "--truncate", truncate or inf)
    limit = np.minimum(months, np.full(len(table), inf) if common_limit else waits.followed)
    if short := np.count_nonzero(women.exclusions.used & waits.ended & (waits.lower < limit) & (limit < months)):
        table.note(f"{short:,} women were followed for less than the limit, and are truncated at their own follow-up.")
    return np.asarray(limit)


def _in_months(women: Women, flag: str, time: float) -> float:
    """Dates have no unit, so without --unit the time's own size must tell."""
    if not (unit := women.options.unit):
        if 10 < time < 24:
            raise InputError(f"{flag} {time:g} may be years or months. Add --unit years or --unit months.")
        unit = "years" if time <= 10 else "months"
        women.table.note(f"{flag} {time:g} is read as {unit}; --unit changes that.")
    return 12 * time / PER_YEAR[unit]


def _truncated(women: Women, waits: Waits, limit: Array) -> Waits:
    """Leave out the waits beyond the limit."""
    before = _ended_before(women, waits, limit, "--truncate")
    women.exclusions.leave_out(~before, BEYOND_LIMIT)
    return replace(waits, upper=np.where(before, np.minimum(waits.upper, limit), waits.upper))


def _censored(women: Women, waits: Waits) -> Waits:
    """Under --censor, a wait that outlasts the limit is censored at it."""
    if not (asked := women.options.censor):
        return waits
    if waits.current_status:
        raise InputError(f"{women.table.name}: '{women.roles.duration}' gives no durations for --censor to cut short.")
    limit = _in_months(women, "--censor", asked) if women.roles.dates else asked - waits.gestation_in_unit
    if limit <= 0:
        raise InputError(f"--censor {asked:g} ends before gestation does, so nobody would be followed.")
    before = _ended_before(women, waits, limit, "--censor")
    if (ended := waits.ended & women.exclusions.used).any() and not before[ended].any():
        raise InputError(f"{women.table.name}: no wait ended before --censor {asked:g}. Check its unit.")
    lower = np.where(before, waits.lower, np.where(waits.ended, limit, np.minimum(waits.lower, limit)))
    upper = np.where(before, np.minimum(waits.upper, limit), inf)
    length = f"{limit:g} {waits.unit}".strip()
    definition = f"{waits.definition} Women who were still waiting after {length} are censored then."
    return replace(waits, lower=lower, upper=upper, censor=limit, definition=definition)


def _ended_before(women: Women, waits: Waits, limit: Array | float, flag: str) -> Array:
    """The waits that ended before a limit. Wide bounds that straddle it go by their middle."""
    table, roles, used = women.table, women.roles, women.exclusions.used
    whole_units = waits.actuarial and not (waits.lower[used] % 1).any()  # as a life table keeps them
    upper = np.maximum(waits.upper, waits.lower + 1) if whole_units else waits.upper
    before = waits.ended & (waits.lower < limit - _HAIR)
    straddling = used & before & (upper > limit + _HAIR)
    wide = (upper > waits.lower + 1) if roles.dates else np.full(len(table), bool(roles.bounds or roles.ids))
    if (straddling & ~wide).any():
        in_years = (upper - waits.lower)[straddling].max() == PER_YEAR.get(waits.unit)
        period = "year" if in_years else "month" if waits.unit == "years" else waits.unit.removesuffix("s") or "unit"
        place = "the limit of a class" if roles.classes else f"a whole {period}"
        raise InputError(f"{table.name}: {flag} must fall on {place}.")
    if count := np.count_nonzero(straddling):
        table.note(f"{count:,} women's bounds straddle the limit. Each wait ends before it if their middle does.")
    return np.asarray(before & ~(straddling & (waits.lower + upper >= 2 * limit)))


def _heaping(months: Array) -> list[str]:
    """Compare the births at 12, 24 and 36 months with those in the two months on either side, if those were seen."""
    counts = np.bincount(np.floor(months + 1e-6).astype(int))
    heaps = []
    for month in (month for month in (12, 24, 36) if month + 2 < len(counts)):
        here, around = counts[month], counts[month - 2 : month + 3].sum() - counts[month]
        if here > 1.3 * around / 4 and bdtrc(here - 1, here + around, 1 / 5) < 0.01 / 3:
            heaps.append(f"{here:,} at {month} months against {around / 4:,.1f} a month nearby")
    note = f"Heaping: {'; '.join(heaps)}. Intervals may have been rounded to years, which distorts the hazard's shape."
    return [note] if heaps else []
