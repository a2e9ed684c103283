"""What people copied from, or stored with, a release still works."""

import io
import re
import shutil
import subprocess
import tarfile

import nbformat
import pandas as pd
import pytest

from fbilib.audit.checksums import altered_cells
from fbilib.audit.paper import Paper
from fbilib.cli import main
from fbilib.reports.parameters import declared
from fbilib.reports.record import record_of
from fbilib.running.sources import source_notebook

FIRST, SECOND, THIRD = RELEASES = "d002fe3", "8a746d1", "7b88222"
PAPERS = ["bhattacharya_1988", "bhattacharya_1995", "mukherjee_1996", "tanti_2014", "tanti_journal"]


@pytest.fixture
def release(root, tmp_path):
    def unpacked(commit):
        command = ["git", "archive", commit, "notebooks", "data", "reports/checks.csv"]
        archive = subprocess.run(command, cwd=root, capture_output=True) if shutil.which("git") else None
        if not archive or archive.returncode:
            pytest.skip(f"needs git, and the project's history back to {commit}")
        folder = tmp_path / commit
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            for member in filter(tarfile.TarInfo.isfile, files):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(files.extractfile(member).read())
        return folder

    return unpacked


@pytest.fixture
def run_copy(release, monkeypatch):
    """Run a release's notebook in a copy of that release, with its own tables and, if it had any, its own workings."""

    def run(commit, name):
        folder = release(commit)
        (folder / "notebooks" / "workings").mkdir(exist_ok=True)  # which makes it a copy
        monkeypatch.chdir(folder)
        status = main(["run", name, "--out", "now"])
        return status, record_of(nbformat.read(f"now/{name}.ipynb", 4)), record_of(source_notebook(name))

    return run


@pytest.mark.parametrize("commit", RELEASES)
@pytest.mark.parametrize("name", PAPERS)
def test_a_papers_notebook_gives_its_released_verdicts(run_copy, commit, name):
    status, *_ = run_copy(commit, name)
    then, now = (pd.read_csv(path, dtype=str) for path in ("reports/checks.csv", f"now/{name}.checks.csv"))
    assert status == 0 and list(now)[: len(then.columns)] == list(then)
    kept = ["table", "cell", "printed", "basis", "verdict"]
    pd.testing.assert_frame_equal(now[kept], then[then.paper == name][kept].reset_index(drop=True))


@pytest.mark.parametrize("commit", RELEASES)
def test_the_synthesis_answers_as_many_questions_as_it_did(run_copy, commit):
    status, now, then = run_copy(commit, "synthesis")
    assert status == 0 and now.papers == then.papers and len(now.figures) == len(then.figures) > 0
    assert all(re.search(r"\d", figure) and not re.search(r"\bnan\b", figure) for figure in now.figures.values())


@pytest.mark.parametrize("commit", RELEASES)
def test_the_your_data_notebook_finds_the_fecundability_that_it_did(run_copy, commit):
    status, now, then = run_copy(commit, "your_data")
    found, released = (set(re.findall(r"fecundability[^\d.]*([\d.]+)%", record.finding)) for record in (now, then))
    assert status == 0 and found >= released != set()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("commit", RELEASES)
def test_every_folder_opens_whole(release, commit):
    papers = [Paper(path.parent) for path in release(commit).glob("data/*/paper.toml")]
    assert len(papers) == 5
    for paper in papers:
        assert altered_cells(paper) == [] and paper.corrected().results()
        assert len(paper.register.entries) == (paper.folder / "discrepancies.toml").read_text("utf-8").count("\nid = ")


@pytest.mark.parametrize("commit", RELEASES)
def test_every_parameter_is_still_there_with_its_default(release, commit):
    paths = list(release(commit).glob("notebooks/*.ipynb"))
    assert len(paths) == 7
    for path in paths:
        then, now = (
            {name: entry.default for name, entry in declared(source_notebook(given)).items()}
            for given in (path, path.stem)
        )
        assert {name: now.get(name) for name in then} == then


def test_checks_csv_keeps_its_columns_and_rows(release, root):
    then, now = (pd.read_csv(folder / "reports" / "checks.csv", dtype=str) for folder in (release(SECOND), root))
    assert list(now) == [*then, "repeats"]
    assert now[["paper", "table", "cell", "printed"]].equals(then[["paper", "table", "cell", "printed"]])
