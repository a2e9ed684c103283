"""Which kind of file this is, and which of its columns hold what. A flag overrides one role and no other."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fbilib.errors import InputError, listed
from fbilib.samples.classes import class_limits
from fbilib.survey.reading import postpartum
from fbilib.survey.reading.formats.table import Source, plain
from fbilib.survey.reading.gaps import quoted
from fbilib.survey.reading.numbers import written_numbers
from fbilib.survey.reading.options import Options, flag
from fbilib.survey.reading.surveys import SURVEYS, Survey

_DATES = {
    "marriage": ("marriage", "married", "marriage_date", "date_of_marriage"),
    "birth": ("first_birth", "birth", "first_birth_date", "date_of_first_birth"),
    "interview": ("interview", "interview_date", "date_of_interview"),
    "union_end": (),
}
_MEANINGS = {"marriage": "first marriage or union", "birth": "first birth", "interview": "interview"}
_UNITS = ("months", "years", "cycles", "cycle", "weeks", "days")
_PERIOD = ("month", "week", "day", "period")  # a duration only if nothing else explains the file
_ENDED = ("ended", "events", "n_event", "pregnant", "pregnancies", "conceived", "conceptions", "births", "event")
_ID = re.compile(r"(^|_)(id|woman|mother|wife|couple|subj|resp|particip|person|patient|serial|case|name)|(id|no|nr)$")
_PLACE = re.compile(r"^(v00[123]|hh[12]|ln)$|(^|_)(psu|cluster|village|household|line)")  # may be part of an id
_DURATION = ("duration", "wait", "waiting_time", "time", *_UNITS[:2], "interval", "ttp", *_UNITS[2:])
_EVENT = ("event", "delta", "status", "conceived", "birth", "had_birth", "pregnant")
_LOWER = ("lower", "from", "start", "lower_limit", "lower_bound")
_UPPER = ("upper", "to", "end", "upper_limit", "upper_bound")
_CLASS = ("class", "interval", "class_interval", "c_i", "duration", "wait", "time", "years", "months", *_UNITS[2:])
COUNT = ("count", "counts", "n", "women", "observed", "frequency", "freq", "number", "number_of_women", "obs", "_freq")

KNOWN_NAMES = (
    *(name for names in _DATES.values() for name in names),
    *(name for survey in SURVEYS for name in (*survey.marks, *survey.other_files)),
    *(*_DURATION, *_EVENT, *_LOWER, *_UPPER, *_CLASS, *COUNT),
)

# What --export writes, which is known by its header and needs no flags.
LIMIT, STRATUM_CLUSTERS = "limit", "stratum_clusters"  # written only with truncation, and with a design
TIME_TO = "time_to"  # "conception" or "birth"
_EXPORT_HEADER = ("lower", "upper", "time", "event", "weight", "stratum", "cluster")
_EXPORT_DESIGN: dict[str, Any] = {"weight": "weight", "stratum": ("stratum",), "cluster": ("cluster",)}


@dataclass
class Roles:
    """A file has `dates`, a `duration`, `bounds` of each woman's own, or the `classes` of a grouped table."""

    survey: Survey = field(default_factory=Survey)
    own: dict[str, str] = field(default_factory=dict)  # a survey's columns, by the names that its manual uses
    dates: dict[str, list[str]] = field(default_factory=dict)  # each one column, or a year and a month
    duration: str = ""
    event: str = ""
    bounds: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)  # a lower and an upper limit, or labels
    at_risk: str = ""
    count: str = ""
    possible_count: str = ""
    ids: list[str] = field(default_factory=list)
    possible_ids: list[str] = field(default_factory=list)
    doubt: str = ""  # that this is the right file

    @property
    def times(self) -> list[str]:
        """The columns that hold lengths of time."""
        return self.classes or self.bounds or [self.duration]

    @property
    def postpartum(self) -> bool:
        """Whether the duration is of breast-feeding or the like, and no wait to a first birth."""
        return "codes" in self.own

    def first_own(self, *names: str) -> str:
        """The first of these columns of the survey that the file has, or nothing."""
        return next((self.own[name] for name in names if name in self.own), "")

    def read_from(self) -> list[str]:
        """The columns that give each row's time and event, and its number of women."""
        dates = (column for columns in self.dates.values() for column in columns)
        beside = (self.own.get(name) for name in ("months", "age") if self.postpartum)
        return list(dict.fromkeys(filter(None, [*dates, *self.times, *beside, self.event, self.at_risk, self.count])))

    def columns(self) -> list[str]:
        return [*self.read_from(), self.possible_count, *self.ids, *self.own.values()]


