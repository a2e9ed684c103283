"""A formula's columns for the women of a fit, and the same columns for any other women.

formulaic decides which columns an interaction needs. It sees only stand-ins, x0 for a factor and L0 for a level, so
that no name or label can be taken for its syntax.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import prod
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from fbilib.errors import did_you_mean
from fbilib.models.cox import STRATA
from fbilib.samples.design import Array
from fbilib.samples.patterns import Patterns, distinct
from fbilib.survey.reading.categories import crossed
from fbilib.survey.reading.formats.files import frame_source
from fbilib.survey.reading.formats.table import About, Source, Table, folded
from fbilib.survey.reading.notation.expression import Expression, Rows, made_from_fractions, refusing
from fbilib.survey.reading.notation.functions import BASES, require_few, require_known
from fbilib.survey.reading.notation.syntax import Node, NotationError
from fbilib.survey.reading.notation.values import Categories, Cells, as_categories, blank, by_row, is_text, number
from fbilib.survey.reading.numbers import numbers

Value: TypeAlias = Categories | pd.DataFrame  # a number is a DataFrame with one column, named ""

_STAND_INS = re.compile(r"x(\d+)(?:\[([^]]*)\])?")


class Factor(Expression):
    """One column, or one expression, of a formula. Its coefficients' names begin with `name`."""

    def __init__(self, tree: Node, source: Source) -> None:
        super().__init__(tree, source)
        if not self.columns:
            raise NotationError(f"{tree.written} names no column")
        self.written, self.name = tree.written, str(tree)
        if tree.kind in ("name", "quoted"):
            self.name = self.written = tree.head
        elif tree.kind == "braces":
            self.name = str(tree.arguments[0])
        elif tree.kind in ("comparison", "operator"):
            self.name = self.written = f"I({tree})"
        self.is_basis = tree.calls(*BASES)
        self.is_categorical = False  # though its values be numbers

    def has_float_levels(self, rows: Rows) -> bool:
        """Whether its coefficients' names write a level as 4.0, which released programs look them up by."""
        inner = self.tree.arguments[0] if self.tree.calls("C", "factor", "as.factor") and self.tree.arguments else None
        return inner is not None and inner.kind != "column" and made_from_fractions(inner, rows)

    def values(self, rows: Rows) -> Value:
        """As categories, or as columns of numbers."""
        found = self.value(rows)
        if isinstance(found, pd.DataFrame) and not self.is_categorical:
            return found
        if not by_row(found):
            raise NotationError(f"{self.written} does not give each woman a value of her own")
        return as_categories(found) if self.is_categorical or is_text(found) else pd.DataFrame({"": number(found)})


@dataclass(frozen=True)
class KnownColumn:
    """What a fit knew of one of the file's columns. The labels in `about` name all its categories."""

    about: About
    takes_any_number: bool


