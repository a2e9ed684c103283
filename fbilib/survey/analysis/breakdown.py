"""A paper's first two tables: the women, and their Kaplan–Meier medians, by group or by each factor's levels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import inf, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from fbilib.estimation.significance import TestResult
from fbilib.estimation.wilcoxon import compare_groups
from fbilib.reports.curve_numbers import FEWEST_SHOWN
from fbilib.samples.design import Array
from fbilib.samples.life_table import LifeTable, sample_life_table
from fbilib.samples.sample import Sample
from fbilib.survey.analysis.covariate_columns import level_cells
from fbilib.survey.analysis.group import Group, median_of
from fbilib.survey.analysis.summary import as_cells, with_interval

EVERYONE = "All women"
_MOST_LEVELS = 50  # a test among more would be slow, and say only that some differ
_COLUMNS = (
    *("variable", "group", "women", "percent", "events", "censored", "median", "conf_low", "conf_high"),
    *("median_to_birth", "birth_conf_low", "birth_conf_high", "log_rank", "log_rank_df", "log_rank_p"),
)


class Breakdown(NamedTuple):
    """The life table of each level of a variable, and the test that they are all the same."""

    variable: str
    tables: Mapping[str, LifeTable]
    log_rank: TestResult | None = None

    @property
    def shown(self) -> dict[str, LifeTable]:
        """The tables that have enough women for a report."""
        return {level: table for level, table in self.tables.items() if table.n >= FEWEST_SHOWN}

    @property
    def hidden(self) -> list[str]:
        """The other levels."""
        return [level or EVERYONE for level, table in self.tables.items() if table.n < FEWEST_SHOWN]


def breakdowns(groups: Sequence[Group], by: str) -> list[Breakdown]:
    """Several groups are one breakdown. A single one is shown whole, and then by each factor among its covariates."""
    first = groups[0]
    if first.sample.truncated or first.counts_births:
        return []
    tables = {group.label or "": group.life_table or sample_life_table(group.sample) for group in groups}
    if len(groups) > 1:
        return [Breakdown(by, tables, _log_rank([group.sample for group in groups]))]
    found = [Breakdown(EVERYONE if first.label is None else by, tables)]
    for term in {term.name: term for term in first.terms}.values():
        levels = level_cells(first.sample, term) if max(len(term.levels), len(term.strata)) < _MOST_LEVELS else ()
        if parts := {level: _part(first.sample, cells) for level, cells in levels if cells.any()}:
            tables = {level: sample_life_table(part) for level, part in parts.items()}
            found.append(Breakdown(term.label, tables, _log_rank(list(parts.values()))))
    return found


def _part(sample: Sample, chosen: Array) -> Sample:
    """The women of some cells, whose weights again average 1."""
    count, design = sample.count[chosen], sample.design
    if design:
        women = chosen[design.cell]
        mean_weight = design.weight[women].mean()
        new_cell = np.cumsum(chosen) - 1
        count = count / mean_weight
        design = replace(
            design,
            weight=design.weight[women] / mean_weight,
            cell=new_cell[design.cell[women]],
            cluster=design.cluster[women],
            scale=design.scale * mean_weight,
        )
    return Sample(sample.lower[chosen], sample.upper[chosen], count, sample.limit[chosen], design=design)


def _log_rank(samples: Sequence[Sample]) -> TestResult | None:
    """Between parts of one survey, put together again with the weights that they had in it."""
    if not 1 < len(samples) <= _MOST_LEVELS:
        return None
    time = np.concatenate([sample.middles for sample in samples])
    ended = np.concatenate([sample.upper < inf for sample in samples])
    count = np.concatenate([sample.count for sample in samples])
    sizes = [len(sample.count) for sample in samples]
    member = np.repeat(np.arange(len(samples)), sizes)

    # Cells that differ only in their covariates become one. The test is the same, and much quicker.
    place = np.unique(time, return_inverse=True)[1]
    _, first, cell = np.unique((2 * place + ended) * len(samples) + member, return_index=True, return_inverse=True)
    design = None
    if designs := [sample.design for sample in samples if sample.design]:
        starts = np.cumsum([0, *sizes])
        weight = np.concatenate([each.weight * each.scale for each in designs])
        design = replace(
            designs[0],
            weight=weight / weight.mean(),
            cell=cell[np.concatenate([each.cell + start for each, start in zip(designs, starts)])],
            cluster=np.concatenate([each.cluster for each in designs]),
        )
    count = np.bincount(design.cell, design.weight) if design else np.bincount(cell, count)
    ends, no_limit = np.where(ended, time, inf)[first], np.full(len(first), inf)
    return compare_groups(Sample(time[first], ends, count, no_limit, {"group": member[first]}, design), "log_rank")


def medians(parts: Sequence[Breakdown], gestation: float) -> pd.DataFrame:
    """What `Analysis.medians` describes. `gestation` is in the tables' unit, and 0 if none was taken off."""
    rows = []
    for variable, tables, test in parts:
        everyone = sum(table.weight for table in tables.values())
        tested = (test.statistic, test.degrees_of_freedom, test.p_value) if test and test.p_value is not None else None
        for label, table in tables.items():
            counts = table.n, 100 * table.weight / everyone, table.events, table.n - table.events
            to_birth = median_of(table).plus(gestation or nan)
            rows.append((variable, label, *counts, *median_of(table), *to_birth, *(tested or [nan] * 3)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def women_table(parts: Sequence[Breakdown], groups: Sequence[Group] = ()) -> pd.DataFrame:
    """As text: the women at each level, and then each group's numeric covariates."""
    rows = []
    for part in parts:
        everyone = sum(table.weight for table in part.tables.values())
        for level, table in part.shown.items():
            cells = {
                "Women": f"{table.n:,}",
                "Per cent": f"{100 * table.weight / everyone:.1f}",
                "Events": f"{table.events:,}",
                "Censored": f"{table.n - table.events:,}",
            }
            rows.append((part.variable, level, cells))
    shown = [group for group in groups if group.means and not group.too_small]
    for variable, group in product(shown[0].means if shown else (), shown):
        mean, deviation = group.means[variable]
        places = int(np.clip(1 - np.floor(np.log10(deviation or 1)), 0, 10))  # two figures of the deviation
        cells = {"Women": f"{group.sample.n:,.0f}", "Mean (SD)": f"{mean:,.{places}f} ({deviation:,.{places}f})"}
        rows.append((variable, group.label or "", cells))
    return _by_level(rows)


def median_table(parts: Sequence[Breakdown], gestation: float) -> pd.DataFrame:
    """As text. A variable's test stands in its first row. `gestation` is as for `medians`."""
    rows = []
    for part in parts:
        for place, (level, table) in enumerate(part.shown.items()):
            median = median_of(table)
            medians = {"Median": median}
            if gestation:
                medians = {"To conception": median, "To first birth": median.plus(gestation)}
            cells = {f"{name} (95% CI)": with_interval(figure, "not reached") for name, figure in medians.items()}
            test = as_cells(part.log_rank, "Log-rank ") if part.log_rank and place == 0 else {}
            rows.append((part.variable, level, cells | test))
    return _by_level(rows)


def _by_level(rows: Sequence[tuple[str, str, Mapping[str, str]]]) -> pd.DataFrame:
    """One variable heads the column of its levels. Several are each named beside their first level."""
    variables, levels, cells = map(pd.Series, zip(*rows))
    frame = pd.DataFrame(list(cells)).fillna("")
    if variables.nunique() == 1:
        return frame.set_axis(levels.replace("", EVERYONE)).rename_axis(variables[0].replace(EVERYONE, ""))
    frame.insert(0, "Level", levels)
    return frame.set_axis(variables.mask(variables == variables.shift(), "")).rename_axis("Characteristic")
