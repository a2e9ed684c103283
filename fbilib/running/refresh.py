"""`make notebooks`: store fresh outputs in the notebooks, for nbval to compare with."""

import sys

import nbformat

from fbilib.running.execution import Job, execute
from fbilib.running.sources import notebook_names, notebook_path, source_notebook
from fbilib.saving import save

# What `jupyter nbconvert --to script` needs, without the version, which differs between machines.
_LANGUAGE = {"name": "python", "file_extension": ".py", "nbconvert_exporter": "python", "pygments_lexer": "ipython3"}


def refresh(names: list[str]) -> None:
    for name, run in execute({name: Job(notebook_path(name), {}) for name in names}).items():
        source, notebook = source_notebook(name), run.notebook
        # The source's own metadata, because papermill's holds times and paths.
        notebook["metadata"] = source["metadata"] | {"language_info": _LANGUAGE}
        for cell, original in zip(notebook["cells"], source["cells"], strict=True):
            cell["metadata"] = original["metadata"]
        save(notebook_path(name), nbformat.writes(nbformat.from_dict(notebook)) + "\n")


if __name__ == "__main__":
    refresh(sys.argv[1:] or notebook_names())
