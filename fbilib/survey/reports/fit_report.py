"""The report on the models fitted to a user's own file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from fbilib.reports.blocks import Block, bullets, paragraph, table
from fbilib.reports.charts import Chart
from fbilib.reports.curve_numbers import FEWEST_SHOWN, Population, populations
from fbilib.reports.curves import hazard_chart, life_table_chart, survival_chart
from fbilib.reports.figures import COLOURS, class_names, draw_classes
from fbilib.survey.analysis import findings
from fbilib.survey.analysis.breakdown import Breakdown
from fbilib.survey.analysis.group import Estimate, Group
from fbilib.survey.analysis.hazard_ratios import ratio_tables
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.analysis.summary import MOST_DETAILED, flagged, how_many_used, in_a_sentence, tested
from fbilib.survey.reports.file_page import (
    TOO_FEW,
    Part,
    Report,
    drawn,
    folded,
    heading,
    sample_and_medians,
    sortable,
    warning_box,
    women_used,
)
from fbilib.survey.reports.forests import forest_charts, groups_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_OPEN = 3  # with more groups, each one's detail is folded away, and they share their figures
_MOST_WARNED = 40  # of many groups
_STATUSES = {
    "boundary": "“Boundary” means that an estimate is at a limit of its range.",
    "not-identified": "“Not-identified” means that other values, such as a twin solution, fit equally well.",
}


def fit_report(analysis: Analysis) -> Report:
    groups = analysis.groups
    if len(groups) > MOST_DETAILED:
        parts = [heading("The groups compared"), *groups_compared(analysis), _many_groups(analysis)]
    elif len(groups) > 1:
        parts = [*_without_a_model(analysis), heading("The groups compared"), *groups_compared(analysis)]
        parts += [heading("Each group"), *_each_group(analysis)]
    else:
        parts = [*_without_a_model(analysis), heading(_title(groups[0])), *_details(groups[0], charts=True)]
    parts += [heading("The women used"), women_used(analysis.read, analysis.excluded, analysis.notes)]
    parts += [heading("Methods"), paragraph(analysis.methods())]
    title = f"Fecundability estimated from {in_a_sentence(analysis.source)}"
    return Report(title, _warnings(analysis), _headline(analysis), parts, analysis.request)


def groups_compared(analysis: Analysis) -> list[Part]:
    """One table and one plot."""
    groups = _large_enough(analysis.groups)
    if not groups:
        return [paragraph(TOO_FEW)]
    many, caption = len(analysis.groups) > MOST_DETAILED, "The headline figures of each group."
    gestation = analysis.gestation if many else 0  # a few groups have the censored and the births in earlier tables
    rows = findings.comparison(analysis.groups, gestation, FEWEST_SHOWN)
    shown = sortable(rows, caption) if many else table(rows.drop(columns="Censored", errors="ignore"), caption)
    notes = [*findings.comparison_notes(groups, gestation), *_status_notes([g.best.status for g in groups])]
    if len(groups) < len(rows):
        notes.append(TOO_FEW)
    medians = {"Kaplan–Meier median, months": {str(g.label): _times(12, g.life_table_median) for g in groups}}
    if not analysis.breakdowns:
        medians = {"Model's median, months": {str(g.label): _times(12, g.estimate("median_wait")) for g in groups}}
    panels = medians | {
        "Monthly fecundability, %": {str(g.label): _times(100, g.estimate("monthly_fecundability")) for g in groups},
        "Sterile share, %": {str(group.label): _times(100, group.childless) for group in groups},
    }
    return [shown, bullets(notes), *groups_chart(panels, findings.assumption(groups[0]))]


def models_ranked(group: Group) -> Block:
    caption = f"Models fitted to {group.sample.n:,.0f} women, the best first. χ² tests each one's fit."
    if len(group.fits) == 1:
        caption = f"The model fitted to {group.sample.n:,.0f} women."
    ranking, notes = findings.ranking(group), _status_notes([result.status for result in group.fits])
    if group.sample.design and "p" in ranking:
        notes.append("The test is corrected for the design, so p cannot be read from χ² and its d.f. alone.")
    return table(ranking, caption) + (paragraph(" ".join(notes)) if notes else Block())


def ratios(group: Group, charts: bool = True) -> list[Part]:
    """The regression's tables and forest plots; nothing without covariates."""
    if not (group.terms and group.fitted):
        return []
    tables = [table(rows, f"{caption}.", tall=len(rows) > 70) for caption, rows in ratio_tables(group)]
    return [*tables, *(forest_charts(group, group.label or "") if charts else [])]


def _warnings(analysis: Analysis) -> list[str]:
    """Those for the top of a page. Many groups' warnings would bury the finding, so they are only pointed to."""
    warned = [group for group in _large_enough(analysis.groups) if group.warnings]
    if len(analysis.groups) == 1:
        own = [text for group in warned for text in group.warnings]
    elif len(warned) <= _MOST_OPEN:
        own = [f"{group.label}: {text}" for group in warned for text in group.warnings]
    else:
        own = [
            f"{len(warned):,} groups have warnings of their own, as their status says. Read those with their figures."
        ]
    return [*analysis.reading_warnings, *own]


def _headline(analysis: Analysis) -> list[str]:
    used = how_many_used(analysis.read, analysis.excluded, len(analysis.groups))
    groups = _large_enough(analysis.groups)
    if len(analysis.groups) > 1:
        return [used, *findings.extremes(groups)]
    if not groups or not groups[0].fitted:
        return [f"{used} There is no estimate to show."]
    figures = findings.in_plain_words(groups[0], analysis.gestation)
    return [f"{used} The model is {analysis.best.model.name}.", *figures, findings.assumption(groups[0])]


