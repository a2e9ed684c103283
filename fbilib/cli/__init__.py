"""The `fbilib` command. Exit status: 0 done, 1 a check or a fit failed, 2 bad input or usage."""

import io
import sys
from collections.abc import Sequence

from fbilib.cli import commands
from fbilib.cli.arguments import parser
from fbilib.errors import InputError, NotebookError


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an old console must not turn χ² into a crash
            stream.reconfigure(errors="replace")
    try:
        options = vars(parser().parse_args(arguments))
        return int(getattr(commands, options.pop("command").replace("-", "_"))(**options))
    except (InputError, NotebookError) as error:
        print(f"fbilib: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("fbilib: interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as head, has seen enough
        commands.discard_output()
        return 0
