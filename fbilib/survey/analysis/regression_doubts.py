"""Warnings about a regression's reference levels, and about a sterile share."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fbilib.errors import listed
from fbilib.estimation.regression.common_share import unequal_shares
from fbilib.estimation.regression.predictors import cell_patterns, cell_values
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import p_equals
from fbilib.models.analytic import Array
from fbilib.models.wrappers import Sterility
from fbilib.samples.sample import Sample
from fbilib.survey.analysis.covariate_columns import on_sterility
from fbilib.survey.reading.terms import Term

_FEWEST_CLUSTERS = 10  # with fewer, a 95% CI covers under 90%
_PLAINLY = 0.005  # a p-value
_SPREAD_WORTH_A_WORD = 0.01  # standard deviation of women's sterile shares; a large survey detects smaller ones
_MOST_FECUND_LEFT = 0.1  # the share of fecund women who may still be waiting when follow-up ends
_FEWEST_FECUND_LEFT = 5  # women; with fewer, the longest wait seen says little about how long they were followed


def empty_reference(best: Fit, terms: Sequence[Term]) -> str:
    """A sentence if ratios are infinite because the reference women have no births, or none who is sterile."""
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


def factor_levels(sample: Sample, term: Term) -> tuple[list[str], Array]:
    """A factor's levels, the reference first, and each cell's place among them. Other terms have no levels."""
    if term.reference is None or not all(term.levels.values()):
        return [], np.zeros(len(sample.count), dtype=int)
    patterns = cell_patterns(sample)
    places = patterns.combined({column: place for place, column in enumerate(term.levels, 1)})
    return [term.reference, *term.levels.values()], places[patterns.row].astype(int)


def level_cells(sample: Sample, term: Term) -> Iterator[tuple[str, Array]]:
    """Each level of a factor, with a mask of its cells."""
    levels, places = factor_levels(sample, term)
    return ((level, places == place) for place, level in enumerate(levels))


def few_clusters(best: Fit, terms: Sequence[Term]) -> str:
    """A sentence if a level's births lie in so few clusters that its linearised standard error is too small."""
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


def one_share_for_all(best: Fit) -> str:
    """A sentence if the covariates plainly act on the sterile share, which the fit takes to be the same for all."""
    found = unequal_shares(best, _PLAINLY)
    if found is None:
        return ""
    women = best.sample.count
    mean = np.average(found.shares, weights=women)
    if np.average((found.shares - mean) ** 2, weights=women) < _SPREAD_WORTH_A_WORD**2:
        return ""
    low, high = np.quantile(found.shares, [0.01, 0.99], weights=women, method="inverted_cdf")
    return (
        f"One sterile share is fitted to all women, but it differs with their covariates, from about {low:.1%} to "
        f"{high:.1%} ({p_equals(found.p_value)}). That can bias the ratios, or invent one. Give the same formula to "
        "--sterile-covariates."
    )


def short_follow_up(best: Fit, terms: Sequence[Term]) -> str:
    """A sentence if the curve has not levelled off by the end of follow-up (see Maller and Zhou 1996).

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
            "model's shape. Include women married for longer, or quote the share who conceived by a given time."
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
