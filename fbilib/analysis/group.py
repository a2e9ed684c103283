"""One group of women, and the models fitted to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit
from fbilib.models.base import Model
from fbilib.reading.formats.table import Progress
from fbilib.reading.terms import Term
from fbilib.samples.sample import Sample


@dataclass(frozen=True)
class Group:
    """One value of `by`, or everyone (`label` None). `fits` are ranked by AIC, the best first."""

    label: str | None
    sample: Sample
    excluded: Mapping[str, int]
    fits: tuple[Fit, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()

    @property
    def best(self) -> Fit:
        return self.fits[0]


def fitted_group(
    label: str | None,
    sample: Sample,
    excluded: Mapping[str, int],
    models: Sequence[Model],
    notes: Sequence[str] = (),
    progress: Progress | None = None,
    *,
    warnings: Sequence[str] = (),
    terms: Sequence[Term] = (),
) -> Group:
    """One group without births does not stop the others."""

    def announced(model: Model) -> Fit:
        if progress:
            progress(f"Fitting {model.name}" + ("" if label is None else f" for {label}"))
        return fit(model, sample)

    if sample.births:
        fits = sorted(map(announced, models), key=lambda result: round(result.aic, 5))
    else:
        fits = [Fit(models[0], sample, "failed", ("This group has no births.",), {}, -float("inf"), {})]
    if sample.design and (lonely := sample.design.lonely_strata):
        rule = "such a cluster is measured from the mean of all clusters, which errs on the side of larger errors"
        notes = [*notes, f"Strata with only one cluster: {lonely}; {rule}."]
    return Group(label, sample, excluded, tuple(fits), tuple(notes), tuple(warnings), tuple(terms))
