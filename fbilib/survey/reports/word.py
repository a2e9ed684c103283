"""A report as a Word file. It is made from the page's own HTML, so the two cannot disagree."""

from base64 import b64decode
from collections import Counter
from datetime import UTC, datetime
from html import escape
from io import BytesIO
from itertools import takewhile
from typing import Any
from xml.etree.ElementTree import Element

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from fbilib.reports.elements import Row, alignments, column_widths, least_width, parsed, printable, table_rows, text_of
from fbilib.reports.markup import outputs_html
from fbilib.survey.reports.file_page import Report, warning_box

_A4, _MARGIN, _FIGURE_WIDTH = (Cm(21), Cm(29.7)), Cm(2), Cm(15)
_CHARACTER = Pt(5.4)  # in a table; enough for the wider fonts that stand in for Times
_CELL_MARGIN = Pt(3)
_WIDEST_UPRIGHT = 100  # characters; a table that needs more turns its page
_SHORT_TABLE = 30  # rows, which are kept on one page
_PARAGRAPHS = {
    "h1": "Title",
    "h2": "Heading 1",
    "h3": "Heading 2",
    "summary": "Heading 3",
    "p": "Normal",
    "li": "List Bullet",
    "pre": "Command",
}


def word_file(report: Report, path: str) -> bytes:
    finding = "".join(f"<p>{escape(line)}</p>" for line in report.finding)
    top = f"<h1>{escape(report.title)}</h1>{outputs_html(warning_box(report.warnings).outputs)}{finding}"
    writer = _Writer()
    writer.add(parsed(top + report.body(path)))
    writer.document.core_properties.title = printable(report.title)[:255]
    file = BytesIO()
    writer.document.save(file)
    return file.getvalue()


class _Writer:
    def __init__(self) -> None:
        self.document: Any = docx.Document()
        _as_new(self.document)
        section = self.document.sections[0]
        section.page_width, section.page_height = _A4
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = _MARGIN
        self.numbers: Counter[str] = Counter()
        self.cell_styles = _set_styles(self.document.styles)

    def add(self, element: Element) -> None:
        """Folded details are written open."""
        table, image = (element.find(f".//{tag}") if element.tag == "figure" else None for tag in ("table", "img"))
        if element.tag in _PARAGRAPHS:
            paragraph = self.document.add_paragraph(element.text, _PARAGRAPHS[element.tag])
            for child in element:
                paragraph.add_run(text_of(child)).bold = child.tag in ("b", "strong")
                paragraph.add_run(child.tail)
        elif table is not None:
            head, body = table_rows(table)
            self._turn(landscape=least_width(head, body) > _WIDEST_UPRIGHT)
            self._caption("Table", element).paragraph_format.keep_with_next = True
            self._table(head, body)
        elif image is not None:
            self._turn(landscape=False)
            self._picture(image)
            self._caption("Figure", element)
        else:
            for child in element:
                self.add(child)

    def _turn(self, landscape: bool) -> None:
        """Start a page that lies this way, unless the present one does. A heading goes with what follows it."""
        orientation = WD_ORIENT.LANDSCAPE if landscape else WD_ORIENT.PORTRAIT
        if self.document.sections[-1].orientation == orientation:
            return
        headings = list(takewhile(lambda each: each.style.name.startswith("Heading"), self.document.paragraphs[::-1]))
        section = self.document.add_section()
        section.orientation = orientation
        section.page_width, section.page_height = _A4[::-1] if landscape else _A4
        for heading in reversed(headings):
            self.document.paragraphs[-1]._p.addnext(heading._p)

    def _caption(self, kind: str, figure: Element) -> Any:
        self.numbers[kind] += 1
        paragraph = self.document.add_paragraph(style="Caption")
        paragraph.add_run(f"{kind} {self.numbers[kind]}. ").bold = True
        paragraph.add_run("".join(map(text_of, figure.iter("figcaption"))))
        return paragraph

    def _picture(self, image: Element) -> None:
        png = BytesIO(b64decode(image.attrib["src"].partition(",")[2]))
        paragraph = self.document.add_paragraph()
        paragraph.paragraph_format.keep_with_next = True
        shape = paragraph.add_run().add_picture(png, width=_FIGURE_WIDTH)
        shape._inline.docPr.set("descr", image.attrib["alt"])

    def _table(self, head: list[Row], body: list[Row]) -> None:
        """As journals set one: a rule above, below and under the headings, which are repeated on each page."""
        widths = column_widths(head, body, (self.document.sections[-1].page_width - 2 * _MARGIN) / _CHARACTER)
        table = self.document.add_table(0, len(widths), "Normal Table")
        table.autofit = False
        for column, width in zip(table.columns, widths):
            column.width = int(width * _CHARACTER)
        rows, sides = head + body, alignments(head)
        for place, cells in enumerate(rows):
            row = table.add_row()
            if place < len(head):
                row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
            rules = ["top"] * (place == 0) + ["bottom"] * (place in (len(head) - 1, len(rows) - 1))
            self._fill(row, cells, sides, rules, place < len(head), kept=place + 1 < len(rows) <= _SHORT_TABLE)
        self.document.add_paragraph().paragraph_format.space_after = 0

    def _fill(self, row: Any, cells: Row, sides: list[str], rules: list[str], bold: bool, kept: bool) -> None:
        targets, column = row.cells, 0
        for cell in cells:
            target, side = targets[column], sides[column]
            column += cell.span
            if cell.span > 1:
                target, side = target.merge(targets[column - 1]), "center"
            paragraph = target.paragraphs[0]
            paragraph._p.style = self.cell_styles[side]  # by its id, since a search by name for every cell is slow
            run = paragraph.add_run(cell.text)
            if bold:
                run.bold = True
            if kept:
                paragraph.paragraph_format.keep_with_next = True
            if rules:
                target._tc.get_or_add_tcPr().append(_borders(rules))


