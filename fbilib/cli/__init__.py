"""The `fbilib` command. Exit status: 0 done, 1 a check or a fit failed, 2 bad input or usage."""

import atexit
import codecs
import errno
import gc
import io
import os
import sys
import time
import unicodedata
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from math import inf
from typing import Any, TextIO

from fbilib.cli import commands
from fbilib.cli.arguments import parser
from fbilib.errors import InputError, NotebookError
from fbilib.progress import heartbeat

_IN_ASCII = {"χ": "chi", "Δ": "delta ", "∞": "inf", "→": "->", "×": "x", "≥": ">=", "≤": "<=", "±": "+/-", "·": "*"}
_IN_ASCII |= {"√": "sqrt", **dict.fromkeys("–—−", "-"), **dict.fromkeys("‘’", "'"), **dict.fromkeys("“”", '"')}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if arguments is None:  # the process is ours, and most of a small job's time is Python looking through its imports
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    codecs.register_error("spelled_out", _spelled_out)
    with redirect_stdout(_Stream(sys.stdout)) as output, redirect_stderr(_Stream(sys.stderr)) as messages:
        try:
            with heartbeat(lambda: max(output.written_at, messages.written_at)):
                status = _run(arguments)
            if output.failure:
                raise InputError(f"The results cannot be printed: {output.failure}.")
        except (InputError, NotebookError, KeyboardInterrupt) as error:
            print(f"fbilib: {str(error) or 'interrupted.'}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        options = vars(parser().parse_args(arguments))
        return int(getattr(commands, options.pop("command").replace("-", "_"))(**options))
    except SystemExit:  # after --help, or a fault of usage
        if not getattr(sys.stdout, "failure", ""):
            raise
        return 2
    except OSError as error:  # such as a full disk under a temporary file
        about = f" ({error.filename})" if error.filename else ""
        raise InputError(f"The system stopped the work: {error.strerror or error}{about}.") from error
    except UnicodeEncodeError as error:
        raise InputError(f"'{error.object[:60]}' is not in this system's encoding. Type it again.") from error


class _Stream:
    """Standard output or error, whose failure never stops the work: the files must still be written.

    A reader such as head may have seen enough. Any other cause is kept as `failure`.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream, self.failure = stream or io.StringIO(), ""
        self.written_at = 0.0
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelled_out")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self.written_at = inf  # a pager may keep us waiting, which is no silence of ours
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            # Windows reports a closed pipe as EINVAL.
            self.failure = "" if error.errno in (errno.EPIPE, errno.EINVAL) else str(error.strerror)
            # Python's own flush at exit would fail too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        self.written_at = time.monotonic()
        return len(text)

    def flush(self) -> None:
        """`write` has done so."""


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """What a Windows code page lacks is written in ASCII: χ as chi, ā as a, and any other letter by its number."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    if "\udc80" <= sign <= "\udcff":  # a byte of a file's name, which is in another encoding than the system's
        return f"\\x{ord(sign) % 256:x}", error.start + 1
    unaccented = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore")
    return _IN_ASCII.get(sign) or (unaccented or sign.encode("ascii", "backslashreplace")).decode(), error.start + 1
