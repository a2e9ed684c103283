"""A conclusion that a paper draws in words, and the two questions that we ask of it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fbilib.errors import InputError

UNCHECKED = "unchecked"
_NOT_A_NUMBER = re.compile(r"[-+]?\bnan\b%?")
_VERDICTS = {"yes": "holds", "no": "does not hold", "open": "inconclusive", UNCHECKED: "cannot be checked"}


def answer(*, yes: Any, no: Any) -> str:
    """The outcome of one check of a claim's robustness.

    Parameters
    ----------
    yes, no : bool
        Whether the evidence supports the claim, and whether it contradicts it. None or NaN if that is not known.

    Returns
    -------
    str
        "yes", "no", "open" if it does neither, or "unchecked".

    Examples
    --------
    >>> from fbilib.notebook import answer
    >>> low, high = -0.1, 0.4  # the 95% CI of a difference that is claimed to be positive
    >>> answer(yes=low > 0, no=high < 0)
    'open'
    """
    if pd.isna(yes) or pd.isna(no):
        return UNCHECKED
    if yes and no:
        raise InputError("One check cannot both support a claim and contradict it.")
    return "yes" if yes else "no" if no else "open"


@dataclass(frozen=True)
class Claim:
    """A paper's conclusion, with two answers: is it true as stated, and is it robust?

    Parameters
    ----------
    text : str
        The claim, in your own words.
    rule : str
        How it is judged.
    found : str
        The figures, or why there are none. If one of them is NaN, the claim is unchecked, since a comparison with NaN
        would pass for a "no".
    holds, fails : bool, optional
        Another way to give `robust`: yes if it holds, open if both are false, and otherwise no.
    headline : str, optional
        A few plain words, which mark a main conclusion in the list of all claims.
    as_stated : bool, optional
        Whether the words, taken literally, follow from the paper's own data, model and estimates.
        None if that cannot be checked.
    robust : str, bool or list of them, optional
        Whether it survives sampling error, rival models and other readings: "yes", "no" or "open", or one of
        those for each check. It is yes if every check says yes, no if some say no and none says yes, and
        otherwise open. None, for it or for any check, if that cannot be made.
    caveat : str, optional
        The authors' own reservation, if they gave one.

    Examples
    --------
    >>> from fbilib.notebook import Claim
    >>> claim = Claim("Older brides conceive sooner.", "By the rates.", "0.5 against 0.3.", as_stated=True,
    ...               robust=["yes", "open"])
    >>> claim.answers
    ('yes', 'open')
    """

    text: str
    rule: str
    found: str
    holds: bool | None = None
    fails: bool | None = None
    headline: str = ""
    as_stated: bool | None = None
    robust: str | bool | Iterable[str | bool | None] | None = None
    caveat: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.as_stated, str):
            raise InputError(f"as_stated is True, False or None, not '{self.as_stated}'.")
        found, failures = _NOT_A_NUMBER.subn("(not computed)", self.found)
        object.__setattr__(self, "found", found)
        for name in "holds", "fails", "as_stated":  # numpy's own booleans cannot be stored as JSON
            given = getattr(self, name)
            object.__setattr__(self, name, None if failures or pd.isna(given) else bool(given))
        if self.holds and self.fails:
            raise ValueError(f"By its rule, this claim both holds and fails: {self.text}")
        checks = None if failures else self.robust
        if self.holds is not None:
            checks = answer(yes=self.holds, no=not self.holds and self.fails is not False)
        object.__setattr__(self, "robust", _combined(checks))

    @property
    def answers(self) -> tuple[str, str]:
        """As stated, and robust: each "yes", "no", "open" or "unchecked"."""
        as_stated = UNCHECKED if self.as_stated is None else _word(self.as_stated)
        return as_stated, str(self.robust or UNCHECKED)

    @property
    def verdict(self) -> str:
        """`robust` in other words: "holds", "does not hold", "inconclusive" or "cannot be checked"."""
        return _VERDICTS[self.answers[1]]


def _combined(checks: Any) -> str | None:
    several = isinstance(checks, Iterable) and not isinstance(checks, str)
    words = {_word(check) for check in (checks if several else [checks])}
    if not words or UNCHECKED in words:
        return None
    return answer(yes=words == {"yes"}, no="no" in words and "yes" not in words)


def _word(check: Any) -> str:
    if pd.isna(check):
        return UNCHECKED
    if isinstance(check, bool | np.bool_):
        return "yes" if check else "no"
    if check not in ("yes", "no", "open", UNCHECKED):
        raise InputError(f"A check of robustness answers 'yes', 'no' or 'open', not {check!r}.")
    return str(check)
