"""The report on a user's own file. It holds counts and curves, and no woman's record."""

from os import PathLike
from pathlib import Path

from fbilib.analysis.findings import estimates, in_plain_words, ranking
from fbilib.analysis.group import Group
from fbilib.analysis.outcome import Analysis
from fbilib.analysis.summary import accounting, flagged
from fbilib.reports.blocks import Block, bullets, paragraph, table
from fbilib.reports.curves import FEWEST_SHOWN, plot_survival
from fbilib.reports.figures import class_names, new_figure, observed_and_expected, picture
from fbilib.reports.markup import outputs_html
from fbilib.reports.pages import render, with_contents
from fbilib.reports.saving import save

_MOST_DRAWN = 12  # groups with figures, which keeps a page small


def write_report(analysis: Analysis, path: str | PathLike[str]) -> None:
    """Write `analysis` as one HTML page that works offline."""
    page = render(
        "report",
        title=f"Fecundability estimated from {analysis.source}",
        finding=finding(analysis),
        **dict.fromkeys(("citation", "tallies", "problems", "changes", "custom", "home", "parameters", "checksums")),
        **with_contents(outputs_html(analysis_blocks(analysis).outputs)),
    )
    save(Path(path), page)


def finding(analysis: Analysis) -> str:
    used = "".join(f"{line} " for line in flagged(analysis.warnings))
    used += f"{analysis.read - sum(analysis.excluded.values()):,} of {analysis.read:,} women were used"
    if len(analysis.groups) > 1:
        return f"{used}, in {len(analysis.groups)} groups."
    if analysis.best.status == "failed" or analysis.best.sample.n < FEWEST_SHOWN:
        return f"{used}, and there is no estimate to show."
    return " ".join([f"{used}. The model is {analysis.best.model.name}.", *in_plain_words(analysis.best)])


def analysis_blocks(analysis: Analysis) -> Block:
    shown = paragraph("The women used", "h2")
    shown += table(
        accounting(analysis.read, analysis.excluded), "Every woman read is used, or left out for one reason."
    ) + bullets(analysis.notes)
    for place, group in enumerate(analysis.groups):
        shown += paragraph("Results" if group.label is None else f"Results for {group.label}", "h2")
        shown += _group_blocks(group, drawn=place < _MOST_DRAWN)
    return shown


def _group_blocks(group: Group, drawn: bool) -> Block:
    best = group.best
    if group.sample.n < FEWEST_SHOWN:
        return paragraph(f"Not shown: with fewer than {FEWEST_SHOWN} women, results could reveal one woman's record.")
    shown = bullets(group.notes) + table(
        ranking(group), f"Models fitted to {group.sample.n:,.0f} women, the best first."
    )
    if best.status == "failed":
        return shown + bullets(best.notes)
    method = "design-based" if group.sample.design else "by profile likelihood"
    shown += table(estimates(best), f"{best.model.name}: {best.model.formula}. Intervals are {method}.")
    shown += bullets([*in_plain_words(best), *best.notes])
    classes = "Births" if best.model.traits.counts_births else "Years to conception"
    if drawn:
        if not best.model.traits.counts_births:
            shown += _curves(group)
        shown += observed_and_expected({"": best}, classes, f"Observed women, and those expected by {best.model.name}.")
    counts = best.expected()[["observed", "expected"]].set_axis(class_names(best))
    return shown + table(
        counts, "Observed and expected women" + ", weighted" * bool(group.sample.design) + ".", 1, classes
    )


def _curves(group: Group) -> Block:
    figure, (axes,) = new_figure("Years of exposure", "Share still waiting", height=4.4)
    plot_survival(*(result for result in group.fits if result.status != "failed"), axes=axes)
    among = ", among women who conceived before the limit" if group.sample.truncated else ""
    return picture(
        figure,
        f"The life-table share still waiting, against each fitted model{among}.",
        "Points for the observed share of women still waiting, falling with time, and a curve for each model.",
    )
