"""Whole runs, in a copy of the project: they can fail, they fail cleanly, and they leave the source alone."""

import json
import re
import signal
import subprocess
import sys
import time
from base64 import b64decode, b64encode
from io import BytesIO

import nbformat
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from fbilib.cli import main
from fbilib.reports.parameters import declared
from fbilib.reports.record import outputs_of, record_of
from fbilib.running.execution import Job, execute
from fbilib.running.sources import notebook_names, source_notebook

FIRST, QUICK = "bhattacharya_1988", "village"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def shown(notebook):
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", ())]
    return "".join("".join(output.get("data", {}).get("text/html", "")) for output in outputs)


def test_two_runs_give_the_same_bytes_on_this_kernel_and_leave_the_notebook_alone(project_copy, tmp_path):
    copy = project_copy
    (decoy := tmp_path / "kernels" / "python3").mkdir(parents=True)
    (decoy / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"}))
    source = contents(copy.folder / "notebooks")
    assert copy.run("fbilib", "reproduce")[0] == 0
    assert copy.run("fbilib", "reproduce", "--out", "again", JUPYTER_PATH=str(tmp_path))[0] == 0
    assert contents(copy.folder / "reports") == contents(copy.folder / "again")
    assert set(contents(copy.folder / "again")) == {
        *("index.html", "details.html", "verdicts.svg", f"{QUICK}.html", f"{QUICK}_notebook.html"),
        *("checks.csv", "claims.csv", "checks.xlsx", "versions.txt"),
    }
    sheets = pd.read_excel(copy.folder / "again" / "checks.xlsx", sheet_name=None, engine="openpyxl")
    for name, sheet in sheets.items():
        assert sheet.shape == pd.read_csv(copy.folder / "again" / f"{name}.csv").shape
    assert list(sheets["checks"].regenerated) == list(pd.read_csv(copy.folder / "again" / "checks.csv").regenerated)
    assert contents(copy.folder / "notebooks") == source


def test_one_altered_count_fails_the_run_and_is_named(project_copy):
    copy = project_copy
    assert copy.run("fbilib.audit.checksums", QUICK)[0] == 0
    copy.alter(f"data/{QUICK}/table_1.csv", "0-1,50,", "0-1,51,")
    status, printed = copy.run("fbilib", "reproduce")
    assert status == 1 and "0-1 | observed: not the value" in printed and "0-1 | expected: printed 50.0" in printed
    for name in "index", QUICK, f"{QUICK}_notebook":
        page = (copy.folder / "reports" / f"{name}.html").read_text("utf-8")
        assert "This run failed its checks" in page and "It holds" not in page


def test_a_changed_verdict_withholds_the_article(village, tmp_path, capsys):
    village.write_text(village.read_text("utf-8").replace("high < 0.25", "high < 0.01"), "utf-8")
    assert main(["run", str(village), "--out", str(tmp_path)]) == 1
    assert 'is now "yes, open", but [claims] has "yes, yes"' in capsys.readouterr().err
    assert "It holds" not in (tmp_path / "village.html").read_text("utf-8")


def test_a_picture_keeps_its_stored_bytes_unless_it_has_moved(village):
    def picture(notebook):
        return next(out["data"] for out in outputs_of(notebook) if "image/png" in out["data"])

    def rerun_with_one_pixel_darker(levels):
        pixels = np.array(Image.open(BytesIO(b64decode(fresh))))
        pixels[0, 0, :3] -= levels
        Image.fromarray(pixels).save(file := BytesIO(), "png")
        picture(executed)["image/png"] = stored = b64encode(file.getvalue()).decode()
        nbformat.write(executed, village)
        return stored, picture(execute({QUICK: Job(village, {})})[QUICK].notebook)["image/png"]

    executed = execute({QUICK: Job(village, {})})[QUICK].notebook
    fresh = picture(executed)["image/png"]
    stored, found = rerun_with_one_pixel_darker(1)
    assert found == stored != fresh
    assert rerun_with_one_pixel_darker(30)[1] == fresh


def test_one_altered_digit_in_a_stored_output_fails_nbval(project_copy):
    copy = project_copy
    assert copy.run("fbilib.running.refresh")[0] == 0
    copy.alter(f"notebooks/{QUICK}.ipynb", ">0.6931&nbsp;", ">0.6932&nbsp;")
    status, printed = copy.run("pytest", "--nbval", "--nbval-current-env", "notebooks")
    assert status == 1 and " 1 failed" in printed


@pytest.mark.parametrize("fault", ["1 / 0", "raise SystemExit(0)", "import os; os._exit(1)"])
def test_a_crash_names_the_notebook_and_cell_and_marks_the_old_reports(project_copy, fault):
    copy = project_copy
    (reports := copy.folder / "reports").mkdir()
    for name in "index.html", "checks.csv", f"{QUICK}.html":
        (reports / name).write_text("old")
    copy.alter(f"notebooks/{QUICK}.ipynb", '"def regenerate(', f'"{fault}\\n", "def regenerate(')
    status, printed = copy.run("fbilib", "reproduce")
    assert status == 1 and f"fbilib: {QUICK}" in printed and f"in cell 4 ({fault})" in printed, printed
    left = contents(reports)
    assert "Traceback" not in printed and left["checks.csv"] == b"old" and b"did not finish" in left["UNFINISHED.txt"]
    assert all(re.match(b"old.*Out of date", left[name]) for name in ("index.html", f"{QUICK}.html"))


def test_a_folder_that_cannot_be_read_marks_the_old_reports_too(project_copy):
    copy = project_copy
    (reports := copy.folder / "reports").mkdir()
    (reports / "index.html").write_text("old")
    copy.alter(f"data/{QUICK}/paper.toml", "inputs =", "inputs")
    status, printed = copy.run("fbilib", "reproduce")
    assert status == 2 and "not valid TOML" in printed
    assert b"Out of date" in contents(reports)["index.html"] and "UNFINISHED.txt" in contents(reports)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_leaves_the_old_reports_until_a_run_finishes(project_copy):
    copy = project_copy
    assert copy.run("fbilib", "reproduce")[0] == 0
    before = contents(copy.folder / "reports")
    copy.alter(
        f"notebooks/{QUICK}.ipynb",
        '"def regenerate(',
        "\"open('began', 'w'); __import__('time').sleep(300)\\n\", \"def regenerate(",
    )
    process = copy.start("fbilib", "reproduce")
    while process.poll() is None and not (copy.folder / "began").exists():
        time.sleep(0.1)
    process.send_signal(signal.SIGTERM)
    printed = process.communicate(timeout=120)[0]
    assert process.returncode == 1 and f"Interrupted: {QUICK} in cell 4" in printed, printed
    after = contents(copy.folder / "reports")
    assert after.pop("UNFINISHED.txt") and after == before
    copy.alter(f"notebooks/{QUICK}.ipynb", "sleep(300)", "sleep(0)")
    assert copy.run("fbilib", "reproduce")[0] == 0 and set(contents(copy.folder / "reports")) == set(before)


def test_a_changed_run_says_what_changed_and_what_moved(cli, tmp_path):
    cli("run", FIRST, "--parameters", "gestation=0.8 ages=[13, 15]", "-p", "degree", "1", "--out", tmp_path)
    page = (tmp_path / f"{FIRST}.html").read_text("utf-8")
    notice, shifts, notebook = re.split("<h2>(?:What moved|The notebook)</h2>", page.split("<main>")[1])
    assert "<code>gestation</code> is <code>0.8</code>" in notice and "degree" not in notice
    assert shifts.strip().startswith("<p>The verdict changes for") and "Table 2 | q0 | 15: expected" in shifts
    assert "moved in this run" in shifts and "cause unknown" not in page.lower() and "cannot be <br>checked" in notebook
    checks = pd.read_csv(tmp_path / f"{FIRST}.checks.csv", dtype=str)
    assert {cell.split(" | ")[0] for cell in checks[checks.table == "3"].cell} == {"13", "15"}


def test_the_manuals_paper_runs_from_a_folder_of_its_own(cli, village, tmp_path):
    source = village.read_bytes()
    cli("run", village, "--out", tmp_path)
    checks = pd.read_csv(tmp_path / "village.checks.csv", keep_default_na=False)
    assert list(checks)[-5:] == ["verdict", "note", "cause", "tolerance", "repeats"]
    assert list(checks.verdict + checks.cause) == [*["corrected"] * 3, "match", "differsproven"]
    claims = pd.read_csv(tmp_path / "village.claims.csv")
    assert list(claims) == ["paper", "claim", "as_stated", "robust", "rule", "found"]
    assert claims[["paper", "as_stated", "robust"]].to_numpy().tolist() == [["village", "yes", "yes"]]
    page = (tmp_path / "village.html").read_text("utf-8")
    assert "An invented example." in page and "5.6% of brides conceive" in page and "a run of your own" not in page
    assert str(tmp_path) not in page and village.read_bytes() == source
    assert "Months over which" in cli("run", village, "--help")
    assert "would overwrite it" in cli("run", village, "--out", village.parent, refused=True)


def test_a_new_paper_fails_until_its_disagreements_are_registered(village, tmp_path, capsys):
    (village.parent / "village" / "discrepancies.toml").unlink()
    assert main(["run", str(village), "--out", str(tmp_path)]) == 1
    assert "FAILED table 1 | 0-1 | expected: printed 50.0, regenerated 63.50" in capsys.readouterr().err


@pytest.mark.parametrize("values", ["1 5 12", "5 12"])
def test_a_sweep_opens_with_the_changed_verdicts_and_has_the_papers_setting(cli, village, tmp_path, values):
    cli("run", village, "--vary", f"months {values}", "--out", tmp_path)
    page = (tmp_path / "village.vary-months.html").read_text("utf-8")
    row = re.search(r"Under a quarter of women conceive in 1 months[^<]*</th>(.*?)</tr>", page)[1]
    assert re.findall("</b> ([a-z ]+)<", row) == ["yes", "no", "no", "yes", "open", "no"]
    assert page.index("The verdict changes for 1 of the 1") < page.index(row) < page.index("<img")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--vary", "gestation", "0.8"], "2 to 20 different values"),
        (["--vary", "gestation"], "2 to 20 different values"),
        (["--vary", "gestaton", "0.7", "0.8"], "Did you mean 'gestation'?"),
        (["--vary", "gestation", "0.7", "0.8", "-p", "gestation", "1"], "both set and varied"),
        (["--vary", "gestation", "0.7", "0.8", "--vary", "degree", "0", "1"], "one parameter at a time"),
    ],
)
def test_a_sweep_that_makes_no_sense_is_refused(cli, flags, message):
    assert message in cli("run", FIRST, *flags, refused=True)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        (FIRST, "degree=0 ages=17-19 apply_corrections=false"),
        (FIRST, "degree=2 gestation=1"),
        ("bhattacharya_1995", "caste_weights=1,1,1,1 foetal_loss=0 years=5"),
        ("mukherjee_1996", "groups=Group I p=[0,0,0] tail_months=24 step_at=2 gestation=0.8"),
        ("mukherjee_1996", "groups=All caste_weights=1,0,0 apply_corrections=no"),
        ("tanti_journal", "states=Assam truncate=4"),
        ("tanti_journal", "states=Andhra Pradesh,Kerala truncate=5 apply_corrections=false"),
        ("your_data", "model=exponential by=stratum sterility=false"),
    ],
)
def test_other_settings_run_and_move_something(cli, tmp_path, name, parameters):
    cli("run", name, "--parameters", parameters, "--out", tmp_path)
    assert shown(json.loads((tmp_path / f"{name}.ipynb").read_text("utf-8"))) != shown(source_notebook(name))


