"""The paper's conclusions, in words. The notebook makes the tests, and `Evidence` brings them here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from fbilib import Fit, TestResult
from fbilib.notebook import Claim, answer, format_p, summed_test

from ..sampling import DESIGN_EFFECT, passes
from .columns import FittedColumn, distinct_twin

NORTH = ["Bihar", "Uttar Pradesh", "Madhya Pradesh", "Rajasthan"]
VARIED = ["Assam", "Maharashtra", "Andhra Pradesh", "Karnataka", "Kerala", "Tamil Nadu"]

_STATES = {"Model I": 12, "Model II": 12, "Model III": 10, "Model IV": 10}
_ROWS = ["λ", "α", "β", "a", "b", "μ", "θ", "V(λ)", "chi-square", "d.f.", "AIC"]
_FALLING_RATE = "But one shared rate that falls with time gives the same waits."
_NOT_PROOF = "A model that fits need not be correct."


@dataclass(frozen=True)
class Evidence:
    """`refits`, `tests` and `differences` hold an entry for each reading of the classes, with the run's own first."""

    columns: Sequence[FittedColumn]
    refits: Mapping[str, Mapping[str, Mapping[str, Fit]]]  # then by heading, and by state
    tests: Mapping[str, Mapping[str, TestResult]]  # of fit, added over the states, by heading
    differences: Mapping[str, Mapping[str, Sequence[float]]]  # an estimate and the ends of its 95% CI, by name

    def printed(self, heading: str) -> pd.DataFrame:
        """A row for each state, of what the paper prints below its counts."""
        rows = {column.group: list(map(column.number, _ROWS)) for column in self.columns if column.heading == heading}
        return pd.DataFrame(rows.values(), list(rows), _ROWS)

    def fits(self, heading: str) -> list[Mapping[str, Fit]]:
        """The model's refits by state, under each reading."""
        return [refits[heading] for refits in self.refits.values()]

    def states(self, heading: str) -> int:
        """In how many states this run has refitted the paper's own model, under every reading."""
        return sum(
            all(column.group in fits and column.is_of(fits[column.group].model) for fits in self.fits(heading))
            for column in self.columns
            if column.heading == heading
        )

    def sign(self, name: str, claimed: int, digits: int) -> tuple[str, list[str]]:
        """A difference in words, and whether it significantly has the `claimed` sign, even with clustering."""
        intervals = np.array([found[name] for found in self.differences.values() if name in found])
        if not len(intervals):
            return "an amount that this run does not test", []
        estimates, ends = np.hsplit(claimed * intervals, [1])
        widened = estimates + np.sqrt(DESIGN_EFFECT) * (ends - estimates)
        checks = [answer(yes=min(pair) > 0, no=max(pair) < 0) for pair in widened]
        first, other = with_interval(intervals[0], digits, "95% CI "), with_interval(intervals[-1], digits)
        return f"{first}, or {other} with the classes read the other way", checks


class _Judged(NamedTuple):
    found: str
    as_stated: bool | None = None
    checks: Sequence[str | bool] = ()

    def but(self, found: str, *checks: str) -> "_Judged":
        return _Judged(f"{self.found} {found}", self.as_stated, [*self.checks, *checks])


def with_interval(interval: Sequence[float], digits: int, label: str = "") -> str:
    estimate, low, high = (f"{round(value, digits) + 0:.{digits}f}".replace("inf", "∞") for value in interval)
    return f"{estimate} ({label}{low} to {high})".replace("-", "−")


