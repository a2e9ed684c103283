"""A regression's coefficients as ratios, under the file's own labels. All tables and records draw on `ratios`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult, p_value
from fbilib.models.wrappers import Effect, Frailty, covariate_layers
from fbilib.progress import tracked
from fbilib.reports.curve_numbers import FEWEST_SHOWN
from fbilib.survey.analysis.covariate_columns import coefficient_names
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.summary import span, with_interval
from fbilib.survey.reading.terms import Term


class Kind(NamedTuple):
    """What the ratios of one effect are called, their key in JSON, and the model that gives them."""

    name: str
    key: str
    model: str


EFFECTS: dict[Effect, Kind] = {
    "hazard": Kind("Hazard ratio", "hazard_ratios", "a proportional hazards model"),
    "time": Kind("Time ratio", "time_ratios", "an accelerated failure time model"),
    "sterile": Kind("Odds ratio", "sterile_odds_ratios", "a logistic model"),
}
_UNADJUSTED_RATIO = "Unadjusted (95% CI)"
UNADJUSTED_COLUMNS = {f"unadjusted_{key}": key for key in ("ratio", "conf_low", "conf_high", "p_value")}
_COLUMNS = (
    *("group", "model", "effect", "term", "level", "ratio", "std_error", "statistic", "p_value"),
    *("conf_low", "conf_high", "label", "reference", "coefficient", "joint_p_value"),
)


@dataclass(frozen=True)
class Ratio:
    """One level against the reference, or one unit of a slope, whose `level` is "".

    `std_error` is that of the log ratio, and `statistic` and `p_value` are Wald's. They are NaN where there is none. A
    coefficient that runs off to a limit, as for a level without births, gives a ratio of 0 or infinity.
    """

    coefficient: str
    level: str
    ratio: float
    std_error: float
    statistic: float
    p_value: float
    conf_low: float
    conf_high: float
    unadjusted: "Ratio | None" = None


@dataclass(frozen=True)
class TermRatios:
    """One term's ratios, and the test that all of them are 1. Only Cox's model tests `proportional_hazards`."""

    effect: Effect
    term: Term
    levels: tuple[Ratio, ...]
    joint_test: TestResult
    proportional_hazards: TestResult | None


def ratios(group: Group, result: Fit, hide_small: bool = False) -> list[TermRatios]:
    """Every ratio of one of the group's fits, term by term. A report hides the levels that have few women."""
    if result.status == "failed" or not group.terms:
        return []
    names = coefficient_names(result.model)
    effects = {name: layer.effect for layer in covariate_layers(result.model) for name in layer.columns}
    found = []
    for term in tracked(group.ratio_terms, "Ratios"):
        alone = group.unadjusted(result, term) if group.with_unadjusted else None
        hidden = group.small_levels[term.name] if hide_small else []
        shown = {names[column]: level for column, level in term.levels.items() if level not in hidden}
        levels = tuple(_ratio(result, name, level, alone) for name, level in shown.items())
        if term.reference in hidden:
            term = replace(term, reference=f"(under {FEWEST_SHOWN} women)")
        own = [names[column] for column in term.levels]
        found.append(
            TermRatios(effects[own[0]], term, levels, result.joint_test(own), result.proportional_hazards(own))
        )
    return found


def _ratio(result: Fit, name: str, level: str, alone: Fit | None = None) -> Ratio:
    """`alone` is the fit that gives the unadjusted ratio."""
    if result.status == "failed":
        return Ratio(name, level, nan, nan, nan, nan, nan, nan)
    estimate = result.bounds.get(name, result.estimates[name])
    with np.errstate(over="ignore"):
        ratio, low, high = np.exp([estimate, *result.interval(name)]).tolist()
    unadjusted = _ratio(alone, name, level) if alone else None
    return Ratio(name, level, ratio, *result._wald_statistics(name), low, high, unadjusted)


def coefficients(group: Group, result: Fit, hide_small: bool = False) -> pd.DataFrame:
    """A row for each ratio, in raw numbers."""
    rows = []
    for each in ratios(group, result, hide_small):
        about = {"group": group.label, "model": result.model.name, "effect": each.effect, "term": each.term.name}
        about |= {"label": each.term.label, "reference": each.term.reference}
        joint = nan if each.joint_test.p_value is None else each.joint_test.p_value
        for ratio in each.levels:
            unadjusted = {column: getattr(ratio.unadjusted, key, nan) for column, key in UNADJUSTED_COLUMNS.items()}
            rows.append({**about, **asdict(ratio), "joint_p_value": joint, **unadjusted})
    return pd.DataFrame(rows, columns=[*_COLUMNS, *(UNADJUSTED_COLUMNS if group.with_unadjusted else ())])


