"""What an interruption costs: each model fitted to the README's table, and printed with its intervals.

Run it alone with `python -m benchmarks.compositions`.
"""

from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path

import fbilib as fbi
from benchmarks.timing import at_most, timed

EDGES = [0, 1, 2, 3, 4, 5, 6.25, inf]
WOMEN = [152, 196, 143, 105, 81, 42, 131]


def visit(risk: fbi.Model) -> fbi.Model:
    """With life tables as long as the 1996 paper's. They are new each time, so no fit uses the last one's weights."""
    years = [month / 12 for month in (0, 3, 6, 9, 12, 18, 24, 30, 36, 48, 60)]
    start = fbi.Duration(years, [1, 0.89, 0.81, 0.71, 0.65, 0.43, 0.35, 0.19, 0.17, 0.09, 0.06])
    length = fbi.Duration(years, [1, 0.88, 0.81, 0.63, 0.56, 0.31, 0.2, 0.11, 0.07, 0.01, 0.01])
    return fbi.Visit(risk, start, length)


def printed(wrap: Callable[[fbi.Model], fbi.Model]) -> str:
    sample = fbi.Sample.from_table(EDGES[:-1], EDGES[1:], WOMEN)
    return repr(fbi.fit(fbi.Sterility(wrap(fbi.LinearHazard())), sample))


def compositions(_: Path | None = None) -> None:
    plain = timed(partial(printed, lambda risk: risk))[0]
    even = partial(fbi.Duration, remaining=[1, 0])
    for label, wrap, target in (
        ("foetal loss", fbi.FoetalLoss, 5),
        ("a visit", visit, 5),
        ("a visit around a frailty", lambda risk: visit(fbi.Frailty(risk)), 15),
        (
            "the same and two-point life tables",
            lambda risk: fbi.Visit(fbi.Frailty(risk), even([0, 1]), even([0, 2])),
            15,
        ),
    ):
        seconds, text = timed(partial(printed, wrap))
        if "95% CI" not in text:
            raise SystemExit(text)
        at_most(f"linear hazard and sterility, with {label}", seconds, "without,", plain, target)


ROWS = {"compositions": compositions}

if __name__ == "__main__":
    compositions()
