"""What an analysis of a file found: as data, and as text for the terminal."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from math import nan
from textwrap import fill
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from fbilib.errors import InputError
from fbilib.estimation.result import Fit
from fbilib.reports.curve_numbers import Population, model_names
from fbilib.survey.analysis import findings
from fbilib.survey.analysis.breakdown import Breakdown, breakdowns, medians
from fbilib.survey.analysis.group import Group
from fbilib.survey.analysis.hazard_ratios import UNADJUSTED_COLUMNS, coefficients, ratio_records, ratio_tables
from fbilib.survey.analysis.methods import fitting_methods, methods_paragraph
from fbilib.survey.analysis.prediction import predictions
from fbilib.survey.analysis.read_back import ReadBack
from fbilib.survey.analysis.request import Request
from fbilib.survey.analysis.summary import (
    MOST_DETAILED,
    as_plain_text,
    bullets,
    finite,
    flagged,
    opening,
)

_COLUMNS = (
    *("group", "model", "status", "n", "aic", "parameter", "estimate", "std_error", "lower", "upper"),
    *("covariate", "level", "reference", "hazard_ratio", "ratio_lower", "ratio_upper"),
    *("monthly_fecundability", "median_wait", "never_conceive", "warnings", "effect", "ratio", "p_value"),
)
_RANKING = (
    *("group", "model", "status", "n", "parameters", "log_likelihood", "aic", "delta_aic"),
    *("chi_square", "degrees_of_freedom", "p_value", "monthly_fecundability", "median_wait", "never_conceive"),
)
_MOST_WARNED = 5  # of many groups, in the terminal


@dataclass(frozen=True, repr=False)
class Analysis:
    """What `fit_file` and `fit_births_file` return: the fits to each group, and how the file was read.

    Printing it gives the command's output. Its methods give plain DataFrames of unrounded numbers.

    Attributes
    ----------
    source : str
        The file's name.
    read : int
        The women in the file. Each is in one of the `groups`, or is `excluded`.
    excluded : dict of str to int
        The women left out, by reason.
    groups : tuple
        One for each value of `by`, or else one for all. Each has its `label`, `sample`, `excluded`, `notes`,
        `warnings`, its `fits` from best to worst by AIC, and the `best` of them.
    notes : tuple of str
        How the file was read.
    reading_warnings : tuple of str
        Signs that it was misread. `warnings` has these and the fits' own.
    read_back : ReadBack
        What the rows, the time and the event were taken to be. Print it to check some of the file's rows.

    Examples
    --------
    >>> import pandas as pd
    >>> from fbilib import fit_file
    >>> years = {"lower": [0, 1, 2, 3, 4], "upper": [1, 2, 3, 4, None], "count": [152, 196, 143, 105, 254]}
    >>> analysis = fit_file(pd.DataFrame(years), model="exponential,weibull")
    >>> analysis.ranking()[["model", "parameters", "delta_aic"]].round(1)
             model  parameters  delta_aic
    0      weibull           2        0.0
    1  exponential           1       29.2
    """

    source: str
    read: int
    excluded: Mapping[str, int]
    groups: tuple[Group, ...]
    notes: tuple[str, ...]
    reading_warnings: tuple[str, ...]
    request: Request
    definition: str  # of the wait or count, as a sentence for the paragraph of methods
    read_back: ReadBack

    @property
    def to(self) -> str:
        """What the times run to: "conception" or "birth"."""
        return self.groups[0].endpoint.to

    @property
    def gestation(self) -> float:
        """The months that were taken off each time to birth, to date the conception."""
        return self.groups[0].endpoint.gestation

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every reason to doubt the answer: those about the file, then each group's."""
        own = (text if g.label is None else f"{g.label}: {text}" for g in self.groups for text in g.warnings)
        return (*self.reading_warnings, *own)

    @property
    def best(self) -> Fit:
        """The fit with the lowest AIC, when there is one group."""
        if len(self.groups) > 1:
            raise InputError("This analysis has several groups. Take `best` from one of its `groups`.")
        return self.groups[0].best

    def ranking(self) -> pd.DataFrame:
        """Compare the models by Akaike's criterion (AIC), and test the fit of each by Pearson's χ².

        Returns
        -------
        DataFrame
            A row for each fit, by `group` and then from best to worst: `model`, `status`, `n` women, the number of
            `parameters`, `log_likelihood`, `aic`, and `delta_aic` over the group's best; the test's `chi_square`,
            `degrees_of_freedom` and `p_value`; `monthly_fecundability`, `median_wait` in years, and the share who
            `never_conceive`. Under a survey design the AIC is Lumley and Scott's (2015), and p is Rao and Scott's.
            What a fit lacks is NaN.
        """
        rows = [_ranked(*each) for each in self._named_fits()]
        return pd.DataFrame(rows, columns=_RANKING).astype(dict.fromkeys(_RANKING[5:], float))

    def coefficients(self) -> pd.DataFrame:
        """The regression's hazard ratios, time ratios and odds ratios of being sterile.

        Returns
        -------
        DataFrame
            A row for each coefficient of each fit, in the order of `ranking`: `group`, `model`, `effect` ("hazard",
            "time" or "sterile"), `term`, `level` and `ratio`; the `std_error` of the ratio's logarithm, with Wald's
            `statistic` and `p_value`; and the ratio's 95% CI, `conf_low` to `conf_high`. Then come the term's `label`,
            its `reference` level, and the `joint_p_value` of all its levels. Under `unadjusted`, the
            `unadjusted_ratio` follows, with its CI and p-value under the same prefix. Without covariates there are no
            rows.
        """
        frames = [coefficients(group, result).assign(model=name) for group, result, name in self._named_fits()]
        return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)

    def medians(self) -> pd.DataFrame:
        """The women, their Kaplan–Meier medians and the log-rank test, by group. No model enters.

        With one group, all the women come first, and then the levels of each factor among the covariates.

        Returns
        -------
        DataFrame
            A row for each `group` or level of a `variable`: the numbers of `women`, `events` and `censored`, and the
            women's weighted `percent` of all; the `median` months to the event, with Woodruff's 95% CI from `conf_low`
            to `conf_high`; `median_to_birth`, `birth_conf_low` and `birth_conf_high`, if gestation was taken off; and
            the variable's `log_rank` χ², `log_rank_df` and `log_rank_p`, for up to 50 groups. A median that is not
            reached is infinite. A truncated sample, or a count of births, has no rows.
        """
        return medians(self.breakdowns, self.gestation)

    def predict(self, women: pd.DataFrame, months: ArrayLike = (6, 12, 24, 36, 60)) -> pd.DataFrame:
        """What each group's best fit says of women with given covariates, with 95% CIs.

        Parameters
        ----------
        women : DataFrame
            A row for each woman, and a column for each covariate, written as in the file.
        months : float or array_like, default (6, 12, 24, 36, 60)
            The months since marriage at which to give the survival curve.

        Returns
        -------
        DataFrame
            A row for each group, woman and month, under the woman's index: `group`, her own columns and `month`; then
            `survival`, the share still waiting; `median_months`; `monthly_fecundability`; and, if the model has
            one, the `sterile` share. Each of those four has its CI in two columns that end in `_low` and `_high`.
            A time to birth has no fecundability. Cox's curves are NaN after the follow-up of her stratum.

        Notes
        -----
        The CIs are by the delta method: on log(-log) for `survival`, log for the median, and logit for the others. So
        they can differ a little from the profile intervals that are printed for the reference women, and they take a
        parameter on a bound as known. A sterile share without covariates keeps the fit's own CI, and a level without
        births has none.
        """
        return predictions(self.groups, women, months)

    def methods(self) -> str:
        """A paragraph to adapt for a paper: who was left out, what was fitted, and how the errors were found."""
        sentences = [self.definition, *fitting_methods(self.groups, self.breakdowns)]
        return methods_paragraph(self.source, self.read, self.excluded, sentences)

    def records(self) -> list[dict[str, Any]]:
        """What `--json` prints: a dict for each fit. An infinite or absent number is None."""
        return [finite(self._record(*each)) for each in self._named_fits()]

    def table(self) -> pd.DataFrame:
        """What `--csv` writes: a row for each estimate of each fit that did not fail."""
        fits = [(group, result, name) for group, result, name in self._named_fits() if result in group.fitted]
        columns = [*_COLUMNS, *(UNADJUSTED_COLUMNS if self.groups[0].with_unadjusted else ())]
        return pd.DataFrame([row for each in fits for row in self._rows(*each)], columns=columns)

    @cached_property
    def breakdowns(self) -> list[Breakdown]:
        """The life tables behind `medians`."""
        return breakdowns(self.groups, self.request.grouped_by)

    def populations(self) -> list[Population]:
        """What a plot draws."""
        return [each for group in self.groups for each in group.populations()]

    def _named_fits(self) -> list[tuple[Group, Fit, str]]:
        return [(group, *named) for group in self.groups for named in model_names(group.fits).items()]

    def _rows(self, group: Group, result: Fit, model: str) -> list[dict[str, Any]]:
        about = {"group": group.label, "model": model, "status": result.status, "n": result.sample.n}
        about |= {"aic": result.aic, **result.derived, "never_conceive": _never_conceive(result)}
        about["warnings"] = " ".join(self._warnings(group))
        rows = {}
        for name, error in result.std_errors.items():
            rows[name] = about | {"parameter": name, "estimate": result.estimates[name], "std_error": error}
            rows[name]["lower"], rows[name]["upper"] = result.intervals[name]
        for each in coefficients(group, result).itertuples() if group.terms else ():
            row = rows[each.coefficient]
            row |= {"covariate": each.label, "level": each.level, "reference": each.reference, "effect": each.effect}
            row |= {"ratio": each.ratio, "ratio_lower": each.conf_low, "ratio_upper": each.conf_high}
            row |= {"p_value": each.p_value, "hazard_ratio": each.ratio if each.effect == "hazard" else nan}
            row |= {column: getattr(each, column, nan) for column in UNADJUSTED_COLUMNS}
        return list(rows.values())

    def _record(self, group: Group, result: Fit, name: str) -> dict[str, Any]:
        median, test = group.life_table_median, group.tests.get(result)
        hidden = [group.endpoint.reworded(result.hidden_sterility)] if result.hidden_sterility else []
        return {
            "model": result.model.layers()[-1].name,
            "sterility": any(parameter.name == "sterile" for parameter in result.model.parameters),
            "group": group.label,
            "status": result.status,
            "n": result.sample.n,
            "excluded": group.excluded,
            "log_likelihood": result.log_likelihood,
            "aic": result.aic,
            "estimates": result.estimates,
            "std_errors": result.std_errors,
            "intervals": result.intervals,
            "derived": result.derived,
            "derived_intervals": {key: result.interval(key) for key in result.derived if result is group.best},
            "twin": result.twin,
            "design_based": result.sample.design is not None,
            "notes": [*result.notes, *hidden, *group.notes, *self.notes, *findings.early_births([group])],
            "warnings": self._warnings(group),
            "goodness_of_fit": test and asdict(test),
            "never_conceive": _never_conceive(result),
            "life_table_median": median and {"estimate": median.value, "interval": (median.low, median.high)},
            "close_models": {"models": [each.model.layers()[-1].name for each in group.close], **group.spread()},
            **ratio_records(group, result),
            "name": name,
            "gestation": self.gestation,
            "to": self.to,
            "read_as": self.read_back.sentence,
            "strata": group.strata and {"label": group.strata.label, "levels": group.strata.strata},
            "means": {name: {"mean": mean, "sd": deviation} for name, (mean, deviation) in group.means.items()},
        }

    def _warnings(self, group: Group) -> list[str]:
        return [*self.reading_warnings, *group.warnings]

    def __repr__(self) -> str:
        """The finding comes last, where a terminal stops."""
        groups, by = self.groups, self.request.grouped_by
        parts = opening(self.source, self.read_back, self.read, self.excluded, self.notes)
        if len(groups) > 1:
            parts += [bullets(flagged(self.reading_warnings)), as_plain_text(findings.comparison(groups, by))]
            parts.append(bullets(findings.comparison_notes(groups)))
        if len(groups) > MOST_DETAILED:
            warnings = flagged([*self.reading_warnings, *findings.group_warnings(groups, _MOST_WARNED)])
            parts += [as_plain_text(findings.ratios_by_group(groups, by)), bullets([findings.details_omitted(groups)])]
            parts.append(bullets([*warnings, *findings.range_over_groups(groups)]))
        else:
            for group in groups:
                finding = [*flagged(self._warnings(group)), *findings.in_plain_words(group)]
                parts += [*_details(group), bullets(finding)]
            parts.append(bullets(findings.contraception_caveat(groups)))
        return "\n\n".join(filter(None, parts))


