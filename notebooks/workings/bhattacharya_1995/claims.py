"""The paper's conclusions, in its own order. Its estimates cannot be refitted, so the printed ones are judged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import linregress, t

from fbilib.notebook import Claim, Paper, answer

from ..sampling import DESIGN_EFFECT
from .tables import AGES, CASTES, by_age

_WESTERN = 0.20  # the monthly fecundability that the paper quotes for Western societies
_SIZES = 0.5, 4  # times the assumed size of a group. Halving it also allows for a design effect of up to 2.
_NO_NUMBERS_AT_RISK = "Robustness cannot be tested, as the numbers of women are not printed."
_NO_TABLE_2 = "It rests on Table 2, which our copy lacks."


def claims(
    paper: Paper, weights: Sequence[float], errors: Mapping[str, pd.DataFrame], gaps: pd.DataFrame
) -> list[Claim]:
    """Judge each conclusion. One whose robustness turns on the groups' unprinted sizes cannot be checked.

    Parameters
    ----------
    paper : Paper
    weights : sequence of float
        The castes' shares of the population.
    errors : dict of pandas.DataFrame
        From `standard_errors`.
    gaps : pandas.DataFrame
        Differences in λ, with the columns "Printed", "95% margin" and "Control", for groups of the size that `errors`
        assumes. The first row compares ages, and the rest compare each other caste with the upper castes.

    Returns
    -------
    list of Claim
    """

    def with_groups(times: float) -> list[Claim]:
        margins = {name: 1.96 * error / np.sqrt(times) for name, error in errors.items()}
        scaled = gaps.assign(**{"95% margin": gaps["95% margin"] / np.sqrt(times)})
        return [
            *_level_of_fecundability(paper, np.linalg.norm(margins["rate"] * weights, axis=1)),
            *_gaps_in_fecundability(by_age(paper, "λ").loc[AGES, CASTES], scaled),
            *_sterility(1 - by_age(paper, "α"), margins["sterile"] * weights, np.array(weights)),
        ]

    from_the_model = [
        claim
        if claim.robust == few.robust == many.robust
        else replace(claim, robust=None, found=f"{claim.found} The answer turns on the groups' unprinted sizes.")
        for claim, few, many in zip(with_groups(1), *map(with_groups, _SIZES))
    ]
    return [
        *_marriage(paper.numbers(1)[CASTES]),
        Claim(
            "Breast-feeding lasts about two years, and differs significantly by caste and social status.",
            _NO_TABLE_2,
            "The paper also calls the differences insubstantial. Both can be true.",
        ),
        Claim(
            "Amenorrhea lasts about seven months, and is longer in older, poorer and scheduled-caste mothers.",
            _NO_TABLE_2,
            "The text quotes medians of under 4 months for mothers under 20 and about 12 for those over 30.",
            caveat="Caste, status and education go together.",
        ),
        *from_the_model,
        *_menopause(paper.numbers(4)[CASTES]),
    ]


def _above_zero(values: pd.Series | float, margins: pd.Series | np.ndarray | float) -> str:
    return answer(yes=np.all(values > margins), no=np.any(values < -margins))


def _listed(values: pd.Series, style: str) -> str:
    return ", ".join(f"{name} {value:{style}}" for name, value in values.items())


def _with_margins(values: pd.Series, margins: pd.Series) -> str:
    return ", ".join(f"{name} {values[name]:.2f} ± {margins[name]:.2f}" for name in values.index)


def _marriage(means: pd.DataFrame) -> list[Claim]:
    cohorts = means.drop("All cohorts")
    decades = pd.Series([1962.5, 1967.5, 1972.5, 1977.5, 1982.5, 1986.4], cohorts.index[1:]) / 10
    rise, rise_margin = pd.Series(dtype=float), pd.Series(dtype=float)
    for caste in CASTES:
        legible = cohorts.loc[decades.index, caste].dropna()
        line = linregress(decades[legible.index], legible)
        rise[caste], rise_margin[caste] = line.slope, line.stderr * t.ppf(0.975, len(legible) - 2)
    lead = cohorts[CASTES[1:]].rsub(cohorts["Upper"], axis="index")
    lead_margin = lead.sem() * t.ppf(0.975, lead.count() - 1)
    latest = cohorts.idxmax(axis="columns") == "Upper"
    return [
        Claim(
            "The mean age at return marriage is under 18 in every caste.",
            "As stated if every mean in Table 1 is. Robustness cannot be tested, as no spread of ages is printed.",
            f"The highest in any cohort is {means.max(axis=None):.2f}.",
            as_stated=means.max(axis=None) < 18,
            caveat="Only married women were asked, so recent means may be too low.",
        ),
        Claim(
            "The age at return marriage has risen in every caste.",
            "As stated if each caste's trend rises, and robust if it does so significantly. We start at 1960, since "
            "earlier brides were under 50 at the survey only if they married young.",
            f"Years gained in a decade: {_with_margins(rise, rise_margin)}.",
            as_stated=(rise > 0).all(),
            robust=_above_zero(rise, np.sqrt(DESIGN_EFFECT) * rise_margin),
            headline="Age at marriage has risen in every caste",
        ),
        Claim(
            "The upper castes marry latest, in every cohort.",
            "As stated if they do in each row of Table 1. Robust if their mean lead over each caste is significant.",
            f"They do in {latest.sum()} of {len(latest)} cohorts. Their lead in years: "
            f"{_with_margins(lead.mean(), lead_margin)}.",
            as_stated=latest.all(),
            robust=_above_zero(lead.mean(), np.sqrt(DESIGN_EFFECT) * lead_margin),
        ),
    ]


def _level_of_fecundability(paper: Paper, margins: np.ndarray) -> list[Claim]:
    """`margins` are those of the total λ at each age."""
    rates, printed = by_age(paper, "λ"), paper.numbers("text").at["20-25: p", "Total"]
    totals = rates.loc[AGES, "Total"]
    monthly, lows, highs = (1 - np.exp(-(totals + side * margins) / 12) for side in (0, -1, 1))
    ours, low, high = monthly["20-25"], lows["20-25"], highs["20-25"]
    excess = (1 - (1 - rates) ** (1 / 12)) / (1 - np.exp(-rates / 12)) - 1
    return [
        Claim(
            f"Monthly fecundability is {printed} at ages 20-25.",
            "As stated if the printed λ gives it, as the rate that the paper's appendix defines. Robust if its 95% CI "
            "lies within a quarter of that figure.",
            f"It gives {ours:.3f} ({max(low, 0):.3f} to {high:.3f}). The paper's equation (1) gives the printed "
            f"figure, and is {excess.min(axis=None):.0%} to {excess.max(axis=None):.0%} too high over Table 3.",
            as_stated=abs(ours - printed) <= 0.001,
            robust=answer(yes=0.75 * printed < low <= printed <= high < 1.25 * printed, no=not low <= printed <= high),
            headline=f"Monthly fecundability is {printed} at ages 20-25",
        ),
        Claim(
            f"Fecundability is below the {_WESTERN:.2f} a month of Western societies.",
            "As stated if the total at every age is below the paper's Western figure. Robust if its 95% CI is.",
            f"The highest total is {monthly.max():.3f} a month, and the highest upper limit {highs.max():.3f}.",
            as_stated=monthly.max() < _WESTERN,
            robust=answer(yes=highs.max() < _WESTERN, no=lows.max() > _WESTERN),
        ),
    ]


def _gaps_in_fecundability(rate: pd.DataFrame, gaps: pd.DataFrame) -> list[Claim]:
    def checks(rows: pd.DataFrame) -> list[str]:
        return [_above_zero(rows["Printed"] - control, rows["95% margin"]) for control in (0, rows["Control"])]

    steps = rate.diff().dropna().stack().drop(("25-30", "Middle"))
    fall, margin, control = gaps[["Printed", "95% margin", "Control"]].iloc[0]
    lowest = rate.idxmin(axis="columns") == "Upper"
    leads = gaps.iloc[1:].set_axis(CASTES[1:])
    beyond = "is significant, and significantly more than the onset of sterility would give alone."
    return [
        Claim(
            "Estimated fecundability falls at every step of age, except from 20-25 to 25-30 in the middle castes.",
            f"As stated if Table 3 has it so. Robust if the fall from 25-30 to 40-45 {beyond}",
            f"λ falls in {(steps < 0).sum()} of {len(steps)} steps. The whole fall is {fall:.2f} ± {margin:.2f}, and "
            f"the onset of sterility alone would give {control:.2f}.",
            as_stated=(steps < 0).all(),
            robust=checks(gaps.iloc[:1]),
            caveat="The onset of sterility within the window lowers the estimate, and so may contraception.",
            headline="Fecundability falls with age",
        ),
        Claim(
            "The upper castes have the lowest estimated fecundability at every age.",
            f"As stated if Table 3 has it so. Robust if each other caste's mean lead in λ {beyond}",
            f"They do at {lowest.sum()} of {len(lowest)} ages. The others lead in λ by: "
            f"{_with_margins(leads['Printed'], leads['95% margin'])}. The onset of sterility alone would give: "
            f"{_listed(leads['Control'], '.2f')}.",
            as_stated=lowest.all(),
            robust=checks(leads),
            caveat="They may use more contraception.",
            headline="Upper-caste women conceive most slowly",
        ),
    ]


def _sterility(sterile: pd.DataFrame, margins: pd.DataFrame, weights: np.ndarray) -> list[Claim]:
    """`margins` are each caste's, times its weight."""
    castes = sterile.loc[AGES, CASTES]
    total, lowest, age = castes @ weights, castes.min(), castes.idxmin()
    low, high = np.clip(total["25-30"] + np.array([-1, 1]) * np.linalg.norm(margins.loc["25-30"]), 0, 1)
    places = ", ".join(f"{caste} {lowest[caste]:.1%} at {age[caste]}" for caste in CASTES)
    steps = castes.loc["25-30":].diff().dropna().stack()
    rise, margin = total["40-45"] - total["30-35"], float(np.linalg.norm(margins.loc[["30-35", "40-45"]]))
    return [
        Claim(
            "In every caste the smallest estimate of sterility is 4%, at ages 25-30. That is primary sterility.",
            "As stated if each caste's smallest 1 − α rounds to 4%. Robust if the 95% CI of the castes together at "
            "25-30 lies between 3% and 5%.",
            f"The smallest are: {places}. But at 25-30 the castes are alike, and together give {total['25-30']:.1%} "
            f"({low:.1%} to {high:.1%}). The Indian studies that it quotes give 2.4% to 10.5%.",
            as_stated=(lowest.round(2) == 0.04).all() and (age == "25-30").all(),
            robust=answer(yes=0.03 <= low <= 0.04 <= high <= 0.05, no=not low <= 0.04 <= high),
            caveat="Primary sterility is assumed to be the same in every cohort.",
            headline="Lifelong sterility is 4% in every caste",
        ),
        Claim(
            "Sterility rises with age after 30.",
            "As stated if it does at each step in Table 3. Robust if the rise from 30-35 to 40-45 is significant.",
            f"It rises in {(steps > 0).sum()} of {len(steps)} steps, in all from {total['30-35']:.0%} to "
            f"{total['40-45']:.0%}, or by {100 * rise:.0f} ± {100 * margin:.0f} points. The total at 45-50, from few "
            f"women, is {sterile.at['45-50', 'Total']:.0%}.",
            as_stated=(steps > 0).all(),
            robust=_above_zero(rise, margin),
            caveat="The share includes couples who use contraception effectively.",
            headline="Sterility rises with age after 30",
        ),
    ]


