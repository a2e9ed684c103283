"""What people copied from, or stored with, the first release still works."""

import io
import shutil
import subprocess
import tarfile

import pandas as pd
import pytest

from fbilib.audit.checksums import altered_cells
from fbilib.audit.paper import Paper
from fbilib.reports.parameters import declared
from fbilib.running.sources import source_notebook

RELEASE = "d002fe3"


@pytest.fixture(scope="module")
def released(root, tmp_path_factory):
    command = ["git", "archive", RELEASE, "notebooks", "data", "reports/checks.csv"]
    archive = subprocess.run(command, cwd=root, capture_output=True) if shutil.which("git") else None
    if not archive or archive.returncode:
        pytest.skip(f"needs git, and the project's history back to {RELEASE}")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


def test_the_1988_notebook_gives_its_released_verdicts_from_its_released_folder(released, project_copy):
    name, copy = "bhattacharya_1988", project_copy
    (copy.folder / "notebooks" / "village.ipynb").unlink()
    shutil.copy(released / "notebooks" / f"{name}.ipynb", copy.folder / "notebooks")
    shutil.copytree(released / "data" / name, copy.folder / "data" / name)
    status, printed = copy.run("fbilib", "reproduce")
    assert status == 0, printed
    then, now = (pd.read_csv(folder / "reports" / "checks.csv", dtype=str) for folder in (released, copy.folder))
    assert list(now) == [*then, "cause", "tolerance"]
    kept = ["table", "cell", "printed", "basis", "verdict"]
    assert now[kept].equals(then[then.paper == name][kept])


def test_the_your_data_notebook_runs(released, cli, tmp_path):
    cli("run", released / "notebooks" / "your_data.ipynb", "-p", "model", "exponential", "--out", tmp_path)
    assert "fecundability" in (tmp_path / "your_data.html").read_text("utf-8")


def test_every_folder_opens_whole(released):
    papers = [Paper(path.parent) for path in released.glob("data/*/paper.toml")]
    assert len(papers) == 5
    for paper in papers:
        assert altered_cells(paper) == [] and paper.corrected().results()
        assert len(paper.register.entries) == (paper.folder / "discrepancies.toml").read_text("utf-8").count("\nid = ")


def test_every_parameter_is_still_there_with_its_default(released):
    paths = list(released.glob("notebooks/*.ipynb"))
    assert len(paths) == 7
    for path in paths:
        then, now = (
            {name: entry.default for name, entry in declared(source_notebook(given)).items()}
            for given in (path, path.stem)
        )
        assert {name: now.get(name) for name in then} == then
