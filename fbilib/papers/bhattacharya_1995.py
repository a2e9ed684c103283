"""What released copies of the bhattacharya_1995 notebook call. Today's notebook has these steps in its cells."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fbilib.notebook import Claim, Paper, Results
from fbilib.papers._workings import bhattacharya_1995 as today
from fbilib.papers._workings.bhattacharya_1995 import AGES, CASTES, by_age, estimates, implied_births, plot_cycle

__all__ = ["AGES", "CASTES", "by_age", "estimates", "implied_births", "plot_cycle"]


def regenerate(paper: Paper, results: Results, weights: Sequence[float]) -> None:
    for number in 1, 3, 4:
        for row, texts in paper.texts(number)[CASTES].iterrows():
            results.evaluate(number, lambda *values: {"Total": np.dot(values, weights)}, texts, row=row)
    for (row, caste), text in paper.texts(3).filter(like="λ", axis="index").stack().items():
        monthly = partial(lambda caste, rate: {caste: 1 - (1 - rate) ** (1 / 12)}, caste)
        results.evaluate("text", monthly, [text], row=row.replace("λ", "p"))
    fecund = paper.texts(3).filter(like="α", axis="index")
    results.evaluate("text", lambda *alphas: {"Total": 1 - max(alphas)}, fecund["Total"], row="Primary sterility")
    older = [fecund.at["35-40: α", "Upper"]]
    results.evaluate("text", lambda alpha: {"Upper": 0.96 - alpha}, older, row="35-40: secondary sterility")


def ageing_control(
    paper: Paper, model_for: Callable[..., Any], sterile_by: Mapping[int, float], gestation: float, generator: Any
) -> pd.DataFrame:
    fecund_at = dict.fromkeys(CASTES, lambda age: 1 - np.interp(age, list(sterile_by), list(sterile_by.values())))
    control = today.ageing_control(model_for, estimates(paper, "Total", "25-30")["rate"], fecund_at, gestation)
    columns = {"λ: control": control["rate"]["Middle"], "λ: paper": by_age(paper, "λ")["Total"]}
    columns["Sterile share: control"] = control["sterile"]["Middle"]
    columns["Sterile share: paper"] = 1 - by_age(paper, "α")["Total"]
    return pd.DataFrame(columns).loc[AGES[1:]]


def claims(
    paper: Paper, model_for: Callable[..., Any], weights: Sequence[float], group_size: int, control: pd.Series
) -> list[Claim]:
    """These copies have no control for castes, so that check stays open."""
    errors, rate = today.standard_errors(paper, model_for, group_size), by_age(paper, "λ").loc[AGES, CASTES]
    contrasts = [np.outer([0, 1, 0, 0, -1], weights), *(np.outer([0.2] * 5, [-1, *other]) for other in np.eye(3))]
    rows = [((each * rate).sum(axis=None), 1.96 * np.linalg.norm(each * errors["rate"])) for each in contrasts]
    gaps = pd.DataFrame(rows, columns=["Printed", "95% margin"])
    gaps.loc[0, "Control"] = control["25-30"] - control["40-45"]
    return today.claims(paper, weights, errors, gaps)
