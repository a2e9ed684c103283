"""The paper's claims: whether each is true as stated, and whether it is robust. The stays count as known.

Every claim concerns all six ages. An age or a parameter that a run lacks is NaN, which leaves its claims unchecked.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import chi2

from fbilib import Fit
from fbilib.notebook import Claim, answer, format_p, summed_test

from ..sampling import DESIGN_EFFECT, Estimate, above_zero, exceeds, near, passes, rejects
from .inputs import AGES, SYMBOLS, Array

Fits = Mapping[str, Fit]  # by age
Shares = Sequence[tuple[float, float, float]]

_NEAR_ZERO = 0.05  # a yearly risk
_AT_14, _AT_16 = AGES.index("14"), AGES.index("16")
_YEARS = np.arange(1, 626) / 100  # since the stay, for as long as any woman was seen at risk


def claims(
    fits: Fits,
    by_shape: Mapping[str, Fits],
    both: Fits,
    average_risks: pd.DataFrame,
    trends: pd.DataFrame,
    common_shares: Shares,
) -> list[Claim]:
    """Every claim, judged on the notebook's results.

    Parameters
    ----------
    fits : dict
        This run's model, fitted at each age.
    by_shape : dict
        By age, the fits of a "constant", a "linear" and a "quadratic" risk.
    both : dict
        By age, the fit of a linear risk with both frailty and sterility.
    average_risks : DataFrame
        Table 4, with a row for each age at marriage.
    trends : DataFrame
        Trends with age at marriage, in standard errors. Rows are "Risk after N yr" and "Average risk at age N".
        The first column is for `fits`, and the second for `both`.
    common_shares : pair
        For `fits` and for `both`, one sterile share for all ages: its estimate and the ends of its 95% CI.
    """
    shapes = ({age: row[shape] for age, row in by_shape.items()} for shape in ("constant", "linear", "quadratic"))
    since_stay, at_one_age = (trends.filter(like=rows, axis="index").to_numpy() for rows in ("Risk after", "Average"))
    return [
        *_of_the_shape(both, *shapes),
        *_of_the_ages(fits, both, since_stay),
        *_of_table_4(average_risks.reindex(AGES), at_one_age),
        *_of_sterility(fits, both, common_shares),
    ]


def _of_the_shape(both: Fits, constant: Fits, linear: Fits, quadratic: Fits) -> list[Claim]:
    flat, rising = (_by_age(fits, lambda one: one.chi_square().statistic) for fits in (constant, linear))
    flat_p, rising_p = (_by_age(fits, lambda one: one.chi_square().p_value) for fits in (constant, linear))
    flat_sum, rising_sum = summed_test(constant.values()), summed_test(linear.values())
    slopes, (rise, frail_rise) = _estimates(linear, "q1"), (_mean(fits, "q1", AGES).z for fits in (linear, both))
    curved, straight = (_by_age(fits, lambda one: one.log_likelihood) for fits in (quadratic, linear))
    gains = np.where(np.isnan(slopes + _estimates(quadratic, "q2")), np.nan, 2 * (curved - straight))
    return [
        Claim(
            "A constant risk fits poorly at every age.",
            "As stated: yes if χ² rejects it at each age. Robust: yes if the summed χ² does.",
            f"Its best p at any age is {flat_p.max():.3f}. Summed, {format_p(flat_sum.p_value)}.",
            as_stated=exceeds(0.05, flat_p),
            robust=rejects(flat_sum.statistic, flat_sum.degrees_of_freedom),
        ),
        Claim(
            "A risk that rises linearly fits better.",
            "As stated: yes if at each age it rises, and has the smaller χ². Robust: yes if the mean rise is "
            "significant, and the summed χ² does not reject it.",
            f"Its worst p at any age is {rising_p.min():.3f}. Summed, {format_p(rising_sum.p_value)}. The mean rise is "
            f"{rise:.1f} standard errors, and {frail_rise:.1f} with frailty.",
            as_stated=exceeds([slopes, flat - rising], 0),
            robust=[passes(rising_sum.statistic, rising_sum.degrees_of_freedom), *map(above_zero, (rise, frail_rise))],
            caveat="The rise stands for several causes together, and other shapes of risk may suit the data too.",
            headline="The risk of conception rises as a couple live together longer",
        ),
        Claim(
            "A quadratic term hardly improves the fit.",
            "As stated: yes if its likelihood ratio is significant at no age. Robust: yes if their sum is not.",
            f"Its smallest p at any age is {chi2.sf(gains.max(), 1):.3f}. Summed, {format_p(chi2.sf(gains.sum(), 6))}.",
            as_stated=exceeds(chi2.sf(gains, 1), 0.05),
            robust=passes(gains.sum(), 6),
        ),
    ]


def _of_the_ages(fits: Fits, both: Fits, trends: Array) -> list[Claim]:
    slopes, curved = _estimates(fits, "q1"), np.isfinite(_estimates(fits, "q2"))
    young, older = np.split(np.where(np.isnan(slopes), np.nan, _estimates(fits, "q0")), 2)  # no start without a rise
    rises = np.where(curved, np.nan, slopes)  # a curve has no one slope
    other_rises = np.delete(rises, _AT_14)
    starts = [_mean(model, "q0", AGES[:3]) for model in (fits, both)]
    limits = [start.interval(DESIGN_EFFECT) for start in starts]
    leads = [_narrowest_lead(model, "q1", "14") for model in (fits, both)]
    risks = _by_age(fits, lambda one: one.model.exposed().hazard(_YEARS, one.estimates), len(_YEARS))
    after_three = ", ".join(f"{risk:.2f}" for risk in risks[:, _YEARS.searchsorted(3)])
    return [
        Claim(
            "The starting risk is lower for brides of 12 to 14 than for older ones.",
            "As stated: yes if each of their q0 is below each older age's. Robust: yes if the trend with age is "
            "significant.",
            f"q0 is at most {young.max():.2f} up to 14, and {older.min():.2f} to {older.max():.2f} after. "
            f"The trend is {trends[0, 0]:.1f} standard errors, and {trends[0, 1]:.1f} with frailty.",
            as_stated=exceeds(older, young.max()),
            robust=[above_zero(trend) for trend in trends[0]],
            headline="Brides of 12 to 14 start with a lower risk of conception than older brides",
        ),
        Claim(
            "The starting risk is near zero for brides of 12 to 14.",
            f"As stated: yes if each of their q0 is under {_NEAR_ZERO}. Robust: yes if their mean's whole 95% CI is.",
            "Their mean is {:.2f} ({:.2f} to {:.2f}).".format(young.mean(), *starts[0].interval()),
            as_stated=exceeds(_NEAR_ZERO, young),
            robust=[answer(yes=exceeds(_NEAR_ZERO, high), no=exceeds(low, _NEAR_ZERO)) for low, high in limits],
        ),
        Claim(
            "The risk rises fastest for brides of 14.",
            "As stated: yes if their q1 is the highest. Robust: yes if it is significantly above each other age's.",
            f"q1 is {rises[_AT_14]:.2f}, against {other_rises.min():.2f} to {other_rises.max():.2f}. "
            f"Its narrowest lead is {leads[0]:.1f} standard errors.",
            as_stated=exceeds(rises[_AT_14], other_rises),
            robust=[above_zero(lead) for lead in leads],
        ),
        Claim(
            "At any given time since the stay, the risk increases with age at marriage.",
            "As stated: yes if no two ages' risks cross. Robust: yes if the trend with age is significant at each of 0 "
            "to 5 years.",
            f"After three years the risks are {after_three}, from the youngest brides to the oldest. The trend is "
            f"{trends[0, 0]:.1f} standard errors at the start, and {trends[-1, 0]:.1f} after five years.",
            as_stated=exceeds(risks[1:], risks[:-1]),
            robust=[above_zero(model) for model in trends.T],
            headline="Older brides have the higher risk of conception at all times",
        ),
    ]


def _of_table_4(average_risks: pd.DataFrame, trends: Array) -> list[Claim]:
    steps = average_risks.diff().stack().dropna()
    # Each column is taken from its own mean. The rows' sums then have the sign of one slope fitted to all columns.
    departures = (average_risks - average_risks.mean()).sum(axis="columns", min_count=1).to_numpy()
    return [
        Claim(
            "At a given age, the average risk decreases with age at marriage.",
            "As stated: yes if it does as a trend, since the authors' Table 4 shows exceptions. Robust: yes if the "
            "trend is significant at each of ages 18 to 20.",
            f"It falls at {(steps < 0).sum()} of the table's {len(steps)} steps. At the least favourable age "
            f"the trend is {trends[:, 0].max():+.1f} standard errors, and {trends[:, 1].max():+.1f} with frailty.",
            as_stated=exceeds(0, departures @ np.arange(len(AGES))),
            robust=[above_zero(-model) for model in trends.T] if np.isfinite(departures).all() else None,
            headline="At the same age, the longer married tend to have the higher risk of conception",
        ),
        Claim(
            "The rise may come from the easing of social restrictions on intercourse.",
            "It needs a measure of intercourse, which the paper does not report.",
            "It rests on the claim above. Early and late brides also differ in caste, as the paper notes.",
            caveat="It is offered as a possibility, beside adolescent subfecundity.",
        ),
    ]


def _of_sterility(fits: Fits, both: Fits, common: Shares) -> list[Claim]:
    # A risk that curves down dies away, and so stands in for a sterile share.
    shares = np.where(_estimates(fits, "q2") < 0, np.nan, 1 - _estimates(fits, "a"))
    mean = np.average(shares, weights=_by_age(fits, lambda one: one.sample.n))
    own, with_frailty = ("{:.1%} ({:.1%} to {:.1%})".format(*share) for share in common)
    others, leads = np.delete(shares, _AT_16), [_narrowest_lead(model, "a", "16") for model in (fits, both)]
    chosen, frail = np.isin(AGES, ["15", "16"]), 1 - _estimates(both, "a")
    gaps = [_mean(model, "a", AGES[3:5]).less(_mean(model, "a", AGES[:3] + AGES[5:])) for model in (fits, both)]
    return [
        Claim(
            "The sterile share is estimated at about 9%.",
            "As stated: yes if the mean over women rounds to 9%. Robust: yes if the 95% CI of one share for all ages "
            "lies within a quarter of 9%.",
            f"The mean is {mean:.1%}. One share for all ages is {own}, and {with_frailty} with frailty.",
            as_stated=exceeds(0.005, abs(mean - 0.09)),
            robust=[near(0.09, *share) for share in common],
            caveat="Immaturity and absent husbands may inflate it, and differences between women are ignored.",
            headline="The model puts about 9% of couples down as sterile",
        ),
        Claim(
            "The sterile share is lowest for brides of 16.",
            "As stated: yes if their estimate is the lowest. Robust: yes if it is significantly below each other one.",
            f"It is {shares[_AT_16]:.1%}, against {others.min():.1%} to {others.max():.1%}. "
            f"Its narrowest lead is {leads[0]:.1f} standard errors.",
            as_stated=exceeds(others, shares[_AT_16]),
            robust=[above_zero(lead) for lead in leads],
        ),
        Claim(
            "Ages 15 and 16 may come closest to the true share, since local studies, this survey among them, found "
            "about 5% (Indian studies, 2.4% to 10.5%).",
            "As stated: yes if their estimates are the two nearest to 5%. Robust: yes if they are significantly below "
            "the other ages'.",
            f"They average {shares[chosen].mean():.1%}, against {shares[~chosen].mean():.1%}. With frailty it is "
            f"{frail[chosen].mean():.1%} against {frail[~chosen].mean():.1%}.",
            as_stated=exceeds(abs(shares[~chosen] - 0.05), abs(shares[chosen] - 0.05).max()),
            robust=[above_zero(gap.z) for gap in gaps],
        ),
    ]


def _by_age(fits: Fits, measure: Callable[[Fit], object], *shape: int) -> Array:
    """Something measured on each age's fit, from the youngest to the oldest."""
    fitted = {age for age in fits if fits[age].status != "failed"}
    return np.array([measure(fits[age]) if age in fitted else np.full(shape, np.nan) for age in AGES], float)


def _estimates(fits: Fits, symbol: str) -> Array:
    return _by_age(fits, lambda one: SYMBOLS.estimates(one).get(symbol))


def _mean(fits: Fits, symbol: str, ages: Sequence[str]) -> Estimate:
    """The plain mean of some ages' estimates."""
    chosen, errors = np.isin(AGES, ages), _by_age(fits, lambda one: SYMBOLS.std_errors(one).get(symbol))
    return Estimate(_estimates(fits, symbol)[chosen].mean(), np.mean(errors[chosen] ** 2) / len(ages))


def _narrowest_lead(fits: Fits, symbol: str, top: str) -> float:
    """The least by which one age's estimate exceeds another's, in standard errors."""
    leader = _mean(fits, symbol, [top])
    return float(np.min([leader.less(_mean(fits, symbol, [age])).z for age in AGES if age != top]))
