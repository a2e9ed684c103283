"""The verdicts and the ways a run fails, on a tiny paper; and the floor for the real ones."""

import numpy as np
import pandas as pd
import pytest

from fbilib import InputError
from fbilib.audit.checksums import altered_cells
from fbilib.audit.paper import Paper, paper_names
from fbilib.audit.regenerated import Results, Value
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
def audit(tmp_path):
    (tmp_path / "paper.toml").write_text('inputs = ["* | x"]\n[tables.1]\ncaption = ""\n')

    def run(table=TABLE, register=MISPRINT + DIFFERS + GAP, apply_corrections=True, more=lambda results: None):
        def regenerate(copy, results):
            for row, text in copy.tables["1"]["x"].items():
                results.evaluate("1", lambda x: {"twice": 2 * x}, [text], row=row)
            more(results)

        (tmp_path / "table_1.csv").write_text(table)
        (tmp_path / "discrepancies.toml").write_text(register)
        found = Audit(Paper(tmp_path), apply_corrections)
        found.regenerate(regenerate)
        return found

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
    results = Results()
    results.add("1", {"d.f.": 4}, row="a")
    assert [(value.agrees_with("3"), value.agrees_with("4")) for value in results.values()] == [(False, True)]


def test_the_spread_is_what_half_a_unit_in_each_input_causes():
    results = Results()
    results.evaluate(1, lambda x, y: {"z": 3 * x - 5 * y}, ["1.0", "2.00"], row="a")
    (value,) = results.values()
    assert value.tolerance("-7.000") == pytest.approx(3 * 0.05 + 5 * 0.005 + 0.001)
    assert value.agrees_with("-7.176") and not value.agrees_with("-7.177")


@pytest.mark.parametrize("printed", ["1", "-1"])
def test_the_spread_takes_the_worse_side_of_a_curved_function(printed):
    results = Results()
    results.evaluate(1, lambda x: {"square": x**2}, [printed], row="a")
    assert [value.spread for value in results.values()] == [1.5**2 - 1]


@pytest.mark.parametrize("noise", [-1e-7, 0, 1e-7])
def test_a_value_on_its_tolerance_agrees_whichever_way_the_noise_falls(noise):
    value = Value(77.0 + noise, "refit")
    assert value.agrees_with("76.9") and not value.hangs_on_noise("76.9")
    assert not Value(77.0001, "refit").agrees_with("76.9")


def test_a_verdict_that_hangs_on_noise_is_a_problem(audit):
    found = audit(more=lambda results: results.add(1, {"twice": 2.030005}, row="a"))
    assert any("1 | a | twice: so near its tolerance" in problem for problem in found.problems)


def test_an_agreement_is_weak_if_its_tolerance_is_over_a_tenth_of_the_value(audit):
    assert Value(0.034, "refit").is_weak_against("0.04") and Value(-9.0, "refit").is_weak_against("-9")
    assert not Value(10.0, "refit").is_weak_against("10") and not Value(4, "refit").is_weak_against("4")
    found = audit(TABLE.replace("1.00,2.02", "1,2.02"))
    assert [(check.weak, check.tolerance) for check in found.checks[:2]] == [(True, "1.01"), (False, "0.02")]
    assert found.count()["weak"] == 1


@pytest.mark.parametrize(
    ("evidence", "cause"),
    [
        (lambda results: results.add(1, {"twice": 7.0}, row="c", mistake=True), "proven"),
        (lambda results: results.impossible(1, ["c"], column="twice"), "impossible"),
        (lambda results: results.add(1, {"twice": 7.1}, row="c", mistake=True), "moved"),
        (lambda results: results.impossible(1, ["a"], column="twice"), "moved"),
    ],
)
def test_a_proven_cause_needs_its_proof_in_the_run(audit, evidence, cause):
    found = audit(register=MISPRINT + DIFFERS + 'cause = "proven"\n' + GAP, more=evidence)
    assert [check.cause for check in found.checks] == ["", "", cause, "", ""]
    assert ["nothing in this run proves it" in problem for problem in found.problems] == [True] * (cause == "moved")


