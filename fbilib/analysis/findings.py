"""A group's results in words and small tables, for the terminal and for the report."""

from math import inf

import pandas as pd

from fbilib.analysis.group import Group
from fbilib.analysis.summary import p_value
from fbilib.estimation.result import Fit


def ranking(group: Group) -> pd.DataFrame:
    weighted = group.sample.design is not None
    rows = {}
    for result in group.fits:
        row = rows[result.model.name] = {"Status": str(result.status)}
        if result.status != "failed":
            test = result.chi_square()
            row["Log-likelihood"] = f"{result.log_likelihood:.2f}"
            row["Design-adjusted AIC, over best" if weighted else "AIC, over best"] = (
                f"{max(result.aic - group.best.aic, 0):.1f}"
            )
            row["χ² (d.f.)" + ", ignoring the design" * weighted] = f"{test.statistic:.1f} ({test.degrees_of_freedom})"
            if not weighted:
                row["p"] = "" if test.p_value is None else p_value(test.p_value)
    return pd.DataFrame.from_dict(rows, orient="index").fillna("").rename_axis("Model")


def estimates(result: Fit) -> pd.DataFrame:
    rows = {}
    for parameter in result.model.parameters:
        error = result.std_errors.get(parameter.name)
        low, high = result.interval(parameter.name)
        rows[parameter.name] = {
            "Estimate": result.shown(parameter.name),
            "Std. error": "none" if error is None else f"{error:.4g}",
            "95% interval": f"{low:.4g} to {high:.4g}".replace("inf", "∞"),
            "Unit": parameter.unit,
            "Meaning": parameter.meaning,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Parameter")


def in_plain_words(result: Fit) -> list[str]:
    sentences = []
    if "monthly_fecundability" in result.derived:
        chance, (low, high) = (
            result.derived["monthly_fecundability"],
            result.interval("monthly_fecundability"),
        )
        when = "in a month at risk" if result.model.traits.counts_births else "in her first month at risk"
        # With no upper limit, the estimate is only where the search stopped.
        figure = f"at least a {low:.2%}" if high == 1 else f"a {chance:.2%}"
        sentences.append(
            f"Monthly fecundability: a fecund woman has {figure} chance of conceiving {when} "
            f"(95% interval {low:.2%} to {high:.2%})."
        )
    if "median_wait" in result.derived:
        median, shortest, longest = map(_months, (result.derived["median_wait"], *result.interval("median_wait")))
        if shortest == _months(0) and longest != "never":
            median = f"{longest} at most"
        sentences.append(
            "Median wait: by this model, fewer than half of all women ever conceive."
            if median == "never"
            else f"Median wait: half of all women conceive within {median} "
            f"(95% interval {shortest.removesuffix(' months')} to {longest})."
        )
    if "sterile" in result.estimates:
        low, high = result.interval("sterile")
        sentences.append(
            f"Sterile share: by this model {result.estimates['sterile']:.1%} never conceive "
            f"(95% interval {low:.1%} to {high:.1%}). This figure depends heavily on the model."
        )
    if result.sample.covariates:
        sentences.append("These figures are for women whose covariates are all at their reference level.")
    return sentences


def _months(years: float) -> str:
    return "never" if years == inf else f"{12 * years:.1f} months"
