"""Why Model 3 and Tables 6 to 8 do not reproduce: what is proven, what is likely and what was ruled out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.integrate import simpson
from scipy.optimize import brentq

from fbilib import Exponential, Model, Sample, StepHazard, Sterility, expected_counts, fit
from fbilib.notebook import Paper, pearson

from . import bounds
from .exchange import Exchanged
from .precision import covariance
from .survey import AGES, CLASSES, SAMPLES, SYMBOLS, Array, Survey, label

Row = dict[str, float | str]


class Appendix:
    """Each method is one table. All are about the printed numbers, so they keep to the paper's own settings."""

    def __init__(self, paper: Paper) -> None:
        self.survey = Survey(paper)

    def floors(self) -> pd.DataFrame:
        """The last two printed counts of each column, against the least that its estimates allow."""
        rows: dict[str, Row] = {label(*sample): {} for sample in SAMPLES}
        for sample, row in zip(SAMPLES, rows.values()):
            printed, impossible = self.survey.printed_column(*sample), bounds.impossible_counts(self.survey, *sample)
            for name, (years, floor) in zip(("Sixth class", "Last class"), bounds.floors(self.survey, *sample).items()):
                short = "just below" if printed[years] < floor - bounds.COUNT_UNIT else ""
                verdict = "impossible" if years in impossible else short
                row |= {f"{name}: printed": printed[years], f"{name}: floor": floor, f"{name}: verdict": verdict}
            row["Last class: our model"] = expected_counts(*self._at_printed_estimates(*sample))[-1]
        return pd.DataFrame.from_dict(rows, orient="index")

    def impossible_sixth(self, width: float = 1.25) -> list[str]:
        """The samples whose sixth count breaks its floor, if that class is `width` years wide."""
        return [label(*key) for key in SAMPLES if "5-6.25" in bounds.impossible_counts(self.survey, *key, width)]

    def impossible(self) -> list[str]:
        """The samples whose printed column breaks either floor."""
        return [label(*sample) for sample in SAMPLES if bounds.impossible_counts(self.survey, *sample)]

    def variances(self) -> pd.DataFrame:
        """For each column with all three errors, the variance that they imply over the most that is possible."""
        rows = {
            label(*sample): {
                "As printed": bounds.variance_ratio(self.survey, *sample),
                "At least, under any rounding": bounds.least_variance_ratio(self.survey, *sample),
            }
            for sample in SAMPLES
            if "α" in self.survey.printed_column(*sample).dropna()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def chi_squares(self) -> pd.DataFrame:
        """Each column's own total and χ², against those printed under it."""
        rows = {
            label(*sample): {
                "Women: observed": self.survey.women(*sample),
                "Women: sum of the expected": self.survey.printed_counts(*sample).sum(),
                "χ²: printed": self.survey.printed_column(*sample)["chi-square"],
                "χ²: from the column": pearson(self.survey.counts(*sample), self.survey.printed_counts(*sample)),
            }
            for sample in SAMPLES
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def model_1_alpha(self, group: str, age: str) -> float:
        """Table 5's α, from the λ printed in Table 4."""
        return self._alpha_at_printed_rate(Exponential(), "Model 1", group, age)

    def correlations(self) -> pd.DataFrame:
        """Corr(λ, ρ) at the printed estimates, with α held and with α estimated."""

        def row(group: str, age: str) -> Row:
            printed, at = self.survey.printed_column(group, age), self._at_printed_estimates(group, age)
            held, free = covariance(*at, ["rate", "ratio"]), covariance(*at, ["rate", "ratio", "sterile"])
            return {
                "α is said to be": "held at 1" if np.isnan(printed["α"]) else "estimated",
                "Printed": printed["Corr(λ ρ)"],
                "Ours, α held": held[0, 1] / np.sqrt(held[0, 0] * held[1, 1]),
                "Ours, α estimated": free[0, 1] / np.sqrt(free[0, 0] * free[1, 1]),
            }

        return _by_sample(row)

    def first_counts(self) -> pd.DataFrame:
        """Group I's λ, solved from the first expected count and α."""

        def row(age: str) -> Row:
            model, sample, values = self._at_printed_estimates("Group I", age)
            count = self.survey.printed_counts("Group I", age)[0]
            solved = brentq(lambda rate: expected_counts(model, sample, values | {"rate": rate})[0] - count, 0.01, 2)
            return {
                "First count: printed": count,
                "First count: at the printed λ": expected_counts(model, sample, values)[0],
                "λ: printed": values["rate"],
                "λ: from the first count": solved,
            }

        return pd.DataFrame(map(row, AGES), AGES)

    def model_3_alphas(self) -> pd.DataFrame:
        """Group I's α in Table 5, from the λ printed in Table 4."""
        models = {age: self.survey.visit(Exponential(), "Group I", age) for age in AGES}
        columns = {
            "Printed": [self.survey.paper.numbers("5").at[f"Group I: {age}", "Model 3: α"] for age in AGES],
            "Floor, with no visit": [bounds.least_alpha(self.survey, "Group I", age) for age in AGES],
            "With the visit": [self._alpha_at_printed_rate(models[age], "Model 3", "Group I", age) for age in AGES],
        }
        return pd.DataFrame(columns, AGES)

    def exchanged(self) -> pd.DataFrame:
        """Refits under (A7) as printed, and with x and y exchanged."""

        def row(group: str, age: str) -> Row:
            model, sample, printed = self._at_printed_estimates(group, age)
            stated = fit(model, sample)
            slip = fit(Exchanged(self.survey.visit(StepHazard(), group, age)), sample, start=stated.estimates)
            found = {"printed": SYMBOLS.at(printed), "(A7)": SYMBOLS.estimates(stated), "slip": SYMBOLS.estimates(slip)}
            return {f"{symbol}: {name}": found[name][symbol] for symbol in "λρα" for name in found} | {
                "Largest miss: (A7)": self._miss(stated.expected().expected, group, age),
                "Largest miss: slip": self._miss(slip.expected().expected, group, age),
            }

        return _by_sample(row)

    def readings(self) -> pd.DataFrame:
        """How far Group I's counts at the printed estimates are from Table 6's, under other readings of the paper."""
        return pd.DataFrame({f"Age {age}": self._misses_by_reading(age) for age in AGES})

    def single_castes(self) -> pd.DataFrame:
        """The range of the refits when each of Group II's three castes in turn stands for the whole group."""

        def row(group: str, age: str) -> Row:
            _, sample, printed = self._at_printed_estimates(group, age)
            models = [replace(self.survey, caste_weights=list(weights)).model(group, age) for weights in np.eye(3)]
            fits = [fit(model, sample, start=printed) for model in models]
            found = pd.DataFrame([SYMBOLS.estimates(one) | {"p of χ²": one.chi_square().p_value} for one in fits])
            return {name: f"{found[name].min():.2f} to {found[name].max():.2f}" for name in found}

        return _by_sample(row, SAMPLES[len(AGES) :])

    def _at_printed_estimates(self, *key: str) -> tuple[Model, Sample, dict[str, float]]:
        return self.survey.model(*key), self.survey.sample(*key), self.survey.printed_estimates(*key)

    def _alpha_at_printed_rate(self, model: Model, heading: str, group: str, age: str) -> float:
        rate = self.survey.paper.numbers("4").at[f"{group}: {age}", f"{heading}: λ"]
        sample = self.survey.sample(group, age)
        return float(sample.births / sample.n / (1 - model.survival([self.survey.end], {"rate": rate})[0]))

    def _misses_by_reading(self, age: str) -> dict[str, float]:
        survey, key = self.survey, ("Group I", age)
        model, sample, values = self._at_printed_estimates(*key)
        readings = {
            "The model as we read it": (model, sample),
            "Those left at 60 months finish in a year": (replace(survey, tail_months=12).model(*key), sample),
            "Follow-up ends at 6 years": (model, replace(survey, end=6).sample(*key)),
            "Follow-up ends at 7 years": (model, replace(survey, end=7).sample(*key)),
            "Group II's life tables": (survey.model("Group II", age), sample),
            "No visit": (Sterility(StepHazard()), sample),
        }
        counts = {name: expected_counts(*reading, values) for name, reading in readings.items()}
        for name, rule in ("Simpson's rule", simpson), ("Trapezoid rule", np.trapezoid):
            counts |= {f"{name}, {panels} panels": self._by_coarse_rule(age, rule, panels) for panels in (2, 4)}
        closest = fit(model, sample.recounted(survey.printed_counts(*key)))
        counts["Estimates fitted to the printed column itself"] = closest.expected().expected
        return {name: self._miss(expected, *key) for name, expected in counts.items()}

    def _by_coarse_rule(self, age: str, rule: Callable[..., Array], panels: int) -> Array:
        """Group I's counts if the density were integrated from the step to each class's end in a few panels."""
        model, sample, values = self._at_printed_estimates("Group I", age)
        grids = np.linspace(1, sample.lower[1:], panels + 1, axis=1)
        density = model.hazard(grids.ravel(), values) * model.survival(grids.ravel(), values)
        conceived = 1 - model.survival(np.ones(1), values) + rule(density.reshape(grids.shape), x=grids)
        return np.array(sample.n * np.diff(conceived, prepend=0, append=1))

    def _miss(self, expected: Array, group: str, age: str) -> float:
        return float(np.abs(expected - self.survey.printed_counts(group, age)).max())


def ten_fewer(printed: Paper) -> pd.DataFrame:
    """The chi-square of Table 6's last column, with its ten surplus women taken from each class in turn."""
    survey = Survey(printed)
    observed, expected = survey.counts("Group I", "17-19"), survey.printed_counts("Group I", "17-19")
    return pd.DataFrame([[pearson(observed, expected - taken) for taken in 10 * np.eye(7)]], ["χ²"], CLASSES)


def _by_sample(row: Callable[[str, str], Row], samples: list[tuple[str, str]] = SAMPLES) -> pd.DataFrame:
    return pd.DataFrame([row(*sample) for sample in samples], [label(*sample) for sample in samples])