class Coding:
    """How one formula turns women's variables into a column for each coefficient, and one for their stratum.

    A number that is never 0 is measured from its mean, so that the baseline describes women who could exist. This is
    done before it enters an interaction, so that the other covariate's own ratio is for women at that mean.

    In `age + I(age**2)`, no woman has both the mean age and the mean square. So factors that share a column are *tied*,
    and are all measured from their values for one real woman.
    """

    def __init__(
        self, flag: str, text: str, terms: list[list[Factor]], strata: list[Factor], known: Mapping[str, KnownColumn]
    ) -> None:
        self._flag, self._text, self._terms, self._strata, self._known = flag, text, terms, strata, known
        self._factors = list(dict.fromkeys(factor for term in terms for factor in term))
        self.tied = _tied_sets(self._factors)
        self.levels: dict[Factor, list[str]] = {}  # of the factors that are categories
        self.origins: dict[Factor, Array] = {}  # of the others, for each of their columns
        self.column_origins: dict[int, float] = {}  # for columns that are never 0 even so, such as a product
        self.reference_rows: dict[Factor, int] = {}  # for the tied
        self._yes_or_no: set[Factor] = set()  # the numbers that are only ever 0 or 1

    def learn(self, rows: Rows) -> Patterns:
        """Fix the levels, origins and knots from these women, and give their columns."""
        from formulaic import Formula

        values, self._learnt = self._values(rows, fitting=True), rows.learnt
        widths = {factor: self._width(factor, values[factor]) for factor in self._factors}
        require_few(sum(prod(widths[factor] for factor in term) for term in self._terms))
        self._choose_origins(values)
        self._with_floats = {factor for factor in self.levels if factor.has_float_levels(rows)}

        # Each combination need be worked out only once.
        row, member = distinct(crossed(list(map(_places, values.values()))))
        stand_ins = (":".join(f"x{self._factors.index(factor)}" for factor in term) for term in self._terms)
        matrix, self._spec = self._matrix(Formula(" + ".join(["1", *stand_ins])), values, member)
        self.names, self.column_levels = zip(*map(self._name_and_level, self._spec.column_names[1:]))
        self.places = [[place - 1 for place in own] for own in self._spec.term_indices.values()][1:]  # by term
        self._choose_column_origins(matrix, row)
        self.strata = list(self._strata_of(values, member).unique().sort_values()) if self._strata else []
        return self._patterns(matrix, values, member, row)

    def lacking(self, women: pd.DataFrame) -> Array:
        """Which of these other women lack a covariate."""
        with refusing(self._flag, self._text):
            return lacking_rows([*self._factors, *self._strata], self._rows_of(women))

    def columns(self, women: pd.DataFrame) -> Patterns:
        """The same columns for other women, who are described as the file described its own."""
        rows = self._rows_of(women)
        if (lacking := self.lacking(women)).any():
            table = rows.cells.table
            column = min(self._known, key=lambda column: bool(table.cell(column, lacking)))
            table.refuse(column, lacking, "a prediction needs a value here.")
        with refusing(self._flag, self._text):
            if any(node.calls("rank", "transform") for factor in self._factors for node in factor.tree.walk()):
                raise NotationError("a rank or a group's average would mean something else among other women")
            values = self._values(rows, fitting=False)
            return self._patterns(self._matrix(self._spec, values, rows.numbers)[0], values, rows.numbers, rows.numbers)

    def _values(self, rows: Rows, fitting: bool) -> dict[Factor, Value]:
        values = {}
        for factor in (*self._factors, *self._strata):
            value = values[factor] = factor.values(rows)
            if blank(value).any() or not (isinstance(value, Categories) or np.isfinite(value.to_numpy()).all()):
                raise NotationError(rows.cause or f"{factor.written} is infinite or undefined for some women")
            if isinstance(value, Categories):
                if fitting:
                    kept = {*value.values.unique(), *value.chosen}
                    self.levels[factor] = [level for level in value.values.categories if level in kept]
                require_known(value.values, self.levels[factor], factor.written)
                values[factor] = replace(value, values=value.values.set_categories(self.levels[factor]))
            elif fitting and not factor.is_basis and np.isin(value, (0, 1)).all():
                self._yes_or_no.add(factor)
            elif factor in self._yes_or_no and (outside := value[""][~value[""].between(0, 1)]).size:
                raise NotationError(
                    f"{factor.written} is 0 or 1 for every woman in the fit, so it cannot be {outside.iloc[0]:g}"
                )
        return values

    def _width(self, factor: Factor, value: Value) -> int:
        if isinstance(value, pd.DataFrame):
            return int(value.shape[1])
        reference, *others = self.levels[factor]
        if not others:
            raise NotationError(f"among the women used, {factor.written} is constant")
        if not (value.values.codes == 0).any():
            raise NotationError(f"no woman used is at the reference level of {factor.written}, {reference}")
        return len(others)

    def _choose_origins(self, values: Mapping[Factor, Value]) -> None:
        for tied in self.tied:
            if (row := _reference_woman({factor: values[factor] for factor in tied})) is not None:
                self.reference_rows |= dict.fromkeys(tied, row)
        for factor, value in values.items():
            if isinstance(value, pd.DataFrame):
                columns = value.to_numpy()
                self.origins[factor] = np.zeros(columns.shape[1])
                if all(self._margins(factor)) and factor in self.reference_rows:
                    self.origins[factor] += columns[self.reference_rows[factor]]
                elif all(self._margins(factor)) and _one_sign(columns):
                    self.origins[factor] += columns.mean()

    def _margins(self, factor: Factor) -> list[bool]:
        """For each interaction of a factor, whether the formula also has the lower terms that a new origin would move.

        If it has them all, the origin changes how the model is written, and not the model.
        """
        terms = set(map(frozenset, self._terms))
        found = []
        for term in (term for term in terms if factor in term and len(term) > 1):
            others = term - {factor, *self.levels}
            moved = (term - {factor, *also} for size in range(len(others) + 1) for also in combinations(others, size))
            found.append(all(lower in terms for lower in moved if lower))
        return found

    def _choose_column_origins(self, matrix: Any, row: Array) -> None:
        women = np.bincount(row)
        for term, places in zip(self._terms, self.places):
            alone = len(term) == 1
            if alone and term[0] in self.reference_rows:
                hers = matrix[[row[self.reference_rows[term[0]]]]].toarray()[0]
                self.column_origins |= {place: hers[place] for place in places if hers[place]}
            # Where it interacts, another's ratio is for women at its origin, which must then stay.
            elif not (alone and len(places) == 1 and any(self._margins(term[0]))):
                for place in places:
                    column = matrix.data[matrix.indptr[place] : matrix.indptr[place + 1]]
                    if len(column) == len(women) and _one_sign(column):
                        self.column_origins[place] = float(np.average(column, weights=women))

    def _matrix(self, formula: Any, values: Mapping[Factor, Value], member: Array) -> tuple[Any, Any]:
        """The columns of these women, without the intercept; and formulaic's record of how it made them."""
        from formulaic.transforms import C

        context = {}
        for place, factor in enumerate(self._factors):
            if isinstance(value := values[factor], Categories):
                levels = [f"L{code}" for code in range(len(self.levels[factor]))]
                coded = pd.Series(pd.Categorical.from_codes(value.values.codes[member], levels))
                context[f"x{place}"] = C(coded, value.contrasts, levels=levels)
            else:
                measured = dict(zip(value.columns, (value.to_numpy()[member] - self.origins[factor]).T))
                context[f"x{place}"] = measured.get("", measured)
        try:
            women = pd.DataFrame(index=range(len(member)))
            found = formula.get_model_matrix(women, na_action="ignore", output="sparse", context=context)
        except (TypeError, ValueError) as error:
            raise NotationError("its contrasts do not suit its levels") from error
        matrix = sparse.csc_array(found.__wrapped__, dtype=float)[:, 1:]
        matrix.eliminate_zeros()
        return matrix, found.model_spec

    def _name_and_level(self, stand_ins: str) -> tuple[str, str]:
        """A coefficient's name, and the women whom it concerns; "" for a slope."""
        names, levels = [], []
        for place, field in _STAND_INS.findall(stand_ins):
            factor, level = self._factors[int(place)], field
            if coded := re.fullmatch(r"(\w\.|)L(\d+)", field):  # T. marks a comparison with the reference
                label = self.levels[factor][int(coded[2])]
                point = ".0" if factor in self._with_floats and label.lstrip("-").isdigit() else ""
                field, level = coded[1] + label + point, coded[1].removeprefix("T.") + label
            names.append(f"{factor.name}[{field}]" if field else factor.name)
            levels.append("1" if factor in self._yes_or_no else level)
        named = " × ".join(filter(None, levels))
        return ":".join(names), f"{named}, per unit" if named and not all(levels) else named

    def _strata_of(self, values: Mapping[Factor, Value], member: Array) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([values[factor].values[member] for factor in self._strata])

    def _patterns(self, matrix: Any, values: Mapping[Factor, Value], member: Array, row: Array) -> Patterns:
        if self.column_origins:
            origins = np.zeros((1, matrix.shape[1]))
            origins[0, list(self.column_origins)] = list(self.column_origins.values())
            matrix = matrix - sparse.csr_array(origins)[np.zeros(matrix.shape[0], dtype=int)]
        if not self._strata:
            return Patterns(self.names, matrix, row)
        theirs = self._strata_of(values, member)
        stratum = pd.MultiIndex.from_tuples(self.strata).get_indexer(theirs)
        for unknown in theirs[stratum < 0]:
            raise NotationError(f"no woman in the fit is in the stratum {', '.join(unknown)}")
        name = STRATA + ", ".join(factor.name for factor in self._strata)
        return Patterns([*self.names, name], sparse.hstack([matrix, sparse.csc_array(stratum[:, None])]), row)

    def _rows_of(self, women: pd.DataFrame) -> Rows:
        """New women with the file's own cells and labels, whether they come with codes or with labels."""
        source = frame_source(women)
        given = {column: source.require(column) for column in self._known}
        theirs = source.read(given.values())
        table = Table(theirs.name, pd.DataFrame(index=theirs.frame.index))
        for column, known in self._known.items():
            labels = known.about.labels
            first_cell = {label: cell for cell, label in reversed(list(labels.items()))}
            cells = {"true": "1", "false": "0"} if known.takes_any_number or labels.keys() & {"0", "1"} else {}
            cells |= {folded(cell): cell for cell in ("", *known.about.gaps)}
            cells |= {folded(label): cell for label, cell in first_cell.items()}
            cells |= {folded(cell): first_cell[label] for cell, label in labels.items()}
            places, texts = theirs.texts(given[column], as_written="NA" in labels)
            for place, text in enumerate(texts):
                if not (known.takes_any_number or folded(text) in cells):
                    cause = f"the file has no '{text}'. {did_you_mean(text, first_cell)}"
                    theirs.refuse(given[column], places == place, cause)
            table.frame[column] = np.array([cells.get(folded(text), text) for text in texts], dtype=object)[places]
            table.about[column] = known.about
            if known.takes_any_number:
                numbers(table, column)  # which refuses words
        return Rows(Cells(table, in_formula=True), np.arange(len(table)), self._learnt)


