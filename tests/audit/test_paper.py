"""A paper's table gives the sample that `fbilib fit` would read from it."""

import pytest

from fbilib import Exponential, InputError, fit, fit_file
from fbilib.notebook import Paper

COUNTS = [400, 300, 200, 100]


@pytest.fixture
def paper(tmp_path):
    def write(header, rows, about="[tables.1]"):
        (tmp_path / "paper.toml").write_text(about)
        lines = [f"{header},women", *(f"{row},{count}" for row, count in zip(rows.split(","), COUNTS))]
        (tmp_path / "table_1.csv").write_text("\n".join(lines))
        return Paper(tmp_path)

    return write


@pytest.mark.parametrize(
    ("header", "rows", "about", "months"),
    [
        ("Months", "0-1,1-2,2-3,3+", "[tables.1]", 1),
        ("Wait (months)", "0-5,6-11,12-17,18+", "[tables.1]", 6),
        ("Cycle", "1,2,3,4+", "[tables.1]", 1),
        ("Cycle of conception", "1,2,3,>3", "[tables.1]", 1),
        ("Wait", "0-1,1-2,2-3,3+", "[tables.1]", 12),
        ("Wait", "0-2,2-4,4-6,6+", 'unit = "months"\n[tables.1]', 2),
        ("Wait", "1,2,3,4+", 'unit = "years"\ntables.1.unit = "cycles"', 1),
    ],
)
def test_classes_take_their_unit_from_the_paper_or_the_header(paper, header, rows, about, months):
    sample = paper(header, rows, about).sample(1, "women")
    assert 12 * sample.lower == pytest.approx([0, months, 2 * months, 3 * months])


def test_the_fit_is_that_of_the_same_file(paper, tmp_path):
    printed = fit(Exponential(), paper("Months", "0-2,3-5,6-8,9+").sample(1, "women"))
    assert printed.estimates == pytest.approx(fit_file(tmp_path / "table_1.csv", model="exponential").best.estimates)


def test_an_unknown_unit_and_a_table_without_classes_are_named(paper):
    with pytest.raises(InputError, match=r"table 1: .*not 'moons'"):
        paper("Wait", "0-1,1+", 'unit = "moons"\n[tables.1]').sample(1, "women")
    with pytest.raises(InputError, match="no row that is a class"):
        paper("Caste", "a,b").sample(1, "women")
