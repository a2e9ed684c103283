"""The figures of a report on a user's file. Each is drawn from its own numbers, and only when it is wanted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fbilib.errors import listed
from fbilib.estimation.cox.fitting import CoxFit
from fbilib.estimation.significance import TestResult
from fbilib.reports.blocks import Block
from fbilib.reports.curve_numbers import (
    FEWEST_SHOWN,
    Population,
    common_event,
    common_unit,
    end_of_bulk,
    hazard_numbers,
    survival_numbers,
)
from fbilib.reports.curves import draw_hazard, draw_survival, named_groups, to_fit
from fbilib.reports.figures import (
    COLOURS,
    add_legend,
    class_names,
    draw_classes,
    new_figure,
    picture,
    rendered,
    shortened,
)
from fbilib.saving import as_csv
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.hazard_ratios import ratios

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 9
_PLOTTED_BELOW = 0.05  # a p-value at which a paper's readers will ask, though it is too lax for a warning
_PAGE_WIDTH = 8  # inches
_COLUMN_WIDTH = 3.4  # inches: 86 mm, one column of most journals
_COLUMN_SCALE = 0.75  # of the page's type, which is 10 points
_COLUMN_STYLE: Any = {
    "font.size": 10 * _COLUMN_SCALE,
    "axes.linewidth": 0.6,
    "lines.markersize": 4,
    # Text stays text, which a journal can edit, and two runs give the same bytes.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "fbilib",
}


@dataclass(frozen=True, eq=False)
class Chart:
    """`draw` takes the panels and the `numbers`. `name` is for its files, and `height` is in inches on a page."""

    name: str
    caption: str
    alt: str
    numbers: pd.DataFrame
    draw: Callable[[list["Axes"], pd.DataFrame], None]
    height: float = 4.0
    panels: int = 1

    def figure(self, width: float = _PAGE_WIDTH, scale: float = 1) -> "Figure":
        figure, axes = new_figure(panels=self.panels, height=self.height * scale, width=width)
        self.draw(axes, self.numbers)
        return figure

    def picture(self) -> Block:
        return picture(self.figure(), f"{self.caption} {without_a_font([self])}".strip(), self.alt)

    def files(self) -> dict[str, bytes]:
        """By suffix: the figure at one column's width, and its numbers."""
        from matplotlib import rc_context

        with rc_context(_COLUMN_STYLE):
            figure = self.figure(_COLUMN_WIDTH, _COLUMN_SCALE)
            add_legend(figure, room=24)
            return {
                "svg": rendered(figure, "svg", metadata={"Date": None, "Description": self.caption}),
                "pdf": rendered(figure, "pdf", metadata={"CreationDate": None, "Subject": self.caption}),
                "csv": as_csv(self.numbers).encode("utf-8-sig"),
            }


def without_a_font(charts: Sequence[Chart]) -> str:
    """A sentence if the figures' font lacks a letter of some label that they draw; else ""."""
    from matplotlib.font_manager import FontProperties, findfont, get_font

    letters = set(map(chr, get_font(findfont(FontProperties())).get_charmap()))
    columns = (
        column
        for chart in charts
        for _, column in chart.numbers.filter(["group", "label", "level", "reference"]).items()
    )
    labels = dict.fromkeys(shortened(label) for column in columns for label in column.dropna().unique())
    if lacking := [label for label in labels if not letters.issuperset(label)]:
        return (
            f"The figures' font lacks letters of {listed(lacking)}, which show as boxes. The SVG files of --figures "
            "keep them as text, in your own fonts."
        )
    return ""


def survival_chart(shown: Sequence[Population], name: str = "survival") -> Chart:
    """One sample's life table and fits, over all its follow-up."""

    def draw(axes: list["Axes"], numbers: pd.DataFrame) -> None:
        in_years = numbers.assign(time=numbers.months / 12)
        axes[0].set(**draw_survival(axes[0], in_years, shown, "years", bands=False, at_risk=False))

    caption = f"The Kaplan–Meier share still waiting for {common_event(shown)}, against {_what_is_fitted(shown)}."
    alt = "Points for the observed share of women still waiting, falling with time, and a curve for each model."
    return Chart(name, caption, alt, survival_numbers(shown).rename(columns={"time": "months"}), draw, height=4.2)


def life_table_chart(shown: Sequence[Population], name: str, caption: str) -> Chart:
    """Life tables alone, as a paper prints them: with bands and numbers at risk, and without the long tail."""
    numbers, unit = survival_numbers(shown), common_unit(shown)
    horizon = max(end_of_bulk(each.table) for each in [each for each in shown if each.table.events] or shown)
    if unit == "months" and horizon > 24:
        horizon = 12 * np.ceil(horizon / 12)
    at_risk, column = bool(numbers.at_risk.notna().any()), unit or "time"

    def draw(axes: list["Axes"], numbers: pd.DataFrame) -> None:
        points = numbers.rename(columns={column: "time"})
        axes[0].set(**draw_survival(axes[0], points, shown, unit, bands=True, at_risk=at_risk))

    named = len(named_groups(shown))
    if named < len(shown):
        caption += " The groups with the shortest and the longest median are named, and the others are grey."
    caption += f" A band is a pointwise 95% CI. A curve stops where fewer than {FEWEST_SHOWN} women are left."
    kept = numbers[numbers.time <= horizon].drop(columns="curve").rename(columns={"time": column})
    alt = "For each group, a curve that falls from 1 as waits end."
    return Chart(name, caption, alt, kept, draw, height=3.6 + named * (0.15 + 0.4 * at_risk))


