"""The numbers of the running text, the printed values shown to be impossible, and the refits against the printed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from fbilib import fit
from fbilib.notebook import Paper, Results

from . import bounds
from .life_tables import age_shares, mean_limits, mean_months
from .survey import AGES, SAMPLES, SYMBOLS, TABLE_OF, Fits, Survey, label

_TO_THE_VISIT = "Mean months to the visit: Upper"


def running_text(paper: Paper, results: Results, survey: Survey) -> None:
    """Regenerate the numbers that the paper gives outside its tables."""
    survey = replace(survey, paper=paper)
    for age in AGES:
        alpha = paper.text("8", "α", f"{age}: expected")
        results.evaluate("text", lambda fecund: {"Value": 1 - fecund}, [alpha], row=f"Sterile share at {age}")

    def weighted_p(*shares: float) -> dict[str, Any]:
        by_age = np.reshape(shares, (len(AGES), -1))
        return {
            f"p for {group}": age_shares(survey, group) @ [survey.castes(group, a) @ p for a, p in zip(AGES, by_age)]
            for group in ("Group II", "All")
        }

    leaving, staying = paper.texts("2")["Upper"], paper.texts("3").filter(like="Upper", axis="index")

    def to_the_visit(*shares: float) -> dict[str, float]:
        return {_TO_THE_VISIT: mean_months(pd.Series(shares, leaving.index))}

    def of_stay(*shares: float) -> dict[str, float]:
        pooled = age_shares(survey, "Group I") @ np.reshape(shares, staying.shape)
        return {"Mean months of stay: Upper": mean_months(pd.Series(pooled, staying.columns))}

    for function, printed in (weighted_p, paper.texts("p")), (to_the_visit, leaving), (of_stay, staying):
        results.evaluate("text", function, list(printed.to_numpy().flat), column="Value")


def impossible_values(paper: Paper, results: Results) -> None:
    """Name the printed values that break a limit of `bounds`. A covariance matrix counts once, under its Var(α)."""
    survey = Survey(paper)
    for group, age in SAMPLES:
        rows = bounds.impossible_counts(survey, group, age)
        if "α" in survey.printed_column(group, age).dropna() and bounds.least_variance_ratio(survey, group, age) > 1:
            rows.append("Var(α)")
        results.impossible(TABLE_OF[group], rows, column=f"{age}: expected")
        alpha = paper.numbers("5").at[f"{group}: {age}", "Model 3: α"]
        if alpha + bounds.ESTIMATE_UNIT < bounds.least_alpha(survey, group, age):
            results.impossible(5, ["Model 3: α"], row=f"{group}: {age}")
    least, _ = mean_limits(paper.numbers("2")["Upper"] - bounds.SHARE_UNIT)
    if paper.numbers("text").at[_TO_THE_VISIT, "Value"] + 1 < least:
        results.impossible("text", ["Value"], row=_TO_THE_VISIT)


def against_printed(survey: Survey, fits: Fits) -> pd.DataFrame:
    """For each sample: its printed estimates, how many our 95% CIs hold, and a likelihood-ratio test of all three.

    An α that the paper held at 1 is not counted as an estimate. A model with other parameters has no test.
    """
    rows = {}
    for sample, result in fits.items():
        printed, values = survey.printed_column(*sample).dropna(), survey.printed_estimates(*sample)
        limits = {symbol: SYMBOLS.interval(result, symbol) for symbol in SYMBOLS.formulas if symbol in printed}
        same = values.keys() == result.estimates.keys()
        at_printed = fit(result.model, result.sample, fixed=values).log_likelihood if same else np.nan
        rows[label(*sample)] = {
            "Printed estimates": len(limits),
            "Inside our CIs": sum(int(low <= printed[symbol] <= high) for symbol, (low, high) in limits.items()),
            "p of all together": chi2.sf(2 * (result.log_likelihood - at_printed), 3),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