def wait_roles(source: Source, options: Options, aside: list[str], durations_first: bool = False) -> Roles:
    """Columns named by the user decide; otherwise the file's own names do. Those set `aside` have other uses."""
    names_durations = options.duration or options.event or options.event_value
    roles = _survey_roles(source, options)
    roles.bounds = [source.require(name) for name in (options.lower, options.upper) if name]
    if options.at_risk:
        return _at_risk_roles(source, options, roles, aside)
    if roles.bounds:
        # An event column is needed only where the censored women have an upper bound too.
        all_closed = np.isfinite(written_numbers(source.read(roles.bounds[1:]), roles.bounds[1])).all()
        roles.event = _column(source, options.event, *_EVENT) if names_durations or all_closed else ""
        roles.own |= _export_columns(source, options)
        return _with_possibilities(source, roles, aside)
    dates = {} if names_durations else _dates(source, options, roles.survey, *_DATES)
    if not options.names_dates:
        roles.duration = _column(source, options.duration, *_DURATION)
        roles.event = _column(source, options.event, *_EVENT)
    dated = {"marriage", "interview"} <= dates.keys() or (roles.survey.name and dates)
    timed = names_durations or _is_timed(source, roles, dates, aside)

    if options.names_dates or (dated and not (timed and durations_first)):
        roles.dates, roles.duration, roles.event = dates, "", ""
        _require_dates(source, roles, "marriage", "birth", "interview")
    elif not timed and _is_grouped(source, roles, aside):
        return Roles(classes=roles.classes, count=roles.count, ids=roles.ids)
    elif not roles.duration and roles.event and (period := source.find(*_PERIOD)):
        roles.duration = period
    elif not roles.duration:
        raise InputError(
            f"{source.name} has no columns that can be recognised (it has {listed(source.columns, 8)}). A grouped "
            "table has lower, upper and count, or class labels and counts; name a life table's with --at-risk and "
            "--count. For rows of women, name the columns with --marriage, --birth and --interview, with --duration "
            "and --event, or with --lower and --upper."
        )
    elif companions := postpartum.companions(source, roles.duration):
        roles.own, roles.event = roles.own | companions, roles.event if options.event else ""
    return _with_possibilities(source, roles, aside)


def _column(source: Source, named: str, *usual: str) -> str:
    """The one that a flag names, or else one with a usual name, or none."""
    return source.require(named) if named else source.find(*usual) or ""


def _at_risk_roles(source: Source, options: Options, roles: Roles, aside: list[str]) -> Roles:
    at_risk = source.require(options.at_risk)
    others = Source(source.name, [column for column in source.columns if column != at_risk], source.load)
    if not (count := roles.count or _column(others, options.event, *_ENDED, *COUNT)):
        raise InputError(f"{source.name}: name the column of those whose wait ended in each class with --count.")
    classes = [source.require(options.duration)] if options.duration else roles.bounds
    roles = Roles(classes=classes, at_risk=at_risk, count=count, ids=roles.ids)
    if not (classes or _is_grouped(others, roles, aside)):
        raise InputError(f"{source.name} has no column of classes, such as 0-3 or a cycle's number.")
    return roles


