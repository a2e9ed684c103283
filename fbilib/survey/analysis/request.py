"""What was asked for, kept so that a page can say how to make it again."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

from fbilib.errors import shell_word
from fbilib.models.base import Model
from fbilib.survey.reading.notation.syntax import between_commas
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.terms import Labels

_FUNCTIONS = {"fit": "fit_file", "births": "fit_births_file", "life-table": "life_tables_from_file"}
_REPEATED = ("missing", "never", "unknown", "event_value", "label")  # other lists are joined by commas
_NO_EFFECT_ON_RESULTS = ("progress", "export")


@dataclass(frozen=True)
class Request:
    """`file` is as the user typed it, and None for a DataFrame. `options` are the keywords that were given."""

    command: str
    file: str | None
    options: Mapping[str, Any]

    @classmethod
    def of(cls, command: str, data: object, options: Mapping[str, Any]) -> "Request":
        """Keep the options that were set, and nothing of a DataFrame."""
        given = {name: _plain(value) for name, value in options.items() if name not in _NO_EFFECT_ON_RESULTS}
        chosen = {name: value for name, value in given.items() if not (value is False or value in (None, "", []))}
        return cls(command, fspath(data) if isinstance(data, str | PathLike) else None, chosen)

    @property
    def grouped_by(self) -> str:
        """What the groups are of: in the words of --label, or else as the user wrote it."""
        labels = Labels(Options(label=tuple(self.options.get("label", ()))).labels)
        parts = (part for given in self.options.get("by", ["Group"]) for part in between_commas(given))
        return ", ".join(labels.of(part, part) for part in parts)

    def again(self, page: str) -> str:
        """The shell command that writes the page; or Python, for a DataFrame or a model that has no flag."""
        if self.file is None or any(map(_holds_model, self.options.values())):
            given = [f"{name}={name if _holds_model(value) else repr(value)}" for name, value in self.options.items()]
            arguments = ", ".join(["women" if self.file is None else repr(self.file), *given])
            return f"fbilib.write_report(fbilib.{_FUNCTIONS[self.command]}({arguments}), {page!r})"
        words = ["fbilib", self.command, f"./{self.file}" if self.file.startswith("-") else self.file]
        for name, value in {**self.options, "report": page}.items():
            words += _flag(name, value)
        return " ".join(map(shell_word, words))


def _holds_model(value: Any) -> bool:
    """A Model, or a list with one, cannot be written out. It stands for the variable that held it."""
    return any(isinstance(item, Model) for item in (value if isinstance(value, list) else [value]))


def _plain(value: Any) -> Any:
    """Any sequence as a list, and numpy's numbers as Python's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple | set | range) else value


def _flag(name: str, value: Any) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    if value is True and name not in _REPEATED:
        return [flag]
    items = value if isinstance(value, list) else [value]
    texts = [f"{item:.15g}" if isinstance(item, float) else str(item) for item in items]
    words = []
    for text in texts if name in _REPEATED else [",".join(texts)]:
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]  # or it would pass for a flag
    return words
