"""A group's results in words and small tables, for the terminal and for the report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import inf, isnan, nan
from typing import Any

import pandas as pd

from fbilib.models.wrappers import covariate_layers
from fbilib.reports.curve_numbers import FEWEST_SHOWN, model_names
from fbilib.survey.analysis.group import CLOSE, Estimate, Group
from fbilib.survey.analysis.hazard_ratios import EFFECTS, coefficients
from fbilib.survey.analysis.summary import MOST_DETAILED, as_cells, span, with_interval

_MOST_RATIOS = 6  # as columns of one table
_SPREADS = {"monthly_fecundability": ("fecundability", ".2%"), "sterile": ("the sterile share", ".1%")}


def ranking(group: Group) -> pd.DataFrame:
    """A row for each fit. A column that none of them fills is left out."""
    adjusted = "Design-adjusted " if group.sample.design else ""
    rows = {}
    for result, name in model_names(group.fits).items():
        rows[name] = {"Status": str(result.status)}
        if result.status == "failed":
            continue
        if group.is_cox:
            rows[name]["Partial log-likelihood"] = f"{result.log_likelihood:.2f}"
            continue
        rows[name]["Log-likelihood"] = f"{result.log_likelihood:.2f}"
        rows[name][f"{adjusted}ΔAIC"] = f"{max(result.aic - group.best.aic, 0):.1f}" if len(group.fits) > 1 else ""
        rows[name] |= as_cells(group.tests[result]) or {f"{'F' if adjusted else 'χ²'} (d.f.)": "no test"}
    return _filled(rows, "Model")


def best_model(group: Group) -> str:
    """Its name and formula."""
    return f"{group.best.model.name} ({group.endpoint.reworded(group.best.model.formula)})"


def estimates(group: Group) -> pd.DataFrame:
    """The best fit's, without the covariates' coefficients, which have a table of their own."""
    result, rows = group.best, {}
    shown_as_ratios = {name for layer in covariate_layers(result.model) for name in layer.names}
    for parameter in result.model.parameters:
        if parameter.name not in shown_as_ratios:
            error = result.std_errors.get(parameter.name)
            rows[parameter.name] = {
                "Estimate": result.shown(parameter.name),
                "Standard error": "none" if error is None else f"{error:.4g}",
                "95% CI": span(*result.interval(parameter.name), ".4g"),
                "Unit": parameter.unit,
                "Meaning": group.endpoint.reworded(parameter.meaning),
            }
    return _filled(rows, "Parameter")


def comparison(groups: Sequence[Group], by: str, hide_small: bool = False) -> pd.DataFrame:
    """A row for each group: its Kaplan–Meier median, and its best fit's figures. A small group has only a status."""
    rows: dict[str | None, dict[str, str]] = {}
    several_models = len({group.best.model.name for group in groups if group.fitted}) > 1
    for group in groups:
        if hide_small and group.too_small:
            rows[group.label] = {"Status": f"under {FEWEST_SHOWN} women"}
            continue
        figures, numbers = group.headlines, comparison_values(group)
        never = "not reached" if group.best.horizon < inf else "never"  # Cox's curve ends with the follow-up
        rows[group.label] = {
            "Women": f"{group.sample.n:,.0f}",
            "Censored": f"{numbers['Censored']:,.0f}" if group.life_table else "",
            "KM median": with_interval(figures.get("KM median"), "not reached"),
            "To birth": f"{numbers['To birth']:.1f}" if group.endpoint.gestation and numbers["To birth"] < inf else "",
            "Fecundability, %": with_interval(figures.get("Fecundability, %")),
            "Sterile, %": with_interval(figures.get("Sterile, %")) + "*" * bool(group.best.hidden_sterility),
            "Model's median": with_interval(figures.get("Model's median"), never),
            "Model": group.best.model.layers()[-1].name if several_models and group.fitted else "",
            "Status": _status(group),
        }
    frame = _filled(rows, by)
    return frame[[*frame.columns.drop("Status"), "Status"]]


def comparison_values(group: Group) -> dict[str, float]:
    """The unrounded numbers of its row in `comparison`, by heading."""
    values = {heading: figure.value for heading, figure in group.headlines.items()}
    censored = group.sample.n - group.life_table.events if group.life_table else nan
    to_birth = values.get("KM median", nan) + group.endpoint.gestation
    return values | {"Women": group.sample.n, "Censored": censored, "To birth": to_birth}


