"""The report on the models fitted to a user's own file."""

from collections.abc import Sequence

import pandas as pd

from fbilib.reports.blocks import Block, bullets, paragraph, sortable_table, table
from fbilib.reports.curve_numbers import Population, populations
from fbilib.reports.figures import COLOURS
from fbilib.reports.markup import folded_block
from fbilib.survey.analysis import findings, hazard_ratios
from fbilib.survey.analysis.breakdown import Breakdown
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.analysis.summary import MOST_DETAILED, how_many_used, tested
from fbilib.survey.reports.charts import (
    Chart,
    births_chart,
    hazard_chart,
    life_table_chart,
    observed_and_expected,
    schoenfeld_charts,
    survival_chart,
)
from fbilib.survey.reports.file_page import (
    TOO_FEW,
    Part,
    Report,
    drawn,
    heading,
    not_shown,
    sample_and_medians,
    title_of,
    warning_box,
    women_used,
)
from fbilib.survey.reports.forests import forest_charts, groups_chart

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
    finding = [analysis.read_back.sentence, *headline(analysis)]
    title = title_of(_subject(analysis), analysis.source, analysis.request)
    return Report(title, top_warnings(analysis), finding, parts, analysis.request)


def _subject(analysis: Analysis) -> str:
    group = analysis.groups[0]
    if group.counts_births:
        return "Fecundability and sterility from recent births"
    time = f"time from marriage to {group.endpoint.event}"
    if limits := [each.sample.limit.max() for each in analysis.groups if each.sample.truncated]:
        time += f" (truncated at {12 * max(limits):.4g} months)"
    if not any(each.terms for each in analysis.groups):
        return time.capitalize()
    is_cox = any(each.is_cox for each in analysis.groups)
    return f"{'Cox regression' if is_cox else 'Regression'} of the {time}"


def groups_compared(analysis: Analysis) -> list[Part]:
    """One table and one plot."""
    groups = _large_enough(analysis.groups)
    if not groups:
        return [paragraph(TOO_FEW)]
    by = analysis.request.grouped_by
    rows, caption = findings.comparison(analysis.groups, by, hide_small=True), "The headline figures of each group."
    if len(analysis.groups) > MOST_DETAILED:
        values = pd.DataFrame({group.label: findings.comparison_values(group) for group in groups}).T
        shown = sortable_table(rows, values.reindex(rows.index), caption)
    else:  # an earlier table has counted the censored
        shown = table(rows.drop(columns="Censored", errors="ignore"), caption)
    notes = [*findings.comparison_notes(groups), *_status_notes([group.best.status for group in groups])]
    if len(groups) < len(rows):
        notes.append(TOO_FEW)
    titles = (
        {"KM median": "Kaplan–Meier median, months"}
        if analysis.breakdowns
        else {"Model's median": "Model's median, months"}
    )
    titles |= {"Fecundability, %": "Monthly fecundability, %", "Sterile, %": "Sterile share, %"}
    panels = {title: {str(each.label): each.headlines.get(key) for each in groups} for key, title in titles.items()}
    return [shown, bullets(notes), *groups_chart(panels, by, " ".join(findings.contraception_caveat(groups)))]


def models_ranked(group: Group) -> Block:
    test = "Rao and Scott's design-based F" if group.sample.design else "χ²"
    caption = f"Models fitted to {group.sample.n:,.0f} women, the best first."
    if len(group.fits) == 1:
        caption = f"The model fitted to {group.sample.n:,.0f} women."
    ranking, notes = findings.ranking(group), _status_notes([result.status for result in group.fits])
    twice = ", within groups of women and in all together: the worse is shown, with its p doubled" * bool(group.terms)
    caption += f" {test} tests the fit{twice}." * ("p" in ranking)
    return table(ranking, caption) + (paragraph(" ".join(notes)) if notes else Block())


def ratio_parts(group: Group, charts: bool = True) -> list[Part]:
    """The regression's tables and forest plots; nothing without covariates."""
    if not (group.terms and group.fitted):
        return []
    found = hazard_ratios.ratio_tables(group, hide_small=True)
    tables = [table(rows, caption, tall=len(rows) > 70) for caption, rows in found]
    small = [level or term.label for term in group.ratio_terms for level in group.small_levels[term.name]]
    return [*tables, not_shown(small), *([*forest_charts(group), *schoenfeld_charts(group)] if charts else [])]


def warnings_of(group: Group) -> Block:
    return warning_box(group.for_a_report(group.warnings))


def top_warnings(analysis: Analysis) -> list[str]:
    """Those for the top of a page. Many groups' warnings would bury the finding, so they are only pointed to."""
    warned = [group for group in _large_enough(analysis.groups) if group.warnings]
    if len(analysis.groups) == 1:
        own = [text for group in warned for text in group.for_a_report(group.warnings)]
    elif len(warned) <= _MOST_OPEN:
        own = [f"{group.label}: {text}" for group in warned for text in group.for_a_report(group.warnings)]
    else:
        own = [
            f"{len(warned):,} groups have warnings of their own, as their status says. Read those with their figures."
        ]
    return [*analysis.reading_warnings, *own]


