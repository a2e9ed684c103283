"""A column that says whose wait ended."""

from collections.abc import Sequence

import numpy as np

from fbilib.errors import did_you_mean, listed
from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import Source, Table, folded
from fbilib.survey.reading.gaps import cells_named, code_in, described, is_blank, quoted, spoken_gaps
from fbilib.survey.reading.numbers import no_value, words
from fbilib.survey.reading.options import Options

_YES = {"1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "oui", "si", "ja"}
_NO = {"0", "false", "f", "no", "n", "falsch", "faux", "falso", "non", "nein"}


def read_events(table: Table, column: str, options: Options) -> Array:
    """1 where the wait ended, 0 where it is censored, and NaN where that is not known. With no column, all ended."""
    if not column:
        return np.ones(len(table))
    waiting, unknown = (  # a bare 0 or 1 is meant for the durations
        table.holds(column, cells_named(table, column, {*codes} - {"0", "1"}))
        for codes in (options.never, options.unknown)
    )
    gaps = (is_blank(table, column) | unknown | table.holds(column, table.about[column].gaps)) & ~waiting
    if options.event_value:
        ended = _given_events(table, column, options.event_value)
        event = np.where(gaps & ~ended, np.nan, ended)
    else:
        event = np.where(waiting, 0, _yes_or_no(table, column, gaps, gaps | waiting))
    unsaid = table.selected & ~(waiting | unknown)
    for rows, reading in (
        (table.holds(column, spoken_gaps(table, column)[1]) & (event == 0), "is read as censored"),
        (gaps & ~(event == 0).any(), "is left out, and then nobody is censored"),
    ):
        if (rows := rows & unsaid).any():
            code = quoted(code_in(table, column, rows))
            table.warn(
                f"In '{column}', {described(table, column, rows)} {reading}. Add --never{code} if that means "
                f"censored, or --unknown{code} if it is not known."
            )
    return event


def _yes_or_no(table: Table, column: str, gaps: Array, named: Array) -> Array:
    about = table.about[column]
    event = np.where(gaps, np.nan, table.each(column, lambda cell: _truth(about.labels.get(cell, ""), cell)))
    # A word such as "not yet" is no gap here: to leave those women out would make conception look too quick.
    missing = no_value(table, column) & ~(words(table, column) & table.holds(column, spoken_gaps(table, column)[0]))
    if (strange := np.isnan(event) & ~named & ~missing & table.selected).any():
        present = table.cells(column, table.selected & ~gaps)
        shown = listed((f"{cell} ({about.labels[cell]})" if cell in about.labels else cell for cell in present), 8)
        advice = f"It holds {shown}. Name what means ended with --event-value, or a column of counts with --count."
        table.forbid(column, strange, f"an event is 1 (the wait ended) or 0 (censored), not '{{cell}}'. {advice}")
    return event


def look_for_events(source: Source, table: Table, in_use: list[str]) -> None:
    """With no event column, every wait is taken to have ended. A spare column of yes and no may say otherwise."""
    spare = [column for column in source.columns if column not in in_use][:30]
    others = source.read(spare) if spare else table
    flags = [column for column in spare if {_truth(cell) for cell in others.texts(column)[1] if cell} == {0, 1}]
    if flags:
        table.warn(
            f"No event column is named, so every wait is taken to have ended. If {listed(map(repr, flags), 3)} says "
            "whose did, name it with --event; if not, drop it from the file."
        )


def _truth(*texts: str) -> float:
    """1 or 0, by the first of these that says yes or no."""
    words = (folded(text.lstrip("'")) for text in texts)
    return next((float(word in _YES) for word in words if word in _YES | _NO), np.nan)


def _given_events(table: Table, column: str, values: Sequence[str]) -> Array:
    places, cells = table.texts(column)
    labels, ended = table.about[column].labels, np.zeros(len(table), dtype=bool)
    for value in values:
        named = cells_named(table, column, [value])
        rows = np.array([folded(cell) in named or _truth(cell) == _truth(value) for cell in cells])[places]
        if not (rows.any() or named & labels.keys() or (value.isdigit() and len(values) > 1)):
            advice = did_you_mean(value, filter(None, [*cells, *labels.values()]))
            table.refuse(column, [], f"no row has the --event-value '{value}'. {advice}")
        ended |= rows
    return ended
