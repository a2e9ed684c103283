"""Results as files: a page, a Word file, or a folder of figures."""

import unicodedata
from os import fspath
from pathlib import Path

from fbilib.errors import InputError
from fbilib.progress import tell
from fbilib.saving import Name, as_csv, check_folder, check_target, save, save_all
from fbilib.survey.analysis.life_tables import LifeTables
from fbilib.survey.analysis.outcome import Analysis
from fbilib.survey.reports.charts import without_a_font
from fbilib.survey.reports.file_page import Report, page
from fbilib.survey.reports.fit_report import fit_report
from fbilib.survey.reports.life_table_report import life_table_report

_LONGEST_NAME = 50  # characters, each of up to four bytes
_JOINERS = "_\u200c\u200d"  # the last two decide how Indian scripts join their letters


def write_report(analysis: Analysis | LifeTables, path: Name) -> None:
    """Write the results as one HTML page that works offline, or as a Word file.

    Both hold the same: the warnings and findings; the sample by group; Kaplan–Meier medians with 95% CIs and the
    log-rank test; any ratios with CIs and p-values; the models; figures; and a paragraph of methods. With over 12
    groups, one table and one plot stand for them all. A group or level of fewer than 10 women is not shown.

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
    if format_of(path) == "CSV":
        save(path, as_csv(analysis.table()), "utf-8-sig")  # Excel needs the mark to read UTF-8
        return
    report = _report(analysis)
    if format_of(path) == "Word":
        from fbilib.survey.reports.word import word_file

        save(path, word_file(report, fspath(path)))
    else:
        save(path, page(report, fspath(path)))
    _tell_of_fonts(report)


def write_figures(analysis: Analysis | LifeTables, folder: Name) -> list[Path]:
    """Write each figure of the report as SVG and PDF, and its numbers as CSV.

    The figures are one column wide (86 mm), and can be read in greyscale. Their text stays text. A band is a
    pointwise 95% CI on the log(-log) scale. In a CSV file, times are months, or a life table's own unit.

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
    report = _report(analysis)
    names = [_file_name(chart.name) for chart in report.charts]
    files: dict[Name, bytes] = {}
    for number, (name, chart) in enumerate(zip(names, report.charts), 1):
        stem = name if names.count(name) == 1 else f"{name}.{number}"  # "<20" and "20+" have the same letters
        files |= {target / f"{stem}.{suffix}": content for suffix, content in chart.files().items()}
    save_all(files, source)
    _tell_of_fonts(report)
    return list(map(Path, files))


def _file_name(title: str) -> str:
    """Its words, joined by hyphens. A vowel sign, as in Devanagari, is a mark (M) and not a letter."""
    kept = (
        letter if unicodedata.category(letter)[0] in "LMN" or letter in _JOINERS else " " for letter in title.lower()
    )
    name = "-".join("".join(kept).split())
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME + 1].rsplit("-", 1)[0][:_LONGEST_NAME]


def _tell_of_fonts(report: Report) -> None:
    if sentence := without_a_font(report.charts):
        tell(sentence)


def format_of(path: object) -> str:
    return {".docx": "Word", ".csv": "CSV"}.get(Path(str(path)).suffix.lower(), "HTML")


def _source(analysis: object) -> str | None:
    if not isinstance(analysis, Analysis | LifeTables):
        raise InputError("A report is of what fit_file, fit_births_file or life_tables_from_file returns.")
    return analysis.request.file


def _report(analysis: Analysis | LifeTables) -> Report:
    return fit_report(analysis) if isinstance(analysis, Analysis) else life_table_report(analysis)
