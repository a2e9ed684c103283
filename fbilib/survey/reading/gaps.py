"""Cells that hold no value. Something that never happened is one thing, and something not known is another."""

import re
from collections.abc import Iterable

import numpy as np

from fbilib.errors import shell_word
from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import BLANKS, Table, folded, plain
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.surveys import Survey

_UNKNOWN = re.compile(
    r"\b(do(es)? ?n.?o?t (know|remember)|dk|unk(nown)?|missing|refus(ed|al)|inconsistent|illegible|no (answer|response)"
    r"|not (known|stated|ascertained|recorded|reported|available)|ne sait pas|nsp|inconnue?|manquant|no sabe)\b|^\?+$"
)
_NEVER = re.compile(
    r"\b(never|none|no (first |live )*(births?|child(ren)?)|childless|nullipar\w+|unmarried|niu|inapplicable"
    r"|not (yet|married|applicable|in universe|consummated)|still (waiting|married)|jamais|nunca|sans enfant)\b"
)
_HIGH_CODES = [10**digits - below for digits in range(2, 9) for below in range(1, 8)] + [77, 88, 777, 888, 7777, 8888]
USUAL_CODES = (*_HIGH_CODES, *range(-9, 0), -77, -88, -97, -98, -99, -999, -9999)  # 93 to 99, 993 to 999, ...


def is_usual_code(cell: str) -> bool:
    return cell in map(str, USUAL_CODES)


def cells_named(table: Table, column: str, codes: Iterable[str]) -> set[str]:
    """The cells that these codes or labels stand for. COLUMN=CODE concerns one column only."""
    columns, own = {plain(name) for name in table.frame}, set()
    for code in codes:
        name, sign, rest = code.partition("=")
        if not (sign and plain(name) in columns):
            own.add(folded(code))
        elif plain(name) == plain(column):
            own.add(folded(rest))
    about = table.about[column]
    aliases = (*about.labels.items(), *about.stored.items(), ("", "blank")) if own else ()
    return own | {cell for cell, alias in aliases if folded(alias) in own}


def spoken_gaps(table: Table, column: str) -> tuple[set[str], set[str]]:
    """The cells whose label, or own words, say "never"; and those that say "unknown"."""
    written = [] if table.is_numeric(column) else table.texts(column)[1]
    words = {text: text for text in written if not text[-1:].isdigit()} | table.about[column].labels
    unknown = {cell for cell, text in words.items() if _UNKNOWN.search(folded(text))}
    return {cell for cell, text in words.items() if _NEVER.search(folded(text))} - unknown, unknown


def date_gaps(table: Table, column: str, options: Options, survey: Survey, matters: Array) -> tuple[Array, Array]:
    """The rows whose date never came, and those where it is unknown.

    Flags decide first, then the survey's codes, the file's own words, and at last a guess. The guess is warned of
    in the rows where it `matters`, which is not so of a marriage: a woman without one is left out either way.
    """
    never, unknown = np.zeros((2, len(table)), dtype=bool)
    told = cells_named(table, column, options.never), cells_named(table, column, options.unknown)
    spoken = spoken_gaps(table, column)
    for nevers, unknowns in told, (survey.never, survey.unknown), spoken:
        undecided = ~(never | unknown)
        never |= undecided & table.holds(column, nevers)
        unknown |= undecided & table.holds(column, unknowns)
    for cells, rows, meaning in zip(spoken, (never, unknown), ("no such date", "an unknown date")):
        if (rows := rows & table.holds(column, cells) & matters).any():
            table.note(f"In '{column}', {described(table, column, rows)} is read as {meaning}.")

    named = table.holds(column, cells_named(table, column, options.missing))
    unclear = ~(never | unknown) & (named | table.holds(column, {*table.about[column].gaps, "#n/a"}))
    blank = ~(never | unknown | unclear) & is_blank(table, column)
    own = never & ~table.holds(column, survey.never)  # pooled surveys lack some of the columns
    _warn_of_two_nevers(table, column, blank & matters, own & matters)
    never |= blank
    taken = never.any()  # where something else stands for "never", a code must mean something else
    if (rows := unclear & table.selected).any():
        guess = "an unknown date, since something else stands for none" if taken else "no such date"
        reading = f"In '{column}', {described(table, column, rows)} is read as {guess}."
        if matters.any() and ((rows & ~named).any() or (not taken and len(table.cells(column, rows)) > 1)):
            table.warn(f"{reading} {code_advice(table.cells(column, rows)[0])}")
        else:
            table.note(reading)
    return (never, unknown | unclear) if taken else (unclear, unknown)


def is_blank(table: Table, column: str) -> Array:
    return table.holds(column, BLANKS)


def code_advice(cell: str) -> str:
    code = quoted(cell)
    return f"Add --never{code} if that means there is no such date, or --unknown{code} if the date is not known."


def quoted(code: str) -> str:
    """As it must be typed after a flag. Only a number can start with a dash and not pass for a flag itself."""
    return ("=" if re.match(r"-(?!\d+$)", code) else " ") + shell_word(code)


def described(table: Table, column: str, rows: Array) -> str:
    """Such as: 9998 "Don't know" (49 rows)."""
    labels = table.about[column].labels
    cells = [f'{c} "{labels[c]}"' if c in labels else c or "a blank" for c in table.cells(column, rows)[:4]]
    count = int(np.count_nonzero(rows))
    return f"{' or '.join(cells)} ({count:,} row{'s' * (count > 1)})"


def code_in(table: Table, column: str, rows: Array) -> str:
    """The flag's value that names the first of these rows' cell, in this column alone."""
    return f"{column}={table.cell(column, rows) or 'blank'}"


def _warn_of_two_nevers(table: Table, column: str, blank: Array, never: Array) -> None:
    """Where a file has its own way to say "never", a blank beside it is more likely a date that was lost."""
    cells = table.cells(column, blank)
    if len(set(map(folded, cells))) > 1:
        table.warn(
            f"'{column}' has both {repr(cells[0]) if cells[0] else 'empty cells'} and '{cells[-1]}', and both are read "
            f"as no such date. {code_advice(cells[-1])}"
        )
    elif cells and (never := never & ~is_blank(table, column)).any():
        table.warn(
            f"In '{column}', {described(table, column, blank)} is read as no such date, though "
            f"{described(table, column, never)} stands for that. {code_advice(code_in(table, column, blank))}"
        )
