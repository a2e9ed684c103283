"""Markdown, formulas, code and notebook outputs as HTML that needs neither scripts nor a network."""

from collections.abc import Iterable
from functools import cache
from html import escape
from typing import Any

from fbilib.reports.blocks import Output


@cache
def _markdown() -> Any:
    from latex2mathml.converter import convert
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def mathml(tex: str, options: dict[str, Any]) -> str:
        return str(convert(tex, display="block" if options["display_mode"] else "inline"))

    return MarkdownIt("commonmark", {"html": False}).enable("table").use(dollarmath_plugin, renderer=mathml)


def markdown(text: str) -> str:
    html = str(_markdown().render(text))
    return html.replace("<table>", '<div class="scroll"><table class="prose">').replace("</table>", "</table></div>")


def code_html(source: str, folded: bool) -> str:
    from pygments import highlight
    from pygments.formatters import HtmlFormatter
    from pygments.lexers import PythonLexer

    coloured = f"<pre>{highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))}</pre>"
    return f'<details class="code"><summary>Code</summary>{coloured}</details>' if folded else coloured


def outputs_html(outputs: Iterable[Output]) -> str:
    return "\n".join(filter(None, map(_output_html, outputs)))


def _output_html(output: Output) -> str:
    data = {kind: "".join(content) for kind, content in output.get("data", {}).items()}
    about = output.get("metadata", {}).get("fbilib", {})
    if about.get("notebook_only"):
        return ""
    if "image/png" in data:
        image = (
            f'<img src="data:image/png;base64,{data["image/png"].strip()}" alt="{escape(about.get("alt", "Figure"))}">'
        )
        return f"<figure>{image}<figcaption>{escape(about.get('caption', ''))}</figcaption></figure>"
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    text = data.get("text/plain") or "".join(output.get("text", ""))
    return data.get("text/html") or f'<pre class="output">{escape(text)}</pre>'
