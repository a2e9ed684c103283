"""Independent samples fitted together. Each has a model of its own, and their log-likelihoods add."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, cast

import numpy as np
import pandas as pd

from fbilib.errors import InputError, did_you_mean
from fbilib.estimation.comparisons import summed
from fbilib.estimation.constraints import Constraints
from fbilib.estimation.fitting import check_covariates, check_request, fit, result_of
from fbilib.estimation.likelihood import Likelihood, likelihood_of
from fbilib.estimation.regression.prediction import Woman
from fbilib.estimation.result import Fit
from fbilib.estimation.scoring import Climbs, climb
from fbilib.estimation.search import promising, start_grid
from fbilib.estimation.significance import TestResult, critical_value
from fbilib.models.analytic import Array
from fbilib.models.base import Model, Parameter, Traits, Values, as_names
from fbilib.models.wrappers import coefficient_names
from fbilib.samples.sample import Sample, gathered

_SAME_PEAK = 1e-6  # in log-likelihood
_CLEARLY = 1e-3  # inside an interval, in log-likelihood; its ends are found no more finely


def fit_together(
    parts: Mapping[Any, tuple[Model, Sample]],
    *,
    shared: Iterable[str] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> "JointFit":
    """Fit independent samples at once, each with its own model, with some parameters common to all.

    Use it for groups that have their own stays or visits. To compare the groups by a ratio, put `Covariates` in each
    model, and give each sample its value: `Sample.from_intervals(lower, upper, count=count, covariates={"age": -3})`.

    Parameters
    ----------
    parts : dict
        A label for each pair of a model and a sample. No woman may be in two samples, and none may have a design.
    shared : iterable of str, optional
        The parameters that have one value in all the parts that have them; by default, all. The others are called
        `name[label]`.
    fixed : dict, optional
        Parameters to hold at these values, under those names.

    Returns
    -------
    JointFit
        A `Fit`, with profile intervals and a test of fit over all the parts' classes. `likelihood_ratio` takes it,
        but the bootstrap does not.
        Its derived quantities are each part's, such as `median_wait[label]`. A part's curve is in `parts[label]`.

    Examples
    --------
    >>> from fbilib import Delay, Exponential, Sample, Sterility, fit_together, likelihood_ratio
    >>> lower, upper = [0, 1, 2, 3, 5], [1, 2, 3, 5, None]
    >>> parts = {
    ...     "young": (Sterility(Delay(Exponential(), 0.5)), Sample.from_table(lower, upper, [40, 62, 36, 34, 28])),
    ...     "older": (Sterility(Exponential()), Sample.from_table(lower, upper, [102, 45, 21, 14, 18])),
    ... }
    >>> one_share = fit_together(parts, shared=["sterile"])
    >>> {name: round(value, 2) for name, value in one_share.estimates.items()}
    {'rate[young]': 0.53, 'sterile': 0.07, 'rate[older]': 0.78}
    >>> likelihood_ratio(one_share, fit_together(parts, shared=[])).degrees_of_freedom
    1
    """
    model = _JointModel(parts, shared)
    held = model.check_values({} if fixed is None else fixed)
    for part in model.parts.values():
        check_request(part.model, part.sample, part.own(held))
    with np.errstate(all="ignore"):
        likelihood = _JointLikelihood(model, held)
        return cast(JointFit, result_of(likelihood, _search(likelihood), JointFit))


@dataclass(frozen=True)
class _Part(Model):
    """One sample and its model, as a model that takes the joint fit's values."""

    model: Model
    sample: Sample
    names: dict[str, str]  # what the joint fit calls each of the model's parameters

    def own(self, values: Values) -> dict[str, Any]:
        """Those of the joint values that are this part's, under its model's names."""
        return {name: values[joint] for name, joint in self.names.items() if joint in values}

    def joint(self, values: Values) -> dict[str, float]:
        """The model's values, under the joint fit's names."""
        return {self.names[name]: value for name, value in values.items()}

    def cumulative_hazard(self, t: Array, values: Values) -> Array:
        return self.model.cumulative_hazard(t, self.own(values))

    def exposed(self) -> Model:
        return replace(self, model=self.model.exposed())


