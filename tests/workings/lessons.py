"""Running a notebook's cells in this process, and the answers to its exercises."""

import doctest

from fbilib.running.sources import source_notebook


def _sources(name, kind):
    return ["".join(cell["source"]) for cell in source_notebook(name)["cells"] if cell["cell_type"] == kind]


def notebook_names(name, *edits, without=()):
    """The names that a notebook binds, after edits of (old, new), and without the cells that hold certain words."""
    code = "\n".join(source for source in _sources(name, "code") if not any(words in source for words in without))
    for old, new in edits:
        assert code.count(old) == 1
        code = code.replace(old, new)
    exec(code, names := {})
    return names


def wrong_answers(name, names):
    """How many of the examples in a notebook's prose do not print what they show."""
    text = "\n".join(_sources(name, "markdown")).replace("```", "\n")
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, dict(names), name, None, 0))
    assert results.attempted >= 3
    return results.failed
