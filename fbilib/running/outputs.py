"""The files that a run leaves: the checks and claims as tables, and the mark of a run that did not finish."""

import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from io import BytesIO
from pathlib import Path

import pandas as pd

from fbilib.errors import InputError
from fbilib.reports.record import Record
from fbilib.running.execution import Interrupted
from fbilib.saving import check_target, save, save_all

_FORMATS = {".html": "HTML", ".csv": "CSV", ".ipynb": "JSON", ".svg": "SVG", ".xlsx": "Excel", ".txt": "text"}
_UNFINISHED = "A run began here and did not finish, so what is here is from an earlier run."
_CHECK_COLUMNS = [
    "paper",
    "table",
    "cell",
    "printed",
    "regenerated",
    "basis",
    "verdict",
    "note",
    "cause",
    "tolerance",
    "repeats",
]


@contextmanager
def replacing(paths: Sequence[Path], marker: Path, has_parameters: bool = True) -> Iterator[None]:
    """Around a run that will replace these files. They stay until it does, but never pass for its result.

    The `marker` says so however the run dies. If a notebook fails, each old page says so too. But where a run
    `has_parameters`, one that is refused costs the user nothing.
    """
    for path in paths:
        check_target(path, _FORMATS[path.suffix], flag="--out")
    old = [path for path in paths if path.exists()]
    marked_now = bool(old) and not marker.exists()
    if marked_now:
        save(marker, _UNFINISHED + "\n")
    try:
        yield
    except Exception as error:
        if has_parameters and isinstance(error, InputError):
            if marked_now:
                marker.unlink()
        elif not isinstance(error, Interrupted):
            save_all({path: _stamped(path.read_bytes()) for path in old if path.suffix == ".html"})
        raise
    marker.unlink(missing_ok=True)


def _stamped(page: bytes) -> bytes:
    notice = f'<p class="notice failed"><strong>Out of date.</strong> {_UNFINISHED}</p>'.encode()
    return re.sub(rb"<main[^>]*>|\Z", lambda start: start[0] + notice, page.replace(notice, b""), count=1)


def save_together(out: Path, files: Mapping[str, str | bytes]) -> None:
    save_all({out / name: text.encode() if isinstance(text, str) else text for name, text in files.items()})


def checks_frame(records: Iterable[Record]) -> pd.DataFrame:
    rows = [
        vars(check) | {"note": "; ".join(filter(None, [check.note, "weak agreement" if check.weak else ""]))}
        for record in records
        for check in record.checks
    ]
    return pd.DataFrame(rows, columns=_CHECK_COLUMNS)


def claims_frame(records: Iterable[Record]) -> pd.DataFrame:
    """The claims of the papers that were audited."""
    rows = [
        (record.papers[0], claim.text, *claim.answers, claim.rule, claim.found)
        for record in records
        if record.checks
        for claim in record.claims
    ]
    return pd.DataFrame(rows, columns=["paper", "claim", "as_stated", "robust", "rule", "found"])


def workbook(checks: pd.DataFrame, claims: pd.DataFrame) -> bytes:
    """Printed values stay text, to keep their digits. It is undated and uncompressed, to be the same everywhere."""
    numbers = {name: pd.to_numeric(checks[name], errors="coerce") for name in ("regenerated", "tolerance")}
    packed, unpacked = BytesIO(), BytesIO()
    text_stays_text = {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(packed, engine="xlsxwriter", engine_kwargs={"options": text_stays_text}) as writer:
        writer.book.set_properties({"created": datetime(1980, 1, 1)})
        for name, rows in {"checks": checks.assign(**numbers), "claims": claims}.items():
            rows.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            writer.sheets[name].autofilter(0, 0, len(rows), len(rows.columns) - 1)
            writer.sheets[name].autofit(420)  # pixels at most
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(unpacked, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name))
    return unpacked.getvalue()
