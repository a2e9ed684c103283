"""A survey's weights, clusters and strata: the columns named, and a known survey's own for any that are not."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fbilib.reading.categories import crossed, identities
from fbilib.reading.exclusions import NO_CLUSTER, NO_WEIGHT, Exclusions
from fbilib.reading.formats.table import Source, Table, as_text, folded, plain
from fbilib.reading.gaps import quoted
from fbilib.reading.numbers import numbers
from fbilib.reading.options import Options
from fbilib.reading.roles import COUNT, Roles
from fbilib.samples.design import Array

_WEIGHT = re.compile(r"(weights?|wgt|wt|[mh]v005)$", re.IGNORECASE)


@dataclass(frozen=True)
class SurveyDesign:
    """Each has an entry for every row. Only rows that are `placed` have a known cluster and stratum."""

    weights: Array | None
    clusters: Array | None
    strata: Array | None
    placed: Array

    def arguments(self) -> dict[str, Array | None]:
        """For the placed rows, as `Sample.from_waits` takes them."""
        parts = {"weights": self.weights, "clusters": self.clusters, "strata": self.strata}
        return {name: None if values is None else values[self.placed] for name, values in parts.items()}


class DesignColumns:
    def __init__(self, source: Source, options: Options) -> None:
        self._unweighted = options.unweighted
        self._weight = source.require(options.weight) if options.weight else ""
        self._named = {"stratum": source.require_all(options.stratum), "cluster": source.require_all(options.cluster)}
        self.columns = [self._weight, *self._named["stratum"], *self._named["cluster"]]
        self._overlooked = next(filter(_WEIGHT.search, source.columns), None)

    def read(self, table: Table, roles: Roles, left: Exclusions) -> SurveyDesign:
        survey = None if self._unweighted else roles.survey
        own = roles.own if survey else {}
        used: dict[str, list[str]] = {}
        weights = self._weights(table, self._weight or own.get(survey.weight if survey else "", ""), left, used)

        places = cache(lambda column: identities(table, column)[0])
        parts, names = identities(table, own[survey.survey]) if survey and survey.survey in own else (None, [""])
        found: dict[str, Array | None] = {}
        for role, named in self._named.items():
            key = np.zeros(len(table), dtype=np.int64)
            for part in [-1] if parts is None else np.unique(parts):
                rows = np.ones(len(table), dtype=bool) if parts is None else parts == part
                choices = _choices(roles, role, folded(as_text(names[part]))) if survey else []
                if columns := named or _first_filled(choices, places, rows):
                    key[rows] = crossed([places(column)[rows] for column in columns])
                    used.setdefault(role, []).append(" by ".join(map(repr, columns)))
                elif role == "cluster":
                    key[rows] = np.flatnonzero(rows)
            found[role] = key if role in used else None
        if parts is not None and len(names) > 1 and used:
            strata = found["stratum"]
            found["stratum"] = crossed([parts + 1, np.zeros_like(parts) if strata is None else strata])
            table.note(
                f"The file pools {len(names)} surveys, whose clusters and strata are kept apart. Each counts in "
                f"proportion to its weights; --by {own[survey.survey] if survey else ''} analyses them one by one."
            )
        placed = np.min([np.zeros(len(table)), *(key for key in found.values() if key is not None)], axis=0) >= 0
        left.leave_out(~placed, NO_CLUSTER)
        if used:
            described = ", ".join(f"{role}: {' or '.join(dict.fromkeys(columns))}" for role, columns in used.items())
            alone = "" if "cluster" in used else " Each woman counts as her own cluster."
            whose = f" These are the {survey.name} file's own; --unweighted ignores them." if survey else ""
            whose = "" if any(self.columns) else whose
            table.note(f"The survey design is used ({described}), and errors are design-based.{alone}{whose}")
        return SurveyDesign(weights, found["cluster"], found["stratum"], placed)

    def _weights(self, table: Table, column: str, left: Exclusions, used: dict[str, list[str]]) -> Array | None:
        if not column or (not self._weight and (identities(table, column)[0] < 0).all()):
            if self._overlooked and not self._unweighted:
                table.note(
                    f"No weights are used. If '{self._overlooked}' holds sampling weights, name it with --weight."
                )
            return None
        weights = numbers(table, column)
        table.forbid(column, (weights < 0) | np.isinf(weights), "a weight cannot be negative or infinite.")
        left.leave_out(~(weights > 0), NO_WEIGHT)
        if plain(column) in COUNT and not (weights[left.used] % 1).any():
            table.warn(
                f"'{column}' is taken as a sampling weight, so each row counts as one woman in the errors. If it is a "
                f"number of women, give it as --count{quoted(column)} instead."
            )
        used["weight"] = [repr(column)]
        return weights


def _choices(roles: Roles, role: str, survey_name: str) -> list[list[str]]:
    """The sets of columns that the file has for a role, the best first."""
    assert roles.survey
    survey, own = roles.survey, roles.own
    if role == "stratum":
        sets = [survey.own_strata.get(survey_name, ()), *survey.strata]
    else:
        sets = [names for name in survey.clusters for names in ((name, survey.region), (name,))]
    return [[own[name] for name in names] for names in sets if names and own.keys() >= set(names)]


def _first_filled(choices: Sequence[list[str]], places: Callable[[str], Array], rows: Array) -> list[str]:
    """Early surveys carry design columns that are empty, or the same for everyone."""
    filled = [columns for columns in choices if all((places(column)[rows] >= 0).any() for column in columns)]
    return next((columns for columns in filled if np.ptp(places(columns[0])[rows])), [])
