"""A group's results in words and small tables, for the terminal and for the report."""

from collections.abc import Sequence
from math import inf, isnan

import pandas as pd

from fbilib.analysis.group import CLOSE, Estimate, Group
from fbilib.analysis.summary import p_value, span
from fbilib.estimation.result import Fit


def ranking(group: Group) -> pd.DataFrame:
    adjusted = "Design-adjusted " if group.sample.design else ""
    rows = {result.model.name: {"Status": str(result.status)} for result in group.fits}
    for result, test in group.tests.items():
        testable = test.p_value is not None
        rows[result.model.name] |= {
            "Log-likelihood": f"{result.log_likelihood:.2f}",
            f"{adjusted}AIC, over best": f"{max(result.aic - group.best.aic, 0):.1f}",
            "χ² (d.f.)": f"{test.statistic:.1f} ({test.degrees_of_freedom})" if testable else "no test",
            "p": "" if test.p_value is None else p_value(test.p_value),
        }
    return pd.DataFrame.from_dict(rows, orient="index").fillna("").rename_axis("Model")


def estimates(result: Fit) -> pd.DataFrame:
    """Without the covariates' coefficients, which have a table of their own."""
    rows = {}
    for parameter in result.model.parameters:
        if parameter.name not in result.sample.covariates:
            error = result.std_errors.get(parameter.name)
            rows[parameter.name] = {
                "Estimate": result.shown(parameter.name),
                "Std. error": "none" if error is None else f"{error:.4g}",
                "95% interval": span(*result.interval(parameter.name), ".4g"),
                "Unit": parameter.unit,
                "Meaning": parameter.meaning,
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Parameter")


def comparison(groups: Sequence[Group]) -> pd.DataFrame:
    """A row for each group: its best fit's figures with their intervals, beside the life table's median."""
    rows = {}
    for group in groups:
        cells = {
            "Women": f"{group.sample.n:,.0f}",
            "Fecundability, %": _cell(group.estimate("monthly_fecundability"), 100),
            "Sterile, %": _cell(group.childless, 100) + "*" * bool(group.best.hidden_sterility),
            "Median, months": _cell(group.estimate("median_wait"), 12, "never"),
            "Life-table median": _cell(group.life_table_median, 12, "not reached"),
            "Model": group.best.model.layers()[-1].name if group.fitted else "no fit",
        }
        rows[f"{group.label} (!)" if group.warnings else group.label] = cells
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Group")
    if all(len(group.fits) == 1 and group.fitted for group in groups) and frame.Model.nunique() == 1:
        del frame["Model"]
    return frame.loc[:, (frame != "").any()]


def comparison_notes(groups: Sequence[Group]) -> list[str]:
    """What must be known in order to read `comparison`."""
    notes = ["Brackets hold 95% intervals. Fecundability is per month."]
    if any(group.warnings for group in groups):
        notes.append("(!) This group has a warning, which stands with its own results.")
    if any(group.best.hidden_sterility for group in groups):
        notes.append("* The fitted hazard can die away, so this counts all who are still waiting after 25 years.")
    models = {group.best.model.name for group in groups if group.fitted}
    if len(models) == 1:
        notes.append(f"The model is {min(models)}.")
    elif models:
        notes.append(
            "Each group has its own best model, and fecundability and the sterile share depend on the model. "
            "To compare those, name one with --model."
        )
    if any(group.terms for group in groups):
        notes.append("A model's figures are for the reference levels of the covariates; a life table's, for all women.")
    return notes


def _cell(figure: Estimate | None, scale: float, endless: str = "") -> str:
    if figure is None:
        return ""
    value, low, high = (scale * number for number in figure)
    if value == inf:
        return endless
    return f"{value:.1f}" if isnan(low) else f"{value:.1f} ({span(low, high, '.1f')})"


def in_plain_words(group: Group) -> list[str]:
    """The best fit's headline figures, a short line each."""
    if not group.fitted:
        return []
    lines = [_fecundability(group), _median(group), _life_table_median(group), _childless(group), _spread(group)]
    if group.terms:
        lines.insert(0, "The model's figures are for women whose covariates are all at their reference level.")
    return [line for line in lines if line]


def _fecundability(group: Group) -> str:
    chance = group.estimate("monthly_fecundability")
    assert chance
    when = "in a month at risk" if group.best.model.traits.counts_births else "in her first month at risk"
    # With no upper limit, the estimate is only where the search stopped.
    figure = f"at least a {chance.low:.2%}" if chance.high == 1 else f"a {chance.value:.2%}"
    return f"Monthly fecundability: a fecund woman has {figure} chance of conceiving {when} {_shares(chance, '.2%')}."


def _median(group: Group) -> str:
    median = group.estimate("median_wait")
    if median is None:
        return ""
    women = "fecund women" if group.sample.truncated else "women"  # the sterile are not in a truncated sample
    women = f"such {women}" if group.terms else f"all {women}"
    if median.value == inf:
        return f"Median wait: by this model, fewer than half of {women} ever conceive."
    only_a_limit = _months(median.low) == _months(0) and median.high < inf
    within = f"{_months(median.high)} at most" if only_a_limit else _months(median.value)
    return f"Median wait: by this model, half of {women} conceive within {within} {_times(median, 'never')}."


def _life_table_median(group: Group) -> str:
    median = group.life_table_median
    if median is None:
        return ""
    title = "Life-table median, with no model" + " and for all women" * bool(group.terms)
    if median.value == inf:
        return f"{title}: not reached while the women were followed."
    return f"{title}: {_months(median.value)} {_times(median, 'beyond the follow-up')}."


def _childless(group: Group) -> str:
    share = group.childless
    if share is None:
        return ""
    figure = f"{share.value:.1%} {_shares(share, '.1%')}"
    if group.best.hidden_sterility:
        return (
            f"Sterile in effect: by this model {figure} are still waiting after 25 years. Its hazard can die away, "
            "which leaves women waiting just as a sterile share does."
        )
    return f"Sterile share: by this model {figure} never conceive. This figure depends heavily on the model."


def _spread(group: Group) -> str:
    if len(group.close) < 2:
        return ""
    spread = group.spread()
    line = (
        f"{len(group.close)} models fit about equally (within {CLOSE:g} of the best AIC). "
        f"Over them, fecundability is {_range(*spread['monthly_fecundability'], '.2%')}"
    )
    if "sterile" in spread:
        line += f" and the sterile share {_range(*spread['sterile'], '.1%')}"
        if any(result.hidden_sterility for result in group.close):
            line += ", counting women left waiting by a hazard that dies away"
    return f"{line}."


def _range(low: float, high: float, style: str) -> str:
    return f"always {low:{style}}" if f"{low:{style}}" == f"{high:{style}}" else span(low, high, style)


def _shares(figure: Estimate, style: str) -> str:
    return "(no interval)" if isnan(figure.low) else f"(95% interval {span(figure.low, figure.high, style)})"


def _times(figure: Estimate, endless: str) -> str:
    if isnan(figure.low):
        return "(no interval)"
    if figure.high == inf:
        return f"(95% interval {_months(figure.low)} to {endless})"
    return f"(95% interval {12 * figure.low:.1f} to {_months(figure.high)})"


def _months(years: float) -> str:
    return f"{12 * years:.1f} months"