def _is_timed(source: Source, roles: Roles, dates: dict[str, list[str]], aside: list[str]) -> bool:
    """Whether columns named like a duration and an event are those, and not a date, classes or their counts."""
    taken = [*dates.get("birth", ()), *([roles.count, *aside] if roles.count else ())]
    if not roles.duration or not roles.event or roles.event in taken:
        return False
    return len(source.columns) > 2 or not _has_classes(source, roles.duration)


def history_roles(source: Source, options: Options, aside: list[str]) -> Roles:
    """The interview, the marriage if the file has it, and a date for each birth."""
    roles = _survey_roles(source, options)
    pattern = roles.survey.history if roles.survey.name else SURVEYS[0].history
    history = source.require_all(options.births) or [c for c in source.columns if re.fullmatch(pattern, plain(c))]
    if not history:
        raise InputError(f"{source.name} has no birth history (b3_01, b3_02, ... in DHS). Name it with --births.")
    roles.dates = _dates(source, options, roles.survey, "interview", "marriage")
    roles.dates |= {f"birth {place}": [column] for place, column in enumerate(history, 1)}
    _require_dates(source, roles, "interview")
    return _with_possibilities(source, roles, aside)


def _survey_roles(source: Source, options: Options) -> Roles:
    roles = Roles(count=_column(source, options.count), ids=source.require_all(options.id))
    roles.survey = known = next((survey for survey in SURVEYS if source.find(*survey.marks)), roles.survey)
    names = (*known.check_names, *(() if options.unweighted else known.design_names))
    roles.own = {name: column for name in names if name and (column := source.find(name))}
    for flags in known.imputed.values():
        roles.own |= {plain(column): column for column in source.columns if re.fullmatch(flags, plain(column))}
    named = options.names_dates or options.duration or options.lower  # the user may have a use for the wrong file
    for survey in SURVEYS:
        mark = source.find(*survey.other_files)
        if mark and not source.find(*survey.dates["marriage"], *survey.dates["birth"]):
            if not named:
                raise InputError(wrong_file(source.name, survey, mark))
            roles.doubt = wrong_file(source.name, survey, mark) if options.names_dates else ""
    if not (named or options.where or options.id) and (mark := source.find(*known.per_child)):
        raise InputError(wrong_file(source.name, known, mark))
    return roles


def wrong_file(name: str, survey: Survey, mark: str) -> str:
    kind = survey.other_files.get(plain(mark), "births or children's")
    fault = ": mothers appear once for each child, and childless women not at all" * (plain(mark) in survey.per_child)
    return f"{name} is {survey.name}'s {kind} file (it has {mark}){fault}. Use the women's: {survey.women_file}."


def _dates(source: Source, options: Options, survey: Survey, *wanted: str) -> dict[str, list[str]]:
    found = {role: source.require_all(getattr(options, role)) or _date(source, role, survey) for role in wanted}
    for role, columns in found.items():
        if len(columns) > 3:
            raise InputError(f"{flag(role)} takes one column, or a year and a month column; not {len(columns)}.")
    return {role: columns for role, columns in found.items() if columns}


def _date(source: Source, role: str, survey: Survey) -> list[str]:
    if column := source.find(*survey.dates.get(role, ())):
        return [column]
    for name in _DATES[role]:
        year, month = (source.find(f"{name}_{part}", f"{part}_of_{name}") for part in ("year", "month"))
        if year and month:
            return [year, month]
    return [column] if (column := source.find(*_DATES[role])) else []


def _require_dates(source: Source, roles: Roles, *needed: str) -> None:
    for role in needed:
        if role not in roles.dates:
            usual = f" ({roles.survey.dates[role][0]} in {roles.survey.name})" if roles.survey.name else ""
            advice = f"If another column holds it, name that with {flag(role)}."
            if role == "marriage" and source.find("v221"):
                advice += " v221 cannot stand in: it leaves out the censored women, and would bias every estimate."
            raise InputError(f"{source.name} has no column for the date of {_MEANINGS[role]}{usual}. {advice}")


