"""What the user says about a file. The three commands share it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from fbilib.errors import InputError, did_you_mean
from fbilib.reading.formats.table import as_text
from fbilib.reading.units import PER_YEAR

Texts = tuple[str, ...]

_JOINED = {"where": (") and (", "({})"), "covariates": (" + ", "{}")}
_CHOICES = {"unit": tuple(PER_YEAR), "date_order": ("dmy", "mdy")}


@dataclass(frozen=True)
class Options:
    """Each is the flag of the same name. A date's columns are one, or a year and a month."""

    marriage: Texts = ()
    birth: Texts = ()
    interview: Texts = ()
    union_end: Texts = ()
    births: Texts = ()
    date_order: str = ""
    duration: str = ""
    event: str = ""
    event_value: Texts = ()
    count: str = ""
    unit: str = ""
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

    @classmethod
    def of(cls, given: Mapping[str, Any], without: Collection[str]) -> "Options":
        """From keywords, with one value or a list wherever either is natural. `without` are other commands' own."""
        defaults = {field.name: field.default for field in fields(cls) if field.name not in without}
        for name in given.keys() - defaults.keys():
            raise InputError(f"There is no argument '{name}' here. {did_you_mean(name, defaults)}")
        return cls(**{name: _tidied(name, value, defaults[name]) for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in ("", *choices):
                raise InputError(f"{flag(name)} is one of {', '.join(choices)}; not '{getattr(self, name)}'.")
        if self.gestation and not 1 < self.gestation <= 12:
            raise InputError(
                f"--gestation is in months, usually 9 (or 0 for none), so it cannot be {self.gestation:g}."
            )
        if self.unweighted and (self.weight or self.cluster or self.stratum):
            raise InputError("--unweighted cannot be combined with --weight, --cluster or --stratum.")
        if both := set(self.never) & set(self.unknown):
            raise InputError(
                f"{min(both)} is given to both --never and --unknown. Name each one's column: COLUMN=CODE."
            )

    @property
    def names_dates(self) -> bool:
        return bool(self.marriage or self.birth or self.interview or self.union_end or self.births)

    def given(self) -> dict[str, Any]:
        return {
            field.name: value for field in fields(self) if (value := getattr(self, field.name)) is not field.default
        }

    def columns(self) -> list[str]:
        """The names that the user expects in the header."""
        lists = (self.marriage, self.birth, self.interview, self.union_end, self.births, self.cluster, self.stratum)
        names = [
            *(name for texts in lists for name in texts),
            *self.by,
            self.duration,
            self.event,
            self.count,
            self.weight,
        ]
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


def _tidied(name: str, value: Any, default: Any) -> Any:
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
