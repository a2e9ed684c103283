"""What released copies of the synthesis notebook call. Their conclusions follow today's rules, on their own fits."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.stats import binom, chi2, ncx2

from fbilib import Fit, Model, Sample, fit, fit_together, likelihood_ratio
from fbilib.notebook import Block, Claim, format_p, plot_intervals, summed_test, table
from fbilib.papers._workings import synthesis as workings
from fbilib.papers._workings.sampling import DESIGN_EFFECT, Estimate
from fbilib.papers._workings.synthesis import plan, plot_aic_gaps  # noqa: F401

Fits = Mapping[str, Mapping[str, Fit]]
_FRAIL = "weibull + frailty"
_judge = workings.conclusions


class Samples(workings.Samples):
    @property
    def all(self) -> dict[str, Sample]:
        return self.villages | self.young | self.older

    def from_marriage(self) -> dict[str, list[str]]:
        villages = [name for name in self.villages if name != "1988 age 12"]
        return {"Villages": villages, "NFHS-3, under 16": list(self.young), "NFHS-3, 16 or later": list(self.older)}


def passes(result: Fit, level: float) -> bool:
    return (result.chi_square().p_value or 0) >= level


def with_interval(result: Fit, name: str) -> tuple[float, float, float]:
    return result.estimates[name], *result.interval(name)


def still_waiting(result: Fit, years: float) -> float:
    with np.errstate(over="ignore"):
        return float(result.survival(np.linspace(0, years, 1201)).min())


def _conceived(sample: Sample) -> np.ndarray:
    """By one year, and by four."""
    return np.interp([1, 4], [0, *sample.upper], [0, *sample.count.cumsum()])


def first_year_share(sample: Sample) -> float:
    return float(np.divide(*_conceived(sample)))


def without_sterility(plain: Fits, sterile: Fits, level: float, horizon: float) -> pd.DataFrame:
    rows = {}
    for name, with_share in sterile.items():
        proper = {label: one for label, one in plain[name].items() if not one.model.traits.signed_hazard}
        left = {label: still_waiting(one, horizon) for label, one in proper.items() if passes(one, level)}
        lightest = min(left, key=left.__getitem__, default="")
        rows[name] = sum(passes(with_share[label], level) for label in proper), len(left), lightest, left.get(lightest)
    outcome = pd.DataFrame.from_dict(rows, orient="index", columns=["pass with", "pass without", "lightest", "left"])
    gain = sum(likelihood_ratio(plain[name][_FRAIL], row[_FRAIL]).statistic for name, row in sterile.items())
    freedom = np.arange(1, len(sterile) + 1)
    p_values = [
        binom.pmf(freedom, len(sterile), 0.5) @ chi2.sf(gain / effect, freedom) for effect in (1, DESIGN_EFFECT)
    ]
    outcome.attrs = {"p": p_values, "level": level}
    return outcome


def chance_of_passing(model: Model, truth: Fit, level: float) -> float:
    test = fit(model, truth.sample.recounted(truth.expected().expected.to_numpy())).chi_square()
    return float(ncx2.cdf(chi2.isf(level, test.degrees_of_freedom), test.degrees_of_freedom, test.statistic))


def summed_tests(rivals: Fits) -> Block:
    rows = {label: {"p": format_p(summed_test(fits.values()).p_value, named=False)} for label, fits in rivals.items()}
    return table(rows, "Each model tested over the village samples together.")


def plot_sterile_shares(sterile: Fits, curves: list[str], printed: Mapping[str, float], level: float) -> Block:
    shares = {curve: {name: with_interval(row[curve], "sterile") for name, row in sterile.items()} for curve in curves}
    return plot_intervals(shares, printed, "Sterile share", "Sterile shares, with 95% CIs.")


def aic_gaps(plain: Fits, sterile: Fits, leave_out: str) -> pd.DataFrame:
    aics = [pd.DataFrame(fits).T.map(lambda one: one.aic) for fits in (plain, sterile)]
    best = pd.concat(aics).groupby(level=0, sort=False).min().drop(columns=leave_out)
    return best.sub(best.min(axis="columns"), axis="index")


def monthly_chances(steps: Mapping[str, Fit]) -> pd.DataFrame:
    rates = pd.DataFrame([dict(step.estimates) for step in steps.values()], list(steps))
    return pd.DataFrame({"later": 1 - np.exp(-rates["rate"] * rates["ratio"] / 12)})


def plot_monthly_chances(chances: pd.DataFrame, steps: Mapping[str, Fit], level: float) -> Block:
    return workings.plot_monthly_chances(steps, level)


def _source(name: str) -> str:
    return next((brides for brides in ("under 16", "16 or later") if name.endswith(brides)), "villages")


def _share_depends_on_curve(sterile: Fits, level: float) -> Claim:
    rows = {}
    for curve in "weibull", _FRAIL, "log-logistic":
        fits = {name: row[curve] for name, row in sterile.items()}
        joint = fit_together({name: (one.model, one.sample) for name, one in fits.items()}, shared=["sterile"])
        rows[curve] = *with_interval(joint, "sterile"), sum(one.aic for one in fits.values())
    shares = pd.DataFrame(rows, ["Share", "Low", "High", "AIC"]).T
    return _judge.share_depends_on_curve(shares.assign(ΔAIC=shares["AIC"] - shares["AIC"].min()))


def _sterility_is_needed(outcome: pd.DataFrame, horizon: float) -> Claim:
    label = "This copy's finding counts samples that pass. Added up, with a Weibull risk and no stay or visit"
    tests = pd.DataFrame([outcome.attrs["p"]], [label], ["p", "p if clustered"])
    return _judge.sterility_adds_to_frailty(tests, outcome.attrs["level"])


def _risk_is_not_constant(gaps: pd.DataFrame, plain: Fits, sterile: Fits, level: float) -> Claim:
    fits = pd.Series({name: row["exponential"] for name, row in {**plain, **sterile}.items()})
    return _judge.risk_is_not_constant([summed_test(group) for _, group in fits.groupby(_source)], level)


def _no_cause_singled_out(gaps: pd.DataFrame) -> Claim:
    summed = gaps.groupby(_source).sum().T
    return _judge.differences_fall_short(summed.loc[["gamma-mixed", "beta-geometric"]].min() - summed.min())


def _villages_start_slowly(samples: Samples, chances: pd.DataFrame) -> Claim:
    groups = dict(zip(("Villages", "Under 16", "16 or later"), samples.from_marriage().values()))
    groups["Villages, 17-19"] = [name for name in samples.villages if name.endswith("17-19")]
    groups["Uttar Pradesh, 16 or later"] = ["Uttar Pradesh 16 or later"]
    first, four = np.transpose([sum(_conceived(samples.all[name]) for name in names) for names in groups.values()])
    share = first / four
    return _judge.villages_start_slowly(dict(zip(groups, map(Estimate, share, share * (1 - share) / four))))


conclusions = SimpleNamespace(
    share_depends_on_curve=_share_depends_on_curve,
    sterility_is_needed=_sterility_is_needed,
    risk_is_not_constant=_risk_is_not_constant,
    no_cause_singled_out=_no_cause_singled_out,
    villages_start_slowly=_villages_start_slowly,
    immature_share_is_loose=lambda young, older: _judge.immature_share_is_loose([young]),
    follow_up_helps=_judge.follow_up_helps,
)
