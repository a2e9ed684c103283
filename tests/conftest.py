import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from fbilib.cli import main

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real survey files, which are not part of the project, are not in ../shared/data")
    return folder


@pytest.fixture(autouse=True)
def no_heartbeat(monkeypatch):
    """Or what a command says would depend on how busy the machine is. test_progress.py sets its own limit."""
    monkeypatch.setattr("fbilib.progress._LONGEST_SILENCE", float("inf"))


@pytest.fixture
def cli(capsys):
    """Run the command in this process. It returns stdout, parsed if JSON; or, with `refused`, the one message."""

    def run(*arguments, refused=False):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert status == (2 if refused else 0), err or out
        if refused:
            messages = [line for line in err.splitlines() if not line.startswith("Running ")]
            assert out == "" and len(messages) == 1, err
            return err
        return json.loads(out) if "--json" in arguments else out

    return run


@pytest.fixture
def written(tmp_path):
    def write(text, name="data.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def women():
    """A simulated survey under DHS names."""
    generator, rows = np.random.default_rng(5), 1500
    interview, cluster = generator.integers(1272, 1278, rows), generator.integers(1, 31, rows)
    marriage = interview - generator.integers(1, 300, rows)
    birth = marriage + 8 + generator.geometric(0.05, rows) + 999 * (generator.random(rows) < 0.06)
    married = generator.random(rows) < 0.9
    frame = pd.DataFrame({"v005": 500_000 + 30_000 * cluster, "v008": interview, "v021": cluster, "v022": cluster % 3})
    return frame.assign(
        v024=generator.integers(1, 3, rows),
        v211=np.where(married & (birth < interview), birth, np.nan),
        v509=np.where(married, marriage, np.nan),
        v511=np.where(married, generator.integers(13, 24, rows), np.nan),
    )


def write_manuals_paper(folder):
    """The invented paper of docs/papers.md, built from that page alone. Returns the path of its notebook."""
    page = (ROOT / "docs" / "papers.md").read_text("utf-8")
    (folder / "village").mkdir(parents=True)
    for name, text in re.findall(r"^`(village\S+)`\n```\w+\n(.*?)```", page, re.DOTALL | re.MULTILINE):
        (folder / name).write_text(text, "utf-8")
    cells = [nbformat.v4.new_code_cell(code.strip()) for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL)]
    cells[0].metadata.tags = ["parameters"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# A village"), *cells])
    nbformat.write(notebook, folder / "village.ipynb")
    return folder / "village.ipynb"


@pytest.fixture
def village(tmp_path):
    return write_manuals_paper(tmp_path / "my papers")


class Copy:
    """The project with only the manual's quick paper, in a folder whose name has a space, to be altered at will."""

    def __init__(self, folder):
        self.folder = folder / "a copy"
        shutil.copytree(ROOT / "fbilib", self.folder / "fbilib")
        (self.folder / "notebooks").mkdir()
        write_manuals_paper(self.folder / "data")
        for name in "village.ipynb", "village.md":
            (self.folder / "data" / name).rename(self.folder / "notebooks" / name)

    def alter(self, path, old, new):
        text = (self.folder / path).read_text("utf-8")
        assert old in text
        (self.folder / path).write_text(text.replace(old, new, 1), "utf-8")

    def start(self, *arguments, **environment):
        environment = os.environ | {"PYTHONPATH": str(self.folder)} | environment
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        return subprocess.Popen([sys.executable, "-m", *arguments], cwd=self.folder, env=environment, **pipes)

    def run(self, *arguments, **environment):
        process = self.start(*arguments, **environment)
        printed = process.communicate(timeout=600)[0]
        return process.returncode, printed


@pytest.fixture
def project_copy(tmp_path):
    return Copy(tmp_path)
