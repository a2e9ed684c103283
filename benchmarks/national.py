"""A simulated women's file of NFHS-5's size, under DHS names: 36 states, 720 districts and 30,000 clusters."""

from functools import cache

import numpy as np
import pandas as pd

WOMEN, CLUSTERS, DISTRICTS = 724_000, 30_000, 720


@cache
def national_survey() -> pd.DataFrame:
    """Risks vary with age at marriage, schooling, wealth, place and a gamma frailty; 4% are sterile."""
    generator = np.random.default_rng(2019)
    cluster = np.sort(generator.integers(CLUSTERS, size=WOMEN))
    district, rural = cluster * DISTRICTS // CLUSTERS, (generator.random(CLUSTERS) < 0.72)[cluster]
    wealth = generator.normal(size=WOMEN) - 0.5 * rural
    schooling = generator.choice(4, WOMEN, p=[0.24, 0.12, 0.5, 0.14])
    interview = generator.integers(1434, 1458, CLUSTERS)[cluster]
    months_old, months_at_marriage = (
        generator.integers(180, 600, WOMEN),
        150 + generator.negative_binomial(3, 0.036, WOMEN),
    )
    married = months_at_marriage < months_old

    place = generator.normal(0, 0.15, DISTRICTS)[district] + generator.normal(0, 0.1, CLUSTERS)[cluster]
    effect = place + 0.003 * (months_at_marriage - 216) + 0.04 * schooling + 0.05 * wealth
    monthly_risk = 0.06 * np.exp(effect) * generator.gamma(2.5, 0.4, WOMEN)
    wait = np.where(generator.random(WOMEN) < 0.04, np.inf, generator.geometric(-np.expm1(-monthly_risk)) - 1)
    marriage = np.where(married, interview - months_old + months_at_marriage, np.nan)
    birth = marriage + wait + 9
    return pd.DataFrame(
        {
            "v005": (1e6 * generator.lognormal(0, 0.5, CLUSTERS)[cluster]).astype(int),
            "v008": interview,
            "v021": 1 + cluster,
            "v022": 1 + 2 * district + rural,
            "v024": 1 + district // 20,
            "v025": 1 + rural,
            "sdist": 1 + district,
            "v106": schooling,
            "v130": 1 + generator.choice(4, WOMEN, p=[0.75, 0.13, 0.07, 0.05]),
            "v190": 1 + pd.qcut(wealth + generator.normal(0, 0.3, WOMEN), 5, labels=False),
            "v191": np.round(1e5 * wealth),
            "v211": np.where(birth <= interview, birth, np.nan),
            "v509": marriage,
            "v511": np.where(married, months_at_marriage // 12, np.nan),
        }
    )


def exposed_women() -> pd.DataFrame:
    """Those married for over nine months, with `wait` in years, `ended`, and `age` at marriage counted from 18."""
    women = national_survey().query("v008 - v509 > 9")
    ended = women.v211 < women.v008
    wait = (women.v211.where(ended, women.v008) - women.v509 - 9) / 12
    return women.assign(wait=wait, ended=ended, age=women.v511 - 18, weight=women.v005 / women.v005.mean())


def covariates(women: pd.DataFrame, slopes: list[str], factors: list[str]) -> pd.DataFrame:
    """A column for each slope, and for each level of a factor but its first."""
    return pd.get_dummies(women[slopes + factors], columns=factors, drop_first=True)
