"""A block's HTML as plain text, and as LaTeX for nbconvert, which drops HTML. It needs no other LaTeX packages."""

import re
import unicodedata
from xml.etree.ElementTree import Element

from fbilib.reports.elements import Cell, Row, alignments, column_widths, parsed, table_rows

_TALLEST = 35  # rows that fit on a page
_LINE = 90  # characters
_PARAGRAPH = "\n\n%s\n\n"
_TEXT_FORMS = {**dict.fromkeys(("p", "h2", "h3", "h4", "li", "figcaption", "br"), "%s\n"), "s": "%s →"}
_FORMS = {
    **dict.fromkeys(("p", "blockquote", "pre", "summary", "figcaption"), _PARAGRAPH),
    **dict.fromkeys(("h2", "h3", "h4"), _PARAGRAPH % r"\textbf{%s}"),
    **dict.fromkeys(("b", "strong"), r"\textbf{%s}"),
    **dict.fromkeys(("i", "em"), r"\emph{%s}"),
    **dict.fromkeys(("ul", "ol"), "\n\\begin{itemize}%s\n\\end{itemize}\n"),
    "li": "\n\\item{} %s",
    "s": r"\sout{%s}",
    "br": " %s",
}
# LaTeX's own signs, and those that its usual text font lacks.
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\xa0": "~", "\n": " "},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "<": "$<$", ">": "$>$", "−": "$-$", "′": "$'$"},
    **{"✓": r"$\checkmark$", "✗": r"$\times$", "≈": r"$\approx$", "∞": r"$\infty$", "→": r"$\to$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≠": r"$\ne$", "λ": r"$\lambda$"},
}
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"


def as_text(html: str) -> str:
    return re.sub(r"\n\s*\n", "\n", _text(parsed(html))).strip("\n")


def _text(element: Element) -> str:
    if element.tag == "table":
        head, body = table_rows(element)
        rows = [[_words(cell) for cell in row for _ in range(cell.span)] for row in head + body]
        widths = [max(map(len, column)) for column in zip(*rows)]
        pads = [str.ljust if side == "left" else str.rjust for side in alignments(head)]
        lines = ("  ".join(pad(text, width) for text, width, pad in zip(row, widths, pads)) for row in rows)
        return "\n".join(line.rstrip() for line in lines)
    inside = (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
    return _TEXT_FORMS.get(element.tag, "%s") % inside


def _words(cell: Cell) -> str:
    return " ".join(_text(cell.element).split())


def as_latex(html: str) -> str:
    return re.sub(r"\n\s*\n\s*", "\n\n", _converted(parsed(html))).strip() + "\n"


def _converted(element: Element) -> str:
    if element.tag == "table":
        return _table(*table_rows(element))
    inside = _escaped(element.text) + "".join(_converted(child) + _escaped(child.tail) for child in element)
    return _FORMS.get(element.tag, "%s") % inside


def _escaped(text: str | None) -> str:
    return "".join(map(_sign, text or ""))


def _sign(character: str) -> str:
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower()
        return f"$\\{name.title() if character.isupper() else name}$"
    raised_or_lowered, _, plain = unicodedata.decomposition(character).partition(" ")
    if raised_or_lowered in ("<super>", "<sub>") and " " not in plain:
        return f"\\text{raised_or_lowered[1:-1]}script{{{_sign(chr(int(plain, 16)))}}}"
    return _SIGNS.get(character, character)


def _table(head: list[Row], body: list[Row]) -> str:
    """A table of numbers shrinks to the page's width. A long one, or one of sentences, wraps and runs over pages."""
    sides = alignments(head)
    top = "\n".join([r"\toprule", *map(_row, head), r"\midrule"])
    rest = "\n".join([*map(_row, body), r"\bottomrule"])
    sentences = any(cell.element.get("class") == "long" for row in body for cell in row)
    if len(body) <= _TALLEST and not sentences:
        columns = "".join(side[0] for side in sides)
        tabular = f"\\begin{{tabular}}{{{columns}}}\n{top}\n{rest}\n\\end{{tabular}}"
        return _PARAGRAPH % f"\\nopagebreak\\noindent\\adjustbox{{max width=\\linewidth}}{{{tabular}}}\\medskip"
    shares = [width / _LINE for width in column_widths(head, body, _LINE)]
    columns = "".join(
        rf">{{\ragged{'left' if side == 'right' else 'right'}\arraybackslash}}p{{{share:.3f}\linewidth-2\tabcolsep}}"
        for side, share in zip(sides, shares)
    )
    return _PARAGRAPH % f"{{\\small\\begin{{longtable}}{{{columns}}}\n{top}\n\\endhead\n{rest}\n\\end{{longtable}}}}"


def _row(cells: Row) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def _cell(cell: Cell) -> str:
    text = " ".join(_converted(cell.element).split())
    return text if cell.span == 1 else f"\\multicolumn{{{cell.span}}}{{{cell.alignment[0]}}}{{{text}}}"
