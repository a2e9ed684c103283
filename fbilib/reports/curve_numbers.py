"""The numbers behind a plot of survival or of the hazard: each group's life table, and its fitted curves."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf, nan
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.estimation.result import Fit
from fbilib.models.analytic import Array
from fbilib.reports.figures import COLOURS
from fbilib.samples.life_table import LifeTable, sample_life_table
from fbilib.samples.sample import same_women

FEWEST_SHOWN = 10  # on a page or in a figure; the results of fewer women could give one woman's record away
OBSERVED = "life table"
_EVENTS_A_POINT = 20  # a hazard from fewer is mostly noise
_BULK = 0.95  # of the events; the long, thin tail after them would squeeze the months that matter


class Population(NamedTuple):
    """Some women's life table, and the fits to draw against it, by name. Fitted samples' tables are in months."""

    label: str
    table: LifeTable
    fits: Mapping[str, Fit]
    unit: str = "months"
    event: str = "conception"  # or "first birth"; empty for durations of any kind


@runtime_checkable
class HasPopulations(Protocol):
    """The results for a user's file, or for one of its groups."""

    def populations(self) -> list[Population]: ...


Single: TypeAlias = Fit | LifeTable | HasPopulations
Drawable: TypeAlias = Single | Sequence[Single] | Mapping[str, Single]


def populations(given: Sequence[Drawable]) -> list[Population]:
    """Fits to one sample make one population. Each group, life table or labelled fit to other women is another."""
    items = [item for each in given for item in _flattened(each)]
    if not items:
        raise InputError("There is nothing to plot.")
    fits = [item for _, item in items if isinstance(item, Fit)]
    if len(fits) == len(items) and all(same_women(one.sample, fits[0].sample) for one in fits):
        names = _legend_names(fits)
        named = {label or names[one]: one for (label, _), one in zip(items, fits)}
        return [Population("", sample_table(fits[0]), named, event=fits[0].sample.event)]
    if any(isinstance(item, Fit) and not label for label, item in items):
        raise InputError("Fits drawn together are to one sample. To compare groups, label them: {'Urban': fit, ...}.")
    found = [
        fitted_population(label, [item], sample_table(item)) if isinstance(item, Fit) else item for label, item in items
    ]
    if len(found) > 1:
        found = [each._replace(fits={one.model.name: one for one in [*each.fits.values()][:1]}) for each in found]
    if len({each.unit for each in found} - {""}) > 1:
        raise InputError("These curves have different units of time, so they cannot share a plot.")
    if len({each.label for each in found}) < len(found):
        found = [each._replace(label=f"{each.label} {place}".strip()) for place, each in enumerate(found, 1)]
    return found


def common_unit(shown: Sequence[Population]) -> str:
    """Empty if none of them has a unit."""
    return max(each.unit for each in shown)


def common_event(shown: Sequence[Population]) -> str:
    """What ends all these waits; empty if that is unknown, or differs between them."""
    events = {each.event for each in shown}
    return events.pop() if len(events) == 1 else ""


def fitted_population(label: str, fits: Sequence[Fit], table: LifeTable) -> Population:
    """Fits to one sample, best first."""
    named = {name: one for one, name in _legend_names(fits[: len(COLOURS)]).items()}
    return Population(label, table, named, event=fits[0].sample.event if fits else "")


def observed_population(label: str, table: LifeTable, unit: str = "", event: str = "") -> Population:
    """A life table alone, as the curve from which its median is read."""
    return Population(label, table if table.actuarial else table.finest or table, {}, unit, event)


def _flattened(given: object, label: str = "") -> Iterator[tuple[str, Fit | Population]]:
    """Each thing with its label, if it has one."""
    if isinstance(given, Fit):
        yield label, given
    elif isinstance(given, LifeTable):
        yield label, observed_population(label, given)
    elif isinstance(given, HasPopulations):
        own = given.populations()
        for each in own:
            whole = _joined(label, each.label) if len(own) > 1 else label or each.label
            yield whole, each._replace(label=whole)
    elif isinstance(given, Mapping):
        for key, item in given.items():
            yield from _flattened(item, _joined(label, str(key)))
    elif isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame):
        for item in given:
            yield from _flattened(item, label)
    else:
        raise InputError(f"A plot takes fits, life tables, an analysis or its groups; not a {type(given).__name__}.")


def _joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))


def model_names(fits: Sequence[Fit]) -> dict[Fit, str]:
    """Each fit's name. Models that share one are told apart by their formulas or, failing that, by their places."""
    names = {result: result.model.name for result in fits}
    for marks in [result.model.formula for result in names], range(1, len(names) + 1):
        holders = Counter(names.values())
        for (result, name), mark in zip(names.items(), marks):
            if holders[name] > 1:
                names[result] = f"{result.model.name} ({mark})"
    return names


def _legend_names(fits: Sequence[Fit]) -> dict[Fit, str]:
    """Wrappers that all the fits share would only crowd a legend."""
    bases = {one: one.model.layers()[-1].name for one in fits}
    alike = len({one.model.name.partition(" + ")[2] for one in fits}) == 1
    return bases if alike and 1 < len(fits) == len(set(bases.values())) else model_names(fits)


