"""Plain text that all the file commands share."""

from collections.abc import Iterable, Mapping
from math import isnan
from textwrap import fill

import pandas as pd


def accounting(read: int, excluded: Mapping[str, int]) -> pd.DataFrame:
    rows = {"used": read - sum(excluded.values())} | {f"left out: {why}": n for why, n in excluded.items()}
    return pd.DataFrame({"Women": {name: f"{count:,}" for name, count in (rows | {"in all": read}).items()}})


def span(low: float, high: float, style: str) -> str:
    """An interval's ends as text."""
    return "none" if isnan(low) else f"{low:{style}} to {high:{style}}".replace("inf", "∞")


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def p_equals(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def as_plain_text(frame: pd.DataFrame) -> str:
    cells = [
        [frame.index.name or "", *frame.columns],
        *([label, *row] for label, row in zip(frame.index, frame.values)),
    ]
    widths = [max(len(str(row[column])) for row in cells) for column in range(len(cells[0]))]
    return "\n".join(
        "  " + "  ".join(str(cell).ljust(width) for cell, width in zip(row, widths)).rstrip() for row in cells
    )


def bullets(sentences: Iterable[str]) -> str:
    return "\n".join(
        fill(text, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False) for text in sentences
    )


def flagged(warnings: Iterable[str]) -> list[str]:
    return [f"Warning: {text}" for text in warnings]
