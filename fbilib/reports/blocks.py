"""Pieces of a report, which show themselves in a notebook and render the same on a page."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import pandas as pd

from fbilib.reports.conversion import as_latex, as_text

Output = dict[str, Any]

# A cell's attributes for a few words, and for a sentence. The style is for JupyterLab, which aligns all to the right.
WORDS = 'class="words" style="text-align:left"'
LONG = 'class="long" style="text-align:left"'


@dataclass(frozen=True, repr=False)
class Block:
    """Something that shows itself as a cell's last line, on a page, and through nbconvert. Join blocks with `+`.

    Attributes
    ----------
    outputs : tuple of dict
        In the notebook format: each has `data` by media type, and `metadata`.
    frames : tuple of DataFrame
        The numbers of each of its tables, unrounded. `frame` is the first.

    Examples
    --------
    >>> from fbilib.notebook import table
    >>> shown = table({"Bihar": {"Women": 412, "Median": 21.37}}, "Months to conception.", digits=1, corner="State")
    >>> shown
    Months to conception.
    State  Women  Median
    Bihar    412    21.4
    >>> float(shown.frame.Median["Bihar"])
    21.37
    """

    outputs: tuple[Output, ...] = ()
    frames: tuple[pd.DataFrame, ...] = field(default=(), compare=False)

    @property
    def frame(self) -> pd.DataFrame:
        """The numbers of its first table."""
        if not self.frames:
            raise AttributeError("This block shows no table, so it has no frame.")
        return self.frames[0]

    def __add__(self, other: "Block") -> "Block":
        return Block(self.outputs + other.outputs, self.frames + other.frames)

    def __repr__(self) -> str:
        return "\n\n".join(_plain(output["data"]) for output in self.outputs)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for output in self.outputs:
            data = output["data"]
            if "text/html" in data:
                data = data | {"text/latex": as_latex(data["text/html"]), "text/plain": _plain(data)}
            display(data, metadata=output["metadata"], raw=True)


def block(media_type: str, content: str, frame: pd.DataFrame | None = None, **metadata: Any) -> Block:
    output = {"data": {media_type: content}, "metadata": {"fbilib": metadata} if metadata else {}}
    return Block((output,), () if frame is None else (frame,))


def _plain(data: Mapping[str, str]) -> str:
    return as_text(data["text/html"]) if "text/html" in data else data.get("text/markdown", "[A figure]")


def prose(markdown: str) -> Block:
    """Show sentences that a run computes.

    Parameters
    ----------
    markdown : str
        Markdown, with formulas between dollar signs. Text from a user's file could be taken for either, so show that
        with `table` or `print`.

    Returns
    -------
    Block
    """
    return block("text/markdown", markdown)


def paragraph(text: str, tag: str = "p") -> Block:
    return block("text/html", f"<{tag}>{escape(text)}</{tag}>")


def bullets(texts: list[str] | tuple[str, ...]) -> Block:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return block("text/html", f"<ul>{items}</ul>") if items else Block()


def table(
    rows: pd.DataFrame | Mapping[Any, Any],
    caption: str,
    digits: int | Mapping[str, int] = 3,
    corner: str = "",
    tall: bool = False,
) -> Block:
    """Show a table with a caption and rounded numbers. Rounding lets stored outputs pass on another platform.

    Parameters
    ----------
    rows : DataFrame or dict
        A dict holds a row under each label. If every column is named "group: name", the headings get two rows.
    caption : str
    digits : int or dict, default 3
        Decimal places, for all columns or by column. Whole numbers have none, and NaN is left blank.
    corner : str, optional
        The heading over the rows' labels. By default, the name of the index.
    tall : bool, default False
        Let the table scroll on a page.

    Returns
    -------
    Block
        Its `frame` has the numbers.
    """
    frame = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame.from_dict(dict(rows), orient="index")
    frame = frame.rename_axis(corner) if corner and frame.index.nlevels == 1 else frame
    return block("text/html", html_table(_cells(frame, digits), caption, "tall" * tall), frame)


def sortable_table(shown: pd.DataFrame, values: pd.DataFrame, caption: str) -> Block:
    """A long table that a click sorts. A column that `values` has is sorted by those, and any other by its text."""
    cells = _cells(shown, 3)
    for name in shown:
        ranks = values.get(name, shown[name].replace("", None)).rank(method="dense")
        cells[name] = [cell.replace("<td", f'<td data-rank="{rank:.0f}"', 1) for cell, rank in zip(cells[name], ranks)]
    return block("text/html", html_table(cells, caption, "tall sortable"), values)


def _cells(frame: pd.DataFrame, digits: int | Mapping[str, int]) -> pd.DataFrame:
    cells = pd.DataFrame(index=frame.index)
    for name, column in frame.items():
        places = digits if isinstance(digits, int) else digits.get(str(name), 3)
        cells[str(name)] = [_cell(value, places) for value in column]
    return cells


def _cell(value: Any, places: int) -> str:
    if isinstance(value, Integral):
        return f"<td>{value:,}</td>"
    if isinstance(value, Real) or value is None:
        number = "" if pd.isna(value) else f"{round(float(value or 0) + 1e-11, places) + 0.0:.{places}f}"
        return f"<td>{number.replace('inf', '∞')}</td>"
    text = str(value)
    if len(text) > 28:
        return f"<td {LONG}>{escape(text)}</td>"
    if text[:1].isalpha() or text.startswith(("✓", "✗", "?")):
        return f"<td {WORDS}>{escape(text)}</td>"
    return f"<td>{escape(text)}</td>"


def html_table(cells: pd.DataFrame, caption: str, kind: str = "", anchor: str = "", below: str = "") -> str:
    """`cells` are finished <td> elements. Headings written "group: name" get two rows. `kind` is a class in CSS."""
    corner = escape(str(cells.index.name or ""))
    pairs = [escape(str(name)).split(": ", 1) for name in cells.columns]
    if all(len(pair) == 2 for pair in pairs):
        groups = [(name, len(list(members))) for name, members in groupby(pair[0] for pair in pairs)]
        top = "".join(
            f'<th scope="colgroup" colspan="{span}" style="text-align:center">{name}</th>' for name, span in groups
        )
        head = f'<tr><th scope="col" rowspan="2">{corner}</th>{top}</tr>\n<tr>'
        names = [pair[1] for pair in pairs]
    else:
        head, names = f'<tr><th scope="col">{corner}</th>', [": ".join(pair) for pair in pairs]
    for name, column in zip(names, cells.to_numpy().T):
        worded = sum(WORDS in cell or LONG in cell for cell in column) > len(column) / 2
        head += f'<th scope="col" {WORDS}>{name}</th>' if worded else f'<th scope="col">{name}</th>'
    body = "\n".join(
        f'<tr><th scope="row" style="text-align:left">{escape(str(label))}</th>{"".join(row)}</tr>'
        for label, row in zip(cells.index, cells.to_numpy())
    )
    named = f' id="{escape(anchor)}"' if anchor else ""
    return (
        f'<figure class="{f"table {kind}".strip()}"{named}><figcaption><b>{escape(caption)}</b></figcaption>\n'
        '<div class="scroll" tabindex="0">'
        f"<table>\n<thead>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table></div>{below}</figure>"
    )
