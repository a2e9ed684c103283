"""The prepared waits as a CSV file, to carry on with in R, Stata or lifelines, or to read again."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.samples.classes import PER_YEAR
from fbilib.saving import as_csv, check_target, save
from fbilib.survey.analysis.preparation import Prepared
from fbilib.survey.reading.categories import categories, is_categorical
from fbilib.survey.reading.formats.files import Data
from fbilib.survey.reading.numbers import numbers
from fbilib.survey.reading.roles import LIMIT, STRATUM_CLUSTERS, TIME_TO


def check_export(path: str | PathLike[str] | None, data: Data) -> None:
    """Refuse a name that cannot be written, before any work is done."""
    if path is not None and check_target(path, "CSV", data, "--export").suffix.lower() != ".csv":
        raise InputError(f"--export writes a CSV file, so its name ends in .csv, unlike {path}.")


def write_waits(path: str | PathLike[str], prepared: Prepared) -> None:
    """A row for each woman used, in months. `time` is the middle of her bounds, for programs that take one time."""
    women, waits, design = prepared.women, prepared.waits, prepared.design
    table, used = women.table, women.exclusions.used
    if women.roles.classes:
        raise InputError(f"{table.name} is a grouped table. --export needs one row per woman.")
    months = 12 / PER_YEAR[waits.unit]
    lower = months * waits.lower
    upper = np.where(waits.ended, months * waits.upper, np.nan)
    columns = {
        "row": table.frame.index,
        "lower": lower.round(6),
        "upper": upper.round(6),
        "time": np.where(waits.ended, (lower + upper) / 2, lower).round(6),
        "event": waits.ended.astype(int),
        "weight": np.ones(len(table)) if design.weights is None else design.weights,
        "stratum": np.ones(len(table), dtype=int) if design.strata is None else design.strata,
        "cluster": np.arange(1, len(table) + 1) if design.clusters is None else design.clusters,
    }
    frame = pd.DataFrame(columns)
    frame["cluster"] = frame.groupby(["stratum", "cluster"]).ngroup() + 1  # so that no number serves in two strata
    if prepared.limit is not None:
        frame[LIMIT] = (months * prepared.limit).round(6)
    described = [*women.grouping.columns, *(column for formula in women.formulas for column in formula.columns)]
    for column in dict.fromkeys(described):
        values = categories(table, column) if is_categorical(table, column) else numbers(table, column)
        taken = column.lower() in (*columns, LIMIT, STRATUM_CLUSTERS, TIME_TO)
        frame[f"{column}_in_file" if taken else column] = values
    frame = frame[used]
    if whole := design.of(np.flatnonzero(used)):  # clusters that hold none of these women count in the errors too
        frame = frame.assign(**{STRATUM_CLUSTERS: np.bincount(whole.stratum)[whole.stratum[whole.cluster]]})
    save(path, as_csv(frame.assign(**{TIME_TO: waits.to}).convert_dtypes()))
    table.note(f"The women used are written to {Path(path).name}.")
