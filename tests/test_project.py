"""The project's own files stay in step with each other, and the manual's examples run."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pyreadstat
import pytest
import yaml
from packaging.requirements import Requirement

import fbilib as fbi
from fbilib import notebook
from fbilib.cli.arguments import parser
from fbilib.models.catalogue import MODELS
from fbilib.reports.parameters import declared
from fbilib.running.sources import source_notebook
from tests.conftest import write_manuals_paper

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
MANUAL = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
A_FIT = "import fbilib as f; str(f.fit(f.Sterility(f.Weibull()), f.Sample.from_waits([1, 2, 2, 3, 5], width=1)))"


def test_environment_yml_has_the_same_packages_and_a_python_that_binder_reads():
    extras = PROJECT["optional-dependencies"]
    python, *conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert re.fullmatch(r"python=3\.\d+", python)
    assert Requirement(f"python{PROJECT['requires-python']}").specifier.contains(python.removeprefix("python="))
    unmarked = [each.partition(";")[0] for each in PROJECT["dependencies"]]  # conda has no markers
    wanted = {*unmarked, *extras["lab"], *extras["test"], "pip", "-e ."}
    assert {name.replace("_", "-") for name in conda + from_pip["pip"]} == wanted


@pytest.mark.parametrize(
    ("target", "extras"),
    [("reproduce", []), ("run", []), ("lab", ["lab"]), ("lint", ["lint"]), ("test", ["test", "browser"])],
)
def test_a_make_target_installs_only_what_it_needs(target, extras):
    commands = subprocess.check_output(["make", "--dry-run", "--always-make", target], cwd=ROOT, text=True)
    assert re.findall(r"--editable '\.\[(\w+)\]'", commands) == extras
    assert set(extras) <= set(PROJECT["optional-dependencies"])
    assert all("--constraint requirements.lock" in line for line in commands.splitlines() if "pip install" in line)


@pytest.mark.parametrize("vary", ["", "gestation 0.7 0.8", "states 'Uttar Pradesh' $5 $(PY) `pwd`; *"])
def test_make_run_hands_its_values_over_as_typed(tmp_path, vary):
    (echo := tmp_path / "echo").write_text('printf "%s\\n" "$@"')
    stand_in = ["--silent", "--old-file=.venv/.ready", f"PY=sh '{echo}'"]
    values = ["NOTEBOOK=a b", 'P=x="$y" z=1', f"VARY={vary}"]
    given = subprocess.check_output(["make", *stand_in, "run", *values], cwd=ROOT, text=True).splitlines()
    assert given == ["-m", "fbilib", "run", "a b", "--parameters", 'x="$y" z=1', *(["--vary", vary] if vary else [])]


def test_the_lock_satisfies_every_requirement_and_names_no_address():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [(pin.name, str(pin.specifier).removeprefix("==")) for pin in map(Requirement, lines)]
    extras = [text for group in PROJECT["optional-dependencies"].values() for text in group if "fbilib" not in text]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [version for name, version in pins if name == wanted.name]
        assert versions and all(version in wanted.specifier for version in versions), wanted
    assert "://" not in "".join(lines)


def test_the_version_is_the_same_everywhere():
    assert fbi.__version__ == PROJECT["version"] == yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from fbilib.cli import parser; parser().format_help()", {"numpy", "pandas", "scipy"}),
        (A_FIT, {"fbilib.survey", "fbilib.reports", "fbilib.audit", "fbilib.estimation.cox", "matplotlib"}),
        ("from fbilib.notebook import *", {"fbilib.survey", "fbilib.papers", "fbilib.running"}),
        ("from fbilib import *", {"matplotlib", "IPython", "papermill", "nbformat"}),
    ],
)
def test_what_is_not_needed_is_not_imported(code, unwanted):
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True)
    assert not unwanted & set(loaded.split())


def test_the_reference_covers_every_public_name_flag_and_model():
    reference = "".join(page.read_text("utf-8") for page in MANUAL if page.name == "reference.md")
    commands = parser()._subparsers._group_actions[0].choices
    flags = {flag for command in commands.values() for action in command._actions for flag in action.option_strings}
    assert [name for name in [*fbi.__all__, *flags - {"-h"}, *MODELS] if f"`{name}" not in reference] == []
    assert all(name in "".join(commands["fit"].format_help().split()) for name in MODELS)


def test_the_manual_covers_every_name_of_fbilib_notebook():
    manual = (ROOT / "docs" / "reference.md").read_text("utf-8")
    methods = [f"study.{name}" for name in vars(notebook.Study) if not name.startswith("_")]
    assert [name for name in [*notebook.__all__, *methods, *vars(notebook.check)] if f"`{name}" not in manual] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def check_run_command(arguments):
    """Running a notebook is slow, and test_running does it. Here the flags and the names must be right."""
    options = parser().parse_args(arguments)
    named = {words[0] for words in options.pairs + options.vary}
    assert named and named <= set(declared(source_notebook(options.notebook)))


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_examples_run(page, cli, women, tmp_path, monkeypatch):
    """A csv block is saved as table.csv. make targets and installs are only dry-run here: CI runs them for real."""
    text = page.read_text("utf-8")
    for file, anchor in re.findall(r"\]\((?!cell:|https:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)
    monkeypatch.chdir(tmp_path)
    women = women.assign(v005s=women.v005, b3_01=women.v211 + 40, b3_02=women.v211, m4_1=women.v021, m5_1=women.v021)
    women["b3_01"] = women.b3_01.where(women.b3_01 < women.v008)
    pyreadstat.write_dta(women, "IAIR52FL.DTA", variable_value_labels={"v024": {1: "Bihar", 2: "Kerala"}})
    names = {
        "v509": "wed",
        "v211": "born",
        "v008": "seen",
        "v005": "wt",
        "v021": "psu",
        "v022": "stratum",
        "v511": "age",
    }
    women.rename(columns=names).assign(months=np.arange(1500) % 40, ended=women.v024 - 1).to_csv("survey.csv")
    write_manuals_paper(tmp_path)
    namespace = {}
    for language, example in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        assert language in ("csv", "python", "sh", "toml", "text", "markdown")
        if language == "csv":
            Path("table.csv").write_text(example, "utf-8")
        elif language == "python":
            exec(example, namespace)
        elif language == "toml":
            assert tomllib.loads(example)
        elif language == "sh":
            for line in example.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if [program, *arguments[:1]] == ["fbilib", "run"] and "--help" not in arguments:
                    check_run_command(arguments)
                elif program == "fbilib":
                    assert cli(*arguments)
                elif program == "make":
                    subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True, capture_output=True)
                else:
                    assert [program, *arguments] == ["pip", "install", "."]
