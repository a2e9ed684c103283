"""A survey's weights, clusters and strata: the columns named, and a known survey's own for any that are not."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from fbilib.samples.design import Array, Design, survey_design
from fbilib.survey.reading.categories import crossed, identities
from fbilib.survey.reading.exclusions import NO_CLUSTER, NO_WEIGHT, Exclusions
from fbilib.survey.reading.formats.table import MOST_ROWS, Source, Table, folded, plain
from fbilib.survey.reading.gaps import quoted
from fbilib.survey.reading.numbers import numbers
from fbilib.survey.reading.options import Options
from fbilib.survey.reading.roles import COUNT, STRATUM_CLUSTERS, Roles
from fbilib.survey.reading.survey_rules import pooled_surveys
from fbilib.survey.reading.surveys import Survey

_FIELDWORK = 6  # months: no team stays longer in one cluster
_WEIGHT = re.compile(r"(weights?|wgt|wt|[mh]v005)$", re.IGNORECASE)


@dataclass(frozen=True)
class SurveyDesign:
    """Each array has an entry for every row. Only rows that are `placed` have a known cluster and stratum."""

    weights: Array | None
    clusters: Array | None
    strata: Array | None
    placed: Array
    stratum_clusters: Array | None = None  # of a whole survey, where the file holds only some of its women

    def of(self, rows: Array) -> Design | None:
        """The design of the women in these rows, within that of all. It costs no more than their number."""
        if self.weights is None and self.clusters is None and self.strata is None:
            return None
        cluster, stratum = self._numbered
        weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
        return Design(weights / weights.mean(), rows[:0], cluster[rows], stratum, float(weights.mean()))

    def check_rounds(self, table: Table, interviews: Array | None, used: Array, groups: list[str]) -> None:
        """A cluster is interviewed at one time. A number that has two spells of interviews serves in two rounds."""
        if self.clusters is None or interviews is None:
            return
        cluster = crossed([self._numbered[0], *(identities(table, column)[0] + 1 for column in groups)])
        rows = pd.DataFrame({"cluster": cluster, "month": interviews})[used & (interviews == np.floor(interviews))]
        seen = rows.groupby(["cluster", "month"]).size().reset_index(name="women")
        seen["spell"] = (~(seen.groupby("cluster").month.diff() <= _FIELDWORK)).cumsum()
        spells = seen.groupby(["cluster", "spell"])
        women = spells.women.sum()
        visits = (women >= 3) & (spells.month.max() - spells.month.min() <= _FIELDWORK)
        twice = visits.groupby("cluster").sum() > 1
        if women[visits].sum() > 0.7 * women.sum() and twice.mean() >= 0.1:  # not where interviews trickle in
            table.warn(
                f"{twice.sum():,} of the {len(twice):,} clusters were interviewed in spells over {_FIELDWORK} months "
                "apart. If rounds of a survey number their clusters afresh, the standard errors are wrong: name a "
                "column of the round with the strata, as in --stratum v007,v022, or take one round with --where."
            )

    @cached_property
    def _numbered(self) -> tuple[Array, Array]:
        """Each row's cluster, and each cluster's stratum."""
        rows = np.flatnonzero(self.placed)
        clusters, strata = (None if keys is None else keys[rows] for keys in (self.clusters, self.strata))
        whole = survey_design(rows[:0], self.placed[rows], None, clusters, strata)
        cluster = np.zeros(len(self.placed), dtype=int)
        cluster[rows] = whole.cluster
        absent = np.zeros(whole.stratum.max() + 1, dtype=int)
        if self.stratum_clusters is not None:
            absent[whole.stratum[whole.cluster]] = np.nan_to_num(self.stratum_clusters[rows]).clip(0, MOST_ROWS)
            absent = np.maximum(absent - np.bincount(whole.stratum), 0)
        return cluster, np.append(whole.stratum, np.repeat(np.arange(len(absent)), absent))


class DesignColumns:
    def __init__(self, source: Source, options: Options) -> None:
        self._weight = source.require(options.weight) if options.weight else ""
        self._named = {"stratum": source.require_all(options.stratum), "cluster": source.require_all(options.cluster)}
        self.columns = [self._weight, *self._named["stratum"], *self._named["cluster"]]
        self._overlooked = next(filter(_WEIGHT.search, source.columns), None)

    def read(self, table: Table, roles: Roles, exclusions: Exclusions, unweighted: bool) -> SurveyDesign:
        survey, own = Survey() if unweighted else roles.survey, roles.own
        parts, names = pooled_surveys(table, roles)
        weight = self._weight or own.get(survey.weight, "")
        weights = self._weights(table, weight, exclusions)
        used = {"weight": [[weight]]} if weights is not None else {}
        keys: dict[str, Array] = {}
        places = cache(lambda column: identities(table, column)[0])
        for role, named in self._named.items():
            key = np.arange(len(table)) if role == "cluster" else np.zeros(len(table), dtype=np.int64)
            for place, name in enumerate(names):
                rows = parts == place
                if columns := named or _own_columns(survey, own, role, folded(name), places, rows):
                    key[rows] = crossed([places(column)[rows] for column in columns])
                    keys[role], used[role] = key, [*used.get(role, []), columns]
        if weights is None and keys and survey.name:
            table.warn(
                f"The file has {survey.name}'s clusters or strata but no weights ({survey.weight}), so every estimate "
                "may be biased. Add that column, or name another with --weight; to go without, add --unweighted."
            )
        elif weights is None and self._overlooked and not unweighted:
            advice = f"No weights are used. If '{self._overlooked}' holds sampling weights, name it with --weight."
            (table.warn if keys else table.note)(advice)
        if len(names) > 1 and used:
            keys["stratum"] = crossed([parts, keys.get("stratum", np.zeros_like(parts))])
            table.note(
                f"The file pools {len(names)} surveys, whose clusters and strata are kept apart. Each counts in "
                f"proportion to its weights; --by or --where takes them one by one."
            )
        placed = np.all([np.ones(len(table), dtype=bool), *(key >= 0 for key in keys.values())], axis=0)
        exclusions.leave_out(~placed, NO_CLUSTER)
        if used:
            whose = f" These are the {survey.name} file's own; --unweighted ignores them."
            table.note(_described(used) + ("" if any(self.columns) else whose))
        usual = [own.get(name) for names in survey.strata[:1] for name in names]
        if survey.doubtful_strata and usual in used.get("stratum", ()) and not self._named["stratum"]:
            table.note(survey.doubtful_strata)
        sizes = numbers(table, roles.own[STRATUM_CLUSTERS]) if STRATUM_CLUSTERS in roles.own else None
        return SurveyDesign(weights, keys.get("cluster"), keys.get("stratum"), placed, sizes)

    def _weights(self, table: Table, column: str, exclusions: Exclusions) -> Array | None:
        if not column or (not self._weight and (identities(table, column)[0] < 0).all()):
            return None
        weights = numbers(table, column)
        table.forbid(column, (weights < 0) | np.isinf(weights), "a weight cannot be negative or infinite.")
        exclusions.leave_out(~(weights > 0), NO_WEIGHT)
        if plain(column) in COUNT and not (weights[exclusions.used] % 1).any():
            table.warn(
                f"'{column}' is taken as a sampling weight, so each row counts as one woman in the standard errors. If "
                f"it is a number of women, give it as --count{quoted(column)} instead."
            )
        return weights


def _described(used: dict[str, list[list[str]]]) -> str:
    spelled = {role: dict.fromkeys(" by ".join(map(repr, each)) for each in sets) for role, sets in used.items()}
    parts = ", ".join(f"{role}: {' or '.join(texts)}" for role, texts in spelled.items())
    alone = "" if "cluster" in used else " Each woman counts as her own cluster."
    return f"The survey design is used ({parts}), so standard errors are design-based.{alone}"


def _own_columns(
    survey: Survey, own: dict[str, str], role: str, survey_name: str, places: Callable[[str], Array], rows: Array
) -> list[str]:
    """A survey's best columns for a role. Early ones carry some that are empty, or the same for everyone."""
    prescribed = survey.own_strata.get(survey_name, ())
    if role == "stratum":
        choices = [prescribed, prescribed[1:], *survey.strata]  # a file of one state may lack its number
    else:
        choices = [names for name in survey.clusters for names in ((name, survey.region), (name,))]
    for names in (names for names in choices if names and own.keys() >= set(names)):
        values = [places(own[name])[rows] for name in names]
        varies = np.ptp(crossed(values) if role == "stratum" else values[0]) or names == prescribed
        if varies and all((each >= 0).any() for each in values):
            return [own[name] for name in names]
    return []
