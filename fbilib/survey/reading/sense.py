"""Looking at the women as a demographer would before fitting. Each warning names a cause and a remedy."""

import calendar
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fbilib.samples.classes import PER_YEAR
from fbilib.samples.design import Array
from fbilib.survey.reading.date_forms import day_and_month
from fbilib.survey.reading.exclusions import BAD_DATES, CAUSES, FLAGS, NOT_SELECTED
from fbilib.survey.reading.formats.table import Table, as_text, folded, plain
from fbilib.survey.reading.gaps import code_advice, described, quoted, spoken_gaps
from fbilib.survey.reading.surveys import NO_CHILDREN
from fbilib.survey.reading.women import Women

_ENOUGH = 20  # women, below which an odd pattern may well be chance
_LONGEST = 12 * 55  # months from marriage to interview, for a typical woman
_BIRTH = (
    r"(birth|born|naissance|nacimiento|geburt)(?!_?control)|deliver|protog[eé]n|(^|_)(fbi|ttb|v221)"
    r"|(first|1st)_?(child|baby|kid)|childless|no_child|mother(hood|s?(_|$))"
)
_CONCEPTION = r"concei|concep|pregnan|ttp|trying|cycle"
_NOT_TO_BIRTH = (
    r"concei|concep|pregnan|gestation|ttp|trying|breast|wean|amenorr|abstin|partum"
    r"|(since|after|from)_((the|her|last|first|previous)_)*(birth|deliver)"
)
_CENSORING = re.compile(r"(?<!un)(?<!not_)censor|(^|_)(cens?|cnsr)(_|\d|$)")
_LATEST = r"^(b3|kiddobcmc\w*)_\d|^wdoblc|youngest|(^|_)(last|latest|recent)_?(live_)?(bir|born|baby|child|kid)"


def years_and_ages(table: Table, dates: Mapping[str, Array], counts: Mapping[str, Array]) -> dict[str, str]:
    """Which of the plain numbers that were taken for month codes (`counts`, by role) are "years", and which "ages"."""
    known = _known(table, dates)
    followed = _followed(known)
    if "birth" in known:  # few first births come within seven months of marriage, but most within seven years
        crowded = _typical(known["birth"] - known["marriage"], enough=5) < 7 and _typical(followed) < 45
    else:
        crowded = np.nanmax([known["interview"] - known[role] for role in known], initial=0) < 45
    kinds = {}
    for role, values in counts.items():
        typical = _typical(followed if role == "interview" else known["interview"] - known[role])
        senseless = crowded or typical > _LONGEST or typical < 0
        years = (1400, 2700) if (values % 1 > 0).any() else (1500, 2100)  # whole, they may be recent month codes
        for kind, (low, high) in {"ages": (8, 100), "years": years}.items():
            if senseless and np.count_nonzero((values >= low) & (values < high)) > 0.9 * np.isfinite(values).sum():
                kinds[role] = kind
    return kinds


def check_dates(table: Table, columns: Mapping[str, Sequence[str]], dates: Mapping[str, Array]) -> None:
    """Each mapping is by role."""
    known = _known(table, dates)
    if _typical(_followed(known)) > _LONGEST:
        table.warn("Most women are followed for over 55 years. Are all dates on one calendar, and formatted as dates?")
    for role in (role for role in known if role in ("marriage", "birth")):
        months = known[role][known[role] % 1 == 0]
        women = np.bincount((months.astype(int) - 1) % 12, minlength=12)
        second, most = np.sort(women)[-2:]
        if len(np.unique(months)) > 6 and len(months) >= _ENOUGH and most > 2 * second + 2 * np.sqrt(most):
            month, column = calendar.month_name[int(women.argmax()) + 1], columns[role][-1]
            table.warn(
                f"In '{column}', {most / len(months):.0%} of the dates fall in one month, {month}, as if it stood in "
                f"where only years were known. If so, add --unknown{quoted(f'{column}={month}')}."
            )
    births = [role for role in known if role.startswith("birth")]
    earliest = np.fmax(known.get("marriage", np.nan) - 12, known["interview"] - 12 * 80)
    for role in (role for role in (*births, "union_end") if len(columns.get(role, ())) == 1):
        too_late = (known[role] > known["interview"] + 12) & (role != "union_end")
        _check_stand_in(table, columns[role][0], too_late | (known[role] < earliest))
    column = columns.get("birth", [""])[0]
    if column and re.search(_LATEST, plain(f"{column} {table.about[column].title}")):
        table.warn(
            f"'{column}' is taken as the first birth, but seems to be counted from the latest: DHS lists the most "
            "recent first. Name the date of the first with --birth (v211 in DHS, WDOBFC in MICS)."
        )


