"""The rows for a national survey with covariates. Run as a module, it makes one row's fit, to measure its memory."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import fbilib as fbi
from benchmarks import bare
from benchmarks.national import covariates, exposed_women, national_survey
from benchmarks.timing import at_most, faster, measured, memory_row, row, shown, timed
from fbilib.models.cox import Cox
from fbilib.survey.reading.formats.files import opened

FACTORS = ("v106", "v190", "v025", "v130")
WEALTH = ("age", "v191")  # with the wealth score no two women are alike, so nothing collapses


@dataclass(frozen=True)
class Job:
    """`target` is the most that it may take, in bare loops of the exponential with the same `slopes` and `factors`."""

    label: str
    target: float
    slopes: tuple[str, ...] = ("age",)
    factors: tuple[str, ...] = FACTORS
    design: bool = True
    most_memory: float | None = None  # GB
    model: Callable[[list[str]], fbi.Model] = field(default=lambda names: fbi.Covariates(fbi.Exponential(), names))
    curve: bare.Curve | None = None  # to check a model other than the exponential

    def columns(self, women: pd.DataFrame) -> pd.DataFrame:
        return covariates(women, list(self.slopes), list(self.factors))

    def fit(self, women: pd.DataFrame) -> fbi.Fit:
        """From a table of women to estimates, errors and every interval."""
        columns = self.columns(women)
        design = {"weights": women.weight, "clusters": women.v021, "strata": women.v022} if self.design else {}
        sample = fbi.Sample.from_waits(women.wait, women.ended, width=1 / 12, covariates=columns, **design)
        result = fbi.fit(self.model(list(columns)), sample)
        if (
            result.status != "converged"
            or not np.isfinite([*map(result.interval, [*result.free, *result.derived])]).all()
        ):
            raise SystemExit(f"{self.label}: the fit ended as {result.status}, or has an open interval.")
        return result


def gamma_with_sterility(names: list[str]) -> fbi.Model:
    return fbi.Sterility(fbi.Covariates(fbi.GammaMixed(), names))


GAMMA = partial(Job, target=8, model=gamma_with_sterility, curve=bare.gamma_with_sterility)
JOBS = {
    "exponential": Job("exponential, 13 coefficients", 2),
    "wealth": Job("exponential, 14, one continuous", 2, WEALTH),
    "unweighted": Job("the same, unweighted", 2, WEALTH, design=False),
    "states": Job("exponential with states, 48", 2, factors=(*FACTORS, "v024"), most_memory=1.5),
    "states-wealth": Job("the same with states, 49", 2, WEALTH, (*FACTORS, "v024"), most_memory=1.5),
    "gamma": GAMMA("gamma-mixed with sterility, 13"),
    "gamma-wealth": GAMMA("gamma-mixed with sterility, 14", slopes=WEALTH),
    "districts": Job("exponential with 720 districts, 732", 30, factors=(*FACTORS, "sdist"), most_memory=2),
}
WEIBULL = Job(
    "Weibull, 13; ours with design errors", 5, model=partial(fbi.Covariates, fbi.Weibull()), curve=bare.weibull
)
COX = partial(Job, target=3, model=partial(fbi.Covariates, Cox()), most_memory=1)
COX_JOBS = {
    "cox": COX("Cox, 13 coefficients"),
    "cox-wealth": COX("the same with a continuous covariate, 14", slopes=WEALTH, target=np.inf),
    "cox-states": COX("Cox with states, 48", factors=(*FACTORS, "v024")),
}


def in_bare_terms(result: fbi.Fit) -> tuple[np.ndarray, np.ndarray]:
    """Estimates and errors as the bare code has them: positive parameters as logarithms, and coefficients last."""
    parameters = sorted(result.model.parameters, key=lambda parameter: parameter.name in result.sample.covariates)
    values, errors = (
        np.array([by_name[p.name] for p in parameters]) for by_name in (result.estimates, result.std_errors)
    )
    logged = [parameter.positive for parameter in parameters]
    return np.log(values, where=logged, out=values.copy()), errors / np.where(logged, values, 1)


def require_agreement(label: str, ours: tuple[np.ndarray, np.ndarray], theirs: tuple[np.ndarray, np.ndarray]) -> None:
    """Every estimate to a hundredth of its error, and every error to 0.1%."""
    estimates, errors = np.abs((ours[0] - theirs[0]) / theirs[1]).max(), np.abs(ours[1] / theirs[1] - 1).max()
    if not (estimates < 0.01 and errors < 1e-3):
        raise SystemExit(f"{label}: estimates differ by up to {estimates:.2g} errors, and errors by {errors:.2%}.")


def checked_seconds(job: Job) -> float:
    women = exposed_women()
    seconds, result = timed(partial(job.fit, women))
    ours = in_bare_terms(result)
    if job.curve:
        require_agreement(job.label, ours, bare.newton_step(job.curve, women, job.columns(women), ours[0]))
    else:
        require_agreement(job.label, ours, bare.exponential_loop(women, job.columns(women), job.design))
    return seconds


@cache
def bare_seconds(slopes: tuple[str, ...], factors: tuple[str, ...], design: bool) -> float:
    women = exposed_women()
    return timed(lambda: bare.exponential_loop(women, covariates(women, list(slopes), list(factors)), design))[0]


def against_bare_loop(name: str) -> None:
    job = JOBS[name]
    factors = tuple(factor for factor in job.factors if factor != "sdist")
    against = "the bare loop" if factors == job.factors and not job.curve else "the bare exponential"
    against += " without districts" * (factors != job.factors)
    at_most(job.label, checked_seconds(job), against, bare_seconds(job.slopes, factors, job.design), job.target)
    if job.most_memory:
        memory_row(measured(sys.executable, "-m", "benchmarks.regression", name)[1], job.most_memory)


def lifelines_seconds(name: str, job: Job, folder: Path) -> float:
    """For the same fit without design-based errors. Its estimates must agree with ours."""
    women, path = exposed_women(), folder / "women.csv"
    job.columns(women).join(women[["wait", "ended", "weight"]]).astype(float).to_csv(path, index=False)
    seconds, estimates = json.loads(measured(".venv-peers/bin/python", "-m", "benchmarks.peers", name, path)[2])
    ours, errors = in_bare_terms(job.fit(women))
    require_agreement("lifelines", (ours, errors), (np.array(estimates), errors))
    return seconds


def weibull(folder: Path) -> None:
    theirs = lifelines_seconds("weibull", WEIBULL, folder)
    faster(WEIBULL.label, checked_seconds(WEIBULL), "lifelines", theirs, WEIBULL.target)


def cox(folder: Path) -> None:
    """Each fit includes its design-based errors, and the test of proportional hazards."""
    women, seconds = exposed_women(), {}
    for name, job in COX_JOBS.items():
        seconds[name] = timed(partial(job.fit, women))[0]
        loop = bare_seconds(job.slopes, job.factors, job.design)
        if job.target < np.inf:
            at_most(job.label, seconds[name], "the bare exponential", loop, job.target)
        else:
            row(
                job.label,
                shown(seconds[name]),
                f"the bare exponential {shown(loop)}",
                f"{seconds[name] / loop:.2f}",
            )
        memory_row(measured(sys.executable, "-m", "benchmarks.regression", name)[1], job.most_memory or 0)
    job = COX_JOBS["cox"]
    faster("Cox, 13; ours with design errors", seconds["cox"], "lifelines", lifelines_seconds("cox", job, folder), 1)
    many = ten_times(women)
    loop = timed(lambda: bare.exponential_loop(many, job.columns(many), job.design))[0]
    at_most(
        "Cox, 13, on ten times the women", timed(partial(job.fit, many))[0], "the bare exponential", loop, job.target
    )


def ten_times(women: pd.DataFrame) -> pd.DataFrame:
    """Ten surveys, each with clusters of its own. The waits are dealt afresh, so that no woman is a copy."""
    kept, generator = women[["age", *FACTORS, "weight", "v021", "v022"]], np.random.default_rng(0)
    surveys = []
    for survey in range(10):
        waits = women[["wait", "ended"]].iloc[generator.permutation(len(women))].set_axis(women.index)
        surveys.append(kept.assign(v021=women.v021 + survey * women.v021.max()).join(waits))
    return pd.concat(surveys, ignore_index=True)


def national_file(folder: Path) -> Path:
    path = folder / "national.dta"
    if not path.exists():
        national_survey().to_stata(path, write_index=False)
    return path


def seven(folder: Path) -> None:
    """Whole commands with a continuous covariate: the exponential alone, and all seven models."""
    formula = "v511 + v106 + v191"
    every = sys.executable, "-m", "fbilib", "fit", national_file(folder), "--sterility", "--covariates", formula
    alone, together = (
        sorted(measured(*each) for _ in range(2)) for each in ((*every, "--model", "exponential"), every)
    )
    ranked = together[0][2].count("+ covariates + sterility  ")
    if ranked != 7 or "failed" in together[0][2]:
        raise SystemExit(together[0][2])
    row("`fit --sterility`, exponential, continuous covariate", shown(alone[0][0]))
    memory_row(max(memory for _, memory, _ in alone), 0.7)
    at_most("the same, all seven models", together[0][0], "the exponential", alone[0][0], 3)
    memory_row(max(memory for _, memory, _ in together), 1)


def command(folder: Path) -> None:
    """What a user waits for, with start-up, reading, the formula, the test of fit and the output."""
    for name, factor in ("states", "v024"), ("districts", "sdist"):
        job, formula = JOBS[name], " + ".join(["I(v511 - 18)", *(f"C({each})" for each in (*FACTORS, factor))])
        arguments = "fit", national_file(folder), "--model", "exponential", "--covariates", formula, "--json"
        seconds, memory, printed = measured(sys.executable, "-m", "fbilib", *arguments)
        found, direct = json.loads(printed), job.fit(exposed_women())
        if not np.allclose(sorted(found["estimates"].values()), sorted(direct.estimates.values()), atol=1e-5):
            raise SystemExit(f"`fbilib fit` with {name} disagrees with the fit from arrays.")
        row(f"`fbilib fit` on the Stata file, with {name}", shown(seconds))
        memory_row(memory, job.most_memory or 0)


def csv(folder: Path) -> None:
    path, wanted = folder / "national.csv", ["v005", "v008", "v021", "v022", "v211", "v509", "v511"]
    answers = np.random.default_rng(0).choice(["", "0", "1", "2", "8", "96", "993"], (1000, 333))
    endings = [",".join(each) for each in answers]
    header, *lines = national_survey().to_csv(index=False, float_format="%.0f").splitlines()
    with path.open("w") as file:
        print(header, *(f"s{column}" for column in range(answers.shape[1])), sep=",", file=file)
        file.writelines(f"{line},{endings[number % 1000]}\n" for number, line in enumerate(lines))

    def read() -> pd.DataFrame:
        with opened(path, wanted) as source:
            return source.read(wanted).frame

    (ours, frame), (theirs, their_frame) = timed(read), timed(lambda: pd.read_csv(path, usecols=wanted))
    if not np.array_equal(frame[wanted].to_numpy(float), their_frame[wanted].to_numpy(float), equal_nan=True):
        raise SystemExit("The CSV file was not read as pandas reads it.")
    at_most(f"reading seven columns of a {path.stat().st_size / 1e6:.0f} MB CSV", ours, "pandas", theirs, 1.5)
    path.unlink()


def of_jobs(names: tuple[str, ...], _: Path) -> None:
    for name in names:
        against_bare_loop(name)


ROWS: dict[str, Callable[[Path], None]] = {
    "factors": partial(of_jobs, ("exponential", "states", "gamma", "districts")),
    "continuous": partial(of_jobs, ("wealth", "unweighted", "states-wealth", "gamma-wealth")),
    "weibull": weibull,
    "cox": cox,
    "seven": seven,
    "command": command,
    "csv": csv,
}

if __name__ == "__main__":
    (JOBS | COX_JOBS)[sys.argv[1]].fit(exposed_women())
