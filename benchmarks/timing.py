"""One way of timing, for fbilib and its peers alike."""

import time
from collections.abc import Callable
from typing import Any


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds of the fastest call in five seconds of calls (at least three), and the result.

    Other work on the machine only ever adds time, so the fastest call is the least disturbed.
    """
    seconds: list[float] = []
    while sum(seconds) < 5 or len(seconds) < 3:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result
