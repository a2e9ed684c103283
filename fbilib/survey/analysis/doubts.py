"""Warnings that the best model does not describe the data, or that a regression's ratios may mislead.

Each function gives a sentence that names a remedy, or "" if all is well.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from fbilib.errors import listed
from fbilib.estimation.regression.derivatives import Regression
from fbilib.estimation.regression.predictors import cell_patterns, cell_values
from fbilib.estimation.result import Fit
from fbilib.estimation.scoring import climb
from fbilib.estimation.significance import TestResult, p_equals, wald_test
from fbilib.models.wrappers import Sterility
from fbilib.reports.curve_numbers import model_names
from fbilib.samples.design import Array
from fbilib.samples.life_table import LifeTable
from fbilib.samples.sample import Sample
from fbilib.survey.analysis.covariate_columns import coefficient_names, factor_levels, level_cells, on_sterility
from fbilib.survey.reading.terms import Term

REJECTED = 0.005  # stricter than the usual 5%, so that a warning is seldom chance even among many groups
_NOT_PROPORTIONAL = 0.003  # for the whole model, and again for all its terms together; so under 1% are chance
_GOES_WITH_FOLLOW_UP = 0.25  # of χ² for each censored woman; a large survey detects ties too weak to matter
_FIRST_MONTHS = {1: "month", 3: "three months"}
_STANDARD_ERRORS = 3.3  # a chance of 0.001
_LEAST_GAP = 0.15  # of the fitted share; a large survey detects gaps too small to matter
_FEWEST_CLUSTERS = 10  # with fewer, a 95% CI covers under 90%
_MOST_FECUND_LEFT = 0.1  # the share of fecund women who may still be waiting when follow-up ends
_FEWEST_FECUND_LEFT = 5  # women; with fewer, the longest wait seen says little about how long they were followed
_MOST_COEFFICIENTS = 100  # with more, the second fit could take minutes
_LEAST_SHARE = 1e-3  # to start from, since an odds ratio cannot move a share of 0
_LEAST_SPREAD = 0.01  # standard deviation of women's sterile shares; a large survey detects smaller ones


def regression_doubts(best: Fit, terms: Sequence[Term]) -> list[str]:
    """The sentences about covariates and the sterile share that apply."""
    sentences = [
        empty_reference(best, terms),
        few_clusters(best, terms),
        not_proportional(best, terms),
        one_share_for_all(best),
        short_follow_up(best, terms),
    ]
    return [sentence for sentence in sentences if sentence]


def bad_fit(best: Fit, tests: Mapping[Fit, TestResult]) -> str:
    """For a best model that the test of fit rejects. `tests` are those of all the models."""
    tested = {result: test.p_value for result, test in tests.items() if test.p_value is not None}
    names = model_names(list(tests))
    which = "The model" if len(tests) == 1 else "The best model by AIC"
    test = "F" if tests[best].f else "χ²"
    text = (
        f"{which}, {names[best]}, does not fit these data ({test} test, {p_equals(tested[best])}). "
        "Its estimates may be biased, and its intervals do not allow for that."
    )
    if passing := [names[result] for result, p in tested.items() if p >= REJECTED]:
        return f"{text} The test does not reject {passing[0]}."
    if len(tested) > 1:
        text += f" All {len(tested)} models tested are rejected."
    if best.sample.truncated or best.model.traits.counts_births:
        return text
    if best.sample.covariates:
        return f"{text} --model cox assumes no shape for the wait, and tests whether hazards are proportional."
    return f"{text} The Kaplan–Meier median needs no model."


def false_trend(best: Fit, terms: Sequence[Term]) -> str:
    """For a model that misfits. Women followed only briefly show only the part of the wait that it may get wrong."""
    suspects = [term.label for term in terms if _goes_with_follow_up(best.sample, term)]
    if not suspects:
        return ""
    return (
        f"How long women were followed goes with {listed(dict.fromkeys(suspects))}, as it does with a marriage "
        "cohort. A model that misfits turns that into a trend, so these ratios may be false. Use --model cox; or "
        "follow all women equally long, with --censor at a time that most of the latest married have reached."
    )


def _goes_with_follow_up(sample: Sample, term: Term) -> bool:
    """A log-rank test in which censoring is the event: the term is set against its martingale residuals."""
    censored, women = np.isinf(sample.upper), sample.count
    time = np.unique(sample.lower, return_inverse=True)[1]
    at_risk = np.bincount(time, women)[::-1].cumsum()[::-1]
    residuals = censored - np.cumsum(np.bincount(time, women * censored) / np.maximum(at_risk, 1e-9))[time]

    patterns = cell_patterns(sample)
    columns = patterns.matrix[:, [patterns.place[column] for column in term.levels]]
    sizes, totals = (np.bincount(patterns.row, each, columns.shape[0]) for each in (women, women * residuals))
    score, means, events = totals @ columns, sizes @ columns / women.sum(), women @ censored
    covariance = (columns.T @ columns.multiply(sizes[:, None])).toarray() / women.sum() - np.outer(means, means)
    chi_square = score @ np.linalg.pinv(covariance, hermitian=True) @ score / max(events, 1)
    return bool(chi_square > max(len(score) + _GOES_WITH_FOLLOW_UP * events, chdtri(len(score), REJECTED)))


def bad_start(best: Fit, table: LifeTable) -> str:
    """Fecundability is read from the first month, which the test of fit may pool with the rest of a year."""
    if "monthly_fecundability" not in best.derived:
        return ""
    sample, rows = best.sample, table.rows.set_index("upper")
    for months, period in _FIRST_MONTHS.items():
        # The life table has only a guess at a wait whose wide bounds reach into these months.
        if months not in rows.index or (sample.wide & (sample.lower < months / 12)).any():
            continue
        fitted, observed = 1 - best.mean_survival(months / 12)[0], 1 - rows.survival[months]
        # The life table's own error is too small when it has seen almost no births.
        error = np.maximum(rows.survival_error[months], np.sqrt(abs(fitted * (1 - fitted)) / sample.n))
        if abs(observed - fitted) > np.maximum(_STANDARD_ERRORS * error, _LEAST_GAP * fitted):
            return (
                f"The model does not fit the start of the wait: it has {fitted:.1%} of women conceiving in the first "
                f"{period}, and the life table has {observed:.1%}. Its monthly fecundability rests on those months: "
                "try another --model, or quote the life table's share."
            )
    return ""


def not_proportional(result: Fit, terms: Sequence[Term]) -> str:
    """For a Cox fit whose test of proportional hazards fails, for the whole model or plainly for one term."""
    if not (overall := result.proportional_hazards()):
        return ""
    names = coefficient_names(result.model)
    tests = ((term, result.proportional_hazards([names[column] for column in term.levels])) for term in terms)
    by_term = [(test.p_value, term) for term, test in tests if test and test.p_value is not None]
    by_term.sort(key=lambda pair: pair[0])
    failing = [(p, term) for p, term in by_term if p < _NOT_PROPORTIONAL / len(by_term)]
    if not (failing or (overall.p_value is not None and overall.p_value < _NOT_PROPORTIONAL)):
        return ""

    worst = failing or by_term[:1]
    named = listed(f"{term.label} ({p_equals(p)})" for p, term in worst)
    return (
        f"The hazards are not proportional: the ratio changes during the wait {'for' if failing else 'most for'} "
        f"{named}, by Grambsch and Therneau's test. Such a ratio is an average over the wait, and --report plots how "
        f"it changes. If you need only adjust for it, write {_as_strata(worst[0][1])} in --covariates; to compare the "
        "first years alone, add --censor; or fit time ratios, with --model log-logistic --effects time --sterility."
    )


def _as_strata(term: Term) -> str:
    """A slope must first be cut into bands."""
    names = [f"`{name}`" if name in term.columns and not name.isidentifier() else name for name in term.name.split(":")]
    return f"strata({', '.join(names)})" if all(term.levels.values()) else f"strata(cut({names[0]}, ...))"


def empty_reference(best: Fit, terms: Sequence[Term]) -> str:
    """For ratios that are infinite because the reference women have no births, or none who is sterile."""
    sample = best.sample
    ended = np.isfinite(sample.upper)
    for term in terms if best.bounds else ():
        levels = dict(level_cells(sample, term)) if not on_sterility(term.levels) else {}
        births = {level: sample.count[cells & ended].sum() for level, cells in levels.items()}
        if births and not births[str(term.reference)]:
            return (
                f"The reference level of {term.label}, {term.reference}, has no births. So no ratio against it is "
                f"finite, and the model's other figures describe only those women. {_other_reference(term, births)}"
            )
    effects = best._reference_ran_off
    if effects - {"sterile"}:
        return (
            "The women at every reference level have a risk that the data cannot measure, as when none has a birth. So "
            "some ratios are not finite. Choose other reference levels, as in C(region, Treatment('north'))."
        )
    if effects:
        who = "no" if best.estimates["sterile"] < 0.5 else "every"
        return (
            f"By this fit, {who} woman at the reference levels of --sterile-covariates is sterile, so some odds ratios "
            "are not finite. Choose other reference levels, as in C(region, Treatment('north')), or merge levels."
        )
    return ""


def _other_reference(term: Term, births: dict[str, float]) -> str:
    column = term.columns[0] if len(term.columns) == 1 else ""
    if not (column and (term.name.strip("`") == column or term.name.startswith(("C(", "factor(")))):
        return "Write the covariate so that another level is the reference, or leave those women out with --where."
    name = column if column.isidentifier() else f"`{column}`"
    return f"Choose another reference, as in C({name}, Treatment({max(births, key=births.__getitem__)!r}))."


def few_clusters(best: Fit, terms: Sequence[Term]) -> str:
    """For a level whose births lie in so few clusters that its linearised standard error is too small."""
    sample, design = best.sample, best.sample.design
    if design is None or design.degrees_of_freedom == 0:
        return ""
    mothers = np.isfinite(sample.upper)[design.cell]
    few = []
    for term in terms:
        levels, places = factor_levels(sample, term)
        if levels:
            pairs = pd.unique(design.cluster[mothers].astype(int) * len(levels) + places[design.cell[mothers]])
            clusters = np.bincount(pairs % len(levels), minlength=len(levels))
            few += [f"{term.label} {level}" for level, found in zip(levels, clusters) if 0 < found < _FEWEST_CLUSTERS]
    if not few:
        return ""
    return (
        f"Fewer than {_FEWEST_CLUSTERS} clusters hold the births of {listed(dict.fromkeys(few))}. Design-based CIs for "
        "ratios with such a level are too narrow, and their p-values too small. Join it to another level."
    )


@np.errstate(all="ignore")
def one_share_for_all(result: Fit) -> str:
    """A warning if two tests both reject that the fit's covariates leave its sterile share alone.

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
    if not by_score < REJECTED:
        return ""
    peak = climb(likelihood, start[None], likelihood.low, likelihood.high, tolerance=0.01)
    deviance = 2 * (peak.log_likelihoods[0] - result.log_likelihood)
    by_likelihood = float(chdtrc(len(columns), deviance / result._require_success().diagnosis.design_effect))
    shares, women = wider.share(cell_values(wider, sample, likelihood.values(peak.points[0]))), sample.count
    spread = np.sqrt(np.cov(shares, aweights=women, ddof=0))
    if not (by_likelihood < REJECTED and spread >= _LEAST_SPREAD):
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