def _as_new(document: Any) -> None:
    """python-docx starts from a file that Word 2011 saved in 2013, which Word would open in compatibility mode."""
    about = document.core_properties
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    for setting in document.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")
    relations = document.part.package.rels
    for preview in [key for key, relation in relations.items() if relation.reltype.endswith("/thumbnail")]:
        del relations[preview]


def _borders(sides: list[str]) -> Any:
    """python-docx has no call for these."""
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6", qn("w:color"): "000000"}))
    return borders


def _set_styles(styles: Any) -> dict[str, str]:
    """Black Times, as in a manuscript. Returns the id of the cells' style for each alignment."""
    sizes = {"Normal": 11, "Title": 17, "Heading 1": 13, "Heading 2": 12, "Heading 3": 11, "Caption": 10}
    for name, size in sizes.items():
        font = styles[name].font
        styles[name].element.get_or_add_rPr()._remove_rFonts()  # the theme's font would win over any other
        font.name, font.size, font.color.rgb = "Times New Roman", Pt(size), RGBColor(0, 0, 0)
    styles["Normal"].paragraph_format.space_after = Pt(6)
    styles["Caption"].font.bold = False
    styles["Caption"].paragraph_format.space_before = Pt(6)
    command = styles.add_style("Command", WD_STYLE_TYPE.PARAGRAPH).font
    command.name, command.size = "Courier New", Pt(9)
    for margin in styles["Normal Table"].element.xpath(".//w:tblCellMar/w:left | .//w:tblCellMar/w:right"):
        margin.set(qn("w:w"), str(_CELL_MARGIN.twips))
    cell_styles = {}
    for side in ("left", "center", "right"):
        style = styles.add_style(f"Cell {side}", WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = styles["Normal"], Pt(8.5)
        layout = style.paragraph_format
        layout.alignment, layout.line_spacing = getattr(WD_ALIGN_PARAGRAPH, side.upper()), 1
        layout.space_before = layout.space_after = Pt(1.5)
        cell_styles[side] = style.style_id
    return cell_styles
