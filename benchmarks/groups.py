"""Whole commands by state and by district, against the same commands for everyone; and the start of a small one."""

import compileall
import sys
from functools import partial
from pathlib import Path

from benchmarks.national import national_survey
from benchmarks.timing import at_most, measured, memory_row, timed

_FBILIB = sys.executable, "-m", "fbilib"
_COMMANDS = (
    ("fit --sterility", "v024", "36 states", 2.5),
    ("fit --model exponential --sterility", "sdist", "720 districts", 5),
    ("life-table", "sdist", "720 districts", 3),
)


def groups(folder: Path) -> None:
    survey = folder / "national.dta"
    national_survey().to_stata(survey, write_index=False)
    for command, by, places, target in _COMMANDS:
        whole = [*_FBILIB, *command.split(), str(survey), "--report", str(folder / "page.html")]
        without, _, _ = min(measured(*whole) for _ in range(2))  # the first run may also compile and cache
        seconds, memory, _ = min(measured(*whole, "--by", by) for _ in range(2))
        at_most(f"`{command} --by {by} --report`, {places}", seconds, "without `--by`", without, target)
        memory_row(memory, 1.5)


def start(folder: Path) -> None:
    table = folder / "table.csv"
    table.write_text("years,women\n0-1,152\n1-2,196\n2-3,143\n3-4,105\n4-5,81\n5-6.25,42\n6.25+,131\n", "utf-8")
    # pip compiles what it installs, as it did pandas. A checkout may never have been compiled.
    compileall.compile_dir(Path(__file__).parent.parent / "fbilib", quiet=1)
    imports, _ = timed(partial(measured, sys.executable, "-c", "import pandas, scipy.optimize"))
    seconds, (_, memory, _) = timed(partial(measured, *_FBILIB, "fit", table, "--sterility"))
    at_most("`fit --sterility` on the README's table", seconds, "importing pandas and scipy.optimize", imports, 1.3)
    memory_row(memory, 1.5)


ROWS = {"groups": groups, "start": start}
