"""Simulated women for the reader's tests, and the sample that they make by plain arithmetic."""

import re
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from fbilib.errors import InputError
from fbilib.survey.analysis.preparation import prepared_for_fits, prepared_for_tables
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.roles import wait_roles
from fbilib.survey.reading.women import read_women

NAMED = {"marriage": "wed", "birth": "born", "interview": "seen"}
FLAGS = ("--marriage", "wed", "--birth", "born", "--interview", "seen")


def couples(count=300, seed=0, rate=1.0, sterile=0.06):
    """Century month codes. A birth that has not come is blank."""
    generator = np.random.default_rng(seed)
    seen = generator.integers(1385, 1393, count)
    wed = seen - generator.integers(10, 300, count)
    born = wed + 9 + np.floor(generator.exponential(12 / rate, count)) + 999 * (generator.random(count) < sterile)
    return pd.DataFrame({"wed": wed, "born": np.where(born < seen, born, np.nan), "seen": seen}).astype(float)


def months_at_risk(dates):
    return pd.DataFrame({"months": dates.born.fillna(dates.seen) - dates.wed - 9, "event": 1 * dates.born.notna()})


def right(dates):
    return Counter(map(tuple, months_at_risk(dates).to_numpy()))


def bounds(data, quiet=True, **options):
    """The sample as read, as a count of women by lower and upper bound, in the file's unit."""
    women = read_women(data, Options.among(options), partial(wait_roles, durations_first=True), None)
    waits, cells = prepared_for_tables(women).waits, Counter()
    assert not (quiet and women.table.warnings), women.table.warnings
    used = women.exclusions.used
    for lower, upper, count in zip(waits.lower[used], waits.upper[used], women.exclusions.women[used]):
        cells[round(lower, 9), round(upper, 9)] += count
    return +cells


def found(data, quiet=True, **options):
    """The same, by months at risk and event."""
    cells = Counter()
    for (lower, upper), count in bounds(data, quiet, **options).items():
        cells[lower, float(upper < np.inf)] += count
    return cells


def as_days(dates, first_year=1900, days=28):
    """Each month code as a day in that month, of a calendar that counts from `first_year`."""

    def column(codes):
        months = np.datetime64(f"{first_year}-01") + np.nan_to_num(codes - 1).astype(int)
        day = months.astype("datetime64[D]") + np.arange(len(codes)) % days
        return pd.Series(day.astype("datetime64[s]"), codes.index).where(codes.notna())

    return dates.apply(column)


def as_dhs(dates, seed=0):
    cluster = np.random.default_rng(seed).integers(1, 25, len(dates))
    own = {"v008": dates.seen, "v201": 2 * dates.born.notna(), "v211": dates.born, "v509": dates.wed}
    design = {"v005": 400_000 + 50_000 * cluster, "v021": cluster, "v022": cluster % 4, "v024": cluster % 2 + 1}
    return pd.DataFrame(own | design | {"v025": (cluster % 3 > 0) + 1})


def right_bounds(dates):
    waits = months_at_risk(dates)
    return Counter(zip(waits.months, np.where(waits.event, waits.months + 1, np.inf)))


def messages(data, **options):
    """The warnings of reading a file, or its refusal."""
    try:
        women = read_women(data, Options.among(options), wait_roles, None)
        prepared_for_fits(women, None, common_limit=False, exact_times=False)
    except InputError as error:
        return str(error)
    return " ".join(women.table.warnings)


def advised(message, *flags):
    """The keywords that a message gives these flags."""
    values = (re.search(rf"""--{flag} ("[^"]*"|'[^']*'|[^\s;]+?(?=[.,;]?(\s|$)))""", message) for flag in flags)
    return {flag.replace("-", "_"): value[1].strip("'\"") for flag, value in zip(flags, values)}
