"""What the user says about a file. The three commands share it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from fbilib.errors import InputError
from fbilib.samples.classes import PER_YEAR
from fbilib.survey.reading.formats.table import as_text

Texts = tuple[str, ...]
Columns = str | Sequence[str] | None
Labels = Mapping[str, str] | str | Sequence[str] | None
Codes = str | float | Sequence[str | float] | None

_JOINED = {"where": (") and (", "({})"), "covariates": (" + ", "{}"), "sterile_covariates": (" + ", "{}")}
_CHOICES = {"unit": tuple(PER_YEAR), "date_order": ("dmy", "mdy"), "to": ("conception", "birth")}
_LABEL_SIGN = re.compile(r"(?<![<>=!])=(?!=)")  # not the sign of a comparison


@dataclass(frozen=True)
class Options:
    """How to read a file. Each is the flag of the same name, and `help()` of each file function shows these entries.

    Parameters
    ----------
    marriage, interview : str or list of str, optional
        The column of each date, or a year column and a month column. DHS, IPUMS-DHS and MICS files need none.
    birth, union_end : str or list of str, optional
        The same for the first birth, and for widowhood or separation, at which a woman is censored. Blank if none.
    births : list of str, optional
        The dates of all births; by default b3_01, b3_02, ...
    date_order : {"dmy", "mdy"}, optional
        For dates such as 03/04/1995, where the file does not settle it.
    duration, event : str, optional
        The columns of the time, and of whether it ended (1) or is censored (0).
    event_value : code or list of codes, optional
        The codes or labels in `event` that mean ended.
    lower, upper : str, optional
        The columns of bounds: a wait lies in [lower, upper), and is censored if the upper is blank or infinite.
        A blank lower is 0, and equal bounds are an exact time. If the censored have an upper bound, give `event` too.
    at_risk : str, optional
        In a printed life table, the column of those who enter each class. `count` is then those who ended in it.
    unit : {"years", "months", "cycles", "weeks", "days"}, optional
        Of the file's times; by default what the header says, or years. Cycles are numbered from 1.
    to : {"conception", "birth"}, default "conception"
        What the times run to. "birth" takes nothing off, keeps early births, and gives no fecundability.
    censor : float, optional
        Follow nobody beyond this time, in the file's unit. With dates, up to 10 is years and from 24 is months.
    gestation : float, optional
        Months taken off each time, to turn a first birth interval into a time to conception. By default 9 for dates,
        and otherwise 0. Dates with 0 are times to birth, unless `to="conception"` says that they date conceptions.
    id : str or list of str, optional
        The columns that identify a woman who has several rows: repeated, or one for each period up to her last.
        A period ends at its time, or starts there if some event has time 0. An event in all her rows is the last one's.
    count : str, optional
        The column of how many women each row stands for.
    never, unknown, missing : code or list of codes, optional
        Codes or labels, bare or as "COLUMN=CODE", that mean no such date, and not known. `missing` is `unknown`, but
        `never` in a column of dates that has no blanks.
    weight : str, optional
        The column of sampling weights, on any scale. A known survey's own weights and design are found unasked.
    cluster, stratum : str or list of str, optional
        The columns of primary sampling units and of strata. Several are crossed.
    unweighted : bool, default False
        Ignore a known survey's own weights and design.
    where : str, optional
        Use only the rows that meet a condition, such as "v511 >= 16 and v025 == 2".
    by : str or list of str, optional
        Analyse each value of a column or expression, or each combination of several, apart.
    covariates, sterile_covariates : str, optional
        Formulas such as "age + C(region)": for the wait, and for the log odds of being sterile.
    unadjusted : bool, default False
        Also fit each term of `covariates` alone, on the same women.
    label : dict, or str or list of str, optional
        Words for a column or an expression in every table and figure: {"v106": "Education"}, or "v106=Education".
    """

    marriage: Texts = ()
    birth: Texts = ()
    interview: Texts = ()
    union_end: Texts = ()
    births: Texts = ()
    date_order: str = ""
    duration: str = ""
    event: str = ""
    event_value: Texts = ()
    lower: str = ""
    upper: str = ""
    at_risk: str = ""
    id: Texts = ()
    count: str = ""
    unit: str = ""
    to: str = ""
    censor: float | None = None
    gestation: float | None = None
    never: Texts = ()
    unknown: Texts = ()
    missing: Texts = ()
    weight: str = ""
    cluster: Texts = ()
    stratum: Texts = ()
    unweighted: bool = False
    where: str = ""
    by: Texts = ()
    covariates: str = ""
    sterile_covariates: str = ""
    unadjusted: bool = False
    label: Texts = ()

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """From a file function's `locals()`, with one value or a list wherever either is natural."""
        given = (field for field in fields(cls) if arguments.get(field.name) is not None)
        return cls(**{field.name: _tidied(field.name, arguments[field.name], field.default) for field in given})

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in ("", *choices):
                raise InputError(f"{flag(name)} is one of {', '.join(choices)}; not '{getattr(self, name)}'.")
        lengths = (self.duration, self.event, self.event_value, self.lower, self.at_risk)
        two_kinds = (self.names_dates and any(lengths)) or (self.duration and self.lower)
        one_bound = bool(self.lower) != bool(self.upper)
        designed = self.weight or self.cluster or self.stratum
        months = self.gestation or 9
        both = min(set(self.never) & set(self.unknown), default="")
        faults = {
            "--to birth takes nothing off the times. Leave out --gestation.": self.to == "birth" and self.gestation,
            "--censor must be a positive time.": self.censor is not None and not 0 < self.censor < np.inf,
            "--unadjusted needs --covariates.": self.unadjusted and not self.covariates,
            "Name the columns of one kind of file: dates, a duration and an event, or bounds.": two_kinds,
            "--lower and --upper go together. A blank in the upper column means censored.": one_bound,
            "--id joins several rows into one woman, so it cannot be combined with --count.": self.id and self.count,
            "--unweighted cannot be combined with --weight, --cluster or --stratum.": self.unweighted and designed,
            f"--gestation is in months, usually 9 (or 0 for none), so it cannot be {months:g}.": not 1 < months <= 12,
            f"{both} is given to both --never and --unknown. Name each one's column: COLUMN=CODE.": both,
        }
        if any(faults.values()):
            raise InputError(next(cause for cause, found in faults.items() if found))

    @property
    def names_dates(self) -> bool:
        return bool(self.marriage or self.birth or self.interview or self.union_end or self.births)

    @property
    def labels(self) -> dict[str, str]:
        """The words of --label, by the term as it was written."""
        return dict(map(_term_and_words, self.label))

    def given(self) -> dict[str, Any]:
        return {
            field.name: value for field in fields(self) if (value := getattr(self, field.name)) is not field.default
        }

    def columns(self) -> list[str]:
        """The names that the user expects in the header."""
        dates = (*self.marriage, *self.birth, *self.interview, *self.union_end, *self.births)
        times = (self.duration, self.event, self.lower, self.upper, self.at_risk)
        names = (*dates, *times, *self.id, self.count, self.weight, *self.cluster, *self.stratum, *self.by)
        return [part for name in names if name for part in (name, *name.split(","))]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def one_or_many(value: Any) -> list[Any]:
    """A list of what was given, be it one thing or several."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) else [value]


def number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{flag(name)} takes one number, not {value!r}.") from error


def _term_and_words(label: str) -> tuple[str, str]:
    """Split at the first equals sign outside brackets, since a term may hold one: relevel(x, ref=2)=Words."""
    for sign in _LABEL_SIGN.finditer(label):
        term, words = label[: sign.start()].strip(), label[sign.end() :].strip()
        if term and words and term.count("(") == term.count(")"):
            return term, words
    raise InputError(f'--label is written "TERM=Words", as in "v106=Education"; not "{label}".')


def _tidied(name: str, value: Any, default: Any) -> Any:
    if name == "label" and isinstance(value, Mapping):
        value = [f"{term}={words}" for term, words in value.items()]
    if default is None:
        return number(name, value)
    values = one_or_many(value)
    if not all(isinstance(each, str | Real | np.bool_) or hasattr(each, "year") for each in values):
        raise InputError(f"{flag(name)} cannot take {type(value).__name__} {str(value)[:40]}.")
    texts = tuple(each if isinstance(each, str) else as_text(each) for each in values)
    if default == ():
        return tuple(filter(None, texts))
    if len(texts) > 1 and name in _JOINED:
        return _JOINED[name][1].format(_JOINED[name][0].join(texts))
    if len(texts) > 1:
        raise InputError(f"{flag(name)} takes one value, not {len(texts):,}.")
    return any(values) if default is False else "".join(texts)
