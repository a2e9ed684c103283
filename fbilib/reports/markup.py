"""Markdown, formulas, code and notebook outputs as HTML that needs neither scripts nor a network."""

from collections.abc import Iterable
from functools import cache
from html import escape
from typing import Any

from fbilib.reports.blocks import Block, Output, block
from fbilib.reports.record import about

_SWITCH = '<label class="switch"><input type="checkbox"> Show each tolerance</label>'


@cache
def _markdown(tags: bool) -> Any:
    from latex2mathml.converter import convert
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def mathml(tex: str, options: dict[str, Any]) -> str:
        return str(convert(tex, display="block" if options["display_mode"] else "inline"))

    return MarkdownIt("commonmark", {"html": tags}).enable("table").use(dollarmath_plugin, renderer=mathml)


def markdown(text: str, tags: bool = False) -> str:
    """`tags` lets HTML through, as an author's own cells need. What a run computes may hold a user's text."""
    html = str(_markdown(tags).render(text))
    html = html.replace("<table>", '<div class="scroll" tabindex="0"><table class="prose">')
    return html.replace("</table>", "</table></div>")


def code_html(source: str) -> str:
    from pygments import highlight
    from pygments.formatters import HtmlFormatter
    from pygments.lexers import PythonLexer

    return f'<pre class="code">{highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))}</pre>'


def folded(summary: str, html: str) -> str:
    return f'<details class="fold"><summary>{escape(summary)}</summary>\n{html}</details>'


def folded_block(summary: str, content: Block) -> Block:
    """Detail that opens on a click."""
    return block("text/html", folded(summary, outputs_html(content.outputs)))


def outputs_html(outputs: Iterable[Output]) -> str:
    return "\n".join(filter(None, map(_output_html, outputs)))


def _output_html(output: Output) -> str:
    data = {kind: "".join(content) for kind, content in output.get("data", {}).items()}
    said = about(output)
    if said.get("notebook_only"):
        return ""
    if "image/png" in data:
        image = (
            f'<img src="data:image/png;base64,{data["image/png"].strip()}" alt="{escape(said.get("alt", "Figure"))}">'
        )
        return f"<figure>{image}<figcaption>{escape(said.get('caption', ''))}</figcaption></figure>"
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    text = data.get("text/plain") or "".join(output.get("text", ""))
    html = data.get("text/html") or f'<pre class="output">{escape(text)}</pre>'
    return html.replace("</figcaption>", f"</figcaption>{_SWITCH}") if "data-tolerance=" in html else html
