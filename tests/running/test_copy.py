"""`fbilib copy`, and a copy's own notebooks and tables."""

import subprocess
import sys

import pandas as pd
import pytest

from fbilib.cli import main
from fbilib.notebook import Study

NAME = "bhattacharya_1995"


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


def test_a_copy_is_whole_and_overwrites_nothing(cli, root, tmp_path):
    cli("copy", tmp_path)
    shipped = {path for name in ("notebooks", "data") for path in (root / name).rglob("*.*")}
    wanted = {path.relative_to(root) for path in shipped if not {"__pycache__", ".ipynb_checkpoints"} & set(path.parts)}
    assert set(files(tmp_path)) == wanted
    (tmp_path / "notebooks" / f"{NAME}.ipynb").write_text("mine")
    (tmp_path / "notebooks" / f"{NAME}.md").unlink()  # as in a released copy, whose notebook it would not suit
    before = files(tmp_path)
    (tmp_path / "data" / NAME / "table_1.csv").unlink()
    said = cli("copy", tmp_path)
    assert files(tmp_path) == before and f"{NAME}.ipynb" in said and "Files copied: 1" in said


def test_a_target_that_cannot_be_a_folder_is_refused(cli, written):
    assert "cannot hold the copy" in cli("copy", written("x"), refused=True)
    assert "Name the folder" in cli("copy", "", refused=True)


def test_a_study_reads_the_tables_of_the_copy_that_it_is_in(cli, tmp_path, monkeypatch):
    cli("copy", tmp_path)
    assert Study(NAME).paper.folder != tmp_path / "data" / NAME
    for folder in tmp_path, tmp_path / "notebooks":
        monkeypatch.chdir(folder)
        assert Study(NAME).paper.folder == tmp_path / "data" / NAME


def test_an_edit_to_a_copys_table_changes_its_verdict(cli, tmp_path, monkeypatch, capsys):
    folder = tmp_path / "my {copy}"
    cli("copy", folder)
    printed = Study(NAME).printed.texts(1)["Total"]
    edit(folder / "data" / NAME / "table_1.csv", f",{printed.iloc[0]}\n", ",99.99\n")
    edit(folder / "data" / NAME / "paper.toml", "inputs =", 'citaton = ""\ninputs =')
    monkeypatch.chdir(folder)
    assert main(["run", NAME]) == 1
    said = capsys.readouterr().err
    assert "printed 99.99" in said and "'citaton' is not known, and has no effect. Did you mean 'citation'?" in said
    checks = pd.read_csv(folder / "reports" / "custom" / f"{NAME}.checks.csv", dtype=str)
    assert list(checks[checks.printed == "99.99"].verdict) == ["differs"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX limit on the size of files")
def test_a_full_disk_leaves_no_half_file_to_pass_for_an_edit(cli, tmp_path):
    limited = "from resource import *; setrlimit(RLIMIT_FSIZE, (9999, 9999)); import fbilib.__main__"
    full = subprocess.run([sys.executable, "-c", limited, "copy", tmp_path], capture_output=True, text=True)
    assert full.returncode == 2 and "cannot hold the copy" in full.stderr
    assert "Left as they were" not in cli("copy", tmp_path)
