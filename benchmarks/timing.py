"""One way of measuring, for fbilib and its peers alike, and the rows of the table."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds of the fastest call in two seconds of calls, and the result. There are at least three, or two of a
    call that takes over two seconds.

    Other work on the machine only ever adds time, so the fastest call is the least disturbed.
    """
    seconds: list[float] = []
    while sum(seconds) < 2 or len(seconds) < (2 if seconds[0] > 2 else 3):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def measured(*command: str | Path) -> tuple[float, float, str]:
    """A command's seconds, peak memory in MB and output. The memory includes that of any workers beside it."""
    import psutil  # which comes with ipykernel; the peers' environment lacks it

    # A child's peak starts from its parent's size, so a small parent stands between.
    between = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
    start, together = time.perf_counter(), 0
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-S", "-c", between, *command], **pipes) as process:
        while True:
            try:
                output, errors = process.communicate(timeout=0.5)
                break
            except subprocess.TimeoutExpired:
                with suppress(psutil.Error):
                    family = psutil.Process(process.pid).children(recursive=True)
                    together = max(together, sum(each.memory_info().rss for each in family))
    seconds = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(errors)
    printed, _, peak = output.strip().rpartition("\n")
    largest = int(peak) * (1 if sys.platform == "darwin" else 1000)
    return seconds, max(largest, together) / 1e6, printed


def row(work: str, ours: str, against: str = "", ratio: str = "", target: str = "", met: bool = True) -> None:
    print(f"| {work} | {ours} | {against} | {ratio} | {target}{'' if met else ', **missed**'} |", flush=True)


def at_most(work: str, ours: float, other: str, theirs: float, target: float) -> None:
    ratio = ours / theirs
    row(work, shown(ours), f"{other} {shown(theirs)}", f"{ratio:.2f}", f"≤{target}", ratio <= target)


def faster(work: str, ours: float, other: str, theirs: float, target: float) -> None:
    ratio = theirs / ours
    row(work, shown(ours), f"{other} {shown(theirs)}", f"1/{ratio:.1f}", f"≤1/{target}", ratio >= target)


def memory_row(megabytes: float, most_gigabytes: float) -> None:
    met = megabytes < 1000 * most_gigabytes
    row("its peak memory", f"{megabytes:,.0f} MB", target=f"<{1000 * most_gigabytes:,.0f} MB", met=met)


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"