def ratio_records(group: Group, result: Fit) -> dict[str, Any]:
    """For JSON: a list of terms for each effect, and Cox's test of proportional hazards."""
    records: dict[str, Any] = {kind.key: [] for kind in EFFECTS.values()}
    for each in ratios(group, result):
        record: dict[str, Any] = {"term": each.term.name, "label": each.term.label, "reference": each.term.reference}
        record["levels"] = [_level_record(ratio) for ratio in each.levels]
        record["joint_test"] = asdict(each.joint_test)
        if each.proportional_hazards:
            record["proportional_hazards"] = asdict(each.proportional_hazards)
        records[EFFECTS[each.effect].key].append(record)
    if whole := result.proportional_hazards():
        records["proportional_hazards"] = asdict(whole)
    return records


def _level_record(ratio: Ratio) -> dict[str, Any]:
    record = asdict(ratio)
    record["interval"] = record.pop("conf_low"), record.pop("conf_high")
    if record.pop("unadjusted") and ratio.unadjusted:
        record["unadjusted"] = _level_record(ratio.unadjusted)
    return record


def ratio_tables(group: Group, hide_small: bool = False) -> list[tuple[str, pd.DataFrame]]:
    """For the best fit, a caption and a table of text for each effect."""
    found = ratios(group, group.best, hide_small)
    tables = []
    for effect, kind in EFFECTS.items():
        if terms := [each for each in found if each.effect == effect and each.levels]:
            tables.append((_caption(group, effect), _table("Adjusted" if group.with_unadjusted else kind.name, terms)))
    return tables


def _caption(group: Group, effect: Effect) -> str:
    caption = f"{EFFECTS[effect].name}s, which multiply {what_is_multiplied(group, effect)}"
    if group.strata:
        caption += f", within {len(group.strata.strata):,} strata of {group.strata.label}"
    if group.with_unadjusted:
        caption += ". An unadjusted ratio is from that term alone" + ", without strata" * bool(group.strata)
    if group.sample.design:
        caption += ". Under the survey design, p is from a t test for a level, and from an F test for a term"
    return f"{caption}."


def _table(name: str, terms: Sequence[TermRatios]) -> pd.DataFrame:
    """Each term's reference level and tests, then its other levels."""
    rows = []
    for each in terms:
        levels = [_level_as_text(name, ratio) for ratio in each.levels]
        if each.term.reference is not None:
            blank = dict.fromkeys(levels[0], "")
            ones = dict.fromkeys(blank.keys() & {name, _UNADJUSTED_RATIO}, "1")
            levels.insert(0, blank | ones | {"Level": each.term.reference, "95% CI": "reference"})
        levels[0] |= {"Covariate": each.term.label, "Joint test, p": _test_as_text(each.joint_test)}
        if each.proportional_hazards:
            levels[0]["Proportional hazards, p"] = _test_as_text(each.proportional_hazards)
        rows += levels
    return pd.DataFrame(rows).fillna("").set_index("Covariate")


def _test_as_text(test: TestResult) -> str:
    return "no test" if test.p_value is None else f"{p_value(test.p_value)} ({test.degrees_of_freedom} d.f.)"


def _level_as_text(name: str, ratio: Ratio) -> dict[str, str]:
    cells, style = {"Level": ratio.level or "per unit"}, _style(ratio)
    if alone := ratio.unadjusted:
        figure = alone.ratio, alone.conf_low, alone.conf_high
        cells[_UNADJUSTED_RATIO] = "no fit" if isnan(alone.ratio) else with_interval(figure, "∞", _style(alone))
        cells["Unadjusted p"] = "" if isnan(alone.p_value) else p_value(alone.p_value)
    return cells | {
        name: f"{ratio.ratio:{style}}".replace("inf", "∞"),
        "95% CI": span(ratio.conf_low, ratio.conf_high, style),
        "p": "" if isnan(ratio.p_value) else p_value(ratio.p_value),
    }


def _style(ratio: Ratio) -> str:
    """With enough decimals to tell the ends apart: a slope per rupee is very near 1."""
    width = ratio.conf_high - ratio.conf_low
    decimals = int(np.clip(1 - np.floor(np.log10(width)), 3, 10)) if 0 < width < np.inf else 3
    return ".3g" if any(1e4 < number < np.inf for number in (ratio.ratio, ratio.conf_high)) else f".{decimals}f"


def what_is_multiplied(group: Group, effect: Effect) -> str:
    """Whom the best fit's ratios compare, which depends on what wraps the covariates."""
    if effect == "sterile":
        return "the odds of being sterile"
    fecund, event = "fecund " if "sterile" in group.best.estimates else "", group.endpoint.event
    if effect == "time":
        return f"a {fecund}woman's time to {event}"
    if any(isinstance(layer, Frailty) for layer in group.best.model.layers()):
        return f"each {fecund}woman's own risk of {event}"
    return f"the risk of {event} among {fecund}women still waiting"
