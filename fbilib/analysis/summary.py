"""An analysis in words and small tables, for the terminal and for the report."""

from collections.abc import Mapping
from math import inf
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

from fbilib.estimation.result import Fit

if TYPE_CHECKING:
    from fbilib.analysis.outcome import Analysis, Group


def accounting(read: int, excluded: Mapping[str, int]) -> pd.DataFrame:
    rows = {"used": read - sum(excluded.values())} | {f"left out: {why}": n for why, n in excluded.items()}
    return pd.DataFrame({"Women": {name: f"{count:,}" for name, count in (rows | {"in all": read}).items()}})


def ranking(group: "Group") -> pd.DataFrame:
    weighted = group.sample.design is not None
    rows = {}
    for result in group.fits:
        row = rows[result.model.name] = {"Status": str(result.status)}
        if result.status != "failed":
            test = result.chi_square()
            row["Log-likelihood"] = f"{result.log_likelihood:.2f}"
            row["Design-adjusted AIC, over best" if weighted else "AIC, over best"] = (
                f"{max(result.aic - group.best.aic, 0):.1f}"
            )
            row["χ² (d.f.)" + ", ignoring the design" * weighted] = f"{test.statistic:.1f} ({test.degrees_of_freedom})"
            if not weighted:
                row["p"] = "" if test.p_value is None else p_value(test.p_value)
    return pd.DataFrame.from_dict(rows, orient="index").fillna("").rename_axis("Model")


def estimates(result: Fit) -> pd.DataFrame:
    rows = {}
    for parameter in result.model.parameters:
        error = result.std_errors.get(parameter.name)
        low, high = result.interval(parameter.name)
        rows[parameter.name] = {
            "Estimate": result.shown(parameter.name),
            "Std. error": "none" if error is None else f"{error:.4g}",
            "95% interval": f"{low:.4g} to {high:.4g}".replace("inf", "∞"),
            "Unit": parameter.unit,
            "Meaning": parameter.meaning,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Parameter")


def in_plain_words(result: Fit) -> list[str]:
    sentences = []
    if "monthly_fecundability" in result.derived:
        chance, (low, high) = (
            result.derived["monthly_fecundability"],
            result.interval("monthly_fecundability"),
        )
        when = "in a month at risk" if result.model.traits.counts_births else "in her first month at risk"
        # With no upper limit, the estimate is only where the search stopped.
        figure = f"at least a {low:.2%}" if high == 1 else f"a {chance:.2%}"
        sentences.append(
            f"Monthly fecundability: a fecund woman has {figure} chance of conceiving {when} "
            f"(95% interval {low:.2%} to {high:.2%})."
        )
    if "median_wait" in result.derived:
        median, shortest, longest = map(_months, (result.derived["median_wait"], *result.interval("median_wait")))
        if shortest == _months(0) and longest != "never":
            median = f"{longest} at most"
        sentences.append(
            "Median wait: by this model, fewer than half of all women ever conceive."
            if median == "never"
            else f"Median wait: half of all women conceive within {median} "
            f"(95% interval {shortest.removesuffix(' months')} to {longest})."
        )
    if "sterile" in result.estimates:
        low, high = result.interval("sterile")
        sentences.append(
            f"Sterile share: by this model {result.estimates['sterile']:.1%} never conceive "
            f"(95% interval {low:.1%} to {high:.1%}). This figure depends heavily on the model."
        )
    if result.sample.covariates:
        sentences.append("These figures are for women whose covariates are all at their reference level.")
    return sentences


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _months(years: float) -> str:
    return "never" if years == inf else f"{12 * years:.1f} months"


def as_plain_text(frame: pd.DataFrame) -> str:
    cells = [
        [frame.index.name or "", *frame.columns],
        *([label, *row] for label, row in zip(frame.index, frame.values)),
    ]
    widths = [max(len(str(row[column])) for row in cells) for column in range(len(cells[0]))]
    return "\n".join(
        "  " + "  ".join(str(cell).ljust(width) for cell, width in zip(row, widths)).rstrip() for row in cells
    )


def bullets(sentences: list[str] | tuple[str, ...]) -> str:
    return "\n".join(
        fill(text, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False) for text in sentences
    )


def summary(analysis: "Analysis") -> str:
    parts = [
        analysis.source,
        as_plain_text(accounting(analysis.read, analysis.excluded)),
        bullets(analysis.notes),
    ]
    for group in analysis.groups:
        best = group.best
        if group.label is not None:
            parts.append(
                f"== {group.label}: {group.sample.n:,.0f} women used, {sum(group.excluded.values()):,} left out"
            )
        parts += [bullets(group.notes), as_plain_text(ranking(group))]
        if best.status != "failed":
            title = f"{'Best by AIC' if len(group.fits) > 1 else 'Model'}: {best.model.name} ({best.model.formula})"
            parts += [title, as_plain_text(estimates(best)), bullets(in_plain_words(best))]
        parts.append(bullets(best.notes))
    return "\n\n".join(part for part in parts if part)
