"""A regression's coefficients as ratios, under the file's own labels. All tables and records draw on `ratios`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fbilib.errors import listed
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import TestResult, p_value
from fbilib.models.wrappers import Effect, Frailty, covariate_layers
from fbilib.survey.analysis.cox_advice import METHODS as COX_METHODS
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.summary import span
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


@dataclass(frozen=True)
class TermRatios:
    """One term's ratios, and the test that all of them are 1. Only Cox's model tests `proportional_hazards`."""

    effect: Effect
    term: Term
    levels: tuple[Ratio, ...]
    joint_test: TestResult
    proportional_hazards: TestResult | None


def ratios(group: Group, result: Fit) -> list[TermRatios]:
    """Every ratio of one of the group's fits, term by term. A failed fit has none."""
    if result.status == "failed":
        return []
    by_column = {
        column: (layer.effect, name)
        for layer in covariate_layers(result.model)
        for name, column in layer.columns.items()
    }
    proportionality = getattr(result, "proportional_hazards", None)
    found = []
    for term in group.terms:
        effects, names = zip(*(by_column[column] for column in term.levels))
        levels = tuple(_ratio(result, name, level) for name, level in zip(names, term.levels.values()))
        proportional = proportionality(names) if proportionality else None
        found.append(TermRatios(effects[0], term, levels, result.joint_test(names), proportional))
    return found


def _ratio(result: Fit, name: str, level: str) -> Ratio:
    estimate = result.bounds.get(name, result.estimates[name])
    with np.errstate(over="ignore"):
        ratio, low, high = np.exp([estimate, *result.interval(name)]).tolist()
    return Ratio(name, level, ratio, *result._wald_statistics(name), low, high)


def coefficient_names(result: Fit) -> set[str]:
    """The parameters that `ratios` describes, which a table of the model's own parameters leaves out."""
    return {name for layer in covariate_layers(result.model) for name in layer.names}


def coefficients(group: Group, result: Fit) -> pd.DataFrame:
    """A row for each ratio, in raw numbers."""
    rows = []
    for each in ratios(group, result):
        about = {"group": group.label, "model": result.model.name, "effect": each.effect, "term": each.term.name}
        about |= {"label": each.term.label, "reference": each.term.reference}
        joint = nan if each.joint_test.p_value is None else each.joint_test.p_value
        rows += [{**about, **asdict(ratio), "joint_p_value": joint} for ratio in each.levels]
    return pd.DataFrame(rows, columns=_COLUMNS)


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
    if result.status != "failed" and hasattr(result, "proportional_hazards"):
        records["proportional_hazards"] = asdict(result.proportional_hazards())
    return records


def _level_record(ratio: Ratio) -> dict[str, Any]:
    record = asdict(ratio)
    record["interval"] = record.pop("conf_low"), record.pop("conf_high")
    return record


def ratio_tables(group: Group) -> list[tuple[str, pd.DataFrame]]:
    """For the best fit, a caption and a table of text for each effect."""
    found = ratios(group, group.best)
    tables = []
    for effect, kind in EFFECTS.items():
        if terms := [each for each in found if each.effect == effect]:
            caption = f"{kind.name}s, which multiply {what_is_multiplied(group.best, effect)}"
            tables.append((caption, _table(kind.name, terms)))
    return tables


def _table(name: str, terms: Sequence[TermRatios]) -> pd.DataFrame:
    """Each term's reference level and tests, then its other levels."""
    rows = []
    for each in terms:
        levels = [_level_as_text(name, ratio) for ratio in each.levels]
        if each.term.reference is not None:
            levels.insert(0, {"Level": each.term.reference, name: "1", "95% CI": "reference", "p": ""})
        levels[0] |= {"Covariate": each.term.label, "Joint test, p": _test_as_text(each.joint_test)}
        if each.proportional_hazards:
            levels[0]["Proportional hazards, p"] = _test_as_text(each.proportional_hazards)
        rows += levels
    return pd.DataFrame(rows).fillna("").set_index("Covariate")


def _test_as_text(test: TestResult) -> str:
    return "no test" if test.p_value is None else f"{p_value(test.p_value)} ({test.degrees_of_freedom} d.f.)"


def _level_as_text(name: str, ratio: Ratio) -> dict[str, str]:
    """With enough decimals to tell the ends apart: a slope per rupee is very near 1."""
    width = ratio.conf_high - ratio.conf_low
    decimals = int(np.clip(1 - np.floor(np.log10(width)), 3, 10)) if 0 < width < np.inf else 3
    large = any(1e4 < number < np.inf for number in (ratio.ratio, ratio.conf_high))
    style = ".3g" if large else f".{decimals}f"
    return {
        "Level": ratio.level or "per unit",
        name: f"{ratio.ratio:{style}}".replace("inf", "∞"),
        "95% CI": span(ratio.conf_low, ratio.conf_high, style),
        "p": "" if isnan(ratio.p_value) else p_value(ratio.p_value),
    }


def what_is_multiplied(result: Fit, effect: Effect = "hazard") -> str:
    """Whom a ratio compares, which depends on what wraps the covariates."""
    if effect == "sterile":
        return "the odds of being sterile"
    fecund = "fecund " if "sterile" in result.estimates else ""
    if effect == "time":
        return f"a {fecund}woman's time to conception"
    if any(isinstance(layer, Frailty) for layer in result.model.layers()):
        return f"each {fecund}woman's own risk of conception"
    return f"the risk of conception among {fecund}women still waiting"


def whose_sterile_share(group: Group) -> str:
    """The women whom the best fit's `sterile` describes."""
    if any(layer.effect == "sterile" for layer in covariate_layers(group.best.model)):
        return "women at the reference levels"
    return "all women, whatever their covariates" if group.terms else "all women"


def regression_sentences(group: Group) -> list[str]:
    """For the paragraph of methods."""
    best, sentences = group.best, []
    for layer in reversed(covariate_layers(best.model)):
        columns = set(layer.columns.values())
        labels = listed([term.label for term in group.terms if columns.issuperset(term.levels)], most=25)
        multiplied = what_is_multiplied(best, layer.effect)
        model = "Cox's proportional hazards model" if layer.traits.free_baseline else EFFECTS[layer.effect].model
        intercept = ", with an intercept" if layer.intercept else ""
        sentences.append(f"Covariates ({labels}) multiplied {multiplied}, in {model}{intercept}.")
    if best.model.traits.free_baseline:
        sentences += COX_METHODS
    if sentences:
        sentences.append("Each level, and each term as a whole, was tested by Wald's test.")
    return sentences
