"""What released copies of the bhattacharya_1988 notebook call, where today's notebook has the step in a cell."""

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime

from fbilib import Delay, Fit, Frailty, LinearHazard, Sterility, fit, fit_together
from fbilib.notebook import Block, Claim, Paper, Results, Study, plot_curves
from fbilib.papers._workings import bhattacharya_1988 as workings
from fbilib.papers._workings.bhattacharya_1988 import *  # noqa: F403
from fbilib.papers._workings.bhattacharya_1988.inputs import SYMBOLS, stay_lengths, stay_shares  # noqa: F401

Fits = Mapping[str, Fit]
_YEARS = np.arange(1, 8)
_MARRIED_AT = dict(zip(workings.AGES, [12, 13, 14, 15, 16, 18]))


def _delay(result: Fit) -> Delay:
    return next(layer for layer in result.model.layers() if isinstance(layer, Delay))


def _after_stay(result: Fit) -> Delay:
    """The fecund women's wait to conception. The shortest delay is the gestation alone."""
    delay = _delay(result)
    return Delay(delay.model, delay.lengths - delay.lengths.min(), delay.shares)


def _clock(age: str) -> int:
    return max(int(age[:2]), 13)


def _average_risks(age: str, result: Fit) -> dict[str, float]:
    return dict(zip(map(str, _clock(age) + _YEARS), _after_stay(result).hazard(_YEARS, result.estimates)))


def regenerate_tables(paper: Paper, results: Results, fit_age: Callable[..., Fit], ages: Iterable[str]) -> None:
    for age in ages:
        result = fit_age(paper, age)
        column = dict(zip(paper.texts(2).index, result.expected().expected)) | SYMBOLS.estimates(result)
        results.add(2, column | {"chi-square": result.chi_square().statistic}, column=f"{age}: expected")
        errors, correlations = SYMBOLS.std_errors(result), SYMBOLS.correlations(result)
        results.add(3, {f"10⁴ Var({x})": 1e4 * errors[x] ** 2 for x in errors}, row=age)
        results.add(3, {f"Corr({x} {y})": correlations.at[x, y] for x, y in combinations(errors, 2)}, row=age)
        results.add(4, _average_risks(age, result), row=age)


def plot_average_risks(fits: Fits) -> Block:
    years = np.linspace(0, 7, 281)
    curves = {age: (_clock(age) + years, _after_stay(one).hazard(years, one.estimates)) for age, one in fits.items()}
    return plot_curves(years, curves, "Age (years)", "Yearly risk", "The average risk, by age at marriage.")


def _trends(fits: Fits) -> dict[str, float]:
    def risks(values: Any, age: str) -> Any:
        at, wait = dict(zip(fits[age].estimates, values)), _after_stay(fits[age])
        return np.append(wait.model.hazard(range(6), at), wait.hazard(np.array([18, 19, 20]) - _clock(age), at))

    slope, variance = np.zeros(9), np.full(9, 1e-300)
    for age, result in fits.items():
        weight, values = _MARRIED_AT[age] - np.mean([_MARRIED_AT[one] for one in fits]), pd.Series(result.estimates)
        moves = pd.DataFrame(approx_fprime(values, risks, 1e-5, age), columns=values.index)[result.covariance.columns]
        slope += weight * risks(values, age)
        variance += weight**2 * np.diag(moves @ result.covariance @ moves.T)
    rows = [*(f"Risk after {u}" for u in range(6)), *(f"Average risk at {age}" for age in (18, 19, 20))]
    return dict(zip(rows, slope / np.sqrt(variance)))


def claims(fits: Fits, shapes: Mapping[str, Fits], never_sterile: Fits) -> list[Claim]:
    waits = {age: Delay(Frailty(LinearHazard()), _delay(one).lengths, _delay(one).shares) for age, one in fits.items()}
    both = {age: fit(Sterility(waits[age]), fits[age].sample) for age in fits}
    parts = [{age: (one.model, one.sample) for age, one in model.items()} for model in (fits, both)]
    joint = [fit_together(samples, shared=["sterile"]) for samples in parts]
    common = [(result.estimates["sterile"], *result.interval("sterile")) for result in joint]
    risks = pd.DataFrame([_average_risks(age, result) for age, result in fits.items()], list(fits))
    trends = pd.DataFrame({"own": _trends(fits), "both": _trends(both)})
    return workings.claims(fits, shapes, both, risks, trends, common)


def pilot_values(result: Fit) -> dict[str, float]:
    return workings.pilot_values(result, _delay(result).lengths, _delay(result).shares)


def finding(study: Study, fits: Fits) -> str:
    return "At the paper's own settings, the risk of conception starts lowest in the youngest, and rises at every age."


def key_estimates(fits: Fits) -> dict[str, dict[str, float]]:
    return dict(pd.DataFrame({f"Age {age}": SYMBOLS.estimates(result) for age, result in fits.items()}).T.to_dict())
