"""The paper's samples rebuilt from an NFHS-3 women's file, and its estimates from their exact waits.

Only counts by year, estimates and AICs leave this module, never a woman's record.
"""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import fbilib
from fbilib import Fit, InputError, Model, Sample, fit
from fbilib.notebook import Block, Paper, Results, prose, table

from .columns import LIMIT, FittedColumn

# NFHS-3's codes in v024, for a file that has lost its labels.
STATE_CODES = {
    "Rajasthan": 8,
    "Uttar Pradesh": 9,
    "Bihar": 10,
    "Assam": 18,
    "West Bengal": 19,
    "Orissa": 21,
    "Madhya Pradesh": 23,
    "Maharashtra": 27,
    "Andhra Pradesh": 28,
    "Karnataka": 29,
    "Kerala": 32,
    "Tamil Nadu": 33,
}
_AGES = {"16 or later": "v511 >= 16", "under 16": "v511 < 16"}
_LAST_MONTH = 12 * LIMIT
_FEWEST_WOMEN = 30  # the counts of a handful of women would come close to being their records
_SPIKE = 12  # per year; a density at marriage that high would hold all the women within their first month
_FALLING = {"q0": 0.3, "q1": -0.04}  # a start from which truncated Model III finds its second peak, if it has one


class Records:
    """The women of each printed sample that the file holds. An empty `file` gives none.

    `first_class` is, for each age at marriage, the reading of the classes that lies nearer to the printed counts.
    `peaks` has, for each of the file's `columns`, the maxima of the paper's likelihood under a label for each.
    """

    def __init__(self, file: str | Path, columns: Sequence[FittedColumn]) -> None:
        self._months: dict[str, np.ndarray] = {}  # by the sample's label: women whose wait was 0, 1, ... 84 months
        self.warnings: list[str] = []
        for women in dict.fromkeys(column.women for column in columns) if file else ():
            self._read(file, women)
        self.columns = [column for column in columns if column.label in self._months]
        if file and not self.columns:
            raise InputError(
                f"records: {Path(file).name} has fewer than {_FEWEST_WOMEN} women for each of the chosen states. It "
                "should be NFHS-3's women's file, in which v024 is the state."
            )
        self._absent = [column.label for column in columns if column not in self.columns]
        self.first_class = {column.women: self._nearer_reading(column.women) for column in self.columns}
        self.peaks = {column: self._peaks(column) for column in self.columns}

    def _read(self, file: str | Path, women: str) -> None:
        analysis = fbilib.fit_file(  # named only here, so that a run without records does not load the survey tool
            file,
            model="exponential",
            where=f"v008 - v509 >= {_LAST_MONTH} and {_AGES[women]}",
            by="v024",
            truncate=_LAST_MONTH + 1,
            unit="months",
            unweighted=True,
            exact_times=True,
            common_limit=True,
        )
        self.warnings += [warning for warning in analysis.reading_warnings if warning not in self.warnings]
        for group in analysis.groups:
            label = str(group.label).lower()  # such as "[bh] bihar"
            for state, code in STATE_CODES.items():
                if (state.lower() in label or label == str(code)) and group.sample.n >= _FEWEST_WOMEN:
                    months = np.round(12 * group.sample.lower).astype(int)
                    self._months[f"{state}, {women}"] = np.bincount(months, group.sample.count, _LAST_MONTH + 1)

    def _counts(self, column: FittedColumn, first_class: int) -> np.ndarray:
        """Women in each of the column's classes."""
        last_months = np.round(12 * column.sample.upper).astype(int) + first_class - 13
        return np.diff(np.cumsum(self._months[column.label])[last_months], prepend=0)

    def _nearer_reading(self, women: str) -> int:
        def women_apart(first_class: int) -> float:
            columns = [column for column in self.columns if column.women == women]
            return sum(np.abs(self._counts(column, first_class) - column.sample.count).sum() for column in columns)

        return min(12, 13, key=women_apart)

    def by_month(self, column: FittedColumn, truncate: int = LIMIT) -> Sample:
        """The column's women, with a class for each month of its first `truncate` yearly classes."""
        months = 12 * (truncate - 1) + self.first_class[column.women]
        edges = np.arange(months + 1) / 12
        return Sample.from_table(edges[:-1], edges[1:], self._months[column.label][:months], truncate=edges[-1])

    def _peaks(self, column: FittedColumn) -> dict[str, Fit]:
        """Model III is also fitted without truncation, as the paper's tables suggest that it was."""
        months = self.by_month(column)
        waits = np.repeat(months.lower, months.count.astype(int))
        truncated = Sample.from_waits(waits, width=0, truncate=LIMIT)
        peaks = {"truncated": highest_peak(column.model, truncated)}
        if column.heading == "Model III" and peaks["truncated"]:
            rising = fit(column.model, Sample.from_waits(waits, width=0))
            peaks["not truncated"] = rising
            for start in _FALLING, rising.estimates:
                climb = fit(column.model, truncated, start=start)
                if _is_peak(climb) and abs(climb.estimates["q1"] - peaks["truncated"].estimates["q1"]) > 0.001:
                    peaks["truncated, lower peak"] = climb
        return {label: peak for label, peak in peaks.items() if peak}

    def nearest(self, column: FittedColumn) -> Fit | None:
        """The peak that the printed estimates are held against: any of them may be the one that the paper found."""

        def distance(peak: Fit) -> float:
            return sum(abs(peak.estimates[name] - value) for name, value in column.estimates.items())

        return min(self.peaks[column].values(), key=distance, default=None)

    def regenerate(self, paper: Paper, results: Results) -> None:
        for column in self.columns:
            if peak := self.nearest(column):
                values = column.nearer_twin(peak.estimates)
                found = {symbol: values[name] for name, symbol in column.symbols.items()}
                results.add(column.table, found | {"AIC": exact_aic(peak)}, column=column.column)

    def counts(self) -> pd.DataFrame:
        rows = {label: {"Printed": "used as they are: the file has too few women"} for label in self._absent}
        for column in self.columns:
            counts = self._counts(column, self.first_class[column.women]).astype(int)
            rows[column.label] = {
                "Printed": " ".join(f"{count:.0f}" for count in column.sample.count),
                "Rebuilt": " ".join(map(str, counts)),
                "Women apart": f"{np.abs(counts - column.sample.count).sum():.0f}",
                "Months in the first class": str(self.first_class[column.women]),
            }
        return pd.DataFrame.from_dict(rows, orient="index").fillna("")

    def estimates(self) -> pd.DataFrame:
        """Each column's printed estimates, and below them every peak that the records give."""
        rows = {}
        for column, peaks in self.peaks.items():
            name, note = f"{column.group}, {column.heading}", "" if peaks else "unchecked: the records give no peak"
            rows[f"{name}: printed"] = column.in_symbols(column.estimates), column.number("AIC"), note
            for label, peak in peaks.items():
                values = column.in_symbols(column.nearer_twin(peak.estimates))
                rows[f"{name}: {label}"] = values, exact_aic(peak), "compared" if peak is self.nearest(column) else ""
        return pd.DataFrame(rows.values(), list(rows), ["Estimates", "AIC", "Note"])

    def report(self) -> Block:
        if not self.columns:
            return prose("This run has no records, so most estimates and the AICs of Models II to IV are unchecked.")
        caption = "Women in each class of wait. Where the counts differ, these are not quite the paper's women."
        shown = table(self.counts(), caption, corner="Sample")
        if self.warnings:
            shown += table(dict(enumerate(({"Warning": text} for text in self.warnings), 1)), "On reading the file.")
        return shown + table(self.estimates(), "The paper's estimates, and ours from the exact waits.", corner="Fit")


