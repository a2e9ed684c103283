"""Limits that the model puts on a printed column, whatever the caste weights.

Each printed number is moved by its last digit in the paper's favour, which allows for numbers that were cut off as
well as for those that were rounded. The step is at one year and the follow-up ends at 6.25, as printed.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from math import exp

import numpy as np
from scipy.optimize import approx_fprime, minimize
from scipy.spatial.distance import squareform

from .survey import OTHER_CASTES, Survey

COUNT_UNIT, SHARE_UNIT, ESTIMATE_UNIT = 0.1, 0.01, 0.001


def least_sixth_count(
    fifth: float, women: float, not_left: float, values: Mapping[str, float], width: float = 1.25
) -> float:
    """The fewest conceptions in the `width` years after year 5, given the `fifth` year's.

    `not_left` is the share who have not begun their visit by year 4. They alone can still be lost to a visit; for
    everyone else the density of conception falls by at most the factor q a year.
    """
    q = exp(-values["ratio"] * values["rate"])
    yet_to_leave = women * (1 - values["sterile"]) * not_left * exp(-values["rate"]) * q**3
    return (fifth - yet_to_leave * (1 - q)) * q * (1 - q**width) / (1 - q)


def least_last_count(women: float, values: Mapping[str, float]) -> float:
    """The fewest women still waiting at the end: those who would be if nobody left at all."""
    conceive = 1 - exp(-values["rate"] * (1 + 5.25 * values["ratio"]))
    return women * (1 - (1 - values["sterile"]) * conceive)


def floors(survey: Survey, group: str, age: str, width: float = 1.25) -> dict[str, float]:
    """Those two for a printed column, by class, as if all its women were of the caste that leaves last."""
    castes = {"Group I": ["Upper"], "Group II": OTHER_CASTES, "All": ["Upper", *OTHER_CASTES]}[group]
    not_left = survey.paper.numbers("2").loc["48", castes].max() + SHARE_UNIT
    fifth, women = survey.printed_column(group, age)["4-5"] - COUNT_UNIT, survey.women(group, age)
    # Over so small a box of estimates, a floor is least at a corner.
    printed, moves = survey.printed_estimates(group, age), product((-ESTIMATE_UNIT, ESTIMATE_UNIT), repeat=3)
    corners = [{name: printed[name] + step for name, step in zip(printed, move)} for move in moves]
    return {
        "5-6.25": min(least_sixth_count(fifth, women, not_left, values, width) for values in corners),
        "6.25+": min(least_last_count(women, values) for values in corners),
    }


def impossible_counts(survey: Survey, group: str, age: str, width: float = 1.25) -> list[str]:
    """The classes whose printed count is more than one woman below its floor. We rest nothing on a smaller gap."""
    printed = survey.printed_column(group, age)
    return [years for years, floor in floors(survey, group, age, width).items() if printed[years] < floor - 1]


def least_alpha(survey: Survey, group: str, age: str) -> float:
    """The smallest α of Table 5 that Model 3's printed λ allows: again, its value if nobody left."""
    rate = survey.paper.numbers("4").at[f"{group}: {age}", "Model 3: λ"] + ESTIMATE_UNIT
    conceived = 1 - survey.counts(group, age)[-1] / survey.women(group, age)
    return float(conceived / (1 - exp(-6.25 * rate)))


def variance_ratio(survey: Survey, group: str, age: str, unit: float = 0.0) -> float:
    """The variance that a column's printed errors give the share P still waiting at the end, over P(1 - P) / N.

    It cannot exceed 1, since a fitted share is at least as precise as the plain count. This is its least value if
    each printed variance and correlation was rounded, or cut off, at a last digit of `unit`. The column must have α.
    """
    model, values = survey.model(group, age), survey.printed_estimates(group, age)
    waiting = model.survival([survey.end], values)[0]
    slopes = approx_fprime([*values.values()], lambda point: model.survival([survey.end], dict(zip(values, point)))[0])
    # P falls as λ, ρ or α rises, so its variance is least at the lowest correlations.
    printed = survey.printed_column(group, age)
    variances, correlations = printed.filter(like="Var"), squareform(printed.filter(like="Corr") - unit) + np.eye(3)
    scale = np.abs(slopes) * np.sqrt(survey.women(group, age) / (waiting * (1 - waiting)))
    low, high = scale * np.sqrt([np.maximum(variances - unit / 2, 0), variances + unit])
    return float(minimize(lambda errors: errors @ correlations @ errors, low, bounds=[*zip(low, high)]).fun)


def least_variance_ratio(survey: Survey, group: str, age: str) -> float:
    """That ratio under the kindest rounding, and with whichever caste is kindest standing for Group II."""
    surveys = (replace(survey, caste_weights=list(weights)) for weights in np.eye(3))
    return min(variance_ratio(one, group, age, ESTIMATE_UNIT) for one in surveys)
