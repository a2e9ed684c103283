"""Whether one sterile share can serve women whose covariates differ."""

import numpy as np
from scipy.special import chdtrc

from fbilib.estimation.regression.derivatives import Regression
from fbilib.estimation.regression.predictors import cell_values
from fbilib.estimation.result import Fit
from fbilib.estimation.scoring import climb
from fbilib.estimation.significance import p_equals, wald_test
from fbilib.models.analytic import Array
from fbilib.models.wrappers import Sterility
from fbilib.survey.analysis.levels import coefficient_names

_MOST_COEFFICIENTS = 100  # with more, the second fit could take minutes
_LEAST_SHARE = 1e-3  # to start from, since an odds ratio cannot move a share of 0
_LEAST_SPREAD = 0.01  # standard deviation of women's sterile shares; a large survey detects smaller ones


@np.errstate(all="ignore")
def one_share_for_all(result: Fit, significance: float) -> str:
    """A warning if two tests both reject, at this level, that the fit's covariates leave its sterile share alone.

    Rao's score test, with a robust covariance that allows for any design, costs one pass over the women. It rejects too
    often where a level has few sterile women, so the likelihood ratio, over the fit's largest design effect, must
    then confirm it.
    """
    model, sample = result.model, result.sample
    columns = list(coefficient_names(model))
    if not isinstance(model, Sterility) or model.columns or "sterile" not in result.free:
        return ""
    if not 0 < len(columns) <= _MOST_COEFFICIENTS:
        return ""
    wider = Sterility(model.model, columns)
    likelihood = Regression(wider, sample, result.fixed)
    share = max(result.estimates["sterile"], _LEAST_SHARE)
    start = likelihood.point({**result.estimates, "sterile": share, **dict.fromkeys(wider.names, 0.0)})

    by_score = _score_test(likelihood, start, np.isin(likelihood.names, wider.names), result)
    if not by_score < significance:
        return ""
    peak = climb(likelihood, start[None], likelihood.low, likelihood.high, tolerance=0.01)
    deviance = 2 * (peak.log_likelihoods[0] - result.log_likelihood)
    by_likelihood = float(chdtrc(len(columns), deviance / result._require_success().diagnosis.design_effect))
    shares, women = wider.share(cell_values(wider, sample, likelihood.values(peak.points[0]))), sample.count
    spread = np.sqrt(np.cov(shares, aweights=women, ddof=0))
    if not (by_likelihood < significance and spread >= _LEAST_SPREAD):
        return ""
    low, high = np.quantile(shares, [0.01, 0.99], weights=women, method="inverted_cdf")
    return (
        f"One sterile share is fitted to all women, but it differs with their covariates, from about {low:.1%} to "
        f"{high:.1%} ({p_equals(max(by_score, by_likelihood))}). That can bias the ratios, or invent one. Give the "
        "same formula to --sterile-covariates."
    )


def _score_test(likelihood: Regression, point: Array, tested: Array, result: Fit) -> float:
    """The p-value of the tested coefficients' score, less what the other parameters' scores explain."""
    _, (score,), (information,) = likelihood.derivatives(point[None], observed=False)
    usable = information.diagonal() > 1e-6  # not so for a level without births
    usable &= ~np.isin(likelihood.names, list(result.bounds))
    if not (tested & usable).any():
        return 1.0
    scale = np.where(usable, information.diagonal() ** -0.5, 0)
    correlation = np.nan_to_num(information * scale * scale[:, None])
    contrasts = np.linalg.pinv(correlation, rtol=1e-10)[tested & usable] * scale
    design = likelihood.sample.design
    covariance = likelihood.score_variance(point) if design else information
    p_value = wald_test(contrasts @ score, contrasts @ covariance @ contrasts.T, design).p_value
    return 1.0 if p_value is None else p_value