def highest_peak(model: Model, waits: Sample) -> Fit | None:
    """The highest maximum of the likelihood that is not a spike at zero, or None if there is no other.

    Given waits of exactly 0, the likelihoods of Models II and IV rise without limit as a few women are made to
    conceive at once. That describes the rounding to months, and not the women. A search that ends there is repeated
    from every combination of the parameters' starting values.
    """
    best = fit(model, waits)
    if _is_peak(best):
        return best
    names = [parameter.name for parameter in model.parameters]
    starts = product(*(parameter.starts for parameter in model.parameters))
    climbs = (fit(model, waits, start=dict(zip(names, start))) for start in starts)
    # With θ at 0, Model IV is Model I whatever μ is: a level stretch on the way up the spike, and no peak.
    peaks = [climb for climb in climbs if _is_peak(climb) and climb.estimates.get("immature") != 0]
    return min(peaks, key=exact_aic, default=None)


def exact_aic(result: Fit) -> float:
    """From the density itself. The fitter takes a wait of 0 as a few minutes, which shows in an AIC's last digits."""
    log_likelihood = result.sample.count @ np.log(_density(result, result.sample.lower))
    return float(2 * len(result.free) - 2 * log_likelihood)


def _is_peak(result: Fit) -> bool:
    return result.status != "failed" and _density(result, np.zeros(1))[0] < _SPIKE


def _density(result: Fit, waits: np.ndarray) -> np.ndarray:
    seen = 1 - result.survival(result.sample.limit[0])[0] if result.sample.truncated else 1
    return result.model.hazard(waits, result.estimates) * result.survival(waits) / seen