def lacking_rows(factors: Sequence[Factor], rows: Rows) -> Array:
    """Those for whom a factor is blank. It is another thing to have values for which it is undefined."""
    return np.any([blank(factor.values(rows)) & np.logical_not(rows.undefined) for factor in factors], axis=0)


def _tied_sets(factors: Sequence[Factor]) -> list[list[Factor]]:
    """The sets of factors that cannot vary apart, since they share columns. A spline or polynomial is one by itself."""
    sets: list[list[Factor]] = []
    for factor in factors:
        sharing = [tied for tied in sets if any({*factor.columns} & {*other.columns} for other in tied)]
        joined = sorted([factor, *(other for tied in sharing for other in tied)], key=factors.index)
        sets = [*(tied for tied in sets if tied not in sharing), joined]
    return [tied for tied in sets if len(tied) > 1 or tied[0].is_basis]


def _reference_woman(tied: Mapping[Factor, Value]) -> int | None:
    """Her row; None if the factors are only categories.

    She is a woman for whom all are 0, if there is one. Otherwise she is at the reference levels of the categories, and
    as near as can be to the usual origin of each of the file's columns, in the first number that is made from it.
    """
    nonzero, off_reference, distance = np.zeros((3, len(next(iter(tied.values())).values)))
    measured: set[str] = set()
    for factor, value in tied.items():
        columns = value.values.codes[:, None] > 0 if isinstance(value, Categories) else value.to_numpy()
        entries = np.count_nonzero(columns, axis=1)
        nonzero += entries
        if np.isin(columns, (0, 1)).all():
            off_reference += entries
        elif not measured.issuperset(factor.columns):
            measured.update(factor.columns)
            first = columns[:, 0]
            distance += (first - first.mean() * _one_sign(first)) ** 2 / (first.var() or 1)
    return int(np.lexsort((distance, off_reference, nonzero > 0))[0]) if measured else None


def _one_sign(values: Array) -> bool:
    """Whether 0 lies outside their range."""
    return bool(values.min() > 0 or values.max() < 0)


def _places(value: Value) -> Array:
    """Each woman's place among the distinct values."""
    if isinstance(value, Categories):
        return np.asarray(value.values.codes, dtype=int)
    return crossed([pd.factorize(column)[0] for _, column in value.items()])