def _known(table: Table, dates: Mapping[str, Array]) -> dict[str, Array]:
    return {role: np.where(table.selected & np.isfinite(date), date, np.nan) for role, date in dates.items()}


def _followed(known: Mapping[str, Array]) -> Array:
    return np.asarray(known["interview"] - known["marriage" if "marriage" in known else "birth 1"])


def _typical(values: ArrayLike, enough: int = 1) -> float:
    seen = np.atleast_1d(values)[~np.isnan(np.atleast_1d(values))]
    return float(np.median(seen)) if len(seen) >= enough else np.nan


def _check_stand_in(table: Table, column: str, impossible: Array) -> None:
    """1900-01-01, say, in every row that has no date."""
    cells = table.frame[column][impossible].value_counts()
    if len(cells) and cells.iloc[0] >= max(4, cells.sum() / 2):
        cell = as_text(cells.index[0])
        found = described(table, column, table.holds(column, [cell]) & table.selected)
        table.warn(f"In '{column}', {found} is far from these women's other dates. {code_advice(cell)}")


def check_childless(table: Table, interview: Array, childless: Array) -> None:
    """Of the women followed for ten years. Where a round of a survey never asked, all of its women look childless."""
    for year in np.unique(interview // 12):
        rows = childless[interview // 12 == year]
        if len(rows) >= 2 * _ENOUGH and rows.mean() > 0.45:
            table.warn(
                f"In one year's interviews, {rows.sum():,} of the {len(rows):,} women married for ten years have no "
                "birth. If some were never asked, as in one of several pooled surveys, drop those from the file."
            )
            return


def check_swapped_days(table: Table, column: str, texts: Sequence[str]) -> None:
    """A spreadsheet set to the other order turns 03/04/1995 into a wrong date, and leaves 25/04/1995 as text."""
    days = [int(match[1]) for text in texts if (match := re.fullmatch(r"\d{4}-\d\d-(\d\d)", text))]
    left_as_text = [max(pair) for pair in map(day_and_month, texts) if pair]
    if len(set(days)) > 3 and len(days) >= 8 and left_as_text and max(days) <= 12 < min(left_as_text):
        table.warn(
            f"In '{column}', dates with a day up to 12 are true dates and the rest are text. A spreadsheet has "
            "probably swapped their day and month. Use the file as it was before the spreadsheet opened it."
        )


def check_what_time_runs_to(women: Women, months: Array, widths: Array, count: Array, by_shape: bool) -> None:
    """Conception or birth? A header or a label may say; and so may the first months, as conceptions begin at once.

    `months` is where each ended wait's bounds start, and `widths` how far apart they are.
    """
    table, roles = women.table, women.roles

    def ended(first: float, last: float) -> float:
        return float(count @ ((months > first - 1e-6) & (months < last - 1e-6)))

    def titles(*columns: str) -> list[str]:
        return [f"{column} {table.about[column].title}".strip() for column in columns if column]

    early, later = ended(0, 7), ended(9, 16)
    from_one = np.isclose(widths, 1).any() and not ended(0, 1) and (ended(1, 2) >= 7 or ended(1, 5) >= 25)
    asked = women.options.to
    texts = [*titles(*roles.times), table.heading if roles.classes else ""]
    # An outcome called a birth says less than a time does: conceptions, too, are mostly known by their births.
    if count @ (months + widths < 7 + 1e-6) <= later:
        texts += [*titles(roles.event, roles.count), *women.options.event_value]
        for column in filter(None, (*roles.classes, roles.event)):  # a class or a code called "No birth"
            texts += sorted(table.about[column].labels.get(cell, cell) for cell in spoken_gaps(table, column)[0])
    telling = next((text for text in texts if re.search(f"{_BIRTH}|{_NOT_TO_BIRTH}", plain(text))), "")
    remedy = "If so, add --to birth; or add --gestation 9, for the time to conception."
    if asked == "birth":
        if said := next((text for text in titles(*roles.times) if re.search(_CONCEPTION, plain(text))), ""):
            table.warn(
                f"'{said[:80]}' speaks of conception, and --to birth adds nothing to a time. Leave that flag out; or, "
                "if these are times to birth, rename the column."
            )
    elif telling and not (asked or re.search(_NOT_TO_BIRTH, plain(telling))):
        table.warn(
            f"'{telling[:80]}' speaks of birth, so these may be first birth intervals. {remedy} If they already run to "
            "conception, add --to conception."
        )
    elif by_shape and early < later / 5 and later >= (_ENOUGH if early else 7):
        few = "Few waits" if early else "No wait"
        remedy = "If so, leave out --to and --gestation." if roles.dates else remedy
        table.warn(f"{few} ended in the first seven months, so these look like first birth intervals. {remedy}")
    elif by_shape and from_one and not asked:
        table.warn(
            "No wait ended at 0, so these look like cycles or months numbered from 1. If so, add --unit cycles; if "
            "they are completed units, add --to conception."
        )


def check_exclusions(women: Women, births: Array) -> None:
    """Too many rows left out for a reason that suggests a misreading. `births` are the women who had one."""
    table, counts, used = women.table, women.exclusions.counts(), int(women.exclusions.used.sum())
    suspect = {reason: count for reason, count in counts.items() if reason in CAUSES or reason.startswith("no value")}
    if suspect and sum(suspect.values()) > max(used, _ENOUGH / 2):
        reason = max(suspect, key=lambda reason: suspect[reason])
        cause = CAUSES.get(reason, "Check --by.")
        table.warn(f"Most women are left out: {suspect[reason]:,} for {reason}, against {used:,} used. {cause}")
    elif counts.get(BAD_DATES, 0) > max(used / 3, _ENOUGH):
        table.warn(f"{counts[BAD_DATES]:,} women have missing or impossible dates. {CAUSES[BAD_DATES]}")
    for reason, count in counts.items():
        if reason.startswith("birth within") and count > max(0.45 * int((births & women.exclusions.used).sum()), 10):
            table.warn(
                f"{count:,} women are left out for a {reason}. To keep them, add --to birth; if these are times of "
                "conception, add --gestation 0."
            )


def check_waiting(women: Women, waiting: Array, births: Array, remedy: str = "") -> None:
    """Without the women who have had no birth, conception looks too quick; and without some mothers, too slow."""
    exclusions, kept = women.exclusions, int((waiting & women.exclusions.used).sum())
    nobody = not kept and exclusions.used.sum() >= _ENOUGH
    cut = women.roles.duration and re.search(rf"(?i)\b{re.escape(women.roles.duration)}`? *<", women.options.where)
    for reason, rows in exclusions.reasons.items():
        lost, mothers = int((rows & waiting).sum()), int((rows & births).sum())
        all_mothers = mothers + int((births & exclusions.used).sum())
        if reason == BAD_DATES and mothers > max(_ENOUGH, all_mothers * (0.15 + lost / max(lost + kept, 1))):
            women.table.warn(
                f"{mothers:,} of the {all_mothers:,} mothers are left out ({reason}) while the childless stay, so too "
                f"many women will look sterile. Fill in those dates; a year is enough. {remedy}".strip()
            )
        longest = cut and reason == NOT_SELECTED and lost * births.sum() > 2 * mothers * waiting.sum()
        if lost > max(kept, 2) and (nobody or longest or lost > 4 * mothers) and not reason.startswith("married for"):
            flag = "--by" if reason.startswith("no value") else FLAGS.get(reason)
            cause = f"Use in {flag} only what is known of every woman, mother or not." if flag else "Fill in the file."
            cause = "Leave the duration out of --where, and name any code in it with --unknown." if longest else cause
            women.table.warn(
                f"{lost:,} of the {lost + kept:,} women without a birth are left out ({reason}), so conception will "
                f"look too quick. {cause} {remedy}".strip()
            )
            return
    if nobody:
        code = "If a code or a label stands for no birth, name it with --never. " if women.roles.dates else ""
        women.table.warn(
            f"Nobody is censored. Without women still waiting, conception looks too quick. {code}{remedy}".strip()
        )


def check_history(women: Women, births: Sequence[Array], start: Array) -> None:
    """Few women fill the last column of a whole history. One that runs backwards need only reach the window's start."""
    full = women.exclusions.used & ~np.isnan(births).any(axis=0) & ~(births[-1] < np.fmin(births[0], start))
    if (count := int(full.sum())) > max(women.exclusions.used.sum() / 5, _ENOUGH):
        women.table.warn(
            f"{count:,} women have a date in every column of the birth history, so they may have had other births. "
            "Without those, conception looks too slow. Name all the history's columns with --births."
        )


def check_unions(women: Women, waiting: Array, who: str) -> None:
    """The surveys have no date for the end of a union, so a widow counts as exposed until the interview."""
    table, survey, own = women.table, women.roles.survey, women.roles.own
    if "union_end" in women.roles.dates:
        return
    parted, conditions = np.zeros(len(table), dtype=bool), []
    for name, pattern in (survey.status, survey.in_union), (survey.unions, survey.one_union):
        if name in own and (still := table.matches(own[name], pattern)).any():
            parted |= ~still & ~table.matches(own[name], "")
            typed = (cell if folded(cell).isdigit() else repr(cell) for cell in table.cells(own[name], still))
            conditions.append(f"{own[name]} in [{', '.join(typed)}]")
    waiting = waiting & women.exclusions.used
    if count := np.count_nonzero(parted & waiting):
        union = "their first union" if survey.unions in own else "a union"
        (table.warn if 10 * count >= np.count_nonzero(waiting) else table.note)(
            f"{count:,} of the {np.count_nonzero(waiting):,} women {who} are no longer in {union}. The file does not "
            f"say when it ended, so they may pass for sterile. {_to_leave_out(women, conditions)}"
        )


def check_contraception(women: Women, to: str) -> None:
    """Months under contraception count as months at risk. That biases fecundability, but no time to birth."""
    table, roles, used = women.table, women.roles, women.exclusions.used
    column = roles.first_own(*roles.survey.first_use)
    if column and (users := used & table.matches(column, NO_CHILDREN)).any():
        none = table.cell(column, users)
        others = f"({column} != {none if none.isdigit() else repr(none)} or isna({column}))"
        biased = to == "conception" and users.sum() >= used.sum() / 20
        (table.warn if biased else table.note)(
            f"{users.sum():,} of the {used.sum():,} women used contraception before they had a child ('{column}' is "
            f"{none}), which lengthens their waits and lowers fecundability. {_to_leave_out(women, [others])}"
        )


def _to_leave_out(women: Women, conditions: list[str]) -> str:
    """The advice keeps the selection that has been made."""
    condition = " and ".join([f"({women.options.where})"] * bool(women.options.where) + conditions)
    return f'To leave out all such women, use --where "{condition}".'


def check_not_reversed(table: Table, column: str, ended: Array, times: Array, unit: str) -> None:
    """Is this a flag of the censored? `ended` and `times` are of the women used.

    Most women do have a first birth. So where most seem censored, it tells against the reading if waits end at a rate
    of under 0.15 a year, or if the events come long after the censoring, as at the end of a study.
    """
    about = table.about[column]
    named = _CENSORING.search(plain(about.labels.get("1") or f"{column} {about.title}"))
    most = len(ended) >= 20 and 0 < ended.mean() < 0.5
    slow = most and ended.sum() < 0.15 * times.sum() / PER_YEAR.get(unit, np.inf)
    late = most and np.quantile(times[ended], 0.25) > 2 * np.median(times[~ended])
    if named or slow or late:
        sign = "it speaks of censoring" if named else f"{1 - ended.mean():.0%} of the women are then censored"
        table.warn(
            f"'{column}' is read as 1 where a wait ended, though {sign}. If 1 means censored, add --event-value 0; "
            "if not, add --event-value 1."
        )
