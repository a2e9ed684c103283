"""A regression's coefficients as hazard ratios, under the file's own labels."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fbilib.analysis.group import Estimate, Group
from fbilib.analysis.summary import p_value, span
from fbilib.estimation.result import Fit
from fbilib.models.wrappers import Frailty


def hazard_ratio(result: Fit, coefficient: str) -> Estimate:
    """A coefficient that runs off to a limit, as for a level with no births, gives 0 or infinity."""
    estimate = result.bounds.get(coefficient, result.estimates[coefficient])
    with np.errstate(over="ignore"):
        return Estimate(*np.exp([estimate, *result.interval(coefficient)]).tolist())


def term_records(group: Group, result: Fit) -> list[dict[str, Any]]:
    """For JSON: each term, its levels' ratios, and the test that all of them are 1."""
    records = []
    for term in group.terms if result.status != "failed" else ():
        levels = []
        for coefficient, level in term.levels.items():
            ratio, low, high = hazard_ratio(result, coefficient)
            levels.append({"coefficient": coefficient, "level": level, "ratio": ratio, "interval": (low, high)})
        about = {"term": term.name, "label": term.label, "reference": term.reference}
        records.append(about | {"levels": levels, "joint_test": asdict(result.joint_test(term.levels))})
    return records


def ratio_table(group: Group) -> pd.DataFrame:
    """As text, for the best fit: each term's reference level and joint test, then its other levels."""
    rows = []
    for term in group.terms:
        test = group.best.joint_test(term.levels)
        tested = "no test" if test.p_value is None else f"{p_value(test.p_value)} ({test.degrees_of_freedom} d.f.)"
        levels = [] if term.reference is None else [(term.reference, "1", "reference")]
        for coefficient, level in term.levels.items():
            ratio, low, high = hazard_ratio(group.best, coefficient)
            levels.append((level or "per unit", *_as_text(ratio, low, high)))
        rows.append((term.label, *levels[0], tested))
        rows += [("", *level, "") for level in levels[1:]]
    columns = ["Covariate", "Level", "Hazard ratio", "95% interval", "Joint test, p"]
    return pd.DataFrame(rows, columns=columns).set_index("Covariate")


def _as_text(ratio: float, low: float, high: float) -> tuple[str, str]:
    """With enough decimals to tell the ends apart: a slope per rupee is very near 1."""
    decimals = int(np.clip(1 - np.floor(np.log10(high - low)), 3, 10)) if 0 < high - low < np.inf else 3
    style = ".3g" if max(ratio, high) > 1e4 else f".{decimals}f"
    return f"{ratio:{style}}".replace("inf", "∞"), span(low, high, style)


def what_is_multiplied(result: Fit) -> str:
    """Whose risk a hazard ratio compares, which depends on what wraps the covariates."""
    fecund = "fecund " if "sterile" in result.estimates else ""
    if any(isinstance(layer, Frailty) for layer in result.model.layers()):
        return f"each {fecund}woman's own risk of conception"
    return f"the risk of conception among {fecund}women still waiting"
