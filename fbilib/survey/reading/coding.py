"""A formula's columns, made by formulaic for the women of a fit, and made in the same way for any other women."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fbilib.errors import InputError, did_you_mean
from fbilib.samples.design import Array
from fbilib.samples.patterns import Patterns, distinct, distinct_rows
from fbilib.survey.reading.categories import crossed
from fbilib.survey.reading.factors import Factor
from fbilib.survey.reading.formats.frames import frame_source
from fbilib.survey.reading.formats.table import About, Table, folded
from fbilib.survey.reading.r_notation import QUOTED, R_FUNCTIONS
from fbilib.survey.reading.reference_women import one_sign, reference_woman, tied_sets

# Unlike center() and bs(), these do not remember the women that they first saw.
_FORGETFUL = r"\.(nan)?(mean|average|median|std|var|min|max|sum|quantile|percentile|rank|cumsum|shift)\(|\blag\("


@dataclass(frozen=True)
class Column:
    """What a fit knew of one of the file's columns. `names` are its cells' labels or categories."""

    names: Mapping[str, str]
    takes_any_number: bool
    order: Sequence[str] = ()  # of a pandas categorical


class Coding:
    """How one formula turns women's variables into a column for each coefficient.

    A number that is never 0 is measured from its mean, so that the baseline describes women who could exist. This is
    done before it enters an interaction, so that the other covariate's own ratio is for women at that mean.
    Numbers that are made from the same column are measured from one woman's values instead.
    """

    def __init__(self, flag: str, text: str, terms: list[list[Factor]], known: Mapping[str, Column]) -> None:
        self._flag, self._text, self._terms, self._known = flag, text, terms, known
        self._factors = list(dict.fromkeys(factor for term in terms for factor in term))
        self.names: list[str] = []
        self.origins: dict[int, Any] = {}  # by the place of a factor that is a number, or a polynomial's several
        self.yes_or_no: set[int] = set()  # the places of the factors that are only ever 0 or 1
        self.column_origins: dict[int, float] = {}  # for columns that are never 0 even so, such as a product
        self.reference_rows: dict[int, int] = {}  # by the place of a factor that is tied to others

    def learn(self, data: pd.DataFrame) -> tuple[Any, Array]:
        """Fix the levels, origins and knots from these women. Gives the distinct rows, and each woman's among them."""
        self._levels = {name: values.cat.categories for name, values in data.select_dtypes("category").items()}
        self._choose_reference_women(data)
        codes = (":".join(f"{{{factor.code}}}" for factor in term) for term in self._terms)
        formula = parsed(" + ".join(["1", *codes]))
        if all(factor.alias for factor in self._factors) and not self.reference_rows:
            # Each combination need be worked out only once.
            row, member = distinct(crossed([pd.factorize(values)[0] for _, values in data.items()]))
            matrix, self._spec = self._matrix(formula, data.iloc[member], np.bincount(row))
        else:  # a transform such as center() must see every woman
            matrix, self._spec = self._matrix(formula, data, np.ones(len(data)))
            row, member = distinct_rows(matrix)
            matrix = matrix.tocsr()[member].tocsc()
        self.names = [self._as_written(name) for name in self._spec.column_names[1:]]
        self.places = [[place - 1 for place in own] for own in self._spec.term_indices.values()][1:]  # by term
        self._choose_column_origins(matrix, row)
        return self._from_column_origins(matrix), row

    def columns(self, women: pd.DataFrame) -> Patterns:
        """The same columns for other women, who are described as the file described its own."""
        for factor in self._factors:
            if re.search(_FORGETFUL, factor.expr):
                raise InputError(
                    f"{factor.expr} would mean something else among other women, so it gives no prediction. Write "
                    "the number itself into the formula, or use center() or scale()."
                )
        table = self._in_the_files_words(women)
        data = pd.DataFrame({name: v for factor in self._factors for name, v in factor.variables(table).items()})
        for factor in (factor for factor in self._factors if factor.levels_in):
            given, known = data[factor.levels_in], self._levels[factor.levels_in]
            for level in given[~given.isin(known)]:
                raise InputError(f"No woman in the fit has '{level}' for {factor.expr}. {did_you_mean(level, known)}")
            data[factor.levels_in] = given.cat.set_categories(known)
        matrix, _ = self._matrix(self._spec, data.apply(whole_as_integers))
        return Patterns(self.names, self._from_column_origins(matrix), np.arange(len(women)))

    def levels(self, factor: Factor) -> list[str]:
        """A factor's categories; none if it is a number."""
        _, state = self._spec.encoder_state.get(factor.code, (None, {}))
        return [str(level) for level in state.get("categories", ())]

    def _choose_reference_women(self, data: pd.DataFrame) -> None:
        for tied in tied_sets(self._factors):
            matrices = [self._matrix(parsed(f"1 + {{{factor.code}}}"), data)[0] for factor in tied]
            if all(matrix.shape[1] for matrix in matrices) and (row := reference_woman(tied, matrices)) is not None:
                self.reference_rows |= {factor.place: row for factor in tied}

    def _unusable(self, cause: object) -> InputError:
        return unusable(self._flag, self._text, self._as_written(str(cause)))

    def _matrix(self, formula: Any, data: pd.DataFrame, women: Array | None = None) -> tuple[Any, Any]:
        """Without the intercept. `women` counts those in each row, if they are the women of the fit."""
        from formulaic.errors import DataMismatchWarning

        try:
            with warnings.catch_warnings(action="ignore"):
                if women is None:
                    warnings.simplefilter("error", DataMismatchWarning)
                found = formula.get_model_matrix(
                    data.reset_index(drop=True),
                    na_action="ignore",
                    output="sparse",
                    context={**R_FUNCTIONS, "_measured": self._measuring(women)},
                )
                matrix = sparse.csc_array(found.__wrapped__, dtype=float)[:, 1:]
        except DataMismatchWarning as error:
            raise self._unusable("some of these women fall in a category that the fit did not have") from error
        except Exception as error:  # a formula is Python, and may raise anything
            raise self._unusable(error) from error
        if not np.isfinite(matrix.data).all():
            raise self._unusable("it is infinite or undefined for some women")
        matrix.eliminate_zeros()
        return matrix, found.model_spec

    def _measuring(self, women: Array | None) -> Callable[[int, Any], Any]:
        def measured(place: int, values: Any) -> Any:
            if isinstance(values, np.ndarray) and values.dtype.kind == "U":  # from np.where(..., "early", "late")
                return pd.Series(values, dtype="category")
            formulaics_own = hasattr(values, "__formulaic_metadata__")
            if formulaics_own and isinstance(values, np.ndarray) and values.ndim == 2:  # a polynomial
                if women is not None and place in self.reference_rows and all(self._margins(place)):
                    self.origins[place] = values[self.reference_rows[place]].copy()
                values[:] -= self.origins.get(place, 0)  # in place, which keeps the names of its columns
            if formulaics_own or np.ndim(values) != 1 or not pd.api.types.is_numeric_dtype(values):
                return values
            values = np.asarray(values, dtype=float)
            if women is not None:
                self.origins[place] = self._origin(place, values, women)
                if np.isin(values, (0, 1)).all():
                    self.yes_or_no.add(place)
            elif place in self.yes_or_no and (outside := values[(values < 0) | (values > 1)]).size:
                name = next(factor.expr for factor in self._factors if factor.place == place)
                raise InputError(f"{name} is 0 or 1 for every woman in the fit, so it cannot be {outside[0]:g}.")
            return values - self.origins.get(place, 0)

        return measured

    def _origin(self, place: int, values: Array, women: Array) -> float:
        if not all(self._margins(place)):
            return 0.0
        if place in self.reference_rows:
            return float(values[self.reference_rows[place]])
        return float(np.average(values, weights=women)) if one_sign(values) else 0.0

    def _margins(self, place: int) -> list[bool]:
        """For each interaction of a factor, whether the formula also has the lower terms that a new origin would move.

        If it has them all, the origin changes how the model is written, and not the model.
        """
        terms = {frozenset(factor.place for factor in term) for term in self._terms}
        numbers = {factor.place for factor in self._factors if not factor.levels_in} - {place}
        found = []
        for term in (term for term in terms if place in term and len(term) > 1):
            others = term & numbers
            moved = (term - {place, *also} for size in range(len(others) + 1) for also in combinations(others, size))
            found.append(all(lower in terms for lower in moved if lower))
        return found

    def _choose_column_origins(self, matrix: Any, row: Array) -> None:
        women = np.bincount(row)
        for term, places in zip(self._terms, self.places):
            alone = term[0].place if len(term) == 1 else -1
            if alone in self.reference_rows:
                hers = matrix[[row[self.reference_rows[alone]]]].toarray()[0]
                self.column_origins |= {place: hers[place] for place in places if hers[place]}
            elif len(places) > 1 or not any(self._margins(alone)):  # else another's ratio is for women at its origin
                for place in places:
                    column = matrix.data[matrix.indptr[place] : matrix.indptr[place + 1]]
                    if len(column) == len(women) and one_sign(column):
                        self.column_origins[place] = float(np.average(column, weights=women))

    def _from_column_origins(self, matrix: Any) -> Any:
        if not self.column_origins:
            return matrix
        origins = np.zeros((1, matrix.shape[1]))
        origins[0, list(self.column_origins)] = list(self.column_origins.values())
        return sparse.csc_array(matrix - sparse.csr_array(origins)[np.zeros(matrix.shape[0], dtype=int)])

    def _in_the_files_words(self, women: pd.DataFrame) -> Table:
        """New women as a table with the file's own cells and labels, whether they come with codes or with labels."""
        source = frame_source(women)
        given = {column: source.require(column) for column in self._known}
        theirs = source.read(given.values())
        table = Table(theirs.name, pd.DataFrame(index=theirs.frame.index))
        for column, known in self._known.items():
            first_cell = {name: cell for cell, name in reversed(list(known.names.items()))}
            cells = {folded(name): cell for name, cell in first_cell.items()}
            cells |= {folded(cell): first_cell[name] for cell, name in known.names.items()}
            places, texts = theirs.texts(given[column])
            texts = [
                {"True": "1", "False": "0"}.get(text, text) if folded(text) not in cells else text for text in texts
            ]
            for place, text in enumerate(texts):
                if not text:
                    theirs.refuse(given[column], places == place, "a prediction needs a value here.")
                if not (known.takes_any_number or folded(text) in cells):
                    cause = f"the file has no '{text}'. {did_you_mean(text, first_cell)}"
                    theirs.refuse(given[column], places == place, cause)
            table.frame[column] = np.array([cells.get(folded(text), text) for text in texts], dtype=object)[places]
            table.about[column] = About(labels=dict(known.names), levels=known.order)
        return table

    def _as_written(self, text: str) -> str:
        for factor in self._factors:
            text = text.replace(factor.code, factor.expr)
        return text


def parsed(code: str) -> Any:
    """formulaic's Formula. It counts the brackets even in a quoted label, such as '(17,20]', so those are escaped."""
    from formulaic import Formula

    def escaped(quoted: re.Match[str]) -> str:
        is_name = quoted[0].startswith("`")
        return quoted[0] if is_name else re.sub(r"[][(){}]", lambda bracket: f"\\x{ord(bracket[0]):x}", quoted[0])

    return Formula(re.sub(QUOTED, escaped, code))


def unusable(flag: str, text: str, cause: object) -> InputError:
    """The error for a formula that cannot be used."""
    reason = (str(cause) or "bad syntax").splitlines()[0].rstrip(".")
    reason = re.sub(r"^Unable to evaluate factor .*?\. \[\w+: (.*)\]$", r"\1", reason)  # formulaic's wrapping
    reason = re.sub(r"^name '(\w+)' is not defined$", r"it has no \1()", reason)
    return InputError(f"{flag} cannot use '{text}': {reason.rstrip('.')}.")


def whole_as_integers(values: pd.Series) -> pd.Series:
    """So that C(x // 5) names a level 2 and not 2.0."""
    whole = values.dtype == float and not (values % 1).any() and values.abs().max() < 1e15
    return values.astype(int) if whole else values
