"""Whole pages. Nothing in one depends on the time or the folder of a run, so two runs give the same bytes."""

import re
from collections.abc import Mapping
from functools import cache
from html import unescape
from importlib.metadata import version
from typing import Any, NamedTuple

from fbilib import __version__
from fbilib.reports.article import Article, article_html
from fbilib.reports.audit_blocks import tally
from fbilib.reports.markup import code_html, folded, markdown, outputs_html
from fbilib.reports.parameters import declared
from fbilib.reports.record import Notebook, Record, cell_labels, title_of


class Run(NamedTuple):
    """An executed notebook. It has its `article` only at its own settings, and only if every check passed."""

    notebook: Notebook
    record: Record
    article: Article | None
    workings: Mapping[str, str]  # the source of those that it imports, by file


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader("fbilib.reports"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )


def versions() -> str:
    return ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "matplotlib"))


def render(template: str, **content: Any) -> str:
    """Give `home=True` for a page of the reproduction, which links to the index and names no version but our own."""
    page = _templates().get_template(template if "." in template else f"{template}.html")
    blanks: dict[str, Any] = {"problems": (), "checksums": {}, "home": False}
    return str(page.render(blanks | content, version=__version__, versions=versions)) + "\n"


def with_contents(body: str) -> dict[str, Any]:
    """The body with an anchor on each section heading, and the list of them."""
    contents: list[tuple[str, str]] = []

    def anchored(heading: re.Match[str]) -> str:
        contents.append((f"section-{len(contents) + 1}", unescape(re.sub(r"<[^>]+>", "", heading[1]))))
        return f'<h2 id="{contents[-1][0]}">{heading[1]}</h2>'

    return {"body": re.sub(r"<h2>(.*?)</h2>", anchored, body), "contents": contents}


def notebook_file(name: str, run: Run) -> str:
    return f"{name}_notebook.html" if run.article else f"{name}.html"


def pages(name: str, run: Run, home: bool = False) -> dict[str, str]:
    """A run at the notebook's own settings, by file name: its notebook view, and its article if it has one."""
    written = {notebook_file(name, run): notebook_page(name, run, home=home)}
    if run.article:
        written[f"{name}.html"] = render(
            "article",
            home=home,
            title=run.article.title,
            citation=run.record.citation,
            summary=run.article.summary,
            notebook=notebook_file(name, run),
            checksums=run.record.digests,
            **with_contents(article_html(run.article, run.notebook, run.record, notebook_file(name, run))),
        )
    return written


def notebook_page(
    name: str, run: Run, changes: Mapping[str, str] | None = None, moved: str = "", home: bool = False
) -> str:
    """A reader's own run has `changes`, the parameters given, and opens with the HTML of what `moved`."""
    opening, *cells = _cells(run.notebook)
    sources = "\n".join(folded(file, code_html(source)) for file, source in run.workings.items())
    workings = (
        f'<h2>The workings</h2><p>The longer computations that the cells call.</p><div class="workings">{sources}</div>'
    )
    return render(
        "notebook",
        home=home,
        title=title_of(run.notebook),
        article=run.article and f"{name}.html",
        opening=opening,
        citation="" if run.record.citation[:20] in unescape(opening) else run.record.citation,
        summary=run.record.summary,
        tally=tally(run.record.checks),
        problems=run.record.problems if changes is None else [],
        changes=_against_defaults(run.notebook, changes),
        moved=moved,
        parameters=declared(run.notebook),
        checksums=run.record.digests,
        **with_contents("\n".join(cells) + workings * bool(sources)),
    )


def sweep_page(run: Run, varied: str, changes: Mapping[str, str], moved: str) -> str:
    return render(
        "changed",
        title=f"{title_of(run.notebook)}: varying {varied}",
        changes=_against_defaults(run.notebook, changes),
        moved=moved,
        checksums=run.record.digests,
    )


def _against_defaults(notebook: Notebook, changes: Mapping[str, str] | None) -> dict[str, tuple[Any, str]] | None:
    if changes is None:
        return None
    return {name: (declared(notebook)[name].default, value) for name, value in changes.items()}


def _cells(notebook: Notebook) -> list[str]:
    """Each cell with its code and outputs. The page gives the title itself."""
    shown = []
    for label, cell in zip(cell_labels(notebook), notebook["cells"]):
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            shown.append(
                f'<div class="cell" id="cell-{label}">{code_html(source)}{outputs_html(cell["outputs"])}</div>'
            )
        else:
            shown.append(re.sub(r"<h1>.*?</h1>", "", markdown(source, tags=True)))
    return shown
