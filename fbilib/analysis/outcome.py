"""What an analysis of a file found, as data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import pandas as pd

from fbilib.analysis.summary import summary
from fbilib.errors import InputError
from fbilib.estimation.fitting import fit
from fbilib.estimation.result import Fit
from fbilib.models.base import Model
from fbilib.reading.formats.table import Progress
from fbilib.samples.sample import Sample


@dataclass(frozen=True)
class Group:
    """One value of `by`, or everyone (`label` None). `fits` are ranked by AIC, the best first."""

    label: str | None
    sample: Sample
    excluded: Mapping[str, int]
    fits: tuple[Fit, ...]
    notes: tuple[str, ...] = ()

    @property
    def best(self) -> Fit:
        return self.fits[0]


@dataclass(frozen=True, repr=False)
class Analysis:
    """The women `read` are those used in the `groups` plus those `excluded`. `notes` say how the file was read."""

    source: str
    read: int
    excluded: Mapping[str, int]
    groups: tuple[Group, ...]
    notes: tuple[str, ...]

    @property
    def best(self) -> Fit:
        """The best fit, when there is one group."""
        if len(self.groups) > 1:
            raise InputError("This analysis has several groups. Take `best` from one of its `groups`.")
        return self.groups[0].best

    def records(self) -> list[dict[str, Any]]:
        """What `--json` prints: an object for each fit. An infinite or absent number is None."""
        return [finite(self._record(group, result)) for group in self.groups for result in group.fits]

    def table(self) -> pd.DataFrame:
        """A row for each estimate of each fit."""
        rows = [
            {"group": group.label, "model": result.model.name, "status": result.status, "n": result.sample.n}
            | {"aic": result.aic, "parameter": name, "estimate": result.estimates[name], "std_error": error}
            | dict(zip(("lower", "upper"), result.intervals[name]))
            for group in self.groups
            for result in group.fits
            for name, error in result.std_errors.items()
        ]
        return pd.DataFrame(rows)

    def _record(self, group: Group, result: Fit) -> dict[str, Any]:
        return {
            "model": result.model.layers()[-1].name,
            "sterility": any(parameter.name == "sterile" for parameter in result.model.parameters),
            "group": group.label,
            "status": result.status,
            "n": result.sample.n,
            "excluded": group.excluded,
            "log_likelihood": result.log_likelihood,
            "aic": result.aic,
            "estimates": result.estimates,
            "std_errors": result.std_errors,
            "intervals": result.intervals,
            "derived": result.derived,
            "derived_intervals": {name: result.interval(name) for name in result.derived if result is group.best},
            "twin": result.twin,
            "design_based": result.sample.design is not None,
            "notes": [*result.notes, *group.notes, *self.notes],
        }

    def __repr__(self) -> str:
        return summary(self)


def fitted_group(
    label: str | None,
    sample: Sample,
    excluded: Mapping[str, int],
    models: Sequence[Model],
    notes: Sequence[str] = (),
    progress: Progress | None = None,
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
    return Group(label, sample, excluded, tuple(fits), tuple(notes))


def finite(value: Any) -> Any:
    """Plain JSON data, with None for numbers that JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
