"""What an analysis of a file found, as data."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

import pandas as pd

from fbilib.analysis.findings import estimates, in_plain_words, ranking
from fbilib.analysis.group import Group, fitted_group
from fbilib.analysis.request import Request
from fbilib.analysis.summary import accounting, as_plain_text, bullets, flagged
from fbilib.errors import InputError
from fbilib.estimation.result import Fit

__all__ = ["Analysis", "Group", "finite", "fitted_group"]


@dataclass(frozen=True, repr=False)
class Analysis:
    """The women `read` are those used in the `groups` plus those `excluded`. `notes` say how the file was read."""

    source: str
    read: int
    excluded: Mapping[str, int]
    groups: tuple[Group, ...]
    notes: tuple[str, ...]
    reading_warnings: tuple[str, ...] = ()  # signs that the file was misread
    request: Request | None = None
    definition: str = ""  # of the wait or count, as a sentence for the paragraph of methods

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every reason to doubt the answer: those about the file, then each group's."""
        own = (text if g.label is None else f"{g.label}: {text}" for g in self.groups for text in g.warnings)
        return (*self.reading_warnings, *own)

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
            | {"warnings": " ".join([*self.reading_warnings, *group.warnings])}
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
            "warnings": [*self.reading_warnings, *group.warnings],
        }

    def __repr__(self) -> str:
        parts = [
            self.source,
            as_plain_text(accounting(self.read, self.excluded)),
            bullets(self.notes),
        ]
        for group in self.groups:
            best = group.best
            if group.label is not None:
                parts.append(
                    f"== {group.label}: {group.sample.n:,.0f} women used, {sum(group.excluded.values()):,} left out"
                )
            parts += [bullets(group.notes), as_plain_text(ranking(group))]
            parts.append(bullets(flagged([*self.reading_warnings, *group.warnings])))
            if best.status != "failed":
                title = f"{'Best by AIC' if len(group.fits) > 1 else 'Model'}: {best.model.name} ({best.model.formula})"
                parts += [title, as_plain_text(estimates(best)), bullets(in_plain_words(best))]
            parts.append(bullets(best.notes))
        return "\n\n".join(part for part in parts if part)


def finite(value: Any) -> Any:
    """Plain JSON data, with None for numbers that JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
