"""No output destroys a file that it should not, and a bad name is refused before the work."""

import errno
import gzip
import io
import os
import stat
import subprocess
import sys
import zipfile
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from fbilib import InputError, fit_file, write_report
from fbilib.saving import save, save_all

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


def zipped(part):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(part, "text")
    return content.getvalue()


OURS = {
    "a.csv": "\ufeffgroup,model,n\n,exponential,3\n".encode(),
    "a.html": b"<!DOCTYPE html>\n<html></html>",
    "a.docx": zipped("word/document.xml"),
    "a.svg": b'<?xml version="1.0"?>\n<!DOCTYPE svg PUBLIC "x">\n<svg></svg>',
    "a.pdf": b"%PDF-1.4\n\0",
    "a.ipynb": b'{\n "cells": []}',
}
OTHERS = {
    "women.dta": b"<stata_dta><header><release>118",
    "women.sav": b"$FL2@(#) SPSS\2\0\0\0",
    "women.xlsx": zipped("xl/workbook.xml"),
    "sheet.docx": zipped("xl/workbook.xml"),
    "packed.csv": gzip.compress(b"a,b\n1,2\n"),
    "analysis.do": b"use women, clear\n",
    "notes.txt": b"Dear Asha, the file is attached.\n",
    "fixed.dat": b"0012 1201 1230\n",
}


@pytest.mark.parametrize("old", [*OURS, *OTHERS])
def test_a_file_is_replaced_only_by_one_of_its_own_format(old, tmp_path):
    before = (OURS | OTHERS)[old]
    for new, content in OURS.items():
        (tmp_path / old).write_bytes(before)
        if new == old:
            save(tmp_path / old, content + b"\n")
        else:
            with pytest.raises(InputError, match="not overwritten"):
                save(tmp_path / old, content)
        assert (tmp_path / old).read_bytes() == (content + b"\n" if new == old else before)
    assert os.listdir(tmp_path) == [old]


@pytest.mark.parametrize("name", ["results.txt", "results", "é " * 80 + ".csv"])
def test_a_command_can_be_run_again_whatever_its_output_is_called(name, women, tmp_path, cli):
    women.to_csv(tmp_path / "women.csv", index=False)
    for command in (["life-table"], ["life-table"], ["fit", "--model", "exponential"]):
        cli(*command, tmp_path / "women.csv", "--csv", tmp_path / name)
    assert "exponential" in (tmp_path / name).read_text("utf-8")


@pytest.mark.parametrize(("flag", "name"), [("--csv", "a.csv"), ("--export", "a.csv"), ("--report", "a.html")])
def test_a_bad_target_is_refused_before_the_data_are_opened(flag, name, tmp_path, cli):
    def refusal(target):
        return cli("fit", tmp_path / "absent.dta", flag, target, refused=True)

    assert "needs the name of a file" in refusal("")
    (tmp_path / name).write_bytes(OTHERS["women.sav"])
    assert "not overwritten" in refusal(tmp_path / name)
    assert "is a file, not a folder" in refusal(tmp_path / name / name)
    (tmp_path / name).write_bytes(OURS[name])
    (tmp_path / name).chmod(0o444)
    assert "read-only" in refusal(tmp_path / name)
    (tmp_path / "in" / name).mkdir(parents=True)
    assert "is a folder" in refusal(tmp_path / "in" / name)


def test_two_outputs_cannot_share_a_name(tmp_path, cli):
    page = tmp_path / "a.html"
    assert "would both write" in cli("fit", "absent.dta", "--csv", page, "--report", page, refused=True)


def test_python_is_as_careful_as_the_command(women, tmp_path):
    other = tmp_path / "women.html"
    women.to_stata(other)
    with pytest.raises(InputError, match="not overwritten"):
        write_report(fit_file(women, model="exponential"), other)


def test_several_files_are_all_written_or_none(tmp_path):
    (data := tmp_path / "a.csv").write_bytes(OURS["a.csv"])
    with pytest.raises(InputError, match="file being read"):
        save_all({tmp_path / "a.svg": OURS["a.svg"], data: OURS["a.csv"]}, reading=data)
    assert os.listdir(tmp_path) == ["a.csv"]


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_a_replaced_file_keeps_its_permissions_and_its_link(mode, tmp_path):
    (tmp_path / "a.csv").write_text("old")
    (tmp_path / "a.csv").chmod(mode)
    (tmp_path / "link.csv").symlink_to("a.csv")
    save(tmp_path / "link.csv", "a,b\n")
    assert (tmp_path / "link.csv").is_symlink() and (tmp_path / "a.csv").read_text() == "a,b\n"
    assert stat.S_IMODE((tmp_path / "a.csv").stat().st_mode) == mode


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(InputError, match="not a file"):
        save(tmp_path / "pipe.csv", "a,b\n")


def test_an_interruption_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path / "a.csv", "a,b\n")
    assert os.listdir(tmp_path) == ["a.csv"] and (tmp_path / "a.csv").read_text() == "old"


def test_a_disk_that_fills_leaves_the_whole_old_set(tmp_path, monkeypatch):
    old = {tmp_path / "a.txt": b"old", tmp_path / "b.xlsx": zipped("xl/workbook.xml")}
    save_all(old)
    write = Path.write_bytes

    def with_little_room(path, content):
        if len(content) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", with_little_room)
    with pytest.raises(InputError, match=r"b\.xlsx cannot be written: No space left"):
        save_all(dict(zip(old, [b"new", zipped("xl/new.xml")])))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == old


def test_a_file_that_word_holds_open_is_refused_before_the_data_are_opened(tmp_path, cli, monkeypatch):
    save(report := tmp_path / "a.docx", OURS["a.docx"])
    opened = Path.open

    def as_on_windows(path, mode="r", *arguments, **options):
        if path == report and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", as_on_windows)
    assert "open in another program, such as Word" in cli("fit", "absent.csv", "--report", report, refused=True)


def life_table(data, out, **streams):
    command = [sys.executable, "-m", "fbilib", "life-table", data, "--csv", out]
    return subprocess.run(command, cwd=Path(__file__).parent.parent, check=False, **streams)


@posix
def test_a_reader_that_has_gone_costs_no_file(women, tmp_path):
    women.to_csv(tmp_path / "a.csv", index=False)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        done = life_table(tmp_path / "a.csv", tmp_path / "out.csv", stdout=pipe, stderr=pipe)
    assert done.returncode == 0 and "survival" in (tmp_path / "out.csv").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")
def test_output_that_cannot_be_printed_gets_one_message_and_a_name_in_latin_1_is_only_a_name(women, tmp_path):
    data, out = (tmp_path / os.fsdecode(name) for name in (b"mari\xe9es.csv", b"r\xe9sultat.csv"))
    women.to_csv(data, index=False)
    with open("/dev/full", "w") as full:
        done = life_table(data, out, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "survival" in out.read_text()
    assert [line for line in done.stderr.splitlines() if not line.startswith("Still working")] == [
        f"Wrote {tmp_path}/r\\xe9sultat.csv",
        "fbilib: The results cannot be printed: No space left on device.",
    ]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")
def test_help_that_cannot_be_printed_is_a_failure(cli):
    with open("/dev/full", "w") as full, redirect_stdout(full):
        assert "No space left" in cli("--help", refused=True)
