"""What the columns of a DHS women's file mean."""

import re

import numpy as np

from fbilib.errors import InputError
from fbilib.reading.formats.table import Source, Table
from fbilib.reading.numbers import numbers
from fbilib.samples.design import Array

DATES = {"marriage": "v509", "birth": "v211", "interview": "v008"}
KNOWN = (*DATES.values(), "v005", "v000", "mv008")

_MEANINGS = {
    "v008": "In a DHS women's file it is the century month code of the interview.",
    "v211": "In a DHS women's file it is the century month code of the first birth.",
    "v509": "In a DHS women's file it is the century month code of the first marriage or union. v221 cannot stand "
    "in for it: that exists for mothers only, and leaving out the women still waiting would bias every estimate.",
}


def is_dhs(source: Source) -> bool:
    """Whether the names are those of a DHS recode. `check` then looks at the values."""
    if source.find("v008", "v509", "v211"):
        return True
    for column, kind in (("mv008", "men's"), ("hv008", "household")):
        if source.find(column):
            raise InputError(
                f"{source.name} is a DHS {kind} file (it has {column}). Use the women's file, the individual "
                "recode, whose name has IR as its third and fourth letters."
            )
    return False


def require(source: Source, name: str) -> str:
    return source.require(name, _MEANINGS.get(name.lower(), ""))


def require_one_row_a_woman(source: Source) -> None:
    if column := source.find("bidx", "midx"):
        raise InputError(
            f"{source.name} is a DHS births or children's file (it has {column}): mothers appear once for each "
            "child, and childless women not at all. Use the women's file, the individual recode (IR)."
        )


def check(table: Table, column: str, interview: Array) -> None:
    """World Fertility Survey files use the same names for other things, and their v008 is no interview date."""
    known = interview[np.isfinite(interview)]
    if len(known) and np.median(known) < 1000:
        table.refuse(
            column,
            interview < 1000,
            "in a DHS file this is the month of interview, and these come before any DHS survey. If this is another "
            "survey, such as the World Fertility Survey, name its columns with --marriage, --birth and --interview.",
        )


def birth_history(source: Source) -> list[str]:
    return [column for column in source.columns if re.fullmatch(r"b3[_$]\d+", column, re.IGNORECASE)]


def design_columns(source: Source) -> dict[str, list[str]]:
    """Cluster numbers repeat between states in NFHS-3, so a cluster is a number within a region."""
    weight, stratum, cluster = source.find("v005"), source.find("v022"), source.find("v021", "v001")
    found = {"weight": [weight], "stratum": [stratum], "cluster": [cluster, cluster and source.find("v024")]}
    return {role: [column for column in columns if column] for role, columns in found.items()}


def months_column(column: str) -> str | None:
    """For breast-feeding (m4) or amenorrhea (m6), the companion column that holds the months."""
    match = re.fullmatch(r"m([46])([_$]\d+)?", column, re.IGNORECASE)
    return f"m{int(match[1]) + 1}{match[2] or ''}" if match else None


def postpartum(table: Table, column: str, months: str) -> tuple[Array, Array, Array]:
    """Months, whether they are complete, and who never breast-fed."""
    code, length = numbers(table, column), numbers(table, months)
    feeding = column.lower().startswith("m4")
    # Still going on; for breast-feeding, 96 means that it lasted until the child died.
    unfinished = np.isin(code, (95, 96) if feeding else (96,))
    duration = np.where(unfinished, length, code)
    return np.where(duration < 93, duration, np.nan), ~unfinished, (code == 94) & feeding