def short_follow_up(best: Fit, terms: Sequence[Term]) -> str:
    """For a curve that has not levelled off by the end of follow-up (see Maller and Zhou 1996).

    That is asked of all the women, and then of each level that has a sterile share of its own.
    """
    model, sample = best.model, best.sample
    if not isinstance(model, Sterility) or "sterile" not in best.free:
        return ""
    last_seen = np.where(np.isfinite(sample.upper), sample.upper, sample.lower)

    def fecund_left(cells: Array) -> float:
        women = sample.count[cells]
        end = np.full(len(women), last_seen[cells].max(initial=0))
        with np.errstate(all="ignore"):
            left = model.model.survival(end, cell_values(model, sample, best.estimates, cells))
        left = np.where(left < 1 - 1e-6, left, 0) @ women  # a level without births is another matter
        return float(left / women.sum()) if left >= _FEWEST_FECUND_LEFT else 0.0

    if (left := fecund_left(np.ones(len(last_seen), dtype=bool))) > _MOST_FECUND_LEFT:
        return (
            f"Follow-up is too short to tell sterility from slowness: when it ends, at {12 * last_seen.max():.0f} "
            f"months, this model has {left:.0%} of fecund women still waiting. So the sterile share rests on the "
            "model's shape. Include women married for longer, raise any --censor, or quote the share still waiting at "
            "a given time."
        )
    own_shares = (term for term in terms if on_sterility(term.levels))
    levels = ((f"{term.label} {level}", cells) for term in own_shares for level, cells in level_cells(sample, term))
    if short := [name for name, cells in levels if fecund_left(cells) > _MOST_FECUND_LEFT]:
        return (
            f"Follow-up is too short to tell sterility from slowness for {listed(short)}: when it ends, this model has "
            f"over {_MOST_FECUND_LEFT:.0%} of their fecund women still waiting. So their odds ratios rest on the "
            "model's shape. Merge them with a level that was followed for longer, or leave them out with --where."
        )
    return ""
