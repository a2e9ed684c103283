"""What was understood of a file, for its owner to check before any figure."""

from dataclasses import dataclass
from textwrap import fill


@dataclass(frozen=True)
class ReadBack:
    """`sentence` may go anywhere. `rows` are women's own records: never put them in a page, a Word file or JSON."""

    sentence: str = ""
    rows: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join([fill(self.sentence, 100), *(f"  {row}" for row in self.rows)])
