"""The report on the models fitted to a user's own file."""

from collections.abc import Sequence
from os import PathLike

from fbilib.analysis.findings import comparison, comparison_notes, estimates, in_plain_words, ranking
from fbilib.analysis.group import Estimate, Group
from fbilib.analysis.hazard_ratios import ratio_table, what_is_multiplied
from fbilib.analysis.life_tables import LifeTables
from fbilib.analysis.outcome import Analysis
from fbilib.analysis.summary import flagged
from fbilib.errors import InputError, listed
from fbilib.reports.blocks import Block, bullets, paragraph, table
from fbilib.reports.curves import FEWEST_SHOWN, hazard_figure, survival_figure
from fbilib.reports.figures import class_names, observed_and_expected
from fbilib.reports.file_page import TOO_FEW, folded, how_many_used, warning_box, women_used, write_page
from fbilib.reports.forests import forest_plot, groups_plot
from fbilib.reports.life_table_report import write_life_table_report
from fbilib.reports.methods import methods

_MOST_DRAWN = 12  # groups with figures of their own, which keeps a page small
_STATUSES = {
    "boundary": "“Boundary” means that an estimate is at a limit of its range.",
    "not-identified": "“Not-identified” means that other values, such as a twin solution, fit equally well.",
}
_MOST_OPEN = 3  # with more groups, each one's detail is folded away


def write_report(analysis: Analysis | LifeTables, path: str | PathLike[str]) -> None:
    """Write an analysis, or life tables, as one HTML page that works offline."""
    if isinstance(analysis, LifeTables):
        write_life_table_report(analysis, path)
    elif isinstance(analysis, Analysis):
        title = f"Fecundability estimated from {analysis.source}"
        write_page(path, title, _warnings(analysis), _headline(analysis), analysis_blocks(analysis), analysis.request)
    else:
        raise InputError("write_report takes what fit_file, fit_births_file or life_tables_from_file returns.")


def finding(analysis: Analysis) -> str:
    """A line for each warning, then for each headline figure."""
    return "\n".join([*flagged(_warnings(analysis)), *_headline(analysis)])


def analysis_blocks(analysis: Analysis) -> Block:
    groups = analysis.groups
    if len(groups) > 1:
        shown = paragraph("The groups compared", "h2") + groups_compared(analysis)
        shown += paragraph("Each group", "h2") + _each_group(groups)
    else:
        shown = paragraph(_title(groups[0]), "h2") + _details(groups[0], drawn=True)
    shown += paragraph("The women used", "h2") + women_used(analysis.read, analysis.excluded, analysis.notes)
    return shown + paragraph("Methods", "h2") + paragraph(methods(analysis))


def groups_compared(analysis: Analysis) -> Block:
    """One table and one plot."""
    groups = _large_enough(analysis.groups)
    notes = comparison_notes(groups) if groups else []
    if hidden := [str(group.label) for group in analysis.groups if group.sample.n < FEWEST_SHOWN]:
        notes.append(f"{listed(hidden)}. {TOO_FEW}")
    if not groups:
        return bullets(notes)
    medians = {str(group.label): _times(12, group.life_table_median) for group in groups}
    title = "Life-table median, months"
    if not any(medians.values()):
        medians = {str(group.label): _times(12, group.estimate("median_wait")) for group in groups}
        title = "Median wait, months"
    panels = {
        title: medians,
        "Monthly fecundability, %": {str(g.label): _times(100, g.estimate("monthly_fecundability")) for g in groups},
        "Sterile share, %": {str(group.label): _times(100, group.childless) for group in groups},
    }
    shown = table(comparison(groups), "The headline figures of each group.") + bullets(notes)
    return shown + groups_plot(panels, "The groups in order of the first panel, with 95% intervals.")


def models_ranked(group: Group) -> Block:
    caption = f"Models fitted to {group.sample.n:,.0f} women, the best first. χ² tests each one's fit."
    notes = [meaning for status, meaning in _STATUSES.items() if any(one.status == status for one in group.fits)]
    if group.sample.design:
        notes.append("The test is corrected for the design, so p cannot be read from χ² and its d.f. alone.")
    return table(ranking(group), caption) + (paragraph(" ".join(notes)) if notes else Block())