def test_plain_papermill_reads_false_as_false(project_copy):
    copy = project_copy
    arguments = f"notebooks/{QUICK}.ipynb out.ipynb -k python3 -l python -p apply_corrections false"
    status, printed = copy.run("papermill", *arguments.split())
    assert status == 0, printed
    checks = record_of(json.loads((copy.folder / "out.ipynb").read_text("utf-8"))).checks
    assert {check.verdict for check in checks} == {"differs", "match"}


def test_bad_parameters_and_targets_are_refused(cli, tmp_path, root):
    assert "Did you mean 'gestation'?" in cli("run", FIRST, "-p", "gestaton", "0.8", refused=True)
    assert f"Did you mean '{FIRST}'?" in cli("run", "bhattacharya_88", refused=True)
    assert "NAME=VALUE" in cli("run", FIRST, "--parameters", "gestation", refused=True)
    assert "name is empty" in cli("run", FIRST, "--out", "", refused=True)
    (tmp_path / "index.html").write_bytes(b"%PDF")
    assert "index.html already exists" in cli("reproduce", "--out", tmp_path, refused=True)
    assert "never overwrites" in cli("run", FIRST, "--out", root / "reports", refused=True)
    assert "gestation must lie between 0.5 and 1" in cli(
        "run", FIRST, "-p", "gestation", "9", "--out", tmp_path, refused=True
    )


@pytest.mark.parametrize("name", notebook_names())
def test_a_notebook_is_stored_executed_explained_and_current(cli, root, name):
    notebook = source_notebook(name)
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    kinds = {output.get("name", output["output_type"]) for cell in code for output in cell["outputs"]}
    assert kinds <= {"display_data", "execute_result", "stdout"}
    listing = cli("run", name, "--help")
    assert all(entry.explanation and f"  {key} = " in listing for key, entry in declared(notebook).items())
    checks = pd.read_csv(root / "reports" / "checks.csv", dtype=str, keep_default_na=False)
    stored = [[check.cell, check.verdict] for check in record_of(notebook).checks]
    assert stored == checks[checks.paper == name][["cell", "verdict"]].to_numpy().tolist()


def test_a_reader_that_stops_early_does_not_cost_the_files(women, tmp_path):
    women.to_csv(tmp_path / "a.csv", index=False)
    command = [sys.executable, "-m", "fbilib", "fit", "a.csv", "--model", "exponential", "--csv", "out.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0 and "rate" in (tmp_path / "out.csv").read_text("utf-8")
