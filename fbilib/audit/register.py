"""The register of discrepancies: every known disagreement with a paper, and its explanation."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Entry:
    id: str
    title: str
    explanation: str


@dataclass(frozen=True)
class Misprint(Entry):
    """`cells` gives the printed and the right text. `affects` are patterns of the results that it rescues."""

    cells: dict[str, tuple[str, str]]
    affects: list[str]


@dataclass(frozen=True)
class Difference(Entry):
    regenerated: dict[str, str]


@dataclass(frozen=True)
class Gap(Entry):
    """Patterns of results that cannot be computed, and whole tables that the copy lacks."""

    cells: list[str] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Register:
    misprints: list[Misprint]
    differences: list[Difference]
    gaps: list[Gap]

    @classmethod
    def read(cls, path: Path) -> "Register":
        entries = tomllib.loads(path.read_text("utf-8"))
        return cls(
            [Misprint(**entry) for entry in entries.get("misprint", [])],
            [Difference(**entry) for entry in entries.get("differs", [])],
            [Gap(**entry) for entry in entries.get("unavailable", [])],
        )

    @property
    def entries(self) -> dict[str, Entry]:
        return {entry.id: entry for entry in (*self.misprints, *self.differences, *self.gaps)}