def hazard_chart(shown: Sequence[Population], name: str = "hazard") -> Chart:
    def draw(axes: list["Axes"], numbers: pd.DataFrame) -> None:
        axes[0].set(**draw_hazard(axes[0], numbers, shown, bands=False))

    chance = f"monthly chance of {common_event(shown)}"
    caption = (
        f"The hazard: the {chance} for a woman still waiting, sterile or not. The life table's points are set against "
        f"{_what_is_fitted(shown)}. A point with a bar is the average over several months."
    )
    alt = f"Points for the observed {chance}, and a curve for each model."
    return Chart(name, caption, alt, hazard_numbers(shown), draw, height=4.2)


def observed_and_expected(group: Group) -> pd.DataFrame:
    """The women in each class of the best fit's test."""
    return group.best.expected().filter(["group", "observed", "expected"]).set_axis(class_names(group.best))


def births_chart(group: Group) -> Chart:
    """The women by their number of recent births, against the best fit."""

    def draw(axes: list["Axes"], _: pd.DataFrame) -> None:
        draw_classes(axes[0], group.best, slanted=False)
        axes[0].set(xlabel="Births", ylabel="Women")

    caption = f"Observed women, and those expected by {group.best.model.name}."
    alt = "Bars of observed women by number of births, with a point for each expected count."
    return Chart(
        f"births {group.label or ''}", caption, alt, observed_and_expected(group).reset_index(names="births"), draw
    )


def _what_is_fitted(shown: Sequence[Population]) -> str:
    fits = [one for each in shown for one in each.fits.values()]
    models = "the fitted model" if len(fits) == 1 else f"the {len(fits)} best models"
    if len(shown) > 1:
        models = "each group's best model"
    averaged = ", averaged over the women's covariates" * any(bool(one.sample.covariates) for one in fits)
    truncated = ", among women whose wait ended before the limit" * any(one.sample.truncated for one in fits)
    return models + averaged + truncated


def schoenfeld_charts(group: Group) -> list[Chart]:
    """How a Cox fit's ratios change during the wait, if a test doubts that its hazards are proportional."""
    best = group.best
    if not isinstance(best, CoxFit):
        return []
    terms = sorted(ratios(group, best, hide_small=True), key=lambda each: _p_value(each.proportional_hazards))
    if (
        min([_p_value(best.proportional_hazards()), *(_p_value(t.proportional_hazards) for t in terms)])
        >= _PLOTTED_BELOW
    ):
        return []
    rows = [(ratio.coefficient, each.term.label, ratio.level) for each in terms for ratio in each.levels]
    names = pd.DataFrame(rows, columns=["coefficient", "label", "level"])
    numbers = names.merge(best.schoenfeld_residuals())
    drawn = numbers.coefficient.unique()[:_MOST_PANELS]
    if not len(drawn):
        return []
    numbers = numbers[numbers.coefficient.isin(drawn)].drop(columns=["lower", "upper"])
    numbers = numbers.assign(time=12 * numbers.time, estimate=numbers.coefficient.map(best.estimates))
    caption = (
        "Scaled Schoenfeld residuals: the log hazard ratio in each period of the wait, with its 95% CI. If hazards are "
        "proportional, the points scatter about the line, which is the fitted ratio. The least proportional terms come "
        "first" + f", and only {len(drawn)} of {len(names)} ratios are drawn" * (len(drawn) < len(names)) + "."
    )
    alt = "A panel for each ratio, with points through time either side of a level line."
    height = 1 + 2.2 * np.ceil(len(drawn) / 3)
    name = f"schoenfeld {group.label or ''}"
    return [Chart(name, caption, alt, numbers.rename(columns={"time": "months"}), _draw_residuals, height, len(drawn))]


def _p_value(test: TestResult | None) -> float:
    return 1 if test is None or test.p_value is None else test.p_value


def _draw_residuals(axes: list["Axes"], numbers: pd.DataFrame) -> None:
    for panel, (_, rows) in zip(axes, numbers.groupby("coefficient", sort=False)):
        panel.vlines(rows.months, rows.conf_low, rows.conf_high, color=COLOURS[0], linewidth=0.8)
        panel.plot(rows.months, rows.log_ratio, "o", color=COLOURS[0], markersize=3)
        first = rows.iloc[0]
        panel.axhline(first.estimate, color=COLOURS[1], linewidth=1)
        parts = (to_fit(text, panel, 0.7 / min(len(axes), 3), "small", 2) for text in (first.label, first.level))
        panel.set_title("\n".join(parts).strip(), fontsize="small", parse_math=False)
        panel.tick_params(labelsize="small")
        panel.set_xlim(left=0)
    axes[0].figure.supxlabel("Months waited", fontsize="medium")
    axes[0].figure.supylabel("Log hazard ratio", fontsize="medium")
