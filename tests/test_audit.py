"""The verdicts and the ways a run fails, on a tiny paper; and the floor for the real ones."""

import pandas as pd
import pytest

from fbilib.audit import paper as paper_module
from fbilib.audit.checksums import altered_cells
from fbilib.audit.paper import Paper, paper_names
from fbilib.audit.regenerated import Regenerated, Value
from fbilib.audit.verdicts import Audit

MISPRINT = """[[misprint]]
id = "m"
title = "M"
explanation = ""
affects = ["1 | b | twice"]
cells."1 | b | x" = ["9.00", "2.00"]
"""
DIFFERS = '[[differs]]\nid = "d"\ntitle = "D"\nexplanation = ""\nregenerated."1 | c | twice" = "6.000"\n'
GAP = '[[unavailable]]\nid = "u"\ntitle = "U"\nexplanation = ""\ncells = ["1 | d | *"]\ntables = ["2"]\n'
TABLE = "row,x,twice\na,1.00,2.02\nb,9.00,4.00\nc,3.00,7.00\nd,,8.00\n"


@pytest.fixture
def audit(tmp_path, monkeypatch):
    monkeypatch.setattr(paper_module, "DATA", tmp_path)
    (folder := tmp_path / "tiny").mkdir()
    (folder / "paper.toml").write_text('inputs = ["* | x"]\n[tables.1]\ncaption = ""\n')

    def regenerate(copy, results):
        for row, text in copy.tables["1"]["x"].items():
            results.evaluate("1", lambda x: {"twice": 2 * x}, [text], row=row)

    def run(table=TABLE, register=MISPRINT + DIFFERS + GAP, apply_corrections=True):
        (folder / "table_1.csv").write_text(table)
        (folder / "discrepancies.toml").write_text(register)
        return Audit(Paper("tiny"), regenerate, apply_corrections)

    return run


def test_the_four_verdicts(audit):
    assert [check.verdict for check in audit().checks] == [
        "match",
        "corrected",
        "differs",
        "unavailable",
        "unavailable",
    ]
    assert audit().problems == []
    assert audit(apply_corrections=False).checks[1].verdict == "differs"


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"table": TABLE.replace("2.02", "2.03")}, "1 | a | twice: printed 2.03, regenerated 2.000, and this is not"),
        ({"table": TABLE.replace("3.00", "3.01")}, "but the register has 6.000"),
        ({"table": TABLE.replace("7.00", "6.00")}, "no longer does"),
        ({"table": TABLE.replace("9.00", "2.00")}, "rescues no result"),
        ({"table": TABLE.replace("d,,", "d,4.00,")}, "but it was regenerated"),
        ({"register": MISPRINT + DIFFERS}, "1 | d | twice: printed 8.00 has no verdict"),
        ({"register": MISPRINT.replace('["1 | b | twice"]', "[]") + DIFFERS + GAP}, "does not list it"),
    ],
)
def test_each_departure_from_the_register_is_a_problem(audit, change, problem):
    assert problem in "\n".join(audit(**change).problems)


def test_agreement_is_one_unit_of_the_last_printed_digit_and_counts_are_exact():
    assert Value(0.161, "refit").agrees_with("0.160") and not Value(0.1611, "refit").agrees_with("0.160")
    assert Value(0.1611, "refit").agrees_with("0.16")
    results = Regenerated()
    results.add("1", {"d.f.": 4}, row="a")
    assert [(value.agrees_with("3"), value.agrees_with("4")) for value in results.values()] == [(False, True)]


@pytest.mark.parametrize("name", paper_names())
def test_every_table_has_its_checksums(name):
    paper = Paper(name)
    assert (paper.folder / "checksums.json").exists() and altered_cells(paper) == []


def test_the_observed_counts_of_1996_read_the_same_in_both_places():
    paper = Paper("mukherjee_1996")
    again = pd.concat([paper.numbers(number).filter(like="observed").iloc[:8] for number in "678"], axis=1)
    assert (again.to_numpy() == paper.numbers("1").to_numpy()).all()
    assert (again.iloc[:7].sum().to_numpy() == again.loc["Total"].to_numpy()).all()


@pytest.mark.parametrize(
    ("paper", "tables", "cells", "results", "agree"),
    [
        ("bhattacharya_1988", "[234]", "", 144, 116),
        ("mukherjee_1996", "[45]", "Model [12]", 54, 53),
        ("tanti_journal", r"\d+", r"^\d-\d", 304, 295),
        ("bhattacharya_1995", "[134]|text", r": p|^(?!45-50: [λα]|Primary).*\| Total", 49, 49),
    ],
)
def test_no_fewer_agree_than_in_a_separate_computation(root, paper, tables, cells, results, agree):
    checks = pd.read_csv(root / "reports" / "checks.csv", dtype=str)
    chosen = checks[(checks.paper == paper) & checks.table.str.fullmatch(tables) & checks.cell.str.contains(cells)]
    assert len(chosen) == results and chosen.verdict.isin(["match", "corrected"]).sum() >= agree
