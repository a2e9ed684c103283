"""Results as files: a page, a Word file, or a folder of figures."""

import re
from os import fspath
from pathlib import Path

from fbilib.errors import InputError
from fbilib.reports.charts import Chart
from fbilib.saving import Name, as_csv, check_folder, check_target, save, save_all
from fbilib.survey.analysis.life_table_outcome import LifeTables
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.reports.file_page import Report, page
from fbilib.survey.reports.fit_report import fit_report
from fbilib.survey.reports.life_table_report import life_table_report

_LONGEST_NAME = 50  # characters, each of up to four bytes


def write_report(analysis: Analysis | LifeTables, path: Name) -> None:
    """Write the results as one HTML page that works offline, or as a Word file.

    Both hold the same: the warnings and findings; the sample by group; Kaplan–Meier medians with 95% CIs and the
    log-rank test; any ratios with CIs and p-values; the models; figures; and a paragraph of methods. With over 12
    groups, one table and one plot stand for them all. Groups of fewer than 10 women are not shown.

    Parameters
    ----------
    analysis : Analysis, or what `life_tables_from_file` returns
    path : str or path
        A name that ends in .docx gives a Word file. One in .csv gives `analysis.table()`, as `--csv` writes it. Any
        other gives a page.

    Examples
    --------
    >>> import pandas as pd
    >>> from tempfile import TemporaryDirectory
    >>> from fbilib import fit_file, write_report
    >>> years = pd.DataFrame({"lower": [0, 1, 2, 3], "upper": [1, 2, 3, None], "count": [152, 196, 143, 359]})
    >>> with TemporaryDirectory() as folder:
    ...     write_report(fit_file(years, model="weibull"), f"{folder}/chapter.docx")
    """
    check_target(path, format_of(path), _source(analysis), "The report")
    if format_of(path) == "Word":
        from fbilib.survey.reports.word import word_file

        save(path, word_file(_report(analysis), fspath(path)))
    elif format_of(path) == "CSV":
        save(path, as_csv(analysis.table()), "utf-8-sig")  # Excel needs the mark to read UTF-8
    else:
        save(path, page(_report(analysis), fspath(path)))


def write_figures(analysis: Analysis | LifeTables, folder: Name) -> list[Path]:
    """Write each figure of the report as SVG and PDF, and its numbers as CSV.

    The figures are one column wide (86 mm), and can be read in greyscale. Their text stays text.

    Parameters
    ----------
    analysis : Analysis, or what `life_tables_from_file` returns
    folder : str or path
        It is made if need be. Files there with the same names, such as survival.svg, are replaced.

    Returns
    -------
    list of pathlib.Path
        The files written.
    """
    source, target = _source(analysis), check_folder(folder, "The figures' folder")
    charts = [part for part in _report(analysis).parts if isinstance(part, Chart)]
    names = ["-".join(re.findall(r"\w+", chart.name.lower()))[:_LONGEST_NAME] for chart in charts]
    files: dict[Name, bytes] = {}
    for number, (name, chart) in enumerate(zip(names, charts), 1):
        stem = name if names.count(name) == 1 else f"{name}.{number}"  # "<20" and "20+" have the same letters
        files |= {target / f"{stem}.{suffix}": content for suffix, content in chart.files().items()}
    save_all(files, source)
    return list(map(Path, files))


def format_of(path: object) -> str:
    return {".docx": "Word", ".csv": "CSV"}.get(Path(str(path)).suffix.lower(), "HTML")


def _source(analysis: object) -> str | None:
    if not isinstance(analysis, Analysis | LifeTables):
        raise InputError("A report is of what fit_file, fit_births_file or life_tables_from_file returns.")
    return analysis.request.file if analysis.request else None


def _report(analysis: Analysis | LifeTables) -> Report:
    return fit_report(analysis) if isinstance(analysis, Analysis) else life_table_report(analysis)