def _status(group: Group) -> str:
    if not group.fitted:
        return "no fit" if group.sample.births else "no births"
    remarks = [group.best.status] * (group.best.status != "converged") + ["warning"] * bool(group.warnings)
    return ", ".join(remarks) or "converged"


def _filled(rows: Mapping[Any, Mapping[str, str]], corner: str) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=corner)).fillna("")
    return frame.loc[:, (frame != "").any()]


def comparison_notes(groups: Sequence[Group]) -> list[str]:
    """What must be known in order to read `comparison`."""
    endpoint = groups[0].endpoint
    key = ["Brackets hold 95% CIs."]
    if endpoint.has_fecundability:
        key.append("Fecundability is per month.")
    if not groups[0].counts_births:
        key.append(f"Medians are months to {endpoint.event}.")
    if any(group.life_table for group in groups):
        key.append("KM is Kaplan–Meier, which needs no model.")
        if endpoint.gestation:
            key.append(f"To birth is that median with {endpoint.gestation:g} months of gestation added.")
    notes = [" ".join(key), *early_births(groups)]
    if any(group.best.hidden_sterility for group in groups):
        notes.append("* The fitted hazard can die away, so this counts all who are still waiting after 25 years.")
    models = {group.best.model.name for group in groups if group.fitted}
    if len(models) == 1:
        notes.append(f"The model is {min(models)}.")
    elif models:
        notes.append(
            "Each group has its own best model, and all figures but Kaplan–Meier's depend on the model. "
            "To compare those, name one with --model."
        )
    if any(group.terms for group in groups):
        notes.append("A model's figures are for the reference levels of the covariates; Kaplan–Meier's, for all women.")
    return notes


def ratios_by_group(groups: Sequence[Group], by: str, hide_small: bool = False) -> pd.DataFrame:
    """A row for each group and a column for each ratio; empty if there are none, or too many for a table."""
    rows: dict[str | None, dict[str, str]] = {}
    for group in groups:
        if not (group.terms and group.fitted):
            continue
        rows[group.label] = {}
        for row in coefficients(group, group.best, hide_small).itertuples():
            level = f"{row.level} v. {row.reference}" if row.level and row.reference else row.level or "per unit"
            heading = f"{EFFECTS[row.effect].name}: {row.label}, {level}"
            rows[group.label][heading] = with_interval((row.ratio, row.conf_low, row.conf_high), "∞", ".3f")
        if len(rows[group.label]) > _MOST_RATIOS:
            return pd.DataFrame()
    return _filled(rows, by)


def details_omitted(groups: Sequence[Group]) -> str:
    estimates = "estimates and ratios" if any(group.terms for group in groups) else "estimates"
    return (
        f"With over {MOST_DETAILED} groups, their details are not shown. --csv and --json have all the {estimates}, "
        "and --where shows one group in full."
    )


def group_warnings(groups: Sequence[Group], most: int, hide_small: bool = False) -> list[str]:
    """The first few groups' warnings, and the reasons why any has no fit."""
    lines = []
    for group in groups:
        if texts := group.warnings if group.fitted else group.best.notes:
            lines.append(f"{group.label}: {' '.join(group.for_a_report(texts) if hide_small else texts)}")
    more = f"{len(lines) - most:,} more groups have warnings. --json has them all."
    return lines if len(lines) <= most else [*lines[:most], more]


def range_over_groups(groups: Sequence[Group]) -> list[str]:
    """The headline of several groups: the range of their figures."""
    lines, event = [], groups[0].endpoint.event
    for heading, title, style in (
        ("KM median", f"The Kaplan–Meier median to {event}", "{:.1f} months"),
        ("Fecundability, %", "Monthly fecundability", "{:.2f}%"),
    ):
        known = sorted((group.headlines[heading].value, group.label) for group in groups if heading in group.headlines)
        if len(known) > 1:
            ends = [f"{style.format(value).replace('inf months', 'not reached')} ({label})" for value, label in known]
            lines.append(f"{title} runs from {ends[0]} to {ends[-1]}.")
    if lines:
        lines += ["The CIs show how much of that could be chance.", *early_births(groups)]
    return lines + contraception_caveat(groups)


def early_births(groups: Sequence[Group]) -> list[str]:
    """What goes with every median that is shown, if any birth came too early to be counted."""
    excluded = sum((Counter(group.excluded) for group in groups), Counter[str]())
    return list(filter(None, [groups[0].endpoint.early_births(excluded)]))


def contraception_caveat(groups: Sequence[Group]) -> list[str]:
    """What goes with every fecundability that is shown."""
    if not any(group.fitted and group.endpoint.has_fecundability for group in groups):
        return []
    when = "before the first birth" + ", or after it" * groups[0].counts_births
    return [f"Fecundability assumes no contraception {when}. Where couples use it, it comes out too low."]


