"""Notebooks run in this process, so that the steps written in their cells can be tested."""

import re

from fbilib.running.sources import source_notebook


def run_cells(name, until, edits=None, pictures=False, **parameters):
    """The names bound by the cells up to the first that holds `until`. `edits` replace text in them."""
    names = {}
    for cell in source_notebook(name)["cells"]:
        source = "".join(cell["source"])
        draws = "import " not in source and re.search(r"plot_|picture\(", source)
        if cell["cell_type"] != "code" or (draws and not pictures):
            continue
        for old, new in (edits or {}).items():
            source = source.replace(old, new)
        exec(source, names)
        if "parameters" in cell["metadata"].get("tags", ()):
            names |= parameters
        if until in source:
            return names
    raise AssertionError(f"No cell of {name} holds {until!r}.")
