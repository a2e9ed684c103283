"""Which months a printed class holds. The paper heads its classes 0-1, 1-2, ... years, and does not say."""

from fbilib import Sample

from .columns import LIMIT

# Months in the first class, by age at marriage. The appendix of tanti_journal shows why the two halves differ.
FIRST_CLASS = {"16 or later": 13, "under 16": 12}


def read_classes(printed: Sample, first_class: int, truncate: int = LIMIT) -> Sample:
    """A state's women, with the edges of their classes as one reading has them.

    Parameters
    ----------
    printed : Sample
        The counts under the printed headings, as ``study.sample(table, state)`` gives them.
    first_class : int
        Months in the first class. With 13 the classes hold months 0-12, 13-24, ... 73-84, and with 12 they hold
        months 0-11, 12-23, ... 72-83.
    truncate : int
        Only the classes whose heading ends by this many years are kept.

    Returns
    -------
    Sample
        In years, truncated at the end of its last class.
    """
    kept = printed.upper <= truncate
    upper = printed.upper[kept] + (first_class - 12) / 12
    return Sample.from_table([0, *upper[:-1]], upper, printed.count[kept], truncate=upper[-1])
