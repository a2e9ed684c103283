"""The three file commands as functions. Their keywords are written out, so that editors and type checkers see them."""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Literal, ParamSpec, TypeVar

from numpy.typing import ArrayLike

from fbilib.errors import InputError, did_you_mean
from fbilib.models.base import Model
from fbilib.models.birth_count import BirthCount
from fbilib.saving import Name, check_folder, check_target
from fbilib.survey.analysis.choice import ModelChoice
from fbilib.survey.analysis.first_births import first_birth_fits
from fbilib.survey.analysis.life_tables import LifeTables, life_tables_by_group
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.analysis.recent_births import recent_birth_fits
from fbilib.survey.reading.formats.files import Data
from fbilib.survey.reading.formats.table import Progress
from fbilib.survey.reading.options import Codes, Columns, Labels, Options

Keywords = ParamSpec("Keywords")
Results = TypeVar("Results", Analysis, LifeTables)

_OUTPUTS = """
progress : callable, optional
    Is given a line of text at each long step, as `print` might be.
report : str or path, optional
    Also write this page (.html) or Word file (.docx), as `write_report` does.
figures : str or path, optional
    Also write the report's figures in this folder, as `write_figures` does."""


def _reads_a_file(function: Callable[Keywords, Results]) -> Callable[Keywords, Results]:
    """End the docstring's Parameters with those that the three share, and catch misspelt keywords."""
    names = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Results:
        for name in keywords.keys() - names.keys():
            raise InputError(f"There is no argument '{name}' here. {did_you_mean(name, names)}")
        return function(*arguments, **keywords)

    entries = re.finditer(r"^(\w+).* : .*(\n    .*)+", inspect.getdoc(Options) or "", re.MULTILINE)
    shared = "".join(f"\n{entry[0]}" for entry in entries if entry[1] in names) + _OUTPUTS
    checked.__doc__ = (inspect.getdoc(function) or "").replace("\n\nReturns\n", f"{shared}\n\nReturns\n", 1)
    return checked


@_reads_a_file
def fit_file(
    data: Data,
    *,
    model: str | Model | Sequence[str | Model] | None = None,
    sterility: bool = False,
    frailty: bool = False,
    covariates: str | None = None,
    effects: Literal["hazard", "time"] = "hazard",
    sterile_covariates: str | None = None,
    unadjusted: bool = False,
    truncate: float | None = None,
    common_limit: bool = False,
    exact_times: bool = False,
    marriage: Columns = None,
    birth: Columns = None,
    interview: Columns = None,
    union_end: Columns = None,
    date_order: str | None = None,
    duration: str | None = None,
    event: str | None = None,
    event_value: Codes = None,
    lower: str | None = None,
    upper: str | None = None,
    at_risk: str | None = None,
    unit: str | None = None,
    to: Literal["conception", "birth"] | None = None,
    censor: float | None = None,
    gestation: float | None = None,
    id: Columns = None,
    count: str | None = None,
    never: Codes = None,
    unknown: Codes = None,
    missing: Codes = None,
    weight: str | None = None,
    cluster: Columns = None,
    stratum: Columns = None,
    unweighted: bool = False,
    where: str | None = None,
    by: Columns = None,
    label: Labels = None,
    export: Name | None = None,
    progress: Progress | None = None,
    report: Name | None = None,
    figures: Name | None = None,
) -> Analysis:
    """Fit models of the wait from marriage to conception or first birth, and rank them by AIC.

    This is `fbilib fit`, and each keyword is the flag of the same name.

    Parameters
    ----------
    data : path or DataFrame
        Women, with their dates or durations; or a table of classes and counts.
    model : str, Model or list of these, optional
        Names such as "weibull" or "cox", "all", or instances. By default seven models are ranked.
    sterility : bool, default False
        Add a share who never conceive (a mixture cure model). `sterile_covariates` implies it.
    frailty : bool, default False
        Give each woman a gamma-distributed multiplier of her hazard.
    effects : {"hazard", "time"}, default "hazard"
        Whether `covariates` give hazard ratios, or the time ratios of an accelerated failure time model.
    truncate : float, optional
        Only waits below this are in the sample. It is read as `censor` is. With dates, a woman who was followed for
        less is truncated at her own follow-up.
    common_limit : bool, default False
        Truncate all women at `truncate`, even those who were followed for less.
    exact_times : bool, default False
        Take whole months for exact times, and not for month-long classes.
    export : path, optional
        Also write each woman's wait, design and covariates to this CSV file, which can be read again with no flags.
        Her wait lies in [`lower`, `upper`) months, and `time` is their middle. For R's survey package, set
        `options(survey.lonely.psu = "adjust")`; lifelines takes `weights_col="weight", cluster_col="cluster"`. Neither
        allows for the `limit` of a truncated sample.

    Returns
    -------
    Analysis
        Print it for the findings. `best` is the best `Fit`, and `coefficients()` has the ratios.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from fbilib import fit_file
    >>> urban = np.arange(2000) % 2
    >>> months = np.random.default_rng(1).exponential(np.where(urban, 10, 20)).astype(int)
    >>> women = pd.DataFrame({"months": months.clip(max=60), "conceived": months < 60, "urban": urban})
    >>> analysis = fit_file(women, duration="months", event="conceived", model="exponential", covariates="urban")
    >>> analysis.best.summary().estimate.round(1).to_dict()
    {'rate': 0.6, 'urban': 0.7}
    """
    options = Options.among(locals())
    choice = ModelChoice(model, sterility, frailty, effects)
    _check_outputs(data, report, figures)
    analysis = first_birth_fits(data, options, choice, truncate, common_limit, exact_times, export, progress)
    return _written(analysis, report, figures)


