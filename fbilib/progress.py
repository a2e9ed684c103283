"""Signs of progress. A bar appears only on a terminal, once the work has proved slow, and leaves nothing behind."""

import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from threading import Event, Thread
from typing import Any, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_PATIENCE = 1.5  # seconds, like those below
_BETWEEN_LINES = 3.0
_LONGEST_SILENCE = 4.0
_TICK = 0.5
_LAYOUT, _CLOCK = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}", "{desc}: {elapsed}"

_under_way: list[str] = []  # the descriptions of the open bars, whether shown or not


@contextmanager
def bar(description: str, total: float | None = None, unit: str = "") -> Iterator[Any]:
    """For a `with` block, in which `update(n)` reports n more of the `total` done. Its clock runs between reports."""
    layout = {"unit": f" {unit}", "unit_scale": True} if unit else {"bar_format": _LAYOUT if total else _CLOCK}
    shown = tqdm(desc=description, total=total, delay=_PATIENCE, leave=False, disable=None, miniters=0, **layout)
    _under_way.append(description)
    try:
        with shown, nullcontext() if shown.disable else _ticking(lambda: shown.update(0)):
            yield shown
    finally:
        _under_way.remove(description)


@contextmanager
def heartbeat(last_output: Callable[[], float]) -> Iterator[None]:
    """Whatever a command is doing, it says so after four seconds of silence. `last_output` is by `time.monotonic`."""
    started = time.monotonic()

    def break_silence() -> None:
        now = time.monotonic()
        if now - max(last_output(), started) > _LONGEST_SILENCE:
            tell(": ".join([f"Still working after {now - started:.0f} s", *_under_way[:1]]))

    with _ticking(break_silence):
        yield


@contextmanager
def _ticking(action: Callable[[], object]) -> Iterator[None]:
    """A thread repeats the action, so that no slow step has to report for itself."""
    stopped = Event()

    def repeat() -> None:
        while not stopped.wait(_TICK):
            action()

    thread = Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


def tracked(items: Collection[Item], description: str) -> Iterator[Item]:
    """The items, with a bar that counts them off."""
    with bar(description, len(items)) as shown:
        for item in items:
            yield item
            shown.update(1)


@contextmanager
def counter(things: str, total: int, progress: Callable[[str], None] | None) -> Iterator[Callable[[int], None]]:
    """For a `with` block that reports how many are done: to a bar, and every few seconds to `progress` as a line."""
    with bar(things.capitalize(), total) as shown:
        due = time.monotonic() + _PATIENCE

        def report(done: int) -> None:
            nonlocal due
            shown.update(done - shown.n)
            if progress and time.monotonic() >= due:
                due = time.monotonic() + _BETWEEN_LINES
                progress(f"{done:,} of {total:,} {things} are done")

        yield report


def tell(message: str) -> None:
    """A line on standard error, above any bar."""
    tqdm.write(message, file=sys.stderr)
    sys.stderr.flush()
