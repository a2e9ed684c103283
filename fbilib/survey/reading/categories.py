"""A column as categories, under the file's own labels."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fbilib.errors import listed
from fbilib.samples.design import Array
from fbilib.samples.patterns import distinct
from fbilib.survey.reading.formats.table import Source, Table, as_text, folded
from fbilib.survey.reading.numbers import holds_numbers, no_value, words, written_numbers
from fbilib.survey.reading.surveys import DHS, IPUMS, MICS

_BELOW = r"<=?|≤|\b(?:under|below|less than|up ?to|before)"
_FROM = r">=?|≥|\b(?:over|above|more than|after)|[\[(]"
_MINUS = r"(?<![\w)\]] )(?<!\w)-"  # and not the dash of 20-24
_NUMBER = re.compile(rf"(?:({_BELOW})|{_FROM})? ?({_MINUS})?(\d+\.?\d*)")
_SCALES = (
    ["lowest", "low", "lower", "second", "medium", "middle", "fourth", "high", "higher", "highest"],
    ["poorest", "poorer", "poor", "middle", "rich", "richer", "richest"],
    ["none", "no education", "illiterate", "primary", "middle", "secondary", "higher"],
)

# The survey variables whose numbers are only codes, for a file that has lost its value labels.
_CATEGORIES = {
    DHS.name: (
        *("v024", "v101", "v139", "sdist", "sdistri", "sstate"),  # region, and India's districts and states
        *("v025", "v026", "v102", "v103", "v105", "v134", "v140", "v141"),  # type of place of residence
        *("v106", "v149", "v155", "v701", "v729"),  # her schooling and her husband's
        *("v130", "v131"),  # religion and ethnicity
        *("v190", "v190a", "v113", "v116", "v127", "v128", "v129", "v161"),  # wealth and housing
        *("v013", "v135", "v150", "v151"),  # age group, and place in the household
        *("v157", "v158", "v159", "v171a"),  # newspapers, radio, television and internet
        *("v301", "v302a", "v312", "v313", "v364", "v602", "v605"),  # contraception and preferences
        *("v501", "v502", "v503", "v504", "v510", "v513"),  # marriage
        *("v704", "v705", "v716", "v717", "v731", "v732", "v741"),  # her work and her husband's
    ),
    IPUMS.name: ("country", "sample", "urban", "educlvl", "edachiever", "husedlvl", "religion", "wealthq", "marstat"),
    MICS.name: ("hh6", "hh7", "welevel", "windex5", "mstatus", "ethnicity", "religion"),
}
_ALSO_MARKS = {DHS.name: ("v024", "v025")}  # an extract may have kept none of the dates


def identities(table: Table, column: str) -> tuple[Array, Sequence[object]]:
    """Each row's place among a column's distinct values, in order, and those values. A missing one is at -1."""
    absent = table.holds(column, table.about[column].gaps)
    if holds_numbers(table, column) and not (words(table, column) & ~absent).any():
        return pd.factorize(np.where(absent, np.nan, written_numbers(table, column)), sort=True)
    places, texts = table.texts(column)
    order = {level: place for place, level in enumerate(table.about[column].levels)}
    ordered = sorted(set(texts) - {""}, key=lambda text: (order.get(text, 0), text))
    return np.where(absent, -1, pd.Index(ordered).get_indexer(texts)[places]), ordered


def categories(table: Table, column: str) -> pd.Categorical:
    """Two codes with one label stay apart. Two spellings of one name become one."""
    places, values = identities(table, column)
    cells, labels = [as_text(value) for value in values], table.about[column].labels
    if labels:
        names = [labels.get(cell) or cell for cell in cells]
        uses = Counter(names)
        names = [name if uses[name] == 1 else f"{name} ({cell})" for name, cell in zip(names, cells)]
    else:
        women = np.bincount(places[table.selected] + 1, minlength=len(cells) + 1)[1:]
        names = _one_spelling(table, column, cells, women)
    return pd.Categorical(names, list(dict.fromkeys(names))).take(places, allow_fill=True)


def level_names(table: Table, column: str) -> dict[str, str]:
    """The category that each distinct cell of a column belongs to."""
    places, values = identities(table, column)
    found = categories(table, column)
    holders = sorted(distinct(places)[1], key=places.__getitem__)
    return {as_text(values[places[row]]): found[row] for row in holders if places[row] >= 0}


def in_natural_order(values: pd.Categorical) -> pd.Categorical:
    """Alphabetical order gives way to that of sense: <20 before 30+, ward 2 before ward 10, low before high."""
    names = list(values.categories)
    if names != sorted(names):  # the file has an order of its own
        return values
    scale = next((scale for scale in _SCALES if set(map(folded, names)) <= set(scale)), None)
    key = (lambda name: scale.index(folded(name))) if scale else _words_and_numbers
    return values.reorder_categories(sorted(names, key=key))


def _words_and_numbers(name: str) -> list[tuple[str, float, bool]]:
    """Each number with the words before it, and whether it starts its class; then the words that remain."""
    *parts, rest = _NUMBER.split(folded(name))
    numbers = zip(parts[::4], parts[1::4], parts[2::4], parts[3::4])
    key = [(words.strip(), float(f"{minus or ''}{digits}"), not below) for words, below, minus, digits in numbers]
    return [*key, (rest.strip(), np.inf, False)]


def is_categorical(table: Table, column: str) -> bool:
    """Text is; and so are numbers with labels for most women, or that pandas holds as a few categories."""
    if not holds_numbers(table, column):
        return True
    about, valued = table.about[column], table.selected & ~no_value(table, column)
    labelled = valued & table.holds(column, about.labels)
    values = table.frame[column]
    several = values[labelled].nunique() > 1 or values[valued].nunique() == 2
    most = 2 * np.count_nonzero(labelled) > values[valued].count()
    return (several and most) or 0 < len(about.levels) <= 12


def survey_with_codes_in(column: str, source: Source) -> str:
    """The name of the survey that this file comes from, if that survey has categories in this column; else ""."""
    names = {name.lower() for name in source.columns}
    for survey in (DHS, IPUMS, MICS):
        recognised = names.intersection((*survey.marks, *_ALSO_MARKS.get(survey.name, ())))
        if recognised and column.lower() in _CATEGORIES[survey.name]:
            return survey.name
    return ""


def crossed(columns: Sequence[Array]) -> Array:
    """A number for each combination of places, in their order; -1 where any is."""
    key = np.zeros(len(columns[0]), dtype=np.int64)
    for places in columns:
        key = key * (int(places.max()) + 2) + places + 1
        if key.max() > 2**31:
            key = pd.factorize(key, sort=True)[0]
    return np.where(np.min(columns, axis=0) < 0, -1, key)


def _one_spelling(table: Table, column: str, names: list[str], women: Array) -> list[str]:
    spellings: dict[str, list[int]] = {}
    for place in np.argsort(-women, kind="stable"):
        spellings.setdefault(folded(names[place]), []).append(place)
    met = ([names[place] for place in places if women[place]] for places in spellings.values())
    if merged := [" and ".join(map(repr, these)) for these in met if len(these) > 1]:
        table.warn(
            f"In '{column}', names that differ only in case, spacing, accents or a full stop are taken as one: "
            f"{listed(merged)}. If they are not the same, rename one in the file."
        )
    return [names[spellings[folded(name)][0]] for name in names]
