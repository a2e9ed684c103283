"""The unit of a file's times."""

from collections.abc import Iterable

import numpy as np

from fbilib.samples.classes import PER_YEAR, units_named
from fbilib.samples.design import Array
from fbilib.survey.reading.formats.table import Table

LONGEST_YEARS = 45  # no wait for a first birth outlasts the childbearing ages


def known_unit(table: Table, column: str, stated: str, words: Iterable[str]) -> str:
    """The unit stated, or named in the file's own `words` or the column's label; otherwise nothing."""
    named = units_named(words)
    if named <= {"months", "cycles"} and stated in ("months", "cycles"):  # one length, so only the numbering differs
        return stated
    if len(named) > 1 or (named and stated and stated not in named):
        wanted = f"--unit says {stated}" if stated else "all times must be in one unit"
        table.refuse(column, [], f"the file speaks of {' and '.join(sorted(named))}, but {wanted}.")
    named = named or units_named([table.about[column].title])
    return min(named) if len(named) == 1 and not stated else stated


def settle_unit(table: Table, column: str, unit: str, ended: Array, times: Array) -> str:
    """The known unit, or else years if the times can be years. `ended` are the times at which waits ended."""
    guessed, unit, longest = not unit, unit or "years", np.nanmax(times, initial=0)
    typical = np.median(ended) if len(ended) else 0
    too_long = longest > LONGEST_YEARS * PER_YEAR[unit] and len(np.unique(times[times > 20 * PER_YEAR[unit]])) > 2
    if too_long or (guessed and (typical > 8 or longest > 35)):
        fitting = [name for name in ("months", "weeks", "days") if longest <= LONGEST_YEARS * PER_YEAR[name]]
        if fitting and fitting[0] != unit:
            advice = ", or ".join(f"--unit {name}" for name in fitting)
            cause = f"waits of up to {longest:g} look like {fitting[0]}, not {unit}. Add {advice}."
            table.refuse(column, times > 8 * PER_YEAR[unit], cause)
    if guessed:
        table.note("Times are read as years; if they are months, add --unit months.")
        waiting = np.count_nonzero(times >= 0) - len(ended)
        cut_off = np.count_nonzero(times == longest) - np.count_nonzero(ended == longest)
        end_of_study = longest in (12, 18, 24) and cut_off > 0.5 * waiting
        if len(ended) >= 20 and (typical >= 5 or end_of_study):
            table.warn(
                f"Waits of up to {longest:g} are read as years, but look more like months. Add --unit months, "
                "--unit cycles or --unit years."
            )
    return unit
