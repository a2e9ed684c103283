"""What the two editions share: solving for lost estimates, and the verdicts."""

import numpy as np
import pytest

from fbilib import Exponential, Sample, fit
from fbilib.notebook import Paper, Study
from tests.workings.tanti_cells import run_cells
from workings import tanti
from workings.tanti.columns import FittedColumn, fitted_columns
from workings.tanti.shown import faulty_sums
from workings.tanti.solving import CountFromTheRest, estimates_from_counts, implied_estimates, rate_from_aic
from workings.tanti.tables import regenerate


@pytest.fixture(scope="module")
def cells():
    """Both notebooks, as far as their verdicts. As a fixture it keeps the tests that share solved columns together."""
    return {name: run_cells(name, until="def follows_from") for name in ("tanti_journal", "tanti_2014")}


@pytest.fixture(scope="module")
def audited(cells):
    return {name: names["study"] for name, names in cells.items()}


def altered(table, row, column, text):
    study = Study("tanti_2014", apply_corrections=False)
    study.paper.tables[table].loc[row, column] = text
    return study


def test_an_aic_of_exact_waits_gives_back_their_rate():
    waits = np.random.default_rng(1).exponential(2.5, 400)
    result = fit(Exponential(), Sample.from_waits(waits[waits < 7], width=0, truncate=7))
    assert rate_from_aic(result.aic, result.sample.n) == pytest.approx(result.estimates["rate"], rel=1e-5)


def test_implied_estimates_are_those_that_the_journal_prints(audited):
    pairs = zip(fitted_columns(audited["tanti_2014"].paper), fitted_columns(audited["tanti_journal"].paper))
    for ours, theirs in pairs:
        implied = implied_estimates(ours)
        if ours.column == "Assam: Model II":
            assert implied is None
        elif ours.heading in ("Model I", "Model III"):
            assert implied == pytest.approx(theirs.estimates, abs=0.001), ours.column
        elif ours.heading == "Model IV":
            assert implied["immature"] == pytest.approx(theirs.estimates["immature"], abs=0.012), ours.column


@pytest.mark.parametrize("name", ["Bihar: Model III", "Bihar: Model IV"])
def test_a_count_has_no_say_in_its_own_verdict(name):
    columns = [FittedColumn(altered("7", "2-3", name, text).paper, "7", name) for text in ("140.7", "154.3")]
    first, second = (CountFromTheRest(column, column.symbols, "2-3").count for column in columns)
    assert first == pytest.approx(second, abs=1e-4)


@pytest.mark.parametrize(("table", "name"), [("6", "Kerala: Model II"), ("8", "Madhya Pradesh: Model IV")])
def test_the_tangent_moves_a_count_as_solving_again_would(table, name):
    column = FittedColumn(Study("tanti_2014").paper, table, name)
    count = CountFromTheRest(column, column.symbols, "0-1")
    moved = count.others + np.random.default_rng(2).uniform(-0.05, 0.05, 6)
    again = column.expected(estimates_from_counts(column, column.symbols, dict(moved)))["0-1"]
    assert count(*moved)["0-1"] == pytest.approx(again, abs=1e-3) and abs(again - count.count) > 0.01


@pytest.mark.parametrize("slip", [0.3, 3])
def test_an_inferred_verdict_can_fail(cells, slip):
    study = altered("3", "3-4", "Orissa: Model II", f"{82.8 + slip:.1f}")
    study.regenerate(regenerate, ["Orissa"], cells["tanti_2014"]["models"], cells["tanti_2014"]["follows_from"])
    assert study.count("3 | 3-4 | Orissa: Model II")["differs"] == 1


def test_both_editions_keep_to_their_registers(audited):
    for study in audited.values():
        assert study.audit.problems == []
        assert study.count("* | Total | *")["all"] == 0
    assert audited["tanti_journal"].count()["unavailable"] == 93
    early = audited["tanti_2014"]
    assert early.count()["unavailable"] == early.count("* | AIC | *: Model I[IV]*")["all"] == 32
    assert early.count("* | ?-? | *")["inferred"] == 296


def test_estimates_that_other_numbers_imply_get_inferred_verdicts(audited):
    study = audited["tanti_journal"]
    rates = study.count("* | λ | *: Model I")
    assert (rates["inferred"], rates["match"], rates["corrected"]) == (12, 11, 1)
    assert study.count("* | [λμab] | *")["corrected"] == 13


def test_an_estimate_has_no_say_in_its_own_verdict(cells):
    study, names = Study("tanti_journal"), cells["tanti_journal"]
    study.paper.tables["3"].loc["λ", "Orissa: Model I"] = "0.680"
    study.paper.tables["11"].loc["μ", "Tamil Nadu: Model IV"] = "0.250"
    study.regenerate(regenerate, ["Orissa", "Tamil Nadu"], names["models"], names["follows_from"])
    assert study.count("3 | λ | Orissa: Model I", "11 | μ | Tamil Nadu: Model IV")["differs"] == 2


def test_subtracting_the_correction_gives_just_the_values_registered_so(audited):
    for study in audited.values():
        explained = set()
        for column in fitted_columns(study.paper):
            k, n = len(column.symbols), column.sample.n
            miss = column.number("AIC") - 2 * k * (k + 1) / (n - k - 1) - column.number("AICc")
            if abs(miss) <= 1.5 * 10.0 ** -len(column.text("AICc").partition(".")[2]):
                explained.add(str(column.cell("AICc")))
        assert explained == set(study.printed.register.entries["aicc"].regenerated) and len(explained) == 34


def test_columns_that_do_not_add_up_are_found():
    sums = faulty_sums(Study("tanti_2014").printed)["Column sums to"].round(1)
    assert list(sums) == [3209.1, 787.0, 1526.6, 1329.0, 204.0]


def test_the_2014_columns_expose_the_estimates_that_the_journal_register_corrects(audited):
    exposed = tanti.against_journal(fitted_columns(audited["tanti_2014"].paper))
    journal = audited["tanti_journal"]
    pairs = zip(fitted_columns(journal.printed), fitted_columns(journal.paper))
    assert list(exposed.index) == [f"{a.group}, {a.heading}" for a, b in pairs if a.estimates != b.estimates]


def test_the_notebooks_own_solving_agrees_with_the_audits(cells):
    names = cells["tanti_2014"]
    assert names["implied"] == pytest.approx(implied_estimates(names["column"]), abs=1e-6)


def test_each_result_marked_as_a_repeat_is_printed_in_the_journal(audited):
    journal = Paper("tanti_journal").results()
    checks = audited["tanti_2014"].audit.by_cell
    assert len(checks) == 392 and {check.repeats for check in checks.values()} == {"tanti_journal"}
    unequal = {
        str(cell): (check.printed, journal[cell]) for cell, check in checks.items() if check.printed != journal[cell]
    }
    assert unequal == {
        "6 | AIC | Kerala: Model II": ("2670.683", "2670.68"),
        "6 | AICc | Kerala: Model II": ("2670.675", "2670.67"),
    }


def test_both_registers_give_keralas_first_count_alike(audited):
    early = audited["tanti_2014"].printed.register.entries["kerala-sum"].regenerated["6 | 0-1 | Kerala: Model I"]
    assert audited["tanti_journal"].paper.text(6, "0-1", "Kerala: Model I") == f"{float(early):.1f}" == "1010.0"