def hazard_ratios(group: Group, drawn: bool = True) -> Block:
    """The table and the forest plot; nothing without covariates."""
    if not (group.terms and group.fitted):
        return Block()
    caption = (
        f"Hazard ratios, which multiply {what_is_multiplied(group.best)}. "
        "The joint test asks whether all of a covariate's ratios are 1."
    )
    ratios = ratio_table(group)
    return table(ratios, caption, tall=len(ratios) > 70) + (forest_plot(group) if drawn else Block())


def _warnings(analysis: Analysis) -> list[str]:
    """Those for the top of a page. Many groups' warnings would bury the finding, so they are only pointed to."""
    warned = [group for group in _large_enough(analysis.groups) if group.warnings]
    if len(analysis.groups) == 1:
        own = [text for group in warned for text in group.warnings]
    elif len(warned) <= _MOST_OPEN:
        own = [f"{group.label}: {text}" for group in warned for text in group.warnings]
    else:
        own = [f"{len(warned)} groups have warnings of their own, and are marked (!). Read those before their figures."]
    return [*analysis.reading_warnings, *own]


def _headline(analysis: Analysis) -> list[str]:
    used = how_many_used(analysis.read, analysis.excluded)
    groups = _large_enough(analysis.groups)
    if len(analysis.groups) > 1:
        return [f"{used}, in {len(analysis.groups)} groups.", *_extremes(groups)]
    if not groups or not groups[0].fitted:
        return [f"{used}, and there is no estimate to show."]
    return [f"{used}. The model is {analysis.best.model.name}.", *in_plain_words(groups[0])]


def _extremes(groups: Sequence[Group]) -> list[str]:
    lines = []
    for title, style, figures in (
        ("The life-table median", "{:.1f} months", [_times(12, group.life_table_median) for group in groups]),
        ("Monthly fecundability", "{:.2%}", [group.estimate("monthly_fecundability") for group in groups]),
    ):
        known = sorted((figure.value, group.label) for figure, group in zip(figures, groups) if figure)
        if len(known) > 1:
            ends = [f"{style.format(value).replace('inf months', 'not reached')} ({label})" for value, label in known]
            lines.append(f"{title} runs from {ends[0]} to {ends[-1]}.")
    return lines and [*lines, "The intervals below show how much of that could be chance."]


def _each_group(groups: Sequence[Group]) -> Block:
    drawn = sorted(_large_enough(groups), key=lambda group: (not group.warnings, -group.sample.n))[:_MOST_DRAWN]
    shown = Block()
    if len(groups) > _MOST_DRAWN:
        shown += paragraph(
            f"Only {_MOST_DRAWN} groups have figures: those with warnings first, then the largest. "
            "--where draws any other."
        )
    for group in groups:
        details = _details(group, drawn=any(group is one for one in drawn))
        if group.sample.n >= FEWEST_SHOWN:
            details = warning_box(group.warnings) + bullets(in_plain_words(group)) + details
        if len(groups) > _MOST_OPEN:
            shown += folded(_title(group) + " (!)" * bool(group.warnings), details)
        else:
            shown += paragraph(_title(group), "h3") + details
    return shown


def _details(group: Group, drawn: bool) -> Block:
    best = group.best
    if group.sample.n < FEWEST_SHOWN:
        return paragraph(TOO_FEW)
    shown = hazard_ratios(group, drawn) + models_ranked(group)
    if not group.fitted:
        return shown + bullets((*best.notes, *group.notes))
    shown += table(estimates(best), f"{best.model.name}: {best.model.formula}.") + bullets((*best.notes, *group.notes))
    classes = "Births" if best.model.traits.counts_births else "Years to conception"
    if drawn and best.model.traits.counts_births:
        shown += observed_and_expected({"": best}, classes, f"Observed women, and those expected by {best.model.name}.")
    elif drawn:
        shown += survival_figure(group.fitted) + hazard_figure(group.fitted)
    counts = best.expected()[["observed", "expected"]].set_axis(class_names(best))
    caption = "Observed and expected women" + ", weighted" * bool(group.sample.design) + "."
    return shown + folded("The counts behind the best model's χ²", table(counts, caption, 1, classes))


def _title(group: Group) -> str:
    return "Results" if group.label is None else f"Results for {group.label}"


def _large_enough(groups: Sequence[Group]) -> list[Group]:
    return [group for group in groups if group.sample.n >= FEWEST_SHOWN]


def _times(scale: float, figure: Estimate | None) -> Estimate | None:
    return figure and Estimate(*(scale * number for number in figure))