def test_what_an_inferred_correction_rescues_is_counted_apart(audit):
    assert audit().count()["inferred"] == 0
    found = audit(register=MISPRINT + "inferred = true\n" + DIFFERS + GAP)
    assert [check.basis for check in found.checks[:3]] == ["arithmetic", "inferred", "arithmetic"]
    assert [found.count()[key] for key in ("inferred", "agree", "all")] == [1, 2, 4]


@pytest.mark.parametrize(("value", "verdict"), [(8.0, "match"), (8.5, "differs")])
def test_supplied_data_judge_only_what_was_unavailable(audit, value, verdict):
    found = audit()
    found.supply(lambda paper, results: results.add(1, {"a": 99.0, "d": value}, column="twice"))
    assert [found.checks[0].verdict, found.checks[3].verdict, found.problems] == ["match", verdict, []]
    assert found.checks[3].basis == "records"


@pytest.mark.parametrize(
    ("register", "message"),
    [
        (DIFFERS + 'cause = "sure"', "proven, likely or unknown, not 'sure'"),
        (DIFFERS + 'reason = ""', "faulty entry.*reason"),
        ("[[differs", "not valid TOML"),
        (MISPRINT.replace("b | x", "e | x"), "no cell '1 . e . x'"),
    ],
)
def test_a_faulty_register_is_named(audit, register, message):
    with pytest.raises(InputError, match=message):
        audit(register=register)


def test_a_whole_count_of_any_integer_type_must_be_equal():
    results = Results()
    results.add(1, pd.Series({"a": 4}), row="series")
    results.add(1, {"a": np.int64(4)}, row="numpy")
    assert [(value.agrees_with("5"), value.agrees_with("4")) for value in results.values()] == [(False, True)] * 2


def test_a_function_run_again_leaves_nothing_of_its_earlier_run(audit):
    found = audit()
    found.regenerate(lambda paper, results: results.add(1, {"a": 2.02, "b": np.nan}, column="twice"))
    assert [check.cell for check in found.checks if check.verdict != "unavailable"] == ["a | twice"]
    found.regenerate(lambda paper, results: results.add(1, {"c": 6.0}, column="twice"))
    assert [check.verdict for check in found.checks[:2]] == ["match", "differs"]


def test_the_kinds_of_outcome_are_disjoint_and_a_repeat_is_named(audit, tmp_path):
    (tmp_path / "paper.toml").write_text('inputs = ["* | x"]\nrepeats.first = ["1 | [ab] | *"]\n[tables.1]\n')
    found = audit()
    assert [check.repeats for check in found.checks] == ["first", "first", "", "", ""]
    assert [found.count()[key] for key in ("as_printed", "after_correction", "unknown", "unavailable")] == [1] * 4


@pytest.mark.parametrize(
    ("about", "register", "nearest"),
    [
        ("truncated = 7\n[tables.1]", "", "truncate"),
        ('tables.1.units = "days"', "", "unit"),
        ("[tables.1]", "[[differ]]", "differs"),
    ],
)
def test_an_unknown_key_draws_a_warning_with_the_nearest(audit, tmp_path, about, register, nearest):
    (tmp_path / "paper.toml").write_text(about)
    with pytest.warns(UserWarning, match=f"Did you mean '{nearest}'"):
        audit(register=register)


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
        ("bhattacharya_1988", "[234]", "", 144, 135),
        ("mukherjee_1996", "[45]", "Model [12]", 54, 53),
        ("tanti_journal", r"\d+", r"^\d-\d", 304, 295),
        ("bhattacharya_1995", "[134]|text", r": p|^(?!45-50: [λα]|Primary).*\| Total", 49, 49),
    ],
)
def test_no_fewer_agree_than_in_a_separate_computation(root, paper, tables, cells, results, agree):
    checks = pd.read_csv(root / "reports" / "checks.csv", dtype=str)
    chosen = checks[(checks.paper == paper) & checks.table.str.fullmatch(tables) & checks.cell.str.contains(cells)]
    assert len(chosen) == results and chosen.verdict.isin(["match", "corrected"]).sum() >= agree


def test_supplied_data_take_the_place_of_an_inferred_value(audit):
    found = audit(more=lambda results: results.add(1, {"a": 2.0}, column="twice", basis="inferred"))
    found.supply(lambda paper, results: results.add(1, {"a": 99.0}, column="twice"))
    assert (found.checks[0].basis, found.checks[0].verdict) == ("records", "differs")