class _JointModel(Model):
    """All the parts' parameters. It has no curve, since each part has its own."""

    def __init__(self, parts: Mapping[Any, tuple[Model, Sample]], shared: Iterable[str] | None) -> None:
        pairs = {label: _checked(label, pair) for label, pair in (parts.items() if isinstance(parts, Mapping) else ())}
        if not pairs:
            raise InputError("fit_together takes a dict of parts, such as {'young': (model, sample), 'older': ...}.")
        if len(set(map(str, pairs))) < len(pairs):
            raise InputError("Two parts have labels that are written alike, so their parameters would have one name.")
        known = {parameter.name for model, _ in pairs.values() for parameter in model.parameters}
        self.shared = known if shared is None else set(as_names(shared, "Shared parameters", "sterile"))
        for name in self.shared - known:
            raise InputError(f"No part's model has a parameter '{name}' to share. {did_you_mean(name, known)}")

        self.parts: dict[Hashable, _Part] = {}
        parameters: dict[str, Parameter] = {}
        for label, (model, sample) in pairs.items():
            names = {p.name: p.name if p.name in self.shared else f"{p.name}[{label}]" for p in model.parameters}
            self.parts[label] = _Part(model, sample, names)
            for own in model.parameters:
                # Every combination of all the parts' starts would be too many. `_search` tries each part's apart.
                starts = own.starts if own.name in self.shared else own.starts[:1]
                first = parameters.setdefault(names[own.name], replace(own, name=names[own.name], starts=starts))
                if (first.lower, first.upper, first.on_logit) != (own.lower, own.upper, own.on_logit):
                    raise InputError(f"'{own.name}' cannot be shared, since its range differs between the models.")
        self.parameters = tuple(parameters.values())
        self.name = " and ".join(dict.fromkeys(model.name for model, _ in pairs.values()))
        self.formula = f"{len(pairs)} samples fitted together"
        self.of_wrappers = tuple(dict.fromkeys(text for model, _ in parts.values() for text in model.warnings))

    def survival(self, t: Array, values: Values) -> Array:
        raise InputError("Samples fitted together have no one curve to draw or simulate. Each is in `parts[label]`.")


def _checked(label: Hashable, pair: Any) -> tuple[Model, Sample]:
    """If all of a part's women have the same covariates, those move into its model, and a table stays a table."""
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and all(map(isinstance, pair, (Model, Sample)))):
        raise InputError(f"Each part is a pair (model, sample), and '{label}' is not.")
    model, sample = pair
    if sample.design:
        raise InputError(
            f"The part '{label}' has a survey design, and fit_together would ignore it. To compare groups of one "
            "survey, fit them as one sample with Covariates."
        )
    if model.traits.free_baseline:
        raise InputError("For Cox's model with a baseline for each group, fit one sample with Cox(strata=...).")
    check_covariates(model, sample)
    if sample.covariates and not any(np.ptp(column) for column in sample.covariates.values()):
        hers = Woman(model, {name: float(column[0]) for name, column in sample.covariates.items()})
        hers.name, hers.formula = model.name, model.formula
        return hers, replace(sample, covariates={})
    return model, sample


class _JointLikelihood(Likelihood):
    """The sum of the parts' log-likelihoods. Its `sample` is all their women, pooled."""

    model: _JointModel

    def __init__(self, model: _JointModel, fixed: Mapping[str, float]) -> None:
        cells = [(p.sample.lower, p.sample.upper, p.sample.limit, p.sample.count) for p in model.parts.values()]
        lower, upper, limit, count = np.hstack(cells)
        super().__init__(model, gathered(lower, upper, limit, count, None, None), fixed)
        self.terms: list[tuple[Likelihood, Array]] = []  # each part's likelihood, and its places within a point
        for part in model.parts.values():
            term = likelihood_of(part.model, part.sample, part.own(fixed), centred=False)
            self.terms.append((term, np.array([self.names.index(part.names[name]) for name in term.names], dtype=int)))
        self.classes = 1 + sum(term.classes - 1 for term, _ in self.terms)
        self.large = self.newton_first = any(term.large for term, _ in self.terms)
        self.uses_fisher = all(term.uses_fisher for term, _ in self.terms)
        if constrained := [(term.constraints, places) for term, places in self.terms if term.constraints]:
            self.constraints = _JointConstraints(**vars(constrained[0][0]), of_parts=constrained)
        model.traits = Traits(twin=self._twin)

    def __call__(self, points: Array) -> Array:
        return np.sum([term(points[:, places]) for term, places in self.terms], axis=0)

    def derivatives(self, points: Array, observed: bool) -> tuple[Array, Array, Array]:
        many, size = points.shape
        total, score, information = np.zeros(many), np.zeros((many, size)), np.zeros((many, size, size))
        for term, places in self.terms:
            own = points[:, places]
            found = term.derivatives(own, observed) if len(places) else (term(own), 0, 0)
            total += found[0]
            score[:, places] += found[1]
            information[:, places[:, None], places] += found[2]
        return total, score, information

    def _twin(self, values: Values) -> dict[str, float] | None:
        """A part's twin, if it suits the other parts as well."""
        for part in self.model.parts.values():
            if part.model.traits.twin and (twin := part.model.traits.twin(part.own(values))):
                other = {**values, **part.joint(twin)}
                if np.ptp(self(np.array([self.point(values), self.point(other)]))) < _SAME_PEAK:
                    return other
        return None


@dataclass(frozen=True)
class _JointConstraints(Constraints):
    of_parts: list[tuple[Constraints, Array]]

    def mean_hazards(self, points: Array) -> Array:
        return np.hstack([constraints.mean_hazards(points[:, places]) for constraints, places in self.of_parts])