def _is_grouped(source: Source, roles: Roles, aside: list[str]) -> bool:
    """Whether the file is a grouped table. If so, `roles` gets its columns."""
    count = roles.count or source.find(*COUNT)
    lower, upper = source.find(*_LOWER), source.find(*_UPPER)
    others = [column for column in source.columns if column not in (*aside, count, lower, upper)]
    if lower or upper:
        if not (lower and upper):
            source.require("upper" if lower else "lower", "A grouped table has lower, upper and count.")
        if not count and len(others) != 1:
            raise InputError(
                f"{source.name} has no column 'count'. Name the column of counts with --count; or, if each row is one "
                f"woman, add --lower{quoted(str(lower))} --upper{quoted(str(upper))}."
            )
        roles.classes, roles.count = [str(lower), str(upper)], count or others[0]
    elif count and others:
        roles.classes, roles.count = [source.find(*_CLASS) or others[0]], count
    elif others == ["column 1", "column 2", "column 3"] or (len(others) == 2 and _has_classes(source, others[0])):
        *roles.classes, roles.count = others
    return bool(roles.classes)


def _has_classes(source: Source, column: str) -> bool:
    labels = source.read([column]).texts(column)[1]
    return any(low < high for low, high in filter(None, map(class_limits, labels)))


def _with_possibilities(source: Source, roles: Roles, aside: list[str]) -> Roles:
    """Columns named like an id or a count, or the only one to spare beside durations. Their values decide later."""
    spare = [column for column in source.columns if column not in {*roles.columns(), *aside}]
    found = source.find(*COUNT) or (spare[0] if roles.duration and len(spare) == 1 else "")
    if found in spare and not (roles.count or roles.survey.name):
        roles.possible_count = found
    if not roles.ids and (not roles.survey.name or len(source.columns) < 100):  # a survey's whole file says what it is
        named = [column for column in spare if _ID.search(plain(column))][:4]
        parts = [column for column in source.columns if column in named or _PLACE.search(plain(column))]
        roles.possible_ids = parts[:6]
    return roles


def with_export_flags(source: Source, options: Options) -> Options:
    """The flags that an export stands for, wherever the user has not given others."""
    if options.names_dates or options.duration or not all(map(source.find, _EXPORT_HEADER)):
        return options
    if options.unit not in ("", "months"):
        raise InputError(f"{source.name} was written by --export, in months. Leave out --unit.")
    frame = source.read(source.require_all(_EXPORT_DESIGN)).frame
    weights, strata, clusters = frame.nunique()
    designed = source.find(STRATUM_CLUSTERS) or weights > 1 or strata > 1 or clusters < len(frame)
    design = _EXPORT_DESIGN if designed and not options.unweighted else {}
    held = source.read([TIME_TO]).texts(TIME_TO)[1] if TIME_TO in source.columns else []
    if held == ["conception"] and (options.to == "birth" or options.gestation):
        raise InputError(f"{source.name} holds times to conception, without early births. Export it with --to birth.")
    if held == ["birth"]:
        to = options.to or ("conception" if options.gestation else "birth")
        options = replace(options, to=to, gestation=0 if to == "birth" else options.gestation or 9)
    flags = {"lower": "lower", "upper": "upper", "unit": "months", "gestation": 0, **design}
    return replace(options, **{name: getattr(options, name) or value for name, value in flags.items()})


def _export_columns(source: Source, options: Options) -> dict[str, str]:
    """An export's columns that no flag stands for."""
    own_design = (options.stratum, options.cluster) == (_EXPORT_DESIGN["stratum"], _EXPORT_DESIGN["cluster"])
    names = [LIMIT, *[STRATUM_CLUSTERS] * own_design] if all(map(source.find, _EXPORT_HEADER)) else []
    return {name: column for name in names if (column := source.find(name))}
