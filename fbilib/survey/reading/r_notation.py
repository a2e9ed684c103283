"""Formulas written as in R, and what to say of those written as in Stata."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

QUOTED = r"""`[^`]*`|'[^']*'|"[^"]*\""""
_NAME = r"`[^`]+`|\w+"
_FROM_R = {
    r"\b(?:as\.)?factor\(": "C(",
    rf"\brelevel\(\s*(?:C\(({_NAME})\)|({_NAME}))\s*,\s*(?:ref\s*=\s*)?([^()]+)\)": r"C(\1\2, Treatment(\3))",
    r"\bc\(([^()]*)\)": r"[\1]",
    r"\^(?=\s*\(?\s*[-\d.])": "**",  # Python would take age^2 for an exclusive or
    r"(?<==)\s*TRUE\b": "True",
    r"(?<==)\s*FALSE\b": "False",
    r"\bInf\b(?=\s*[],])": "np.inf",
    r"\binclude\.lowest\b": "include_lowest",
}
_INSTEAD = {
    r"\bstrata\(": "it has no strata(). For a fit to each group, use --by",
    r"\bcluster\(": "it has no cluster(). Name the clusters with --cluster",
    r"\bns\(": "it has no ns(). A natural spline is cr(age, df=4, constraints='center')",
    r"(^|[\s+])(i|c|ib\d+)\.\w": "that is Stata's notation. Write C(a) for i.a, a + b for a b, and a * b for a##b",
}


def in_python(text: str) -> str:
    """A formula as formulaic takes it, though it be written as in R, or be one bare comparison."""
    code = text.strip().removeprefix("~")
    for pattern, python in _FROM_R.items():
        for match in reversed(_outside_quotes(pattern, code)):
            code = code[: match.start()] + match.expand(python) + code[match.end() :]
    bare = re.search(r"[<>]|[=!]=| in [\[(]", code) and not re.search(r"\w\(|\{", code)
    return f"I({code})" if bare else code


def unknown_notation(text: str, columns: Sequence[str]) -> str:
    """What to write in place of another program's notation, if the formula has any."""
    for column in (column for column in columns if "." in column):
        text = text.replace(column, "column")
    return next((advice for pattern, advice in _INSTEAD.items() if _outside_quotes(pattern, text)), "")


def _outside_quotes(pattern: str, code: str) -> list[re.Match[str]]:
    quoted = [match.span() for match in re.finditer(QUOTED, code)]
    return [match for match in re.finditer(pattern, code) if not any(a < match.start() < b for a, b in quoted)]


def cut(
    values: ArrayLike,
    breaks: Sequence[float],
    labels: Sequence[str] | None = None,
    include_lowest: bool = False,
    right: bool = True,
) -> pd.Series:
    """Bands of a number, as R's `cut` makes them. Where R would drop a woman who is in none, this refuses."""
    if np.ndim(breaks) != 1:
        raise ValueError("give the limits of the bands, as in cut(age, [0, 17, 20, Inf])")
    numbers, limits = np.asarray(values, dtype=float), np.sort(breaks)
    band = np.digitize(numbers, limits, right=right) - 1
    opening, closing = "(]" if right else "[)"
    names = [f"{opening}{low:g},{high:g}{closing}" for low, high in pairwise(limits)]
    if include_lowest and right:
        band[numbers == limits[0]] = 0
        names[0] = f"[{names[0][1:]}"
    elif include_lowest:
        band[numbers == limits[-1]] = len(names) - 1
        names[-1] = f"{names[-1][:-1]}]"
    if labels and len(labels) != len(names):
        raise ValueError(f"there are {len(names)} bands, and {len(labels)} labels")
    if (outside := numbers[(band < 0) | (band >= len(names))]).size:
        raise ValueError(f"{outside[0]:g} lies in none of the bands, which run from {names[0]} to {names[-1]}")
    return pd.Series(pd.Categorical.from_codes(band, [str(label) for label in labels or names]))


R_FUNCTIONS = {"cut": cut, "ifelse": np.where, "sqrt": np.sqrt, "pmin": np.minimum, "pmax": np.maximum}
