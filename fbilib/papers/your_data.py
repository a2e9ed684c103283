"""The workings of the your_data notebook: its parameters, a simulated survey, and what each step shows."""

from collections.abc import Mapping, Sequence
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fbilib.analysis.findings import in_plain_words
from fbilib.analysis.group import CLOSE, Group
from fbilib.analysis.outcome import Analysis
from fbilib.analysis.summary import p_equals, p_value, span
from fbilib.estimation.result import Fit
from fbilib.models.mixtures import GammaMixed
from fbilib.reports import curves, file_page, fit_report
from fbilib.reports import parameters as check
from fbilib.reports.blocks import Block, bullets, paragraph, prose, table
from fbilib.reports.figures import new_figure, picture
from fbilib.reports.methods import methods
from fbilib.saving import as_csv, refuse_overwriting, save

TRUTH = {"shape": 3.0, "scale": 4.0, "sterile": 0.05}
TRUE_RATIOS = {"none": 1.0, "primary": 1.25, "secondary": 1.6}
TRUE_STAYS = {0: 0.14, 2.5: 0.12, 7.5: 0.25, 15: 0.36, 25: 0.09, 35: 0.04}  # months, and the share with each

_COLUMNS = ("marriage", "birth", "interview", "union_end", "duration", "event", "count", "weight", "cluster", "stratum")
_TEXTS = (*_COLUMNS, "unit", "date_order", "by", "where")
_LISTS = ("missing", "never", "unknown", "event_value")
_FLAGS = ("unweighted", "exact_times", "common_limit")


