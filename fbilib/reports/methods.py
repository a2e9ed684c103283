"""The paragraph of methods: who was left out, what was fitted, and how the errors were found."""

from collections.abc import Mapping, Sequence

import numpy as np

from fbilib import __version__
from fbilib.analysis.group import Group
from fbilib.analysis.hazard_ratios import what_is_multiplied
from fbilib.analysis.outcome import Analysis
from fbilib.models.wrappers import Frailty, Sterility
from fbilib.samples.design import Design
from fbilib.samples.sample import Sample

SOFTWARE = f"The analysis was made with fbilib {__version__}."


def methods(analysis: Analysis) -> str:
    groups = analysis.groups
    sentences = [exclusions(analysis.source, analysis.read, analysis.excluded), analysis.definition]
    if not groups[0].best.model.traits.counts_births:
        sentences += _observation([group.sample for group in groups])
    sentences += _models(groups)
    sentences += _errors([group.sample.design for group in groups if group.sample.design])
    return " ".join(filter(None, [*sentences, SOFTWARE]))


def exclusions(source: str, read: int, excluded: Mapping[str, int]) -> str:
    source = source.replace("The DataFrame", "the data")
    if not excluded:
        return f"All {read:,} women in {source} were used."
    reasons = "; ".join(f"{why}, {women:,}" for why, women in excluded.items())
    return f"Of the {read:,} women in {source}, {read - sum(excluded.values()):,} were used (left out: {reasons})."


def _observation(samples: Sequence[Sample]) -> list[str]:
    exact = any((sample.lower == sample.upper).any() for sample in samples)
    sentences = [
        "Each completed wait was taken as an exact time."
        if exact
        else "Each completed wait was taken to end somewhere within the month or class in which it was recorded."
    ]
    if samples[0].truncated:
        longest = max(sample.limit.max() for sample in samples)
        sooner = any(sample.limit.min() < longest for sample in samples)
        sentences.append(
            f"The likelihood was conditional on conception within {12 * longest:.4g} months"
            + (", or within a woman's own follow-up if that was shorter." if sooner else ".")
        )
    elif any(np.isinf(sample.upper).any() for sample in samples):
        sentences.append("The waits of women who had not conceived were right-censored.")
    return sentences


def _models(groups: Sequence[Group]) -> list[str]:
    names = sorted({result.model.layers()[-1].name for group in groups for result in group.fits})
    first = groups[0].best
    added = {Frailty: "gamma frailty", Sterility: "a sterile share"}
    extras = [text for kind, text in added.items() if any(isinstance(layer, kind) for layer in first.model.layers())]
    subject = f"The {_and(names)} model" + "s" * (len(names) > 1) + (f", with {_and(extras)}," if extras else "")
    how = "by maximum pseudo-likelihood" if first.sample.design else "by maximum likelihood"
    where = f" to each of {len(groups)} groups" if len(groups) > 1 else ""
    sentences = [f"{subject} {'were' if len(names) > 1 else 'was'} fitted{where} {how}."]
    if len(names) > 1:
        criterion = "Lumley and Scott's design-adjusted AIC" if first.sample.design else "AIC"
        chosen = f", {first.model.layers()[-1].name}" if len(groups) == 1 and groups[0].fitted else ""
        sentences.append(f"They were ranked by {criterion}, and the figures are from the best{chosen}.")
    if groups[0].terms:
        labels = _and([term.label for term in groups[0].terms])
        sentences.append(f"Covariates ({labels}) multiplied {what_is_multiplied(first)}; Wald's test was used on each.")
    return sentences


def _errors(designs: Sequence[Design]) -> list[str]:
    if not designs:
        return ["No weights were used. Intervals are by profile likelihood, and fit was tested by Pearson's χ²."]
    clusters = np.unique(np.concatenate([design.cluster for design in designs]))
    strata = len(np.unique(designs[0].stratum[clusters]))
    clustered = len(clusters) < sum(len(design.cluster) for design in designs)
    weighted = any(np.ptp(design.weight) > 0 for design in designs)
    units = f"the {len(clusters):,} clusters that hold these women" if clustered else "each woman as her own cluster"
    return [
        "Sampling weights were used." if weighted else "No weights were used.",
        f"Standard errors were linearised, with {units}" + (f", in {strata:,} strata." if strata > 1 else "."),
        "Intervals come from those errors or, near a bound, from a profile likelihood scaled by the design effect.",
        "Fit was tested by Pearson's χ² with Rao and Scott's correction.",
    ]


def _and(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
