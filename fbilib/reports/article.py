"""A notebook's article: Markdown that takes its figures and tables from the run. docs/papers.md gives the format."""

import json
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fbilib.audit.claims import Claim
from fbilib.errors import InputError, did_you_mean
from fbilib.reports.audit_blocks import KEY, claims_table
from fbilib.reports.blocks import Output
from fbilib.reports.markup import folded, markdown, outputs_html
from fbilib.reports.record import Notebook, Record, about, cell_labels

_FIELD = re.compile(r"\{\{(?!<)\s*(.+?)\s*\}\}(?!\})", re.DOTALL)
_ASSERTION = re.compile(r"\{\{<\s*assert\s+(.+?)\s*>\}\}\n?", re.DOTALL)
_DIRECTIVE = re.compile(r"^\{\{<\s*(.+?)\s*>\}\} *$", re.MULTILINE)
_QUESTIONS = (
    "The claims, in our words. As stated: does it follow from the paper's own data and model? Robust: does it survive "
    "sampling error and other reasonable models? Open means that the evidence does not decide."
)


@dataclass
class Article:
    """With its figures filled in. `claims` has the answers that it was written for, by a fragment of each claim."""

    text: str = ""
    title: str = ""
    name: str = ""
    finding: str = ""
    verdict: str = ""
    do_not_cite: str = ""
    claims: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    @property
    def summary(self) -> dict[str, str]:
        parts = {"What it found": self.finding, "Our verdict": self.verdict, "Do not cite": self.do_not_cite}
        return {heading: text for heading, text in parts.items() if text}

    def problems(self, claims: Sequence[Claim]) -> list[str]:
        """Every way in which this run is not the one that the text was written for."""
        return [f"article: {problem}" for problem in [*self.failures, *self._changed(claims)]]

    def _changed(self, claims: Sequence[Claim]) -> Iterator[str]:
        for claim in claims:
            found = ", ".join(claim.answers)
            written = {answers for words, answers in self.claims.items() if words in claim.text}
            if written != {found}:
                yield f'"{claim.text}" is now "{found}", but [claims] has "{" and ".join(sorted(written))}"'
        for words in self.claims:
            if not any(words in claim.text for claim in claims):
                yield f'no claim has the words "{words}"'


def filled(path: str | Path, names: dict[str, Any]) -> Article:
    """The article in this file, with each {{ field }} and assertion evaluated among a notebook's `names`."""
    failures = []

    def evaluated(code: str) -> Any:
        try:
            return eval(code, dict(names))
        except Exception as error:  # it is the author's code, and the run is to name every fault in it
            failures.append(f"{code} raised {type(error).__name__}: {error}")
            return "?"

    def checked(assertion: re.Match[str]) -> str:
        if not evaluated(f"bool({assertion[1]})"):
            failures.append(f"its wording needs {assertion[1]}, which is no longer so")
        return ""

    def with_figures(text: str) -> str:
        return _FIELD.sub(lambda found: evaluated(f"f'''{{ {found[1]}}}'''"), text)

    try:
        _, head, text = Path(path).read_text("utf-8-sig").split("+++\n", 2)
        keys = tomllib.loads(head)
        keys.update({key: with_figures(words) for key, words in keys.items() if isinstance(words, str)})
        return Article(with_figures(_ASSERTION.sub(checked, text)), **keys, failures=failures)
    except (ValueError, TypeError) as error:
        raise InputError(f"{Path(path).name} must begin with its keys, in TOML between lines of +++: {error}") from None


def print_filled(path: str, names: dict[str, Any]) -> None:
    """The cell that a run adds after a notebook's last calls this."""
    print(json.dumps(vars(filled(path, names))))


def article_html(article: Article, notebook: Notebook, record: Record, notebook_page: str) -> str:
    """The text, with the cells' outputs in their places. Each links to its cell on the `notebook_page`."""
    cells = {label: cell.get("outputs", []) for label, cell in zip(cell_labels(notebook), notebook["cells"])}

    def link(label: str) -> str:
        if label not in cells:
            raise InputError(f"The article names a cell '{label}' that is not there. {did_you_mean(label, cells)}")
        return f"{notebook_page}#cell-{label}"

    def shown(label: str, outputs: list[Output] | None = None) -> str:
        source = f'<p class="source"><a href="{link(label)}">The code that made this</a></p>'
        return outputs_html(outputs or cells[label]) + source

    def directed(words: list[str]) -> str:
        match words:
            case ["embed", label]:
                return shown(label)
            case ["fold", label, *summary]:
                return folded(" ".join(summary), shown(label))
            case ["claims"]:
                table = claims_table(record.claims, _QUESTIONS).outputs
                label = next((label for label in cells if any("claims" in about(out) for out in cells[label])), "1")
                return folded(f"All {len(record.claims)} claims, each with its verdict", shown(label, list(table)))
            case ["tables"]:
                others = _other_tables(article, cells)
                return "\n".join(folded(caption, shown(label, [table])) for caption, label, table in others)
        raise InputError(f"The article's '{' '.join(words)}' is none of embed, fold, claims, tables and assert.")

    text = re.sub(r"\]\(cell:([\w-]+)\)", lambda found: f"]({link(found[1])})", article.text)
    parts = _DIRECTIVE.split(text)  # prose and directives by turns
    body = "\n".join(directed(part.split()) if n % 2 else markdown(part, tags=True) for n, part in enumerate(parts))
    # An explanation that the article does not show is in the notebook.
    here = set(re.findall(r' id="([^"]+)"', body))
    return re.sub(r'href="#([^"]+)"', lambda to: to[0] if to[1] in here else f'href="{notebook_page}#{to[1]}"', body)


def _other_tables(article: Article, cells: dict[str, list[Output]]) -> list[tuple[str, str, Output]]:
    """The key and the printed tables that the article does not embed, in order: caption, cell and output."""
    embedded = re.findall(r"\{\{<\s*(?:embed|fold) +(\S+)", article.text)
    others = [(label, output) for label in cells if label not in embedded for output in cells[label]]
    tables = [(about(output)["table"], label, output) for label, output in others if "table" in about(output)]
    return sorted(tables, key=lambda table: (table[0] != KEY, int(re.sub(r"\D", "", table[0].split(".")[0]) or 999)))