def sample_table(result: Fit) -> LifeTable:
    """A truncated sample's life table is that of the women whom it holds."""
    if result.model.traits.counts_births:
        raise InputError("A model of the number of births has no curve in time. Plot its `expected()` counts instead.")
    return sample_life_table(replace(result.sample, limit=np.full(len(result.sample.count), inf)))


def shown_rows(table: LifeTable) -> pd.DataFrame:
    """The table ends where few women are left, whose durations it would give away."""
    rows = table.rows
    return rows[rows.entered >= min(FEWEST_SHOWN, rows.entered.iloc[0])]


def end_of_bulk(table: LifeTable) -> float:
    """The time by which the curve has made 95% of its whole fall."""
    rows = shown_rows(table)
    fallen = 1 - rows.survival.to_numpy()
    return float(rows.upper.iloc[np.argmax(fallen >= _BULK * fallen[-1]) if fallen[-1] else -1])


def survival_numbers(shown: Sequence[Population]) -> pd.DataFrame:
    """The share still waiting at each `time`, by `group` and `curve`. A life table has a CI and the number at risk."""
    return _stacked({each.label: _survival(each) for each in shown})


def hazard_numbers(shown: Sequence[Population]) -> pd.DataFrame:
    """The `chance`, in percent, of ending within one unit of time: constant from each `start` to its `end`."""
    return _stacked({each.label: _hazard(each) for each in shown})


def _survival(population: Population) -> list[pd.DataFrame]:
    """The CI is pointwise, and symmetric in log(-log survival), as in Kalbfleisch and Prentice (1980)."""
    table, rows = population.table, shown_rows(population.table)
    times = np.append(rows.lower.iloc[0], rows.upper)
    survival, error = np.append(1, rows.survival), np.append(0, rows.survival_error)
    with np.errstate(all="ignore"):
        log_log_error = np.where(error == 0, 0, error / (survival * -np.log(survival)))
        power = np.exp(_critical_value(table) * log_log_error)
        ends = {"conf_low": survival**power, "conf_high": survival ** (1 / power)}
    left = rows.entered - rows.ended - rows.withdrawn  # NaN for current status, in which nobody is followed
    at_risk = np.append(rows.entered.where(left.notna()), left.iloc[-1]).round()
    curves = [pd.DataFrame({"curve": OBSERVED, "time": times, "survival": survival, **ends, "at_risk": at_risk})]
    months = np.linspace(0, times[-1], int(np.ceil(times[-1])) + 1)
    for name, result in population.fits.items():
        curves.append(pd.DataFrame({"curve": name, "time": months, "survival": result.mean_survival(months / 12)}))
    return curves


def _hazard(population: Population) -> list[pd.DataFrame]:
    """The life table's CI is symmetric in the log of the hazard, and takes its intervals' errors as independent."""
    rows = shown_rows(population.table)
    if rows.ended.isna().any():
        raise InputError("Current-status data say who had ended, and not when, so they have no hazard to plot.")
    last = _period_ends(rows, end_of_bulk(population.table))
    edges = np.append(rows.lower.iloc[0], rows.upper.to_numpy()[last])
    with np.errstate(all="ignore"):
        hazard = -np.diff(np.log(np.append(1, rows.survival.to_numpy()[last])))
        variances = (rows.risk_error.to_numpy() / (1 - rows.risk.to_numpy())) ** 2
        error = np.sqrt(np.diff(np.append(0, variances.cumsum()[last])))
        factor = np.exp(_critical_value(population.table) * error / hazard)
        curves = [_chances(OBSERVED, edges, chance=hazard, conf_low=hazard / factor, conf_high=hazard * factor)]
        months = np.arange(max(np.floor(edges[-1]), 1) + 1)
        for name, result in population.fits.items():
            curves.append(_chances(name, months, chance=-np.diff(np.log(result.mean_survival(months / 12)))))
    return curves


def _period_ends(rows: pd.DataFrame, horizon: float) -> list[int]:
    """The rows that end periods of at least one unit of time, each with enough events, up to the horizon."""
    ends, start, events = [], rows.lower.iloc[0], 0.0
    enough = min(_EVENTS_A_POINT, rows.ended.sum() / 2)
    for row, (upper, ended, survival) in enumerate(zip(rows.upper, rows.ended, rows.survival)):
        events += ended
        if events >= enough and upper >= start + 1 and survival > 0 and start < horizon:
            ends.append(row)
            start, events = upper, 0
    return ends or [len(rows) - 1]


def _chances(curve: str, edges: Array, **hazards: Array) -> pd.DataFrame:
    """From the cumulative hazard between each edge and the next."""
    percent = {name: -100 * np.expm1(-hazard / np.diff(edges)) for name, hazard in hazards.items()}
    return pd.DataFrame({"curve": curve, "start": edges[:-1], "end": edges[1:], **percent})


def _stacked(groups: Mapping[str, list[pd.DataFrame]]) -> pd.DataFrame:
    frames = [curve.assign(group=label)[["group", *curve]] for label, curves in groups.items() for curve in curves]
    return pd.concat(frames, ignore_index=True)


def _critical_value(table: LifeTable) -> float:
    return nan if table.degrees_of_freedom == 0 else table.critical_value()
