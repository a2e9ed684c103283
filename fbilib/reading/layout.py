"""Which kind of first-birth file this is, and which of its columns hold what."""

from dataclasses import dataclass

from fbilib.errors import InputError, listed
from fbilib.reading import dhs, grouped, waits
from fbilib.reading.formats.table import Source
from fbilib.reading.grouped import GroupedColumns, grouped_columns

_DATE_NAMES = {
    "marriage": ("marriage", "married", "marriage_date", "date_of_marriage"),
    "birth": ("first_birth", "birth", "first_birth_date", "date_of_first_birth"),
    "interview": ("interview", "interview_date", "date_of_interview"),
}

KNOWN_NAMES = (
    *(name for names in _DATE_NAMES.values() for name in names),
    *dhs.KNOWN,
    *waits.DURATION,
    *waits.EVENT,
    *grouped.LOWER,
    *grouped.UPPER,
    *grouped.COUNT,
    *grouped.CLASS,
)


@dataclass(frozen=True)
class DateColumns:
    """Marriage, first birth and interview, each one column or a year and a month."""

    dates: tuple[tuple[str, ...], ...]
    children: str | None  # in a DHS file, the number ever born


@dataclass(frozen=True)
class DurationColumns:
    duration: str
    event: str | None


def date_column(source: Source, role: str, given: str | None, in_dhs: bool) -> tuple[str, ...] | None:
    if given:
        names = [given] if source.find(given) else given.split(",")[:2]
        return tuple(dhs.require(source, name.strip()) for name in names)
    if in_dhs:
        found = source.find(dhs.DATES[role])
        return (found,) if found else None
    for name in _DATE_NAMES[role]:
        year, month = (source.find(f"{name}_{part}", f"{part}_of_{name}") for part in ("year", "month"))
        if year and month:
            return year, month
    found = source.find(*_DATE_NAMES[role])
    return (found,) if found else None


def duration_columns(source: Source, duration: str | None, event: str | None) -> DurationColumns | None:
    length = source.require(duration) if duration else source.find(*waits.DURATION)
    ended = source.require(event) if event else source.find(*waits.EVENT)
    return DurationColumns(length, ended) if length else None


def layout(
    source: Source,
    dates: dict[str, str | None],
    duration: str | None,
    event: str | None,
    count: str | None,
    aside: set[str],
) -> DateColumns | DurationColumns | GroupedColumns:
    """Columns named by the user decide; otherwise the file's own names do."""
    if sum(map(bool, (any(dates.values()), duration or event, count))) > 1:
        raise InputError("Name the columns of one kind of file: dates, or a duration and an event, or a count.")
    if not (duration or event or count):
        in_dhs = not all(dates.values()) and dhs.is_dhs(source)
        found = {role: date_column(source, role, given, in_dhs) for role, given in dates.items()}
        if in_dhs or any(dates.values()) or (found["marriage"] and found["interview"]):
            for role, columns in found.items():
                if not columns and in_dhs:
                    dhs.require(source, dhs.DATES[role])
                if not columns:
                    raise InputError(f"{source.name} has no column for the date of {role}. Name it with --{role}.")
            if in_dhs:
                dhs.require_one_row_a_woman(source)
            return DateColumns(tuple(filter(None, found.values())), source.find("v201") if in_dhs else None)
    individual = None if count else duration_columns(source, duration, event)
    if individual and (individual.event or duration):
        if not duration and (counted := source.find("count", "counts", "frequency", "freq")):
            raise InputError(
                f"{source.name} has a duration, an event and '{counted}', so a row may stand for several women. Give "
                f"it as lower, upper and count; or, if each row is one woman, add --duration {individual.duration}."
            )
        return individual
    if not event and (table := grouped_columns(source, count, aside)):
        return table
    if individual:
        return individual
    raise InputError(
        f"{source.name} has no columns that can be recognised (it has {listed(source.columns, 8)}). A grouped table "
        "has lower, upper and count, or class labels and counts. For one row per woman, name the columns with "
        "--marriage, --birth and --interview, or with --duration and --event."
    )
