"""The synthesis's own conclusions, each judged by the rule that the audit applies to the papers' authors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import chi2

from fbilib import TestResult
from fbilib.notebook import Claim, answer, format_p

from ..sampling import DESIGN_EFFECT, Estimate, above_zero

Intervals = Mapping[str, tuple[float, float, float]]  # estimate, low and high, by sample

_FAR_BEHIND = 10  # in ΔAIC


def _listed(p_values: pd.Series) -> str:
    return " ".join(f"{reading}: {format_p(p_value)}." for reading, p_value in p_values.items())


def sterility_adds_to_frailty(tests: pd.DataFrame, level: float) -> Claim:
    """`tests` has a row for each reading of the data, with its "p" and its "p if clustered"."""
    p_values = tests[["p", "p if clustered"]]
    return Claim(
        "More couples stay childless than gamma frailty explains: some are sterile, or look it for seven years.",
        "The summed likelihood ratio for a sterile share is significant in each reading, with or without clustering.",
        f"{_listed(tests['p'])} If clustered, the smallest is {format_p(tests['p if clustered'].min())}.",
        robust=[answer(yes=p_value < level, no=False) for p_value in p_values.to_numpy().ravel()],
        headline="More couples stay childless than the usual model of differences in fecundability explains",
    )


def frailty_adds_to_sterility(tests: pd.DataFrame, level: float) -> Claim:
    """The reverse test, from a table like that."""
    return Claim(
        "Once there is a sterile share, frailty adds nothing that these samples can detect.",
        "The summed likelihood ratio for frailty is significant under no curve, with twelve shares or with one.",
        _listed(tests["p"]),
        robust=[answer(yes=row["p"] >= level, no=row["p if clustered"] < level) for _, row in tests.iterrows()],
    )


def share_depends_on_curve(by_curve: pd.DataFrame) -> Claim:
    """`by_curve` has the common Share, its CI from Low to High, and ΔAIC, with a row for each curve."""
    share = by_curve["Share"]
    low, high = (share + np.sqrt(DESIGN_EFFECT) * (by_curve[end] - share) for end in ("Low", "High"))
    return Claim(
        "The sterile share depends on the curve assumed for the other women.",
        "Two curves' CIs are clear of each other, with or without clustering.",
        " ".join(f"{curve}: {row['Share']:.0%} (ΔAIC {row['ΔAIC']:.0f})." for curve, row in by_curve.iterrows()),
        robust=answer(yes=low.max() > high.min(), no=False),
    )


def risk_is_not_constant(tests: Sequence[TestResult], level: float) -> Claim:
    """`tests` has the exponential's summed test of fit in each source of samples."""
    clustered = [chi2.sf(test.statistic / DESIGN_EFFECT, test.degrees_of_freedom) for test in tests]
    return Claim(
        "One constant risk does not describe the waits.",
        "Its summed χ² is significant in each source of samples, with or without clustering.",
        f"Where it does best, and if clustered, {format_p(np.max(clustered))}.",
        robust=[answer(yes=p_value < level, no=False) for p_value in clustered],
        headline="The risk of conception is not one constant for all brides and all years",
    )


def differences_fall_short(behind: pd.Series) -> Claim:
    """`behind` has, for each source of samples, the summed ΔAIC of the best model in which women only differ."""
    return Claim(
        "Differences between women, each with a constant risk, are not the whole story.",
        f"The summed ΔAIC of such models exceeds {_FAR_BEHIND} in each source of samples, with or without clustering.",
        f"The smallest ΔAIC is {behind.min():.0f} ({behind.idxmin()}).",
        robust=[answer(yes=gap > _FAR_BEHIND * DESIGN_EFFECT, no=gap == 0) for gap in behind],
    )


def villages_start_slowly(pace: Mapping[str, Estimate]) -> Claim:
    """`pace` has the first year's share of conceptions, by group of brides."""
    closest = "Villages, 17-19", "Uttar Pradesh, 16 or later"
    pairs = [closest, *(("Villages", group) for group in pace if group != "Villages" and group not in closest)]
    share = {group: f"{estimate.value:.0%}" for group, estimate in pace.items()}
    return Claim(
        "The first year of marriage is slower in the village surveys than in NFHS-3.",
        "Its share of four years' conceptions is significantly lower than at either age, and in the closest pair.",
        f"It is {share['Villages']}, against {share['Under 16']} and {share['16 or later']}; in that pair, "
        f"{share[closest[0]]} against {share[closest[1]]}. The surveys also differ in date and method.",
        robust=[above_zero(pace[quick].less(pace[slow]).z) for slow, quick in pairs],
    )


def median_width(intervals: Intervals) -> float:
    """Of the samples' CIs."""
    return float(np.median([high - low for _, low, high in intervals.values()]))


def immature_share_is_loose(readings: Sequence[Intervals]) -> Claim:
    """From the young brides' shares not yet mature, under each reading of their classes."""
    widths = [median_width(intervals) for intervals in readings]
    covered = ", or under the other reading ".join(f"{width:.0%}" for width in widths)
    return Claim(
        "Yearly classes say little about the share of young brides who are not yet mature.",
        "The median 95% CI covers over half of the range from 0 to 1.",
        f"It covers {covered}. Tanti herself had the waits in months.",
        robust=[width > 0.5 for width in widths],
        headline="Waits in whole years barely show how many young brides cannot yet conceive",
    )


def follow_up_helps(plans: pd.DataFrame) -> Claim:
    """`plans` is from `plan`, with rows for 7 and 15 years."""
    women, shares = plans["Women needed: sterile share"], plans.filter(like="Sterile share found")
    spread = shares.max(axis="columns") - shares.min(axis="columns")
    return Claim(
        "In the planned study, longer follow-up does for the sterile share what more women cannot.",
        "Going from 7 years to 15 at least halves the disagreement between methods.",
        f"It falls from {100 * spread[7]:.0f} points to {100 * spread[15]:.0f}. With the curve known, the women needed "
        f"fall from {women[7]:,} to {women[15]:,}. This is for one assumed truth.",
        robust=spread[15] < spread[7] / 2,
    )
