"""A checksum for each transcribed cell, so that an edit is named even where no verdict would move.

After a deliberate change to a table: python -m fbilib.audit.checksums PAPER
"""

import json
import sys
from zlib import crc32

from fbilib.audit.paper import Cell, Paper


def _checksums(paper: Paper) -> dict[str, str]:
    """For each row, four hexadecimal digits a cell."""
    return {
        f"{number} | {row}": " ".join(f"{crc32(text.encode()) & 0xFFFF:04x}" for text in texts)
        for number, table in paper.tables.items()
        for row, texts in zip(table.index, table.to_numpy())
    }


def altered_cells(paper: Paper) -> list[Cell]:
    path = paper.folder / "checksums.json"
    if not path.exists():
        return []
    stored, now = json.loads(path.read_text("utf-8")), _checksums(paper)
    altered = []
    for name in stored | now:
        number, row = name.split(" | ")
        then, found = (sums.get(name, "").split() for sums in (stored, now))
        if len(then) != len(found):
            altered.append(Cell(number, row, "whole row"))
        else:
            altered += [Cell(number, row, column) for column, a, b in zip(paper.tables[number], then, found) if a != b]
    return altered


if __name__ == "__main__":
    for paper in map(Paper, sys.argv[1:]):
        text = json.dumps(_checksums(paper), ensure_ascii=False, indent=0)
        (paper.folder / "checksums.json").write_text(text + "\n", "utf-8")
