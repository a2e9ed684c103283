"""The paper's conclusions, in its own order.

Its visit model does not reproduce, so "as stated" is judged on the printed estimates, and "robust" on our refits.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import chi2

from fbilib.notebook import Claim, answer, format_p, summed_test

from ..sampling import DESIGN_EFFECT, Estimate, above_zero, near, passes, pooled, rejects
from .life_tables import actuarial_ratio, mean_limits, stays, typical_months
from .precision import as_ratio, log_estimate, vuong
from .survey import AGES, INDEPENDENT, OTHER_CASTES, SAMPLES, SYMBOLS, Fits, SimpleFits, Survey, label

Trends = Mapping[tuple[str, str], Estimate]

SAME = -np.log(0.75)  # risks are "almost the same" if the smaller is within a quarter of the larger
RISKS, BOTH = ("λ", "ρλ"), ("Group I", "Group II")
_CRITICAL = chi2.isf(0.05, 3)  # the paper gives every χ² three degrees of freedom


def judge(
    survey: Survey, simple: SimpleFits, fits: Fits, no_visit: Fits, trends: Trends, step_at: float
) -> list[Claim]:
    """Every conclusion, judged on what the notebook found.

    Parameters
    ----------
    survey : Survey
    simple : dict of list of Fit
        Models 1, 2 and 3, fitted to those who conceived, by group and age.
    fits : dict of Fit
        The paper's model, likewise.
    no_visit : dict of Fit
        The strongest rival without a visit, fitted to those of the samples that share no woman.
    trends : dict of Estimate
        By group and risk ("λ" or "ρλ"), the log ratio from one age at return marriage to the next.
    step_at : float
        Years to the step in risk.
    """
    step = pooled(log_estimate(fits.get(key), "ρ") for key in no_visit) if step_at == 1 else Estimate()
    return [
        *_of_the_visit(survey),
        _of_a_constant_risk(survey, {key: simple[key] for key in no_visit}),
        *_of_the_step(survey, step),
        *_of_the_model(survey, fits, no_visit),
        *_of_the_groups(survey, fits, trends),
        *_of_all_women(survey, trends),
        *_of_sterility(survey, fits),
    ]


def _of_the_visit(survey: Survey) -> list[Claim]:
    """The paper took its means from its records. A printed life table only bounds them, so may settle nothing."""
    months, staying = typical_months(survey), stays(survey).apply(mean_limits)
    least, most = survey.paper.numbers("2")[OTHER_CASTES].apply(mean_limits).to_numpy()
    early = False if least.max() > 3.5 else True if most.max() <= 3.5 else None
    narrowest, widest = staying[["Upper"]].to_numpy() - staying[OTHER_CASTES].to_numpy()[::-1]
    refuted = widest.min() < 1.5 or narrowest.max() > 5.5
    longer = False if refuted else True if narrowest.min() >= 1.5 and widest.max() <= 5.5 else None
    others = months.loc[OTHER_CASTES]
    return [
        Claim(
            "Outside the upper castes, the mean time to the visit is about 1 to 3 months.",
            "Both: yes if Table 2 gives such means, whenever women leave between its printed months.",
            f"Middle castes, scheduled castes and Muslims average {_figures(others['Before leaving: mean'], '.1f')} "
            f"months, and at the very least {_figures(least, '.1f')}. The paper may have meant the medians, which are "
            f"{_figures(others['Before leaving: median'], '.1f')}.",
            as_stated=early,
            robust=early,
        ),
        Claim(
            "Upper-caste women stay away about 2 to 5 months longer than the others.",
            "Both: yes if Table 3 gives such gaps, whenever women return between its printed months.",
            f"They stay {_figures(months.at['Upper', 'Away: mean'] - others['Away: mean'], '.1f')} months longer than "
            "middle castes, scheduled castes and Muslims. But the table is coarse: the largest gap could be as small "
            f"as {narrowest.max():.1f}.",
            as_stated=longer,
            robust=longer,
        ),
    ]


def _of_a_constant_risk(survey: Survey, simple: SimpleFits) -> Claim:
    rejected = survey.paper.numbers("4").filter(like="chi-square").to_numpy() > _CRITICAL
    above = survey.paper.numbers("5").to_numpy() > 1
    tests = [(test.statistic, test.degrees_of_freedom) for test in map(summed_test, zip(*simple.values()))]
    return Claim(
        "Models 1 to 3, with a constant risk, fit poorly except in a few cases.",
        "As stated: yes if 80% of Table 4's χ² reject at 5%. Robust: yes if each model's summed χ² does.",
        f"{rejected.sum()} of {rejected.size} reject. Summed, our χ² are "
        f"{', '.join('{:.0f} on {}'.format(*test) for test in tests)} d.f. The paper's second ground, an α above 1 in "
        f"“almost all” cases, holds in {above.sum()} of {above.size}.",
        as_stated=rejected.mean() >= 0.8,
        robust=[rejects(*test) for test in tests],
        headline="No constant risk of conception fits these women",
    )


def _of_the_step(survey: Survey, step: Estimate) -> list[Claim]:
    rise = pooled(actuarial_ratio(survey, *key) for key in INDEPENDENT)
    later = pooled(actuarial_ratio(survey, *key, 1, 3) for key in INDEPENDENT)
    return [
        Claim(
            "The risk of conception is much lower in year one than later.",
            "As stated: yes if the actuarial rate, which the paper does not print, is a quarter lower. Robust: yes if "
            "both that rate and the model's risk rise significantly.",
            f"Later rate over first: {as_ratio(rise)}. The model's step at one year, ρ: {as_ratio(step)}.",
            as_stated=rise.value > SAME,
            robust=[above_zero(rise.z), above_zero(step.z)],
            headline="Brides conceive more slowly in their first year than later",
        ),
        Claim(
            "After year one the risk is more or less level.",
            "Both: yes if the actuarial rate from year 4 on is almost the same as in years 2 and 3.",
            f"The ratio is {as_ratio(later)}. Returns from the visit raise it, and we have not allowed for those.",
            as_stated=abs(later.value) <= SAME,
            robust=_same(later),
        ),
    ]


def _of_the_model(survey: Survey, fits: Fits, no_visit: Fits) -> list[Claim]:
    ours, rivals = [fits[key] for key in no_visit if key in fits], list(no_visit.values())
    its_own = all("visit" in result.model.name and "ratio" in result.estimates for result in ours)
    statistic = freedom = lead = z = np.nan
    if its_own and len(ours) == len(rivals) and any(survey.p[group] for group, _ in no_visit):
        statistic, freedom = summed_test(ours).statistic, summed_test(ours).degrees_of_freedom
        lead, z = sum(rival.aic - own.aic for own, rival in zip(ours, rivals)), vuong(ours, rivals)
    fitting = passes(statistic, freedom)
    chi_squares = survey.paper.numbers("4")[["Model 1: chi-square", "Model 3: chi-square"]]
    without, with_visit = (chi_squares > _CRITICAL).sum()
    before, after = chi_squares.filter(like="Group", axis="index").sum()
    printed = {label(*key): chi2.sf(survey.printed_column(*key)["chi-square"], 3) for key in SAMPLES}
    rejected = [f"{name} ({format_p(p_value)})" for name, p_value in printed.items() if p_value < 0.05]
    return [
        Claim(
            "Earlier models often fail here because they leave out the visit.",
            "As stated: yes if adding the visit to Model 1, as Model 3 does, saves some samples from rejection in "
            "Table 4. Robust: yes if the paper's final model beats the best rival with no visit, by Vuong's test.",
            f"The visit lowers the summed χ² from {before:.0f} to {after:.0f}. But Model 1 is rejected in "
            f"{without} of {len(chi_squares)} samples, and Model 3 in {with_visit}. "
            f"The final model leads the rival by {lead:.1f} points of AIC (z = {z:.1f}).",
            as_stated=with_visit < without,
            robust=above_zero(z),
            caveat="It also blames customs that restrict intercourse. Models without the visit sometimes fit, but "
            "misdescribe what is known to happen.",
            headline="The bride's visit to her parents is needed to explain the waits",
        ),
        Claim(
            "The visit with a step in risk describes every sample satisfactorily.",
            "As stated: yes if no printed χ² rejects at 5%; the paper names no level. Robust: yes if our summed χ² "
            "does not.",
            f"Its own χ² reject it in: {'; '.join(rejected) or 'none'}. Summed, our refits give "
            f"{format_p(chi2.sf(statistic, freedom))}, or {statistic / chi2.isf(0.05, freedom):.2f} times the χ² that "
            "rejects. Clustering could inflate χ² by such a factor.",
            as_stated=not rejected,
            # Samples that a run leaves out cannot save the model, but they might reject it.
            robust=fitting if fitting == "no" or no_visit.keys() >= set(INDEPENDENT) else None,
            headline="A model with that visit and a slow first year fits every sample",
        ),
    ]


def _of_the_groups(survey: Survey, fits: Fits, trends: Trends) -> list[Claim]:
    upper, other = ([log_estimate(fits.get((group, age)), "both") for age in AGES] for group in BOTH)
    oldest = [risks[2].less(pooled(risks[:2])) for risks in (upper, other)]
    crossing = other[0].less(upper[0]), pooled(first.less(second) for first, second in zip(upper[1:], other[1:]))
    youngest, middle = (log_estimate(fits.get(("Group II", age)), "ρλ") for age in AGES[:2])
    in_upper, in_other = (_printed(survey, group)[list(RISKS)] for group in BOTH)
    return [
        Claim(
            "In both groups, brides of 17-19 have the highest risk, in year one and later.",
            "As stated: by Tables 6 and 7. Robust: yes if the two risks together are significantly above the younger "
            "brides'.",
            f"Oldest over the rest, in Group I: {as_ratio(oldest[0])}. In Group II: {as_ratio(oldest[1])}.",
            as_stated={*in_upper.idxmax(), *in_other.idxmax()} == {"17-19"},
            robust=above_zero([lead.z for lead in oldest]),
            headline="Brides of 17-19 conceive fastest in both caste groups",
        ),
        Claim(
            "In Group I, the later risk ρλ rises with age at return marriage.",
            "As stated: by Table 6. Robust: yes if our trend is significant.",
            f"Printed: {_figures(in_upper['ρλ'])}. Each age over the last: {as_ratio(trends['Group I', 'ρλ'])}.",
            as_stated=in_upper["ρλ"].is_monotonic_increasing,
            robust=above_zero(trends["Group I", "ρλ"].z),
            headline="Upper-caste brides conceive faster if they marry later",
        ),
        Claim(
            "In Group II, the later risk is almost the same at 14 and at 15-16.",
            "As stated: by Table 7. Robust: by the CI of our ratio.",
            f"Printed: {_figures(in_other['ρλ'].iloc[:2])}. Our ratio: {as_ratio(middle.less(youngest))}.",
            as_stated=np.ptp(np.log(in_other["ρλ"].iloc[:2])) <= SAME,
            robust=_same(middle.less(youngest)),
        ),
        Claim(
            "Group I has the lower risks at 14, and the higher at older ages.",
            "As stated: by Tables 6 and 7. Robust: yes if both gaps are significant, for the two risks together.",
            f"Group II over I at 14: {as_ratio(crossing[0])}. Group I over II at older ages: {as_ratio(crossing[1])}.",
            as_stated=all(list(in_upper[risk] > in_other[risk]) == [False, True, True] for risk in RISKS),
            robust=above_zero([lead.z for lead in crossing]),
        ),
    ]


def _of_all_women(survey: Survey, trends: Trends) -> list[Claim]:
    """More of the older brides are upper-caste, so each trend with age is checked within the groups too."""
    printed = _printed(survey, "All")
    early, later = ([trends["All", risk], pooled(trends[group, risk] for group in BOTH)] for risk in RISKS)
    over_two_steps = [Estimate(2 * trend.value, 4 * trend.variance) for trend in later]
    return [
        Claim(
            "Among all women, the risk in year one rises with age.",
            "As stated: by Table 8. Robust: yes if our trend is significant, also within the groups, as more older "
            "brides are upper-caste.",
            f"Printed: {_figures(printed['λ'])}. Each age over the last: {as_ratio(early[0])}. Within groups: "
            f"{as_ratio(early[1])}.",
            as_stated=printed["λ"].is_monotonic_increasing,
            robust=[above_zero(trend.z) for trend in early],
        ),
        Claim(
            "Among all women, the later risk is almost the same at every age.",
            "As stated: by Table 8. Robust: by the CI of our trend from youngest to oldest, also within the groups.",
            f"Printed: {_figures(printed['ρλ'])}. Oldest over youngest: {as_ratio(over_two_steps[0])}. Within groups: "
            f"{as_ratio(over_two_steps[1])}.",
            as_stated=np.ptp(np.log(printed["ρλ"])) <= SAME,
            robust=[_same(ratio) for ratio in over_two_steps],
        ),
    ]


def _of_sterility(survey: Survey, fits: Fits) -> list[Claim]:
    printed, result = 1 - _printed(survey, "All")["α"], fits.get(("All", "15-16"))
    overall, *within = (
        log_estimate(fits.get((group, "15-16")), "α").less(log_estimate(fits.get((group, "17-19")), "α"))
        for group in ("All", *BOTH)
    )
    fecund = (SYMBOLS.estimates(result).get("α", np.nan), *SYMBOLS.interval(result, "α")) if result else [np.nan] * 3
    share, high, low = 1 - np.array(fecund)
    return [
        Claim(
            "The estimated sterile share is highest in brides of 17-19.",
            "As stated: by Table 8. Robust: yes if α is significantly higher at 15-16, also within the groups.",
            f"Printed: {_figures(printed, '.1%')}. Our α at 15-16 over that at 17-19: {as_ratio(overall)}. Within "
            f"groups: {as_ratio(pooled(within))}.",
            as_stated=printed.idxmax() == "17-19",
            robust=[above_zero(overall.z), above_zero(pooled(within).z)],
            caveat="Many of their husbands may be away for work or study.",
        ),
        Claim(
            "Local studies, this survey among them, found about 6% of couples sterile, so the estimate at 15-16 may be "
            "closest to the truth.",
            "As stated: yes if that estimate is the nearest to 6%. Robust: yes if our 95% CI lies within a quarter "
            "of 6%.",
            f"It is {printed['15-16']:.1%}. Our refit gives {share:.1%} ({low:.1%} to {high:.1%}).",
            as_stated=(printed - 0.06).abs().idxmin() == "15-16",
            robust=near(0.06, share, low, high),
            caveat="Sterility can only be suspected from a long wait.",
            headline="About 6% of couples are sterile",
        ),
    ]


def _same(log_ratio: Estimate) -> str | None:
    """Yes if two risks do not differ significantly, or surely by under a quarter; no if surely by more."""
    low, high = np.exp(np.minimum(log_ratio.interval(DESIGN_EFFECT), 10))
    alike = abs(log_ratio.z) <= 1.96 or 0.75 <= low <= high <= 1.25
    return None if np.isnan(low) else answer(yes=alike, no=low > 1.25 or high < 0.75)


def _printed(survey: Survey, group: str) -> pd.DataFrame:
    """A group's printed results, with a row for each age, and the later risk ρλ added."""
    printed = pd.DataFrame([survey.printed_column(group, age) for age in AGES], AGES)
    return printed.assign(ρλ=printed["ρ"] * printed["λ"])


def _figures(values: pd.Series, style: str = ".2f") -> str:
    return ", ".join(format(value, style) for value in values)