@_reads_a_file
def fit_births_file(
    data: Data,
    *,
    model: BirthCount | None = None,
    years: float | None = None,
    rests: float | Sequence[float] | None = None,
    shares: float | Sequence[float] | None = None,
    loss: float | None = None,
    recovery: float | None = None,
    progress: Progress | None = None,
    marriage: Columns = None,
    interview: Columns = None,
    births: Columns = None,
    date_order: str | None = None,
    count: str | None = None,
    never: Codes = None,
    unknown: Codes = None,
    missing: Codes = None,
    weight: str | None = None,
    cluster: Columns = None,
    stratum: Columns = None,
    unweighted: bool = False,
    where: str | None = None,
    by: Columns = None,
    label: Labels = None,
    report: Name | None = None,
    figures: Name | None = None,
) -> Analysis:
    """The rate of conception and the sterile share, from each woman's number of births in the last few years.

    This is `fbilib births`, and each keyword is its flag of the same name. It fits `BirthCount`, the model of
    Bhattacharya and others (1995), by maximum likelihood, to the women who were married throughout the window.

    Parameters
    ----------
    data : path or pandas.DataFrame
        One row for each woman, with a column for the date of each birth.
    model : BirthCount, optional
        In place of the next five.
    years : float, default 7
        The window before the interview.
    rests, shares : list of float, default (1, 1.5) and (0.4, 0.6)
        The years without risk after a conception that ends in a live birth, and the share of women with each.
    loss : float, default 0.15
        The share of conceptions that are lost.
    recovery : float, default 0.5
        The mean years without risk after a loss.

    Returns
    -------
    Analysis
    """
    given = dict(locals())
    _check_outputs(data, report, figures)
    return _written(recent_birth_fits(data, Options.among(given), model, given, progress), report, figures)


@_reads_a_file
def life_tables_from_file(
    data: Data,
    *,
    edges: ArrayLike | None = None,
    at: float | Sequence[float] | None = None,
    progress: Progress | None = None,
    marriage: Columns = None,
    birth: Columns = None,
    interview: Columns = None,
    union_end: Columns = None,
    date_order: str | None = None,
    duration: str | None = None,
    event: str | None = None,
    event_value: Codes = None,
    lower: str | None = None,
    upper: str | None = None,
    at_risk: str | None = None,
    unit: str | None = None,
    to: Literal["conception", "birth"] | None = None,
    censor: float | None = None,
    gestation: float | None = None,
    id: Columns = None,
    count: str | None = None,
    never: Codes = None,
    unknown: Codes = None,
    missing: Codes = None,
    weight: str | None = None,
    cluster: Columns = None,
    stratum: Columns = None,
    unweighted: bool = False,
    where: str | None = None,
    by: Columns = None,
    label: Labels = None,
    report: Name | None = None,
    figures: Name | None = None,
) -> LifeTables:
    """A life table for each group of a file, with the generalised Wilcoxon and log-rank tests between the groups.

    This is `fbilib life-table`, and each keyword is its flag of the same name. Dates, cycles, bounds and grouped
    tables give Kaplan–Meier curves; a duration and an event give an actuarial table.

    Parameters
    ----------
    data : path or pandas.DataFrame
    edges : float or list of float, optional
        The intervals' width, or their edges, in the file's unit (months, for dates). By default 1, or a grouped
        table's own classes.
    at : float or list of float, optional
        Give the share that ended before each of these times. By default 3, 6, 12 and 18 months, in the file's unit;
        12, 24, 36 and 60 in months to birth; and 1, 2, 3 and 6 in years.

    Returns
    -------
    LifeTables

    Notes
    -----
    For current status, the window narrows at the youngest and oldest ages to stay centred, and its errors are binomial.
    `entered` is then the children who have reached an age, and `ended`, `withdrawn` and `exposed` are unknown.

    Examples
    --------
    >>> import pandas as pd
    >>> from fbilib import life_tables_from_file
    >>> printed = pd.DataFrame({"cycle": [1, 2, 3], "trying": [100, 70, 50], "pregnant": [25, 14, 5]})
    >>> tables = life_tables_from_file(printed, at_risk="trying", count="pregnant")
    >>> tables.tables["all"].rows.survival.round(2).tolist()
    [0.75, 0.6, 0.54]
    """
    options = Options.among(locals())
    _check_outputs(data, report, figures)
    return _written(life_tables_by_group(data, options, edges, at, progress), report, figures)


def _check_outputs(data: Data, report: Name | None, figures: Name | None) -> None:
    """Refuse a name that cannot be written, before any work is done."""
    if report is not None:
        from fbilib.survey.reports.writing import format_of  # here, so that a run without a report starts sooner

        check_target(report, format_of(report), data, "--report")
    if figures is not None:
        check_folder(figures, "--figures")


def _written(results: Results, report: Name | None, figures: Name | None) -> Results:
    if report is None and figures is None:
        return results
    from fbilib.survey.reports.writing import write_figures, write_report

    if report is not None:
        write_report(results, report)
    if figures is not None:
        write_figures(results, figures)
    return results
