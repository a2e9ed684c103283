"""Our own HTML as a tree, from which its LaTeX and Word forms are made. So all three say the same."""

import re
from html.parser import HTMLParser
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder

import numpy as np

_NEVER_CLOSED = ("br", "hr", "img")
_WIDEST = 60  # characters; a column of longer texts wraps
_FIGURE = re.compile(r"([-<\d.,()∞ ]|to)+")  # a number, perhaps with its interval
_MARGINS = 2  # characters, around a cell's text


class Cell(NamedTuple):
    element: Element
    span: int  # columns

    @property
    def text(self) -> str:
        return text_of(self.element)

    @property
    def alignment(self) -> str:
        """left, center or right, as on the page."""
        return self.element.get("style", "").partition("text-align:")[2].partition(";")[0] or "right"


Row = list[Cell]


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tree.start(tag, {name: value or "" for name, value in attrs})
        if tag in _NEVER_CLOSED:
            self.tree.end(tag)

    def handle_endtag(self, tag: str) -> None:
        if tag not in _NEVER_CLOSED:
            self.tree.end(tag)

    def handle_data(self, data: str) -> None:
        self.tree.data(printable(data))


def parsed(html: str) -> Element:
    """The fragment's elements, inside one <div>."""
    parser = _Parser()
    parser.feed(f"<div>{html}</div>")
    return parser.tree.close()


def printable(text: str) -> str:
    """With a space for each character that XML forbids, and so Word and SVG."""
    return re.sub(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def text_of(element: Element) -> str:
    return "".join(element.itertext())


def table_rows(table: Element) -> tuple[list[Row], list[Row]]:
    """The rows of headings and the others. Under a corner that is two rows tall stands an empty cell."""
    rows = [[Cell(cell, int(cell.get("colspan", 1))) for cell in row] for row in table.iter("tr")]
    if rows[0][0].element.get("rowspan"):
        rows[1].insert(0, Cell(Element("th"), 1))
    headings = len(table.findall("thead/tr"))
    return rows[:headings], rows[headings:]


def alignments(head: list[Row]) -> list[str]:
    """Each column's side. The rows' labels stand on the left, and every other column as its heading does."""
    return ["left", *(cell.alignment for cell in head[-1][1:])]


def column_widths(head: list[Row], body: list[Row], room: float) -> list[float]:
    """In characters, margins included. As `room` runs out, sentences wrap first, then intervals, and last words."""
    needs = _needs(head, body)
    return [float(np.interp(room, np.sum(needs, axis=0), column)) for column in needs]


def least_width(head: list[Row], body: list[Row]) -> float:
    """The characters that a table needs if no number is to be parted from its interval."""
    return float(np.sum(_needs(head, body), axis=0)[2])


def _needs(head: list[Row], body: list[Row]) -> list[list[float]]:
    """For each column, the width that keeps whole: nothing; words; intervals too; and every cell."""
    needs = []
    for heading, *cells in zip(head[-1], *body):
        texts = [cell.text for cell in cells]
        words = [len(word) for text in texts for word in text.split()]
        words += [len(word) + 2 for word in heading.text.split()]  # bold type is wider
        figures = [len(text) for text in texts if _FIGURE.fullmatch(text)]
        longest = [max(words, default=1), max(figures, default=1), max(map(len, texts), default=1)]
        needs.append([0, *(_MARGINS + np.maximum.accumulate(longest).clip(max=_WIDEST))])
    return needs
