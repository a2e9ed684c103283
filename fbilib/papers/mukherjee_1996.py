"""What released copies of the mukherjee_1996 notebook call. Today's notebook has these steps in its cells."""

import sys
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd

from fbilib import Sterility, Weibull, fit
from fbilib.notebook import Claim, Paper, Results, summed_test
from fbilib.papers._workings.mukherjee_1996 import appendix, figures, life_tables, survey  # noqa: F401
from fbilib.papers._workings.mukherjee_1996 import results as today
from fbilib.papers._workings.mukherjee_1996.claims import judge
from fbilib.papers._workings.mukherjee_1996.precision import log_estimate
from fbilib.papers._workings.mukherjee_1996.survey import (
    AGES,
    CLASSES,
    GROUPS,
    INDEPENDENT,
    SYMBOLS,
    TABLE_OF,
    Fits,
    SimpleFits,
    Survey,
    label,
)
from fbilib.papers._workings.sampling import Estimate

sys.modules[f"{__name__}.survey"] = survey  # the copies import from it by that name


def _regenerate(paper: Paper, results: Results, survey: Survey, simple: SimpleFits, fits: Fits) -> None:
    for (group, age), three in simple.items():
        for number, result in enumerate(three, 1):
            test, model, row = result.chi_square(), f"Model {number}", f"{group}: {age}"
            results.add(4, {f"{model}: chi-square": test.statistic, f"{model}: λ": result.estimates["rate"]}, row=row)
            alpha = result.sample.n / survey.women(group, age) / (1 - result.survival(survey.end)[0])
            results.add(5, {f"{model}: α": alpha}, row=row)
            results.add("text", {"Value": test.degrees_of_freedom}, row="Table 4 d.f.")
    for (group, age), result in fits.items():
        test, covariance, correlations = result.chi_square(), SYMBOLS.covariance(result), SYMBOLS.correlations(result)
        column = dict(zip(CLASSES, result.expected().expected)) | SYMBOLS.estimates(result)
        column |= {"chi-square": test.statistic, "d.f.": test.degrees_of_freedom}
        column |= {f"Var({x})": covariance.at[x, x] for x in covariance}
        column |= {f"Corr({x} {y})": correlations.at[x, y] for x, y in combinations(correlations, 2)}
        results.add(TABLE_OF[group], column, column=f"{age}: expected")
    today.running_text(paper, results, survey)
    today.impossible_values(paper, results)


def _independent(fits: Fits) -> Fits:
    return {key: fits[key] for key in fits if key in INDEPENDENT} or fits


def _independent_test(fits: Fits) -> tuple[float, int, float]:
    test = summed_test(_independent(fits).values())
    return test.statistic, test.degrees_of_freedom, np.nan if test.p_value is None else test.p_value


def _judge(survey: Survey, simple: SimpleFits, fits: Fits, step_at: float) -> list[Claim]:
    def trend(group: str, risk: str) -> Estimate:
        logs, variances = np.transpose([log_estimate(fits.get((group, age)), risk) for age in AGES])
        steps = np.arange(3) - np.average(np.arange(3), weights=1 / variances)
        return Estimate(steps / variances @ logs / (steps / variances @ steps), 1 / (steps / variances @ steps))

    trends = {(group, risk): trend(group, risk) for group in GROUPS for risk in ("λ", "ρλ")}
    no_visit = {key: fit(Sterility(Weibull()), result.sample) for key, result in _independent(fits).items()}
    return judge(survey, simple, fits, no_visit, trends, step_at)


def _inside_intervals(survey: Survey, fits: Fits) -> int:
    """These copies say "of 27", so an α that the paper held at 1 counts too."""
    printed = ((fits[key], *item) for key in fits for item in survey.printed_estimates(*key).items())
    return sum(result.interval(name)[0] <= value <= result.interval(name)[1] for result, name, value in printed)


claims = SimpleNamespace(judge=_judge, independent_test=_independent_test)
results = SimpleNamespace(
    regenerate=_regenerate,
    printed_inside_intervals=_inside_intervals,
    printed_inside_regions=lambda survey, fits: sum(today.against_printed(survey, fits)["p of all together"] > 0.05),
    swept=lambda fits: pd.DataFrame({label(*key): SYMBOLS.estimates(fits[key]) for key in fits}).T.to_dict(),
)
