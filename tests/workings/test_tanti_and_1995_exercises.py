"""The answers to these notebooks' exercises are run as they stand."""

import doctest

import pytest

from fbilib.running.sources import source_notebook
from tests.workings.tanti_cells import run_cells


@pytest.mark.parametrize(
    ("name", "until"),
    [("tanti_journal", "my_model ="), ("tanti_2014", "def solve"), ("bhattacharya_1995", "my_model =")],
)
def test_the_answers_are_true(name, until):
    (text,) = (text for cell in source_notebook(name)["cells"] if "## Exercises" in (text := "".join(cell["source"])))
    answers = doctest.DocTestParser().get_doctest(text, run_cells(name, until, pictures=True), name, None, 0)
    failed, tried = doctest.DocTestRunner().run(answers)
    assert tried >= 6 and not failed