def in_plain_words(group: Group) -> list[str]:
    """The best fit's headline figures, a short line each."""
    if not group.fitted:
        return []
    lines = [_fecundability(group), _median(group), _life_table_median(group), *early_births([group])]
    if group.terms:
        stratum = f", and whose {group.strata.label} is {group.strata.strata[0]}" if group.strata else ""
        lines.insert(
            0, f"The model's figures are for women whose covariates are all at their reference level{stratum}."
        )
    return list(filter(None, [*lines, _childless(group), _spread(group)]))


def _fecundability(group: Group) -> str:
    chance = group.estimate("monthly_fecundability")
    if chance is None:
        return ""
    when = "in a month at risk" if group.counts_births else "in her first month at risk"
    if chance.high == 1 and chance.low < 5e-5:
        return "Monthly fecundability: these data cannot measure it (95% CI 0% to 100%)."
    # With no upper limit, the estimate is only where the search stopped.
    figure = f"at least a {chance.low:.2%}" if chance.high == 1 else f"a {chance.value:.2%}"
    woman = "a woman, fecund or not," if group.is_cox else "a fecund woman"
    return f"Monthly fecundability: {woman} has {figure} chance of conceiving {when} {_shares(chance, '.2%')}."


def _median(group: Group) -> str:
    median = group.estimate("median_wait")
    if median is None:
        return ""
    women = "fecund women" if group.sample.truncated else "women"  # the sterile are not in a truncated sample
    women = f"such {women}" if group.terms else f"all {women}"
    endpoint, followed_only = group.endpoint, group.best.horizon < inf
    title = f"Median time to {endpoint.event}: by this model"
    if median.value == inf:
        ever = f"{endpoint.past} while they were followed" if followed_only else f"ever {endpoint.verb}"
        return f"{title}, fewer than half of {women} {ever}."
    only_a_limit = _months(median.low) == _months(0) and median.high < inf
    interval = _times(median, "beyond the follow-up" if followed_only else "never")
    within = f"{_months(median.high)} at most" if only_a_limit else _months(median.value)
    return f"{title}, half of {women} {endpoint.verb} within {within} {interval}."


def _life_table_median(group: Group) -> str:
    median, gestation = group.life_table_median, group.endpoint.gestation
    if median is None:
        return ""
    title = "Kaplan–Meier median, with no model" + " and for all women" * bool(group.terms)
    if median.value == inf:
        return f"{title}: not reached while the women were followed."
    line = f"{title}: {_months(median.value)} to {group.endpoint.event} {_times(median, 'beyond the follow-up')}"
    if gestation:
        to_birth = median.plus(gestation / 12)
        line += f", and {_months(to_birth.value)} from marriage to first birth {_times(to_birth, 'beyond it')}"
    return f"{line}."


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
    whose, verb = "all women" + ", whatever their covariates" * bool(group.terms), group.endpoint.verb
    if any(layer.effect == "sterile" for layer in covariate_layers(group.best.model)):
        whose = "women at the reference levels"
    return f"Sterile share, of {whose}: by this model {figure} never {verb}. This depends heavily on the model."


def _spread(group: Group) -> str:
    if len(group.close) < 2:
        return ""
    spread = group.spread()
    ranges = [f"{name} is {_range(*spread[key], style)}" for key, (name, style) in _SPREADS.items() if key in spread]
    if "sterile" in spread and any(result.hidden_sterility for result in group.close):
        ranges[-1] += ", counting women left waiting by a hazard that dies away"
    over_them = f" Over them, {' and '.join(ranges)}." if ranges else ""
    return f"{len(group.close)} models fit about equally (within {CLOSE:g} of the best AIC).{over_them}"


def _range(low: float, high: float, style: str) -> str:
    return f"always {low:{style}}" if f"{low:{style}}" == f"{high:{style}}" else span(low, high, style)


def _shares(figure: Estimate, style: str) -> str:
    return "(no CI)" if isnan(figure.low) else f"(95% CI {span(figure.low, figure.high, style)})"


def _times(figure: Estimate, endless: str) -> str:
    if isnan(figure.low):
        return "(no CI)"
    if figure.high == inf:
        return f"(95% CI {_months(figure.low)} to {endless})"
    return f"(95% CI {12 * figure.low:.1f} to {_months(figure.high)})"


def _months(years: float) -> str:
    return f"{12 * years:.1f} months"