def _details(group: Group) -> list[str]:
    best, parts = group.best, []
    if group.label is not None:
        parts.append(f"== {group.label}: {group.sample.n:,.0f} women used, {sum(group.excluded.values()):,} left out")
    parts += [bullets(group.notes), as_plain_text(findings.ranking(group))]
    if not group.fitted:
        return [*parts, bullets(best.notes)]
    parts.append(f"{'Best by AIC' if len(group.fits) > 1 else 'Model'}: {findings.best_model(group)}")
    parts += [as_plain_text(findings.estimates(group)), bullets(best.notes)]
    for caption, ratios in ratio_tables(group):
        parts += [fill(caption, 100), as_plain_text(ratios)]
    return parts


def _ranked(group: Group, result: Fit, name: str) -> dict[str, Any]:
    row = {"group": group.label, "model": name, "status": result.status, "n": result.sample.n}
    row["parameters"] = len(result.free)
    if result.status == "failed":
        return row
    row |= {
        "log_likelihood": result.log_likelihood,
        "aic": result.aic,
        "delta_aic": max(result.aic - group.best.aic, 0),
    }
    test = group.tests[result]
    if test.p_value is not None:
        row |= {"chi_square": test.statistic, "degrees_of_freedom": test.degrees_of_freedom, "p_value": test.p_value}
    return row | {**result.derived, "never_conceive": _never_conceive(result)}


def _never_conceive(result: Fit) -> float | None:
    """A truncated sample holds none of the women who never conceive."""
    return None if result.status == "failed" or result.sample.truncated else result.never_conceive