def _menopause(risk: pd.DataFrame) -> list[Claim]:
    reached = 1 - (1 - risk).cumprod()
    steps = risk.diff().dropna().stack()
    lowest, highest = risk.loc["30-35":].idxmin(axis="columns"), risk.loc["30-35":].idxmax(axis="columns")
    return [
        Claim(
            "Menopause is rare before 35, and its risk rises with age in every caste.",
            f"As stated if under 5% reach it by 35, and Table 4 rises at each step. {_NO_NUMBERS_AT_RISK}",
            f"At most {reached.loc['30-35'].max():.1%} reach it by 35. The risk rises in {(steps > 0).sum()} of "
            f"{len(steps)} steps.",
            as_stated=reached.loc["30-35"].max() < 0.05 and (steps > 0).all(),
            caveat="Sterilised women are censored, which may make the risks too low.",
        ),
        Claim(
            "The risk of menopause is lowest in the upper castes and highest in the scheduled castes.",
            f"As stated if Table 4 has it so from age 30, among all four groups. {_NO_NUMBERS_AT_RISK}",
            f"The scheduled castes are highest at {(highest == 'Scheduled').sum()} of {len(highest)} ages, but Muslims "
            f"are lowest at {(lowest == 'Muslim').sum()}. Among Hindus alone, the shares who reach it by 50 are in "
            f"the order stated: {_listed(reached.loc['45-50'].drop('Muslim'), '.0%')}.",
            as_stated=(lowest == "Upper").all() and (highest == "Scheduled").all(),
        ),
    ]
