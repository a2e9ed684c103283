"""What the printed tables say with no model: mean times, and yearly rates of conception."""

import numpy as np
import pandas as pd

from ..sampling import Estimate
from .survey import AGES, CLASSES, OTHER_CASTES, SAMPLES, Array, Survey, label


def mean_months(remaining: pd.Series) -> float:
    """The area under a life table up to its last month, with straight lines between, as the paper assumes."""
    return float(np.trapezoid(remaining, remaining.index.astype(float)))


def mean_limits(remaining: pd.Series) -> tuple[float, float]:
    """That area if all who finish between two printed months do so at the first of them, and if at the second."""
    widths, shares = np.diff(remaining.index.astype(float)), remaining.to_numpy()
    return float(widths @ shares[1:]), float(widths @ shares[:-1])


def median_months(remaining: pd.Series) -> float:
    """The month at which half are left."""
    return float(np.interp(-0.5, -remaining, remaining.index.astype(float)))


def age_shares(survey: Survey, group: str) -> Array:
    """The shares of a group's women at each age at return marriage."""
    women = np.array([survey.women(group, age) for age in AGES])
    return women / women.sum()


def stays(survey: Survey) -> pd.DataFrame:
    """Table 3 with the ages pooled: a column for each caste, weighted by its group's ages in Table 1."""
    groups = {"Upper": "Group I"} | dict.fromkeys(OTHER_CASTES, "Group II")
    by_age = pd.concat([survey.stays_by_caste(age) for age in AGES], axis="columns")
    return pd.DataFrame({caste: by_age[caste].dot(age_shares(survey, group)) for caste, group in groups.items()})


def typical_months(survey: Survey) -> pd.DataFrame:
    """Each caste's median and mean months before leaving, and away."""
    tables = {"Before leaving": survey.paper.numbers("2"), "Away": stays(survey)}
    averages = {"median": median_months, "mean": mean_months}
    return pd.DataFrame({f"{what}: {kind}": tables[what].apply(averages[kind]) for what in tables for kind in averages})


def years_waited(survey: Survey, group: str, age: str) -> Array:
    """In each closed class, at home or away. A woman who conceives in a class is taken to wait half of it."""
    counts, sample = survey.counts(group, age), survey.sample(group, age)
    entering = counts.sum() - np.cumsum(counts) + counts
    return (entering - counts / 2)[:-1] * (sample.upper - sample.lower)[:-1]


def actuarial_rates(survey: Survey) -> pd.DataFrame:
    """Conceptions for each year waited, by sample and class."""
    rates = [survey.counts(*sample)[:-1] / years_waited(survey, *sample) for sample in SAMPLES]
    return pd.DataFrame(rates, [label(*sample) for sample in SAMPLES], [*CLASSES[:5], f"5-{survey.end:g}"])


def actuarial_ratio(survey: Survey, group: str, age: str, start: int = 0, split: int = 1) -> Estimate:
    """The logarithm of the actuarial rate after `split` years over that from `start` to `split`."""
    conceptions, years = survey.counts(group, age)[:-1], years_waited(survey, group, age)
    earlier, later = conceptions[start:split].sum(), conceptions[split:].sum()
    ratio = (later / years[split:].sum()) / (earlier / years[start:split].sum())
    return Estimate(np.log(ratio), 1 / earlier + 1 / later)
