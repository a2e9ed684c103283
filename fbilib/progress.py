"""Progress bars. They appear only on a terminal, only once the work has proved slow, and leave nothing behind."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_PATIENCE = 1.5  # seconds
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


def bar(description: str, total: float | None, unit: str = "") -> Any:
    """For a `with` block, in which `update(n)` reports n more of the `total` done."""
    layout = {"unit": f" {unit}", "unit_scale": True} if unit else {"bar_format": _LAYOUT}
    return tqdm(desc=description, total=total, delay=_PATIENCE, leave=False, disable=None, miniters=0, **layout)


def tracked(items: Collection[Item], description: str) -> Iterator[Item]:
    """The items, with a bar that counts them off."""
    with bar(description, len(items)) as shown:
        for item in items:
            yield item
            shown.update(1)


@contextmanager
def countdown(description: str) -> Iterator[Callable[[float], None]]:
    """For work that can say only how much is left. The bar runs from the first such figure to zero, never back."""
    with bar(description, 1) as shown:
        figures: list[float] = []

        def report(left: float) -> None:
            figures.append(left)
            done = 1 - min(figures) / figures[0] if figures[0] else 1
            shown.update(max(done - shown.n, 0))

        yield report


def tell(message: str) -> None:
    """A line on standard error, above any bar."""
    tqdm.write(message, file=sys.stderr)
    sys.stderr.flush()