def _search(likelihood: _JointLikelihood) -> Climbs:
    """Climb in all the parameters at once; then search each part widely with the shared ones held, and climb again.

    The parts' separate fits give one more start, since a shared value may suit only some peaks of their own.
    """
    if not likelihood.free:
        return Climbs(np.empty((1, 0)), likelihood(np.empty((1, 0))), np.array([True]))
    starts = promising(likelihood, start_grid(likelihood), spread=True)
    separate = _part_by_part(likelihood, starts[0], held=())
    peaks = climb(likelihood, np.vstack([starts, separate]), likelihood.low, likelihood.high)
    for _ in likelihood.terms:
        better = _part_by_part(likelihood, peaks.points[0], held=likelihood.model.shared)
        if peaks.converged[0] and not likelihood(better[None])[0] > peaks.log_likelihoods[0] + _SAME_PEAK:
            break
        peaks = climb(likelihood, np.vstack([better, peaks.points[1:]]), likelihood.low, likelihood.high)
    return peaks


def _part_by_part(likelihood: _JointLikelihood, point: Array, held: Iterable[str]) -> Array:
    """The point with each part's best values, given those `held`. Where parts differ on one, it takes their median."""
    values = likelihood.values(point)
    fixed = {name: values[name] for name in [*held, *likelihood.fixed]}
    parts = likelihood.model.parts.values()
    found = [part.joint(fit(part.model, part.sample, fixed=part.own(fixed)).estimates) for part in parts]
    return likelihood.point(values | pd.DataFrame(found).median().to_dict())


class JointFit(Fit):
    """What `fit_together` found. It is a `Fit`, whose `sample` pools all the women, and whose curves are in `parts`."""

    model: _JointModel

    @cached_property
    def parts(self) -> Mapping[Any, Fit]:
        """Each part's model held at the joint estimates, for its curve. Intervals belong to the joint fit."""
        parts, values = self.model.parts.items(), self._values
        return MappingProxyType({label: fit(part.model, part.sample, fixed=part.own(values)) for label, part in parts})

    @property
    def _quantities(self) -> Mapping[str, Any]:
        return {
            f"{name}[{label}]": type(quantity)(part)
            for label, part in self.model.parts.items()
            for name, quantity in self.parts[label]._quantities.items()
            if not (name == "never_conceive" and part.model.traits.counts_births)
        }

    @np.errstate(all="ignore")
    def _interval(self, name: str, level: float) -> tuple[float, float]:
        """As a shared value moves, a part may suit another peak of its own. So its ends are checked part by part."""
        maximum, ends = self._require_success(), super()._interval(name, level)
        likelihood = cast(_JointLikelihood, maximum.likelihood)
        least = self.log_likelihood - critical_value(level, None) ** 2 / 2 + _CLEARLY
        bounds = {each.name: (each.lower, each.upper) for each in likelihood.free}
        for _ in self.model.parts if name in self.model.shared else ():
            at_ends = (likelihood.point({**self.estimates, name: end}) for end in ends if end not in bounds[name])
            points = [_part_by_part(likelihood, point, self.model.shared) for point in at_ends]
            if not any(likelihood(point[None])[0] > least for point in points):
                break
            known = np.vstack([maximum.peaks.points, *points])  # the profile goes on from any that is inside
            maximum = replace(maximum, peaks=Climbs(known, likelihood(known), np.ones(len(known), dtype=bool)))
            ends = maximum.interval(self._target(name), level)
        return ends

    @cached_property
    def hidden_sterility(self) -> str:
        """That of each part that has any."""
        parts = self.parts.items() if self._maximum else ()
        return " ".join(f"{label}: {part.hidden_sterility}" for label, part in parts if part.hidden_sterility)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is amiss in any part, such as a hazard that turns negative or dies away."""
        parts = self.parts.items() if self._maximum else ()
        own = (f"{label}: {text}" for label, part in parts for text in (*part.notes, *part.warnings))
        return (*self.model.of_wrappers, *(text for text in own if not text.endswith(self.model.of_wrappers)))

    def expected(self) -> pd.DataFrame:
        """Each part's observed and expected women, under its label."""
        return pd.concat({label: part.expected() for label, part in self.parts.items()}, names=["part", "class"])

    @property
    def _is_regression(self) -> bool:
        return any(part._is_regression for part in self.parts.values())

    def _test_of_fit(self, by_design: bool, pooled: bool = False) -> TestResult:
        """However many coefficients the regressions have, they cost no more than the contrasts between their groups."""
        tests = [part._test_of_fit(by_design, pooled) for part in self.parts.values()]
        doubtful = self.status != "converged" or any(test.note for test in tests)
        regressions = {label: part for label, part in self.parts.items() if part._is_regression}
        names = {
            self.model.parts[label].names[name]
            for label, part in regressions.items()
            for name in coefficient_names(part.model)
        }
        coefficients = len(names.intersection(self.free))
        contrasts = 0 if pooled else sum(int(part.expected().group.max()) for part in regressions.values())
        test = summed(tests, max(coefficients - contrasts, 0) - len(self.free))
        return replace(test, note="Approximate.") if doubtful and test.p_value is not None else test
