"""Writing files whole or not at all, and never over a file of another format or a read-only one."""

import os
import re
import stat
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TypeAlias

from fbilib.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Name: TypeAlias = str | os.PathLike[str]

_FORMULA = re.compile(r"(?![-+]?(\d+\.?\d*|\.\d+|inf)(e[-+]?\d+)?$)[-=+@\t\r]", re.IGNORECASE)

# A file's first bytes say what it is, and its name only where they do not. "" is any format that we do not write.
_FORMAT_BY_START = {
    rb"%PDF": "PDF",
    rb"(?!\xff\xfe|\xfe\xff).*[\0-\x08]": "",  # neither ordinary text nor UTF-16
    rb"\s*<(!doctype html|html)": "HTML",
    rb"(<[?!][^>]*>\s*)*<svg": "SVG",
    rb"<(\?xml|stata_dta)|HEADER RECORD\*|\{\\rtf": "",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
    rb"\w*,\w+[,\r\n]": "CSV",
}
_FORMAT_BY_SUFFIX = {".csv": "CSV", ".html": "HTML", ".htm": "HTML", ".svg": "SVG", ".ipynb": "JSON", ".txt": "text"}
_FORMAT_BY_FOLDER = {"word": "Word", "xl": "Excel"}  # within a zip


def save(path: Name, content: str | bytes, encoding: str = "utf-8") -> None:
    """Write a file, with any folders that it needs. A file that it replaces keeps its permissions."""
    save_all({path: content.encode(encoding, "replace") if isinstance(content, str) else content})


def save_all(files: Mapping[Name, bytes], reading: object = None) -> None:
    """Write several files, or none. `reading` is as in `check_target`.

    All are written beside their targets before any is renamed, so that a full disk or Ctrl-C leaves the old ones.
    """
    targets = [check_target(path, _format(BytesIO(content), path), reading) for path, content in files.items()]
    # Resolved, so that a link stays a link.
    drafts = [target.resolve().with_name(f".fbilib-{os.urandom(6).hex()}.partial") for target in targets]
    try:
        for target, draft, content in zip(targets, drafts, files.values()):
            with _failure_reported(target):
                _write_draft(draft, content, target.stat() if target.exists() else None)
        for target, draft in zip(targets, drafts):
            with _failure_reported(target):
                draft.replace(target.resolve())
    finally:
        for draft in filter(os.path.exists, drafts):
            draft.unlink()


def check_target(path: object, kind: str, reading: object = None, flag: str = "The output") -> Path:
    """Refuse now, before any long work, what `save` would refuse.

    `kind` is the format to be written: CSV, HTML, Word, Excel, SVG, PDF, JSON or text. `reading` is the user's data,
    which must not be this file. `flag` names the output in a message.
    """
    target = _named(path, flag, "file")
    with _failure_reported(target):
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise InputError(f"{flag} needs the name of a file, and {path} is a folder.")
        if target.exists():
            refuse_overwriting(reading, target)
            _require_replaceable(target, kind)
        _require_folder(target.resolve().parent, target)
    return target


def check_folder(path: object, flag: str = "The output") -> Path:
    """Refuse now a folder that cannot be made or written in."""
    folder = _named(path, flag, "folder")
    with _failure_reported(folder):
        _require_folder(folder.resolve(), folder)
    return folder


def refuse_overwriting(source: object, target: Path) -> None:
    """Refuse a target that is the file being read, under whatever name."""
    if isinstance(source, str | os.PathLike) and os.path.exists(source) and target.exists() and target.samefile(source):
        raise InputError(f"{target} is the file being read, and would be overwritten. Choose another name.")


def as_csv(frame: "pd.DataFrame") -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    texts = {name: values.map(inert) for name, values in frame.items() if values.dtype.kind not in "biuf"}
    return str(frame.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def _named(path: object, flag: str, what: str) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{flag} needs the name of a {what}, not {path!r}.")
    if not os.fspath(path).strip():
        raise InputError(f"{flag} needs the name of a {what}, and the name given is empty.")
    return Path(os.path.expanduser(path))


def _require_replaceable(target: Path, kind: str) -> None:
    if not target.is_file():
        raise InputError(f"{target} is a device or a pipe, not a file. Choose another name.")
    if _is_read_only(target):
        raise InputError(f"{target} is read-only, so it is not replaced. Choose another name.")
    with target.open("r+b") as file:  # for writing, which Windows refuses while another program has it open
        if target.stat().st_size and not (kind and _format(file, target) == kind):
            raise InputError(
                f"{target} already exists and is not {kind or 'of the same format'}, so it is not overwritten. "
                "Choose another name."
            )


def _require_folder(folder: Path, target: Path) -> None:
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{target} cannot be written: {nearest} is a file, not a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{target} cannot be written: the folder {nearest} is read-only.")


def _is_read_only(path: Path) -> bool:
    """The system lets an administrator write anything, so the owner's wish is looked at too."""
    return not (os.access(path, os.W_OK) and path.stat().st_mode & stat.S_IWUSR)


def _format(file: BinaryIO, name: Name) -> str:
    start = file.read(4096).removeprefix(b"\xef\xbb\xbf")
    if start.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
            folders = {part.partition("/")[0] for part in archive.namelist()}
            return next((kind for folder, kind in _FORMAT_BY_FOLDER.items() if folder in folders), "")
    marked = (kind for mark, kind in _FORMAT_BY_START.items() if re.match(mark, start, re.DOTALL | re.IGNORECASE))
    return next(marked, _FORMAT_BY_SUFFIX.get(Path(name).suffix.lower(), ""))


def _write_draft(draft: Path, content: bytes, old: os.stat_result | None) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    draft.touch(0o600 if old else 0o666, exist_ok=False)  # never, even briefly, more open than the old file
    draft.write_bytes(content)
    if old:
        _take_permissions(draft, old)


def _take_permissions(path: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # a member may set the group, but only an administrator the owner
            os.chown(path, -1, old.st_gid)
            os.chown(path, old.st_uid, -1)
    other_group = path.stat().st_gid != old.st_gid
    path.chmod(stat.S_IMODE(old.st_mode) & ~(stat.S_IRWXG if other_group else 0))


@contextmanager
def _failure_reported(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror
        if isinstance(error, PermissionError) and os.path.isfile(target) and not _is_read_only(target):
            cause = "it seems to be open in another program, such as Word or Excel. Close it, or choose another name"
        raise InputError(f"{target} cannot be written: {cause}.") from error
