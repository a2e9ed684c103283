"""The paragraph of methods: who was left out, what was fitted, and how the errors were found."""

from collections.abc import Mapping, Sequence

import numpy as np

from fbilib import __version__
from fbilib.errors import listed
from fbilib.estimation.result import Fit
from fbilib.models.wrappers import Frailty, Sterility, covariate_layers
from fbilib.reports.curve_numbers import model_names
from fbilib.samples.design import Design
from fbilib.survey.analysis.breakdown import Breakdown
from fbilib.survey.analysis.findings import contraception_caveat
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.hazard_ratios import EFFECTS, what_is_multiplied
from fbilib.survey.analysis.summary import in_a_sentence


def methods_paragraph(source: str, read: int, excluded: Mapping[str, int], sentences: Sequence[str]) -> str:
    """Who was left out; then these sentences, but for any that are empty; and last the software."""
    software = f"The analysis was made with fbilib {__version__}."
    return " ".join(filter(None, [_exclusions(source, read, excluded), *sentences, software]))


def fitting_methods(groups: Sequence[Group], parts: Sequence[Breakdown]) -> list[str]:
    """The sentences that follow those on the women and their waits."""
    fitted = [group for group in groups if group.fitted]
    sentences = [] if groups[0].counts_births else _observation(groups)
    if parts:
        sentences.append("Kaplan–Meier medians were interpolated within the month or class, with Woodruff's CIs.")
    if any(part.log_rank for part in parts):
        as_f = ", as a design-based F test" * bool(groups[0].sample.design)
        sentences.append(f"The curves were compared by the log-rank test{as_f}.")
    sentences += _models(groups)
    sentences += _design([group.sample.design for group in groups if group.sample.design])
    if fitted:
        sentences += [*_regression(fitted[0]), _intervals([group.best for group in fitted])]
        sentences += [_test_of_fit(fitted), *contraception_caveat(fitted)]
    return sentences


def _exclusions(source: str, read: int, excluded: Mapping[str, int]) -> str:
    source = in_a_sentence(source)
    if not excluded:
        return f"All {read:,} women in {source} were used."
    reasons = "; ".join(f"{why}, {women:,}" for why, women in excluded.items())
    return f"Of the {read:,} women in {source}, {read - sum(excluded.values()):,} were used (left out: {reasons})."


def _observation(groups: Sequence[Group]) -> list[str]:
    samples, endpoint = [group.sample for group in groups], groups[0].endpoint
    exact = any(sample.has_exact_times for sample in samples)
    sentences = [
        "Each completed wait was taken as an exact time."
        if exact
        else "Each completed wait was taken to end somewhere within the month or class in which it was recorded."
    ]
    if samples[0].truncated:
        longest = max(sample.limit.max() for sample in samples)
        sooner = any(sample.limit.min() < longest for sample in samples)
        sentences.append(
            f"The likelihood was conditional on {endpoint.event} within {12 * longest:.4g} months"
            + (", or within a woman's own follow-up if that was shorter." if sooner else ".")
        )
    elif any(np.isinf(sample.upper).any() for sample in samples):
        sentences.append(f"The waits of women who had not {endpoint.past} were right-censored.")
    return sentences


def _models(groups: Sequence[Group]) -> list[str]:
    names = sorted({result.model.layers()[-1].name for group in groups for result in group.fits})
    ranked = any(len(group.fits) > 1 for group in groups)
    first = groups[0].best
    added = {Frailty: "gamma frailty", Sterility: "a sterile share"}
    extras = [text for kind, text in added.items() if any(isinstance(layer, kind) for layer in first.model.layers())]
    subject = "Cox's model" if names == ["cox"] else f"The {_and(names)} model" + "s" * (len(names) > 1)
    subject += f", with {_and(extras)}," if extras else ""
    maximised = next((group.best for group in groups if group.fitted), first).maximised.partition(" within ")[0]
    where = f" to each of {len(groups)} groups" if len(groups) > 1 else ""
    sentences = [f"{subject} {'were' if len(names) > 1 else 'was'} fitted{where} by maximum {maximised}."]
    if ranked:
        criterion = "Lumley and Scott's design-adjusted AIC" if first.sample.design else "AIC"
        chosen = f", {model_names(groups[0].fits)[first]}" if len(groups) == 1 and groups[0].fitted else ""
        sentences.append(f"The fits were ranked by {criterion}, and the figures are from the best{chosen}.")
    return sentences


def _regression(group: Group) -> list[str]:
    sentences = []
    for layer in reversed(covariate_layers(group.best.model)):
        columns = set(layer.columns.values())
        labels = listed([term.label for term in group.ratio_terms if columns.issuperset(term.levels)], most=25)
        model = "Cox's proportional hazards model" if group.is_cox else EFFECTS[layer.effect].model
        model += ", with an intercept" * bool(layer.intercept)
        sentences.append(f"Covariates ({labels}) multiplied {what_is_multiplied(group, layer.effect)}, in {model}.")
    if group.is_cox:
        where = f" in each of {len(group.strata.strata):,} strata of {group.strata.label}" if group.strata else ""
        sentences += [
            f"The baseline hazard was left free{where}, and ties were handled by Efron's rule.",
            "Proportional hazards were tested by Grambsch and Therneau's score test, on the Kaplan–Meier scale.",
        ]
    if group.with_unadjusted:
        sentences.append(
            "Unadjusted ratios are from the same model and the same women, with one term at a time (an interaction "
            "with its main effects)" + ", and without strata" * bool(group.strata) + "."
        )
    if group.terms:
        as_f = ", as a design-based t or F test (Korn and Graubard 1990)" * bool(group.sample.design)
        sentences.append(f"Each level, and each term as a whole, was tested by Wald's test{as_f}.")
    return sentences


def _design(designs: Sequence[Design]) -> list[str]:
    if not designs:
        return ["No weights were used."]
    clusters = np.unique(np.concatenate([design.cluster for design in designs]))
    strata = len(np.unique(designs[0].stratum[clusters]))
    clustered = len(clusters) < sum(len(design.cluster) for design in designs)
    weighted = any(np.ptp(design.weight) > 0 or design.scale != designs[0].scale for design in designs)
    units = f"the {len(clusters):,} clusters that hold these women" if clustered else "each woman as her own cluster"
    return [
        "Sampling weights were used." if weighted else "No weights were used.",
        f"Standard errors were linearised, with {units}" + (f", in {strata:,} strata." if strata > 1 else "."),
    ]


def _intervals(fits: Sequence[Fit]) -> str:
    """The kinds that these fits really use."""
    profile = "by profile likelihood" + ", scaled by the design effect" * bool(fits[0].sample.design)
    kinds = {
        frozenset({"wald"}): "Wald's, from the standard errors",
        frozenset({"profile"}): profile,
        frozenset({"wald", "profile"}): f"Wald's where the standard errors describe the fit, and otherwise {profile}",
    }
    used = frozenset(method for result in fits for method in result.interval_methods.values())
    return f"The model's 95% CIs are {kinds[used]}." if used else ""


def _test_of_fit(groups: Sequence[Group]) -> str:
    if all(group.tests[group.best].p_value is None for group in groups):
        return ""
    correction = ", as an F test with Rao and Scott's correction" * bool(groups[0].sample.design)
    twice = (
        " It was tested within groups of women alike in their factors or their fitted risk, and in all together; "
        "the smaller p-value was doubled (Bonferroni's correction)."
    )
    return f"Fit was tested by Pearson's χ²{correction}.{twice * bool(groups[0].terms)}"


def _and(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
