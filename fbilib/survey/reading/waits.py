"""The one form that every input ends in, and the way to it from dates."""

from dataclasses import dataclass
from math import inf

import numpy as np

from fbilib.samples.classes import PER_YEAR
from fbilib.samples.design import Array
from fbilib.survey.reading import repeats, sense
from fbilib.survey.reading.date_forms import UNKNOWN, first_month, last_month
from fbilib.survey.reading.dates import read_dates
from fbilib.survey.reading.exclusions import BAD_DATES, BEFORE_MARRIAGE, MARRIED_LATELY, NEVER_MARRIED, TOO_SOON
from fbilib.survey.reading.women import Women

_LIFETIME = 12 * 80  # months


@dataclass(frozen=True)
class Waits:
    """Each row's wait lies in [lower, upper). `upper` is infinite if she is censored, and `lower` if it is exact."""

    lower: Array
    upper: Array
    waiting: Array  # at risk and known to have had no birth, even in rows that are left out
    unit: str  # empty if nobody has said what it is
    definition: str
    to: str = ""  # "conception" or "birth", if that is known
    gestation: float = 0  # months already taken off
    followed: Array | float = inf  # the longest wait that could have been seen
    censor: float = inf  # the time beyond which nobody is followed
    actuarial: bool = False  # a censored woman may have been seen for part of her last unit
    current_status: bool = False  # `lower` is an age, at which the state had ended or not

    @property
    def gestation_in_unit(self) -> float:
        return self.gestation * PER_YEAR[self.unit] / 12 if self.gestation else 0

    @property
    def ended(self) -> Array:
        return np.asarray(self.upper != inf)


@np.errstate(invalid="ignore")
def waits_from_dates(women: Women) -> Waits:
    """In months. A date known only to the year widens a wait's bounds; censoring is counted from its middle.

    With years at both ends, to take the bounds as a plain interval is an approximation. From the ages of 200,000
    simulated women, 5% of them sterile, rates of 0.5, 1, 2 and 3 a year came out as 0.50, 0.99, 1.93 and 2.81.
    """
    dates = repeats.one_history_each(women, read_dates(women))
    table, exclusions = women.table, women.exclusions
    options = women.options
    to = options.to or ("birth" if options.gestation == 0 else "conception")
    gestation = 0 if to == "birth" else 9 if options.gestation is None else options.gestation
    marriage, birth, interview = dates["marriage"], dates["birth"], dates["interview"]
    women.interviews = interview
    parting = dates.get("union_end", np.full(len(table), np.nan))
    start, end = first_month(marriage), last_month(interview)

    to_interview = np.floor(interview - marriage)
    doubtful = ~((start <= end) & (to_interview < _LIFETIME)) | (last_month(parting) < start) | (parting == UNKNOWN)
    doubtful |= (first_month(birth) > end) | (interview - birth > _LIFETIME)
    shortest = first_month(birth) - last_month(marriage)
    longest = np.minimum(last_month(birth), end) - start
    followed = np.fmin(end - gestation, last_month(parting)) - start
    ended = (first_month(birth) - gestation - start < followed) | (birth == UNKNOWN)
    lower = np.where(ended, shortest - gestation, np.fmin(to_interview - gestation, np.floor(parting - marriage)))
    upper = np.where(ended, np.minimum(longest + 1 - gestation, followed), inf)

    exclusions.leave_out(np.isnan(marriage), NEVER_MARRIED)
    exclusions.leave_out(doubtful, BAD_DATES)
    exclusions.leave_out(longest < 0, BEFORE_MARRIAGE)
    exclusions.leave_out(longest < gestation, TOO_SOON.format(gestation))
    lately = MARRIED_LATELY.format(gestation) if gestation else "married in the month of interview"
    exclusions.leave_out(np.where(ended, end - start, to_interview) <= gestation, lately)
    exclusions.leave_out(np.where(ended, upper, lower) <= 0, "union ended in its first month")

    names = {role: repr(",".join(columns)) for role, columns in women.roles.dates.items()}
    event = "conception" if to == "conception" and not gestation else "first birth"
    less = f", less {gestation:g} months of gestation" * bool(gestation)
    definition = (
        f"Waits run from marriage ({names['marriage']}) to {event} ({names['birth']}) or interview "
        f"({names['interview']}){less}."
    )
    if "union_end" in names:
        definition += f" A woman whose union ended ({names['union_end']}) before the {to} is censored then."
    if vague := np.count_nonzero(exclusions.used & (np.array([marriage, birth, interview]) % 1 > 0).any(axis=0)):
        table.note(f"{vague:,} women have a date known only to the year. Each is kept, with the bounds that it gives.")
    if 2 * np.count_nonzero(exclusions.used & (marriage % 1 > 0) & (birth % 1 > 0)) > (exclusions.used & ended).sum():
        table.warn(
            "Most waits are a difference of whole years or ages. The hazard's shape, the ranking of models and the "
            "Kaplan–Meier median are then unreliable. Use months if you have them, or else --model exponential, whose "
            "rate is approximate: about 5% too low at 2.5 a year."
        )
    long_married = exclusions.used & (followed >= 120)
    sense.check_childless(table, interview[long_married], ~ended[long_married])
    waiting = np.isnan(birth) & ~doubtful & (lower > 0)
    return Waits(np.maximum(lower, 0), upper, waiting, "months", definition, to, gestation, followed)