def claims(evidence: Evidence) -> list[Claim]:
    """Every claim, in the paper's order. "As stated" always goes by the paper's own numbers."""

    def claim(
        text: str, rule: str, judge: Callable[..., _Judged], *headings: str, headline: str = "", caveat: str = ""
    ) -> Claim:
        # A few states are enough to refute a good fit. Any other claim needs them all.
        enough = all(evidence.states(name) >= (1 if judge is _fits_well else _STATES[name]) for name in headings)
        found, as_stated, checks = (
            judge(evidence, *headings) if enough else _Judged("This run lacks the states or the model to say.")
        )
        return Claim(text, rule, found, as_stated=as_stated, robust=checks, headline=headline, caveat=caveat)

    refits_pass = "Robust if our refits pass when their χ² are added over the states."
    fits_most = f"As stated if it passes the paper's χ² test in most states. {refits_pass}"
    lower = "As stated if its printed χ² and AIC, added over the states, are the lower."
    return [
        claim(
            "Model I fits poorly in most states.",
            "As stated if the paper's χ² rejects it at 5% in most states. Robust if our refits reject it even in the "
            "six states that it fits best, taken together.",
            _fits_poorly,
            "Model I",
            headline="In most states, brides of 16 or over do not all conceive at one constant rate",
        ),
        claim(
            "Model II seems to fit reasonably well in every state.",
            f"As stated if it passes the paper's χ² test in each state. {refits_pass}",
            _fits_well,
            "Model II",
            headline="A model in which women differ in fecundability fits every state",
        ),
        claim(
            "For older brides, differences between women (Model II) seem a better assumption than one rate.",
            f"{lower} Robust if its refits are significantly better, and nothing else explains that.",
            lambda *given: _leads(*given).but(_FALLING_RATE, "open"),
            "Model I",
            "Model II",
            headline="Brides of 16 or over differ in fecundability",
            caveat=f"This is only a clue, and some states may be nearly homogeneous. {_NOT_PROOF}",
        ),
        claim(
            "Women's rates vary most in Assam, Maharashtra and the four southern states.",
            "As stated if their variances, α/β², are the highest. Robust if their refitted 1/α is significantly "
            "higher, and nothing else explains that. Unlike the variance, 1/α does not grow with the mean rate.",
            _varies_most,
            "Model II",
        ),
        claim("Model III fits quite well.", fits_most, _fits_well, "Model III"),
        claim(
            "Model IV fits quite well.",
            fits_most,
            _fits_well,
            "Model IV",
            headline="A model with an adolescent-sterile group fits young brides' waits quite well",
        ),
        claim(
            "The χ² of Models III and IV do not differ significantly.",
            "The paper names no test to check. Robust if neither model's refits are significantly better.",
            _no_difference,
            "Model III",
            "Model IV",
        ),
        claim(
            "Model IV does better than Model III.",
            f"{lower} Robust if its refits are significantly better.",
            lambda *given: _leads(*given).but("The printed Model III seems to lack truncation, which handicaps it."),
            "Model III",
            "Model IV",
            headline="That model fits them better than one with a gradually rising rate",
            caveat="Adolescent sterility is only a possible reason.",
        ),
        claim(
            "Model IV ascertains the share of brides who are adolescent-sterile.",
            "As stated if no other θ gives the same waits as a printed one. Robust if that is so of our refits too, "
            "and they are significantly better than a rival without adolescent sterility.",
            _measures_share,
            "Model IV",
            headline="Waits to conception reveal the share of brides who are adolescent-sterile",
            caveat=_NOT_PROOF,
        ),
        claim(
            "Model III's starting rate a is lowest in Bihar, Uttar Pradesh, Madhya Pradesh and Rajasthan.",
            "As stated if theirs are the four lowest. Robust if their refitted a, and their share of conceptions in "
            "the first year, are significantly lower.",
            _starts_lowest,
            "Model III",
            headline="Brides under 16 are slowest to start conceiving in four northern states",
            caveat="A low a may reflect custom as well as adolescent subfecundity.",
        ),
        claim(
            "The adolescent-sterile share θ is highest in the same four states.",
            "As stated if theirs are the four highest. Robust if that is so whichever of two equally good θ is taken, "
            "and their refitted θ is significantly higher.",
            _share_is_highest,
            "Model IV",
        ),
    ]


def _passes(test: TestResult) -> str | None:
    return None if test.p_value is None else passes(test.statistic, test.degrees_of_freedom)


def _in_words(test: TestResult) -> str:
    if test.p_value is None:
        return "no test, for lack of classes"
    effect = test.statistic / chdtri(test.degrees_of_freedom, 0.05)
    return f"{format_p(test.p_value)}, which would be 0.05 at a design effect of {effect:.2f}"


def _rejected(evidence: Evidence, heading: str) -> tuple[str, int]:
    """In how many states the paper's own χ² rejects a model."""
    printed = evidence.printed(heading)
    rejected = int((chdtrc(printed["d.f."], printed["chi-square"]) < 0.05).sum())
    return f"States where the printed χ² rejects it: {rejected} of {len(printed)}.", rejected


def _fits_poorly(evidence: Evidence, heading: str) -> _Judged:
    words, rejected = _rejected(evidence, heading)
    half, best, checks = _STATES[heading] // 2, [], []
    for fits in evidence.fits(heading):
        ranked = sorted(fits.values(), key=lambda result: result.chi_square().p_value or 0, reverse=True)
        best.append(summed_test(ranked[:half]))
        checks.append(answer(yes=_passes(best[-1]) == "no", no=_passes(summed_test(ranked)) == "yes"))
    return _Judged(f"{words} Refitted, the six that fit best give {_in_words(best[0])}.", rejected > half, checks)


