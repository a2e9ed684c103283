"""`make bench`: ratios against peers within one run. docs/performance.md holds the main rows of its table.

It needs 3 GB of temporary disk. Name some of ROWS to run only those; `fits`, `weibull` and `cox` need the peers.
"""

import json
import os
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import nbformat
import numpy as np

import fbilib as fbi
from benchmarks import compositions, groups, regression
from benchmarks.timing import at_most, faster, measured, memory_row, row, timed
from benchmarks.wide_stata import write_wide_stata
from fbilib.running.sources import notebook_names

COUNTS = [334, 207, 106, 70, 32, 25, 13]
WOMEN = 720_000
Survey = dict[str, np.ndarray]


def survey(women: int) -> Survey:
    generator = np.random.default_rng(1)
    months = np.floor(12 * generator.exponential(1 / 0.6, women))
    months[generator.random(women) < 0.06] = np.inf
    followed, cluster = generator.integers(1, 400, women), generator.integers(0, 30_000, women)
    design = {
        "weight": generator.uniform(0.2, 3, 30_000)[cluster],
        "cluster": cluster,
        "stratum": cluster % 2500,
    }
    return {
        "wait": np.minimum(months, followed) / 12,
        "ended": months < followed,
        "followed": followed,
    } | design


def fit_table() -> list[float]:
    sample = fbi.Sample.from_table(range(7), range(1, 8), COUNTS, truncate=7)
    return finished(fbi.fit(fbi.Exponential(), sample))


def fit_women(data: Survey, with_design: bool) -> list[float]:
    weights, clusters, strata = (data[name] if with_design else None for name in ("weight", "cluster", "stratum"))
    sample = fbi.Sample.from_waits(
        data["wait"], data["ended"], width=1 / 12, weights=weights, clusters=clusters, strata=strata
    )
    return finished(fbi.fit(fbi.Sterility(fbi.Exponential()), sample))


def finished(result: fbi.Fit) -> list[float]:
    """The peers compute standard errors as they fit, so ours are timed too."""
    if not all(result.std_errors.values()):
        raise SystemExit(f"The fit ended as {result.status}.")
    return list(result.estimates.values())


def require_same(ours: list[float], theirs: list[float]) -> None:
    if not np.allclose(ours, theirs, rtol=1e-3):
        raise SystemExit(f"The estimates disagree: ours {ours}, the peer's {theirs}.")


def fits(folder: Path) -> None:
    data = survey(WOMEN)
    np.savez(folder / "data.npz", counts=COUNTS, wait=data["wait"], ended=data["ended"], weight=data["weight"])
    peers = json.loads(measured(".venv-peers/bin/python", "-m", "benchmarks.peers", "fits", folder / "data.npz")[2])
    for key, label, peer, work, target in (
        ("table", "truncated exponential, seven classes", "SurPyval", fit_table, 25),
        (
            "women",
            "exponential with sterility, 720,000 women",
            "SurPyval",
            partial(fit_women, data, False),
            4,
        ),
        (
            "weighted",
            "the same, weighted; ours with 30,000 clusters",
            "lifelines",
            partial(fit_women, data, True),
            30,
        ),
    ):
        (ours, estimates), (theirs, their_estimates) = timed(work), peers[key]
        require_same(estimates, their_estimates)
        faster(label, ours, peer, theirs, target)


def scale(_: Path) -> None:
    seconds, peaks = [], []
    for women in WOMEN, 10 * WOMEN:
        work = partial(fit_women, survey(women), True)
        seconds.append(timed(work)[0])
        tracemalloc.start()
        work()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    for what, (small, large), unit in ("time", seconds, "s"), ("memory", peaks, "MB"):
        row(
            f"7.2 million women with a design: {what}",
            f"{large:.3g} {unit}",
            f"a tenth of them {small:.3g} {unit}",
            f"{large / small:.1f}",
            "≤10",
            large <= 10 * small,
        )


def stata(folder: Path) -> None:
    """Our whole command, against pyreadstat's read of six columns. The file is new, and so in the disk cache."""
    data, path = survey(WOMEN), folder / "women.dta"
    marriage = 1450 - 9 - data["followed"]
    birth = np.where(data["ended"], marriage + 9 + np.round(12 * data["wait"]), np.nan)
    columns = {
        "v005": 1e6 * data["weight"],
        "v008": np.full(WOMEN, 1450),
        "v021": data["cluster"],
        "v022": data["stratum"],
    }
    columns |= {"v211": birth, "v509": marriage}
    write_wide_stata(path, columns, 4000)
    read = """import sys, time, pandas, pyreadstat
start = time.perf_counter()
pyreadstat.read_dta(sys.argv[1], usecols=sys.argv[2:])
print(time.perf_counter() - start)"""
    theirs = float(measured(sys.executable, "-c", read, path, *columns)[2])
    ours, memory, printed = measured(sys.executable, "-m", "fbilib", "fit", path, "--sterility", "--json")
    found = next(fit for fit in json.loads(printed) if fit["model"] == "exponential")
    require_same(list(found["estimates"].values()), fit_women(data, True))
    label = f"`fbilib fit`, seven models, on a {path.stat().st_size / 1e9:.1f} GB Stata file"
    at_most(label, ours, "pyreadstat's read", theirs, 1.3)
    memory_row(memory, 1)
    path.unlink()


def reproduce(folder: Path) -> None:
    """Against the stock tools on a one-cell notebook, times our number of notebooks."""
    source, executed = folder / "empty.ipynb", folder / "executed.ipynb"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1 + 1")], metadata=kernel), source)

    def stock() -> None:
        measured(sys.executable, "-m", "papermill", source, executed)
        measured(sys.executable, "-m", "nbconvert", "--to", "html", executed)

    count, theirs = len(notebook_names()), timed(stock)[0]
    ours = measured(sys.executable, "-m", "fbilib", "reproduce", "--out", folder / "reports")[0]
    at_most("`fbilib reproduce`", ours, f"papermill and nbconvert {count} times,", count * theirs, 1.5)


ROWS = {"fits": fits, "scale": scale, "stata": stata, "reproduce": reproduce} | regression.ROWS | groups.ROWS
ROWS |= compositions.ROWS


def main(chosen: list[str]) -> None:
    if not set(chosen) <= set(ROWS):
        raise SystemExit(f"The rows are: {' '.join(ROWS)}")
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}\n")
    print("| work | fbilib | against | ratio | target |\n" + "|---" * 5 + "|")
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen or ROWS:
            start = time.perf_counter()
            ROWS[name](Path(folder))
            seconds[name] = time.perf_counter() - start
    print("\nSeconds taken:", ", ".join(f"{name} {taken:.0f}" for name, taken in seconds.items()))


if __name__ == "__main__":
    main(sys.argv[1:])
