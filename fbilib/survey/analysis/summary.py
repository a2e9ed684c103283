"""The plain text and plain data that all the file commands share."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf, isfinite, isnan
from textwrap import fill
from typing import Any

import pandas as pd

from fbilib.estimation.significance import TestResult, p_equals, p_value

MOST_DETAILED = 12  # with more groups than this, one table stands for them all


def in_a_sentence(source: str) -> str:
    """A file's name, or words for a DataFrame."""
    return source.replace("The DataFrame", "the data")


def accounting(read: int, excluded: Mapping[str, int]) -> pd.DataFrame:
    rows = {"used": read - sum(excluded.values())} | {f"left out: {why}": n for why, n in excluded.items()}
    return pd.DataFrame({"Women": {name: f"{count:,}" for name, count in (rows | {"in all": read}).items()}})


def opening(source: str, read_back: object, read: int, excluded: Mapping[str, int], notes: Iterable[str]) -> list[str]:
    """How every command's output begins: the file, and how it was read."""
    return [source, str(read_back), as_plain_text(accounting(read, excluded)), bullets(notes)]


def how_many_used(read: int, excluded: Mapping[str, int], groups: int = 1) -> str:
    used = f"{read - sum(excluded.values()):,} of {read:,} women were used"
    return f"{used}, in {groups:,} groups." if groups > 1 else f"{used}."


def span(low: float, high: float, style: str) -> str:
    """An interval's ends as text."""
    return "none" if isnan(low) else f"{low:{style}} to {high:{style}}".replace("inf", "∞")


def with_interval(figure: Sequence[float] | None, endless: str = "", style: str = ".1f") -> str:
    """An estimate and, in brackets, its interval. `endless` stands for an infinite estimate."""
    if figure is None:
        return ""
    value, low, high = figure
    if value == inf:
        return endless
    return f"{value:{style}}" if isnan(low) else f"{value:{style}} ({span(low, high, style)})"


def tested(test: TestResult) -> str:
    """The statistic from which the p-value comes: χ², or under a design F."""
    if test.p_value is None:
        return test.note
    if test.f:
        return f"design-based F {test.f[0]:.3f} on {test.f[1]:.3g} and {test.f[2]:,.0f} d.f., {p_equals(test.p_value)}."
    return f"χ² {test.statistic:.3f} on {test.degrees_of_freedom} d.f., {p_equals(test.p_value)}. {test.note}".strip()


def as_cells(test: TestResult, name: str = "") -> dict[str, str]:
    """The same for a table, by heading. There are none without a p-value."""
    if test.p_value is None:
        return {}
    if test.f:
        return {f"{name}F (d.f.)": f"{test.f[0]:.2f} ({test.f[1]:.3g}, {test.f[2]:.0f})", "p": p_value(test.p_value)}
    return {f"{name}χ² (d.f.)": f"{test.statistic:.1f} ({test.degrees_of_freedom})", "p": p_value(test.p_value)}


def as_plain_text(frame: pd.DataFrame) -> str:
    if frame.empty:
        return ""
    rows = [[frame.index.name or "", *frame.columns], *zip(frame.index, *frame.to_numpy().T)]
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows)]
    lines = ("  ".join(str(cell).ljust(width) for cell, width in zip(row, widths)) for row in rows)
    return "\n".join(f"  {line.rstrip()}" for line in lines)


def bullets(sentences: Iterable[str]) -> str:
    return "\n".join(
        fill(text, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False) for text in sentences
    )


def flagged(warnings: Iterable[str]) -> list[str]:
    return [f"Warning: {text}" for text in warnings]


def finite(value: Any) -> Any:
    """Plain JSON data, with None for numbers that JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