def headline(analysis: Analysis) -> list[str]:
    used = how_many_used(analysis.read, analysis.excluded, len(analysis.groups))
    groups = _large_enough(analysis.groups)
    if len(analysis.groups) > 1:
        return [used, *(findings.range_over_groups(groups) if groups else ())]
    if not groups or not groups[0].fitted:
        return [f"{used} There is no estimate to show."]
    figures = findings.in_plain_words(groups[0])
    return [f"{used} The model is {analysis.best.model.name}.", *figures, *findings.contraception_caveat(groups)]


def _without_a_model(analysis: Analysis) -> list[Part]:
    if not analysis.breakdowns:
        return []
    groups, event = analysis.groups, analysis.groups[0].endpoint.event
    caption = "Kaplan–Meier medians, in months from marriage" + f" to {event}" * (not analysis.gestation) + "."
    caption = " ".join([caption, *findings.early_births(groups)])
    tables = sample_and_medians(analysis.breakdowns, caption, analysis.gestation, groups)
    charts = [chart for part in analysis.breakdowns for chart in _kaplan_meier(part, event)]
    return [heading("The sample and its medians"), tables, *charts]


def _kaplan_meier(part: Breakdown, event: str) -> list[Chart]:
    codes = all(label.isdigit() or label in ("False", "True") for label in part.tables)  # alone, they say nothing
    prefix = f"{part.variable} = " * codes
    shown = [Population(prefix + label, each, {}, event=event) for label, each in part.shown.items()]
    if not 1 < len(shown) <= MOST_DETAILED:
        return []
    caption = f"Kaplan–Meier curves of the time to {event}, by {part.variable}."
    return [life_table_chart(shown, f"kaplan-meier {part.variable}", caption)]


def _many_groups(analysis: Analysis) -> Block:
    """What follows the one table and the one plot."""
    groups = _large_enough(analysis.groups)
    tests = [f"Log-rank test: {tested(part.log_rank)}" for part in analysis.breakdowns if part.log_rank]
    shown = bullets([*tests, findings.details_omitted(groups)])
    by_group = findings.ratios_by_group(groups, analysis.request.grouped_by, hide_small=True)
    if not by_group.empty:
        shown += table(by_group, "Each group's ratios, with 95% CIs.", tall=True)
    if warnings := findings.group_warnings(groups, _MOST_WARNED, hide_small=True):
        shown += folded_block("The groups' warnings", bullets(warnings))
    return shown


def _each_group(analysis: Analysis) -> list[Part]:
    parts: list[Part] = []
    is_open = len(analysis.groups) <= _MOST_OPEN
    fitted = [group for group in _large_enough(analysis.groups) if group.fitted]
    if not is_open and 0 < len(fitted) <= len(COLOURS) and _has_smooth_hazard(fitted[0]):
        parts.append(hazard_chart(populations(fitted)))
    for group in analysis.groups:
        details = _details(group, charts=is_open)
        if not group.too_small:
            details.insert(0, warnings_of(group) + bullets(findings.in_plain_words(group)))
        if is_open:
            parts += [paragraph(_title(group), "h3"), *details]
        else:
            parts.append(folded_block(_title(group) + " (warning)" * bool(group.warnings), drawn(details)))
    return parts


def _details(group: Group, charts: bool) -> list[Part]:
    best, label = group.best, group.label or ""
    if group.too_small:
        return [paragraph(TOO_FEW)]
    parts = [*ratio_parts(group, charts), models_ranked(group)]
    notes = bullets(group.for_a_report([*best.notes, *group.notes]))
    if not group.fitted:
        return [*parts, notes]
    estimates = findings.estimates(group)
    parts += [Block() if estimates.empty else table(estimates, f"The model: {findings.best_model(group)}."), notes]
    if charts and group.counts_births:
        parts.append(births_chart(group))
    elif charts:
        shown = populations([group])
        parts.append(survival_chart(shown, f"survival {label}"))
        parts += [hazard_chart(shown, f"hazard {label}")] if _has_smooth_hazard(group) else []
    if group.tests[best].p_value is not None:
        classes = "Births" if group.counts_births else f"Years to {group.endpoint.event}"
        caption = "Observed and expected women" + ", weighted" * bool(group.sample.design) + "."
        caption += " The women of a group are alike in their factors or their fitted risk." * bool(group.terms)
        parts.append(
            folded_block(
                "The counts behind the best model's test of fit",
                table(observed_and_expected(group), caption, 1, classes),
            )
        )
    return parts


def _has_smooth_hazard(group: Group) -> bool:
    """Cox's baseline only repeats the life table's noise."""
    return not (group.counts_births or group.is_cox)


def _status_notes(statuses: Sequence[str]) -> list[str]:
    return [meaning for status, meaning in _STATUSES.items() if status in statuses]


def _title(group: Group) -> str:
    return "Results" if group.label is None else f"Results for {group.label}"


def _large_enough(groups: Sequence[Group]) -> list[Group]:
    return [group for group in groups if not group.too_small]