def _fits_well(evidence: Evidence, heading: str) -> _Judged:
    """The paper tests each state singly. It says that Model II fits them all, and the others "quite well"."""
    words, rejected = _rejected(evidence, heading)
    refuted = rejected > 0 if heading == "Model II" else rejected >= _STATES[heading] / 2
    tests = [found[heading] for found in evidence.tests.values()]
    found = f"{words} Our refits, added up, give {_in_words(tests[0])}."
    checks = [check for check in map(_passes, tests) if check]
    if evidence.states(heading) < _STATES[heading]:  # absent states cannot save a model, but they might reject it
        return _Judged(
            f"{found} This run lacks some states.", False if refuted else None, checks if set(checks) == {"no"} else []
        )
    return _Judged(found, not refuted, checks)


def _leads(evidence: Evidence, worse: str, better: str) -> _Judged:
    gaps = (evidence.printed(worse) - evidence.printed(better))[["chi-square", "AIC"]].sum()
    lead, checks = evidence.sign(f"{better} over {worse}", +1, 0)
    found = f"As printed, its χ² is lower by {gaps['chi-square']:.0f} and its AIC by {gaps['AIC']:.0f}."
    return _Judged(f"{found} Refitted, its AIC is lower by {lead}.", (gaps > 0).all(), checks)


def _no_difference(evidence: Evidence, third: str, fourth: str) -> _Judged:
    name = f"{fourth} over {third}"
    lead, signs = evidence.sign(name, +1, 0)
    intervals = [found[name] for found in evidence.differences.values() if name in found]
    found = (
        f"Neither model contains the other, so no standard test compares their χ². {fourth}'s AIC is lower by {lead}."
    )
    return _Judged(
        found, None, [answer(yes=low < 0 < high, no=sign != "open") for (_, low, high), sign in zip(intervals, signs)]
    )


def _ordered(evidence: Evidence, printed: pd.Series, named: list[str], symbol: str, sign: int) -> _Judged:
    """Whether the `named` states lie above the others, or below them if the `sign` is negative."""
    there, elsewhere = printed[named], printed.drop(named)
    difference, checks = evidence.sign(symbol, sign, 2)
    found = (
        f"The paper's estimates give {there.min():.2f} to {there.max():.2f} there, and {elsewhere.min():.2f} to "
        f"{elsewhere.max():.2f} elsewhere. Refitted, {symbol} differs by {difference}."
    )
    return _Judged(found, (sign * there).min() > (sign * elsewhere).max(), checks)


def _varies_most(evidence: Evidence, heading: str) -> _Judged:
    printed = evidence.printed(heading)
    variances = (printed["α"] / printed["β"] ** 2).fillna(printed["V(λ)"])
    return _ordered(evidence, variances, VARIED, "1/α", +1).but(_FALLING_RATE, "open")


def _starts_lowest(evidence: Evidence, heading: str) -> _Judged:
    difference, checks = evidence.sign("First-year share", -1, 2)
    judged = _ordered(evidence, evidence.printed(heading)["a"], NORTH, "a", -1)
    return judged.but(f"The share of conceptions in the first year differs by {difference}.", *checks)


def _shares(evidence: Evidence, heading: str) -> pd.DataFrame:
    """Each state's printed θ, and its twin's where that differs."""
    estimates = {column.group: column.estimates for column in evidence.columns if column.heading == heading}
    twins = {state: twin["immature"] for state, values in estimates.items() if (twin := distinct_twin(values))}
    return pd.DataFrame({"θ": evidence.printed(heading)["θ"], "twin": pd.Series(twins, dtype=float)})


def _measures_share(evidence: Evidence, heading: str) -> _Judged:
    shares = _shares(evidence, heading).dropna()
    pairs = [f"{state} ({share:.2f} or {twin:.2f})" for state, (share, twin) in shares.iterrows()]
    twinned = [sum(bool(distinct_twin(one.estimates)) for one in fits.values()) for fits in evidence.fits(heading)]
    lead, rival = evidence.sign(f"{heading} over the rival", +1, 0)
    found = (
        f"States where a second θ gives the same waits as the paper's: {', '.join(pairs) or 'none'}. Refits with a "
        f"second θ: {twinned[0]} of {_STATES[heading]}. Its AIC is lower than the rival's by {lead}."
    )
    return _Judged(found, not pairs, [*(count == 0 for count in twinned), *rival])


def _share_is_highest(evidence: Evidence, heading: str) -> _Judged:
    shares = _shares(evidence, heading)
    north, rest = shares.loc[NORTH], shares.drop(NORTH)
    always = north.min(axis=None) > rest.max(axis=None)
    never = north.max(axis="columns").min() <= rest.min(axis="columns").max()
    limits = sum("immature" in result.bounds for result in evidence.fits(heading)[0].values())
    found = (
        f"Refits whose θ runs to 0 or 1: {limits}. Counting second solutions, the paper's θ may be as high as "
        f"{rest.max(axis=None):.2f} outside the north."
    )
    return _ordered(evidence, shares["θ"], NORTH, "θ", +1).but(found, answer(yes=always, no=never))