def keywords(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The notebook's parameters as keywords of `fit_file`: those that say how to read, and what to fit."""
    reading: dict[str, Any] = {name: str(given[name]) for name in _TEXTS if given[name]}
    reading |= {name: check.items(given[name]) for name in _LISTS}
    reading |= {name: check.flag(name, given[name]) for name in _FLAGS}
    if given["truncate"] != "":
        reading["truncate"] = check.number("truncate", given["truncate"])
    if given["gestation_months"] != "":
        reading["gestation"] = check.number("gestation_months", given["gestation_months"], 0, 12)
    if not (given["file"] or reading["unweighted"]):
        reading = {name: name for name in ("weight", "cluster", "stratum")} | reading
    fitting = {
        "model": check.items(given["model"]),
        "sterility": check.flag("sterility", given["sterility"]) and "truncate" not in reading,
        "frailty": check.flag("frailty", given["frailty"]),
        "covariates": str(given["covariates"]),
    }
    return reading, fitting


def assumed_stays(months: Any, shares: Any) -> tuple[np.ndarray, list[float]]:
    """The lengths in years, and shares that sum to 1."""
    lengths = check.numbers("stay_months", months, len(check.items(months)), 0, 120)
    return np.array(lengths) / 12, check.weights("stay_shares", shares, len(lengths))


def simulated_survey(seed: Any, women: int = 4000) -> pd.DataFrame:
    """Dates are century month codes. No model of the library's makes the waits, so a fit is a real test of it."""
    generator = np.random.default_rng(check.whole("seed", seed, 0, 1e18))
    interview = generator.integers(1270, 1280, women)
    marriage = interview - generator.integers(0, 180, women)
    schooling = pd.Series(generator.choice(list(TRUE_RATIOS), women))
    rate = generator.gamma(TRUTH["shape"], 1 / TRUTH["scale"], women) * schooling.map(TRUE_RATIOS)
    stay = generator.choice(list(TRUE_STAYS), women, p=list(TRUE_STAYS.values()))
    birth = marriage + np.floor(stay + 12 * generator.exponential(1 / rate)) + 9
    born = (birth < interview) & (generator.random(women) >= TRUTH["sterile"])
    village = generator.integers(0, 160, women)
    dates = {"marriage": marriage, "birth": np.where(born, birth, np.nan), "interview": interview}
    design = {"weight": generator.uniform(0.5, 2, 160)[village], "cluster": village, "stratum": village % 8}
    return pd.DataFrame(dates | {"schooling": schooling} | design)


def true_fecundability() -> float:
    """Of all the simulated women, whatever their schooling."""
    months = np.array(list(TRUE_RATIOS.values())) / 12
    return float(1 - GammaMixed().survival(months, TRUTH).mean())


def introduce(women: str | pd.DataFrame) -> Block:
    """Only simulated women's rows are ever shown."""
    if not isinstance(women, pd.DataFrame):
        return prose("The results below are for your file.")
    text = (
        f"**No file was given, so these {len(women):,} women are simulated,** and we know the truth. "
        f"Once a fecund woman lives with her husband, her chance of conceiving in the first month is "
        f"{true_fecundability():.1%} on average, and {TRUTH['sterile']:.0%} of the women are sterile. Most brides "
        "first stay with their parents, but the survey did not ask about that."
    )
    caption = "The first rows. Dates are counted in months from 1900, as in DHS files; a blank is no birth yet."
    dates = dict.fromkeys(["marriage", "birth", "interview"], 0)
    return prose(text) + table(women.head().astype(dict.fromkeys(dates, float)), caption, dates | {"weight": 2}, "Row")


def how_it_was_read(analysis: Analysis) -> Block:
    counts = file_page.women_used(analysis.read, analysis.excluded, analysis.notes)
    return file_page.warning_box(analysis.reading_warnings) + counts


def largest_group(analysis: Analysis) -> Group:
    """The one with most births, which the steps for a single sample follow."""
    return max(analysis.groups, key=lambda group: group.sample.births)


def group_like(group: Group, analysis: Analysis) -> Group:
    """The same group in another analysis of the file, unless missing covariates have emptied it."""
    return next((each for each in analysis.groups if each.label == group.label), largest_group(analysis))


def look_at(group: Group) -> Block:
    """The sample's size, its life-table median, and its two curves with no model."""
    sample, median = group.sample, group.life_table_median
    if sample.n < curves.FEWEST_SHOWN:
        return paragraph(file_page.TOO_FEW)
    text = "" if group.label is None else f"We follow one group, {group.label}, and compare it with the others later. "
    text += f"Of {sample.n:,.0f} women, {sample.births / sample.n:.0%} were seen to give birth. "
    if median is None:
        text += "The sample is truncated, so these curves describe only the women who conceived before the limit."
    elif median.value < inf:
        text += f"By the life table, half of all women conceive within {12 * median.value:.1f} months."
    figure, (left, right) = new_figure("", "", 2, height=3.6)
    curves.draw_observed_survival(left, sample)
    curves.draw_observed_hazard(right, sample)
    for panel, (x_label, y_label) in (left, curves.SURVIVAL_AXES), (right, curves.HAZARD_AXES):
        panel.set(xlabel=x_label, ylabel=y_label)
    alt = "The share still waiting falls with time. Beside it, points show the monthly chance of conception."
    return paragraph(text) + picture(figure, "The life table: the share still waiting, and the hazard.", alt)


def plot_hazards(*fits: Fit) -> Block:
    drawn = [result for result in fits if result.status != "failed" and result.sample.n >= curves.FEWEST_SHOWN]
    return curves.hazard_figure(drawn) if drawn else Block()


def ranking(group: Group) -> Block:
    return fit_report.models_ranked(group) if group.sample.n >= curves.FEWEST_SHOWN else Block()


def headline(group: Group) -> Block:
    if group.sample.n < curves.FEWEST_SHOWN:
        return paragraph(file_page.TOO_FEW)
    return file_page.warning_box(group.warnings) + bullets([*in_plain_words(group), *group.best.notes])


def groups_compared(analysis: Analysis) -> Block:
    if len(analysis.groups) == 1:
        return prose("This run has one group. Set `by` to a column, such as the region, to compare several.")
    marked = [group for group in analysis.groups if group.warnings and group.sample.n >= curves.FEWEST_SHOWN]
    warnings = file_page.warning_box([f"{group.label}: {text}" for group in marked for text in group.warnings])
    return fit_report.groups_compared(analysis) + (
        file_page.folded("The groups' warnings", warnings) if marked else Block()
    )


def hazard_ratios(group: Group) -> Block:
    if not group.terms:
        return prose("This run has no covariates. Set `covariates` to a formula, such as `age + C(region)`.")
    if group.sample.n < curves.FEWEST_SHOWN:
        return paragraph(file_page.TOO_FEW)
    return file_page.warning_box(group.warnings) + fit_report.hazard_ratios(group)


def stays_compared(without: Fit, with_stay: Fit) -> Block:
    """The two fits' headline figures, side by side."""
    if without.sample.n < curves.FEWEST_SHOWN:
        return paragraph(file_page.TOO_FEW)
    best = min(without.aic, with_stay.aic)
    rows = {}
    for label, result in ("No stay", without), ("With the stay", with_stay):
        if result.status == "failed":
            return paragraph(f"{label}, there is no fit. {' '.join(result.notes)}")
        p = result.goodness_of_fit().p_value
        rows[label] = {"Monthly fecundability": _share(result, "monthly_fecundability")}
        if "sterile" in result.estimates:
            rows[label]["Waiting after 25 years"] = _share(result, "never_conceive")
        rows[label] |= {"AIC, over best": f"{result.aic - best:.1f}", "Fit, p": "no test" if p is None else p_value(p)}
    return table(rows, "The gamma-mixed model without and with the first stay. Brackets hold 95% intervals.")


def _share(result: Fit, name: str) -> str:
    value = result.never_conceive if name == "never_conceive" else result.derived[name]
    return f"{value:.1%} ({span(*result.interval(name), '.1%')})"


def export(analysis: Analysis, folder: str, file: str) -> Block:
    """Write the page and the estimates into the folder, if one is named."""
    if not folder:
        return prose("`export_folder` is empty, so nothing was written.")
    page, estimates = Path(str(folder), "report.html"), Path(str(folder), "estimates.csv")
    for target in page, estimates:
        refuse_overwriting(Path(file), target)
    fit_report.write_report(analysis, page)
    save(estimates, as_csv(analysis.table()), "utf-8-sig")
    return paragraph(f"Wrote {page} and {estimates}.")


def methods_paragraph(analysis: Analysis) -> Block:
    return paragraph(methods(analysis), "blockquote")


def finding(analysis: Analysis, group: Group, stay_fits: Sequence[Fit], simulated: bool) -> str:
    """The command's own finding, and what the first stay does to it if the data favour one."""
    lines = [fit_report.finding(analysis)]
    without, with_stay = stay_fits
    if with_stay.aic < without.aic - CLOSE and group.sample.n >= curves.FEWEST_SHOWN:
        whose = "" if group.label is None else f" for {group.label}"
        chance = _share(with_stay, "monthly_fecundability")
        lines.append(f"With the assumed first stay, monthly fecundability{whose} after the stay is {chance}.")
        if (p := with_stay.goodness_of_fit().p_value) is not None and p < 0.05:
            lines.append(f"But the test of fit rejects that model ({p_equals(p)}).")
    if simulated:
        lines.insert(0, "These women are simulated, with a first stay that the usual models know nothing of.")
        lines.append(
            f"The truth is {true_fecundability():.1%} for fecund women, with {TRUTH['sterile']:.0%} sterile. "
            "The default stays are the true ones, which no real survey would tell us."
        )
    return "\n".join(lines)


def key_estimates(analysis: Analysis, with_stay: Fit) -> dict[str, dict[str, float]]:
    """What a sweep plots."""
    fits = {"Best model": largest_group(analysis).best, "With the stay": with_stay}
    shown = {label: one for label, one in fits.items() if one.derived and one.sample.n >= curves.FEWEST_SHOWN}
    return {"Monthly fecundability": {label: one.derived["monthly_fecundability"] for label, one in shown.items()}}