def _without_a_model(analysis: Analysis) -> list[Part]:
    if not analysis.breakdowns:
        return []
    tables = sample_and_medians(analysis.medians(), "Kaplan–Meier", "months")
    charts = [chart for part in analysis.breakdowns for chart in _kaplan_meier(part)]
    return [heading("The sample and its medians"), tables, *charts]


def _kaplan_meier(part: Breakdown) -> list[Chart]:
    prefix = f"{part.variable} = " if all(map(str.isdigit, part.tables)) else ""  # a legend of 0 and 1 says nothing
    shown = [Population(prefix + label, each, {}) for label, each in part.tables.items() if each.n >= FEWEST_SHOWN]
    if not 1 < len(shown) <= MOST_DETAILED:
        return []
    caption = f"Kaplan–Meier curves of the time to conception, by {part.variable}."
    return [life_table_chart(shown, f"kaplan-meier {part.variable}", caption)]


def _many_groups(analysis: Analysis) -> Block:
    """What follows the one table and the one plot."""
    groups = _large_enough(analysis.groups)
    tests = [f"Log-rank test: {tested(part.log_rank)}" for part in analysis.breakdowns if part.log_rank]
    shown = bullets([*tests, findings.only_one_table(groups)])
    by_group = findings.ratios_by_group(groups)
    if not by_group.empty:
        shown += table(by_group, "Each group's ratios, with 95% CIs.", tall=True)
    if warnings := findings.group_warnings(groups, _MOST_WARNED):
        shown += folded("The groups' warnings", bullets(warnings))
    return shown


def _each_group(analysis: Analysis) -> list[Part]:
    parts: list[Part] = []
    is_open = len(analysis.groups) <= _MOST_OPEN
    fitted = [group for group in _large_enough(analysis.groups) if group.fitted]
    if not is_open and 0 < len(fitted) <= len(COLOURS) and _has_smooth_hazard(fitted[0]):
        parts.append(hazard_chart(populations(fitted)))
    for group in analysis.groups:
        details = _details(group, charts=is_open)
        if group.sample.n >= FEWEST_SHOWN:
            details.insert(0, warning_box(group.warnings) + bullets(findings.in_plain_words(group, analysis.gestation)))
        if is_open:
            parts += [paragraph(_title(group), "h3"), *details]
        else:
            parts.append(folded(_title(group) + " (warning)" * bool(group.warnings), drawn(details)))
    return parts


def _details(group: Group, charts: bool) -> list[Part]:
    best, label = group.best, group.label or ""
    if group.sample.n < FEWEST_SHOWN:
        return [paragraph(TOO_FEW)]
    parts, notes = [*ratios(group, charts), models_ranked(group)], bullets((*best.notes, *group.notes))
    if not group.fitted:
        return [*parts, notes]
    estimates = findings.estimates(best)
    parts += [Block() if estimates.empty else table(estimates, f"{best.model.name}: {best.model.formula}."), notes]
    if charts and best.model.traits.counts_births:
        parts.append(_births_chart(group))
    elif charts:
        shown = populations([group])
        parts.append(survival_chart(shown, f"survival {label}"))
        parts += [hazard_chart(shown, f"hazard {label}")] if _has_smooth_hazard(group) else []
    if group.tests[best].p_value is not None:
        classes = "Births" if best.model.traits.counts_births else "Years to conception"
        caption = "Observed and expected women" + ", weighted" * bool(group.sample.design) + "."
        parts.append(folded("The counts behind the best model's χ²", table(_counts(group), caption, 1, classes)))
    return parts


def _has_smooth_hazard(group: Group) -> bool:
    """Cox's baseline only repeats the life table's noise."""
    traits = group.best.model.traits
    return not (traits.counts_births or traits.free_baseline)


def _counts(group: Group) -> pd.DataFrame:
    return group.best.expected()[["observed", "expected"]].set_axis(class_names(group.best))


def _births_chart(group: Group) -> Chart:
    def draw(axes: list["Axes"], _: pd.DataFrame) -> None:
        draw_classes(axes[0], group.best, slanted=False)
        axes[0].set(xlabel="Births", ylabel="Women")

    caption = f"Observed women, and those expected by {group.best.model.name}."
    alt = "Bars of observed women by number of births, with a point for each expected count."
    return Chart(f"births {group.label or ''}", caption, alt, _counts(group).reset_index(names="births"), draw)


def _status_notes(statuses: Sequence[str]) -> list[str]:
    return [meaning for status, meaning in _STATUSES.items() if status in statuses]


def _title(group: Group) -> str:
    return "Results" if group.label is None else f"Results for {group.label}"


def _large_enough(groups: Sequence[Group]) -> list[Group]:
    return [group for group in groups if group.sample.n >= FEWEST_SHOWN]


def _times(scale: float, figure: Estimate | None) -> Estimate | None:
    return figure and Estimate(*(scale * number for number in figure))


# The first release's your_data notebook imports these two from here.


def finding(analysis: Analysis) -> str:
    return "\n".join([*flagged(_warnings(analysis)), *_headline(analysis)])


def analysis_blocks(analysis: Analysis) -> Block:
    return drawn(fit_report(analysis).parts)
