"""What the your_data notebooks of the first two releases import. Today's notebook uses public calls alone."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fbilib.estimation.result import Fit
from fbilib.reports import parameters as check
from fbilib.reports.blocks import Block, bullets, paragraph
from fbilib.reports.curve_numbers import FEWEST_SHOWN, populations
from fbilib.reports.own_model import compare_fits
from fbilib.survey.analysis.findings import in_plain_words
from fbilib.survey.analysis.group import CLOSE, Group
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.analysis.summary import flagged, with_interval
from fbilib.survey.reports import charts, fit_report
from fbilib.survey.reports.file_page import TOO_FEW, drawn, warning_box, women_used
from fbilib.survey.reports.writing import write_report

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


def introduce(women: str | pd.DataFrame) -> Block:
    truth = np.mean([1 - (1 + ratio / 12 / TRUTH["scale"]) ** -TRUTH["shape"] for ratio in TRUE_RATIOS.values()])
    simulated = f"No file was given, so the women are simulated. Their true monthly fecundability is {truth:.1%}."
    return paragraph(simulated if isinstance(women, pd.DataFrame) else "The results below are for your file.")


def how_it_was_read(analysis: Analysis) -> Block:
    notes = (analysis.read_back.sentence, *analysis.notes)
    return warning_box(analysis.reading_warnings) + women_used(analysis.read, analysis.excluded, notes)


def largest_group(analysis: Analysis) -> Group:
    return max(analysis.groups, key=lambda group: group.sample.births)


def group_like(group: Group, analysis: Analysis) -> Group:
    return next((each for each in analysis.groups if each.label == group.label), largest_group(analysis))


def look_at(group: Group) -> Block:
    shown = [each._replace(fits={}) for each in populations([group])]
    return _if_enough(group.best, charts.life_table_chart(shown, "", "The life table.").picture())


def plot_hazards(*fits: Fit) -> Block:
    fitted = [result for result in fits if result.status != "failed"][:7]
    return _if_enough(fits[0], charts.hazard_chart(populations(fitted)).picture()) if fitted else Block()


def ranking(group: Group) -> Block:
    return _if_enough(group.best, fit_report.models_ranked(group))


def headline(group: Group) -> Block:
    lines = [*in_plain_words(group), *group.for_a_report(group.best.notes)]
    return _if_enough(group.best, fit_report.warnings_of(group) + bullets(lines))


def groups_compared(analysis: Analysis) -> Block:
    return drawn(fit_report.groups_compared(analysis)) if len(analysis.groups) > 1 else paragraph("There is one group.")


def hazard_ratios(group: Group) -> Block:
    return _if_enough(group.best, fit_report.warnings_of(group) + drawn(fit_report.ratio_parts(group)))


def stays_compared(without: Fit, with_stay: Fit) -> Block:
    fits = {"No stay": without, "With the stay": with_stay}
    chances = [f"{label}, monthly fecundability is {_chance(one)}." for label, one in fits.items() if one.derived]
    return _if_enough(without, compare_fits(fits) + bullets(chances))


def export(analysis: Analysis, folder: str, file: str) -> Block:
    for name in ("report.html", "estimates.csv") if folder else ():
        write_report(analysis, Path(str(folder), name))
    return paragraph(f"Wrote the report and the estimates in {folder}." if folder else "Nothing was written.")


def methods_paragraph(analysis: Analysis) -> Block:
    return paragraph(analysis.methods(), "blockquote")


def finding(analysis: Analysis, group: Group, stay_fits: Sequence[Fit], simulated: bool) -> str:
    without, with_stay = stay_fits
    lines = ["These women are simulated."] * simulated
    if with_stay.aic < without.aic - CLOSE and not group.too_small:
        whose = "" if group.label is None else f" for {group.label}"
        p = with_stay.goodness_of_fit().p_value
        rejected = ", but the test of fit rejects that model" * (p is not None and p < 0.05)
        lines.append(f"With the assumed first stay, monthly fecundability{whose} is {_chance(with_stay)}{rejected}.")
        lines.append("The usual models know nothing of a stay, and say this:")
    return "\n".join([*lines, report_finding(analysis)])


def report_finding(analysis: Analysis) -> str:
    return "\n".join([*flagged(fit_report.top_warnings(analysis)), *fit_report.headline(analysis)])


def analysis_blocks(analysis: Analysis) -> Block:
    return drawn(fit_report.fit_report(analysis).parts)


def key_estimates(analysis: Analysis, with_stay: Fit) -> dict[str, dict[str, float]]:
    fits = {"Best model": largest_group(analysis).best, "With the stay": with_stay}
    shown = {label: one for label, one in fits.items() if one.derived and one.sample.n >= FEWEST_SHOWN}
    return {"Monthly fecundability": {label: one.derived["monthly_fecundability"] for label, one in shown.items()}}


def _chance(result: Fit) -> str:
    return with_interval(
        (result.derived["monthly_fecundability"], *result.interval("monthly_fecundability")), style=".1%"
    )


def _if_enough(result: Fit, shown: Block) -> Block:
    return shown if result.sample.n >= FEWEST_SHOWN else paragraph(TOO_FEW)
