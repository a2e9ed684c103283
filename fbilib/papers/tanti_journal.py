"""What released copies of both of Tanti's notebooks call, where today's notebooks have the step in a cell."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fbilib import Fit, Sample
from fbilib.notebook import Paper, Results, summed_test
from fbilib.papers._workings import tanti as today
from fbilib.papers._workings.tanti import *  # noqa: F403
from fbilib.papers._workings.tanti.classes import FIRST_CLASS

Refits = Mapping[str, Mapping[str, Fit]]


class FittedColumn(today.FittedColumn):
    def sample_to(self, truncate: int) -> Sample:
        return today.read_classes(self.sample, FIRST_CLASS[self.women], truncate)


def fitted_columns(paper: Paper, groups: Collection[str] | None = None) -> list[FittedColumn]:
    return [FittedColumn(paper, column.table, column.column) for column in today.fitted_columns(paper, groups)]


def regenerate(paper: Paper, results: Results, states: Collection[str]) -> None:
    models = {column.heading: column.model for column in fitted_columns(paper)}
    today.regenerate(paper, results, states, models, _follows_from)


def refitted_estimates(columns: Sequence[FittedColumn], refits: Refits) -> Any:
    return today.refitted_estimates(columns, _by_heading(refits))


class Evidence(today.Evidence):
    """The journal's printed results, which only its edition has, and the copy's refits. It tests no differences."""

    def __init__(self, chosen: Sequence[FittedColumn], refits: Refits, *_: object) -> None:
        if chosen[0].paper.name != "tanti_journal":
            chosen = fitted_columns(Paper("tanti_journal").corrected(), list(refits))
        fits = _by_heading(refits)
        tests = {heading: summed_test(by_state.values()) for heading, by_state in fits.items()}
        super().__init__(chosen, {"": fits}, {"": tests}, {})

    def comparison(self) -> str:
        return "Today's tanti_journal notebook tests the differences between the models and between the states."

    def key_estimates(self) -> dict[str, dict[str, float]]:
        panels = {"Model I: λ": "rate", "Model III: a": "q0", "Model III: b": "q1"}
        return {
            title: {state: result.estimates[name] for state, result in self.fits(title.split(":")[0])[0].items()}
            for title, name in panels.items()
            if self.states(title.split(":")[0])
        }


def _follows_from(column: FittedColumn, values: Mapping[str, float]) -> dict[str, float]:
    found = dict(column.expected(values)) | {"chi-square": column.chi_square(values)}
    if column.heading == "Model I":
        found["AIC"] = today.truncated_exponential_aic(values["rate"], column.sample.n)
    if column.heading == "Model II":
        found |= {"E(λ)": values["shape"] / values["scale"], "V(λ)": values["shape"] / values["scale"] ** 2}
    return found


def _by_heading(refits: Refits) -> Refits:
    headings = ("Model I", "Model II", "Model III", "Model IV")
    return {name: {state: fits[name] for state, fits in refits.items() if name in fits} for name in headings}
