"""What to tell a user of Cox's model: why it cannot be combined with something, and when to doubt it."""

from collections.abc import Mapping, Sequence

from fbilib.errors import InputError, listed
from fbilib.estimation.cox.fitting import CoxFit
from fbilib.estimation.result import Fit
from fbilib.estimation.significance import p_equals
from fbilib.models.base import Model
from fbilib.models.wrappers import covariate_layers
from fbilib.survey.reading.terms import Term

_REJECTED = 0.003  # for the whole model, and again for all its terms together; so under 1% of warnings are chance
_IN_THE_BASELINE = "Its free baseline already takes in {}, so the data cannot tell the two apart."

METHODS = [
    "The baseline hazard was left free, and the partial likelihood was maximised with Efron's rule for ties.",
    "Proportional hazards were tested by Grambsch and Therneau's score test, on the Kaplan–Meier scale.",
]

_REASONS = {
    "--sterility": _IN_THE_BASELINE.format("women who never conceive"),
    "--sterile-covariates": _IN_THE_BASELINE.format("women who never conceive"),
    "--frailty": _IN_THE_BASELINE.format("the slowing that differences between women cause"),
    "--effects time": "It compares hazards at each time, and has no distribution of time to stretch.",
    "--truncate": "It compares each mother with all who were still at risk, and a truncated sample lacks many of them.",
}


def refuse_for_cox(bases: Sequence[Model], asked: Mapping[str, object], covariates: str) -> None:
    """Stop if Cox's model is among the `bases` and cannot be fitted. `asked` has each flag in `_REASONS`."""
    if not any(model.traits.free_baseline for model in bases):
        return
    if len(bases) > 1:
        raise InputError(
            "Cox's model cannot be ranked with others: its AIC comes from a partial likelihood, and theirs from a "
            "full one. Run --model cox by itself."
        )
    for what, reason in _REASONS.items():
        if asked[what]:
            raise InputError(f"Cox's model cannot take {what}. {reason} Use a parametric model, such as weibull.")
    if not covariates:
        raise InputError(
            "Cox's model needs --covariates: it estimates nothing but their hazard ratios. So it takes a row for each "
            "woman, and not a grouped table. For the Kaplan–Meier curve alone, use fbilib life-table."
        )


def not_proportional(result: Fit, terms: Sequence[Term]) -> str:
    """A warning if the test of proportional hazards fails, for the whole model or plainly for one term; else ""."""
    if not isinstance(result, CoxFit):
        return ""
    names = {column: name for name, column in covariate_layers(result.model)[0].columns.items()}
    whole = result.proportional_hazards().p_value
    tests = ((term, result.proportional_hazards(names[column] for column in term.levels).p_value) for term in terms)
    by_term = sorted(((p, term) for term, p in tests if p is not None), key=lambda pair: pair[0])
    failing = [(p, term) for p, term in by_term if p < _REJECTED / len(by_term)]
    if not (failing or (whole is not None and whole < _REJECTED)):
        return ""

    worst = failing or by_term[:1]
    named = listed(f"{term.label} ({p_equals(p)})" for p, term in worst)
    return (
        f"The hazards are not proportional: the ratio changes during the wait {'for' if failing else 'most for'} "
        f"{named}, by Grambsch and Therneau's test. Such a ratio is an average over the wait, so report it as one. To "
        "see how it changes, compare the groups' curves with fbilib life-table --by; or fit time ratios, with "
        "--model log-logistic --effects time --sterility, under which hazard ratios may change."
    )
