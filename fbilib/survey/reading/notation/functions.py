"""All that an expression can call. R's functions take R's arguments, and treat blanks as R does.

A function that has a parameter `_fit` learns something from the women of a fit, such as their mean. It keeps that in
this dictionary, and is handed it again for the women of a prediction.
"""

import inspect
import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from pandas.arrays import BooleanArray

from fbilib.errors import InputError, did_you_mean, listed
from fbilib.samples.patterns import MOST_COEFFICIENTS
from fbilib.survey.reading.notation.syntax import NotationError
from fbilib.survey.reading.notation.values import (
    Categories,
    Column,
    as_categories,
    blank,
    by_row,
    comparable,
    is_text,
    logical,
    number,
    text,
)

Function = Callable[..., Any]

BASES = ("bs", "cr", "cs", "cc", "poly")  # formulaic's splines and polynomials, each of several columns
_MOST_NUMBERS = 200_000_000  # women × columns of one, which has few zeros to save memory on
_LONGEST_LIST = 100_000
_MIRRORED: dict[Function, Function] = {
    np.less: np.greater,
    np.greater: np.less,
    np.less_equal: np.greater_equal,
    np.greater_equal: np.less_equal,
}


def _elementwise(function: Function, *values: Any, **options: Any) -> Any:
    """One of numpy's functions. Where R would recycle a short list along the women, this refuses."""
    if any(map(by_row, values)) and any(isinstance(value, list) for value in values):
        raise NotationError("it sets a column against several values at once. To ask for any of them, write %in%")
    if isinstance(function, np.ufunc) and (len(values) != function.nin or options):
        raise TypeError  # numpy would write its result over the next one
    given = list(map(number, values))
    found = np.asarray(function(*given, **options))
    unknown = reduce(operator.or_, map(np.isnan, given))
    if found.dtype == bool:
        return logical(found, unknown)
    return found.astype(float) if any(map(by_row, values)) else _constant(found)


def _constant(values: Any) -> Any:
    """Python's own number or list. A whole number is an int, as a spline's `df` must be."""
    if np.ndim(values):
        return list(map(_constant, values))
    return int(values) if float(values).is_integer() else float(values)


def _compare(test: Function, left: Any, right: Any) -> Any:
    equality = test in (np.equal, np.not_equal)
    if by_row(right) and not by_row(left):
        return _compare(_MIRRORED.get(test, test), right, left)
    if isinstance(left, Column) and isinstance(right, str | int | float) and not blank(right):
        if equality:
            found = left.equals(right)
            return found if test is np.equal else ~found
        left, right = left.ranks(right) if isinstance(right, str) else (left, right)
    if isinstance(left, Categories) or isinstance(right, Categories):
        if not equality:
            raise NotationError("categories have no size. Compare the column that they were made from")
        right = left.level(right) if isinstance(right, str | int | float) and not blank(right) else right
    elif isinstance(right, list) or not (is_text(left) or is_text(right)):
        return _elementwise(test, left, right)
    elif is_text(left) != is_text(right) and not blank(right).all():
        raise NotationError("it compares text with a number")
    left, right = comparable(left), comparable(right)
    return logical(test(left, right), (left == "") | (right == ""))


def _not(x: Any) -> Any:
    return _elementwise(np.logical_not, x)


def _and(left: Any, right: Any) -> Any:
    """False if either is, even though the other is unknown."""
    false = (number(left) == 0) | (number(right) == 0)
    return logical(~false, ~false & blank(_elementwise(np.logical_and, left, right)))


def _or(left: Any, right: Any) -> Any:
    return _not(_and(_not(left), _not(right)))


def _power(left: Any, right: Any) -> Any:
    """Between two conditions ^ is exclusive-or, as in Python. Nobody means R's TRUE^FALSE."""
    # The only text that arithmetic takes is a column of TRUE and FALSE.
    conditions = all(isinstance(side, BooleanArray) or is_text(side) for side in (left, right))
    return _elementwise(np.logical_xor if conditions else np.power, left, right)


def _in(x: Any, table: Any) -> Any:
    """Python's `in`, which like == is unknown for a blank."""
    if by_row(table):
        raise NotationError("the values to look for must be written out, as in c(2, 3)")
    return reduce(_or, (_compare(np.equal, x, value) for value in _c(table)))


def _in_as_r(x: Any, table: Any) -> Any:
    """R's %in% is never unknown: a blank is among the values only if NA is."""
    found = number(_in(x, table)) == 1
    return logical(found | (blank(x) & pd.isna(_c(table)).any()), False)


def _c(*values: Any) -> list[Any]:
    if any(map(by_row, values)):
        raise NotationError("c() takes numbers and texts, and no column. Text needs quotes")
    return [each for value in values for each in (value if isinstance(value, list) else [value])]


def _seq(first: Any, to: Any, by: Any = None) -> list[Any]:
    if by_row(first) or by_row(to):
        raise NotationError("a : between columns is an interaction, which belongs in a formula, outside any function")
    by = by or (1 if to >= first else -1)
    if not 0 <= (steps := (to - first) / by) < _LONGEST_LIST:
        raise NotationError(f"steps of {by:g} do not lead from {first:g} to {to:g}, or too many are needed")
    return list(_constant(first + by * np.arange(int(steps + 1e-10) + 1)))


def _is_na(x: Any) -> Any:
    return logical(blank(x), False)


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    if isinstance(yes, Categories) or isinstance(no, Categories):
        raise NotationError("R's ifelse() would turn a factor into its numbers. Put it in as.character()")
    if is_text(yes) or is_text(no):
        return np.where(blank(test), text(None), np.where(number(test) != 0, text(yes), text(no)))
    found = _elementwise(lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)), test, yes, no)
    conditions = all(isinstance(each, bool | BooleanArray) or each is np.nan for each in (yes, no))
    return logical(found == 1, np.isnan(found)) if conditions else found


def _select(condlist: list[Any], choicelist: list[Any], default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _ifelse(test, choice, default)
    return default


def _fillna(x: Any, value: Any) -> Any:
    """A text becomes the last level of categories that keep their labels and order."""
    if by_row(value) or not (is_text(x) or is_text(value)):
        return _ifelse(_is_na(x), value, x)
    found, level = as_categories(x), text(value).item()
    levels = list(dict.fromkeys([*found.values.categories, level]))
    return replace(found, values=found.values.set_categories(levels).fillna(level))


def _extreme(strict: Function, lenient: Function, *values: Any, na_rm: bool = False) -> Any:
    return reduce(partial(_elementwise, lenient if na_rm else strict), values)


def _log(x: Any, base: Any = np.e) -> Any:
    # As in R, these two are exact for whole powers.
    if not by_row(base) and base in (2, 10):
        return _elementwise(np.log2 if base == 2 else np.log10, x)
    return _elementwise(lambda x, base: np.log(x) / np.log(base), x, base)


def _quotient(x: Any, y: Any) -> Any:
    """numpy's floor division, but for R's answers at infinity and -0."""
    return np.where(np.isfinite(x / y), x // y + 0.0, x / y)


def _as_is(x: Any) -> Any:
    """A column's codes, and not their labels."""
    return number(x) if isinstance(x, Column) and not is_text(x) else x


def _as_numeric(x: Any) -> Any:
    if isinstance(x, Categories):  # the places of its levels, as in R
        return np.where(blank(x), np.nan, x.values.codes + 1.0)
    with suppress(ValueError):  # a text may spell a number, as a part of a date does
        x = np.where(blank(x), np.nan, text(x)).astype(float)[()] if is_text(x) else x
    return _elementwise(np.positive, x)


def _summary(
    function: Function, x: Any, *arguments: Any, _fit: dict[str, Any], na_rm: bool = True, **options: Any
) -> Any:
    """Of the women who have a value. R gives NA unless it is told to skip the others."""
    if "value" not in _fit:
        _fit["value"] = _constant(function(number(x)[~blank(x)], *arguments, **options))
    return _fit["value"]


def _factor(x: Any, levels: Any = None, labels: Any = None, *, _fit: dict[str, Any]) -> Categories:
    """A value that is not among the `levels` becomes a blank."""
    found = as_categories(x)
    known = _fit.setdefault("known", replace(found, values=found.values[:0]))
    values = found.values
    if levels is None:
        require_known(values, known.values.categories)
    names = list(known.values.categories) if levels is None else _levels_named(known, _c(levels))
    found = replace(known, values=values.set_categories(names))
    if labels is None:
        return found
    return Categories(_labelled(found.values.codes, names, labels))


def _levels_named(known: Categories, levels: list[Any]) -> list[str]:
    """As in R, a level may be one that no woman has. But if others go unnamed, it is likely a slip for one of them."""
    names, slip = [], None
    for level in levels:
        try:
            names.append(known.level(level))
        except NotationError as error:
            names.append(text(level).item())
            slip = slip or error
    if slip and not known.values.categories.isin(names).all():
        raise slip
    return names


def require_known(values: pd.Categorical, levels: Any, name: str = "") -> None:
    """Refuse a level that the women of a fit did not have."""
    for level in values[~values.isin(levels) & ~values.isna()][:1]:
        raise InputError(f"No woman in the fit has '{level}'{name and f' for {name}'}. {did_you_mean(level, levels)}")


def _labelled(places: Any, levels: list[str], labels: Any, called: str = "levels") -> pd.Categorical:
    """Levels that are given one label become one."""
    names = [text(label).item() for label in _c(labels)]
    if len(names) != len(levels):
        raise NotationError(f"there are {len(levels)} {called}, and {len(names)} labels")
    return pd.Categorical(names, list(dict.fromkeys(names))).take(places, allow_fill=True)


def _with_reference(found: Categories, level: str) -> Categories:
    order = list(dict.fromkeys([level, *found.values.categories]))
    return replace(found, values=found.values.reorder_categories(order), chosen=(*found.chosen, level))


def _relevel(x: Any, ref: Any, *, _fit: dict[str, Any]) -> Categories:
    """As in R, a number is a level's position, and only a text is its name."""
    found = _factor(x, _fit=_fit)
    levels = found.values.categories
    if isinstance(ref, str):
        return _with_reference(found, found.level(ref))
    if ref not in range(1, len(levels) + 1):
        raise NotationError(f"ref={ref} must be a position from 1 to {len(levels)}. For the code, write ref='{ref}'")
    return _with_reference(found, levels[int(ref) - 1])


@dataclass
class _Treatment:
    """Each level is compared with the one that has this label or code."""

    reference: Any = None
    base: Any = None  # its name in contr.treatment


def _contrasts(name: str, *arguments: Any, **options: Any) -> Any:
    from formulaic.transforms import ContrastsRegistry

    return getattr(ContrastsRegistry, name)(*arguments, **options)


def _categorical(x: Any, contrasts: Any = None, *, levels: Any = None, _fit: dict[str, Any]) -> Categories:
    """C(), as patsy and formulaic have it."""
    found = _factor(x, levels, _fit=_fit)
    contrasts = contrasts() if callable(contrasts) else contrasts
    if isinstance(contrasts, _Treatment):
        reference = contrasts.base if contrasts.reference is None else contrasts.reference
        return found if reference is None else _with_reference(found, found.level(reference))
    if isinstance(contrasts, str | int | float) or by_row(contrasts):
        raise NotationError("the reference level is named as in C(region, Treatment('north'))")
    return replace(found, contrasts=found.contrasts if contrasts is None else contrasts)


def _equal_bands(values: Any, count: int) -> list[float]:
    """Their limits. As in R, the outer two are moved out by a thousandth of the range."""
    require_few(count)
    limits = np.linspace(values.min(), values.max(), count + 1)
    limits[[0, -1]] += np.ptp(values) * np.array([-0.001, 0.001])
    return list(limits)


def _cut(
    x: Any, breaks: Any, labels: Any = None, include_lowest: bool = False, right: bool = True, *, _fit: dict[str, Any]
) -> Any:
    if isinstance(breaks, int) and breaks > 1:
        breaks = _summary(_equal_bands, x, breaks, _fit=_fit)
    if not isinstance(breaks, list) or not 1 < len(breaks) == len(set(breaks)):
        raise NotationError("give the limits of the bands, each once, as in cut(age, c(0, 17, 20, Inf))")
    values, limits = number(x), np.sort(number(breaks))
    band = np.digitize(values, limits, right=right) - 1
    opening, closing = "(]" if right else "[)"
    names = [f"{opening}{low:g},{high:g}{closing}" for low, high in pairwise(limits)]
    if include_lowest and right:
        band[values == limits[0]] = 0
        names[0] = f"[{names[0][1:]}"
    elif include_lowest:
        band[values == limits[-1]] = len(names) - 1
        names[-1] = f"{names[-1][:-1]}]"
    band[band == len(names)] = -1
    if labels is False:
        return np.where(band < 0, np.nan, band + 1.0)
    bands = _labelled(band, names, names if labels is None else labels, "bands")
    return Categories(bands, chosen=tuple(bands.categories))


def _transformed(name: str, x: Any, *arguments: Any, _fit: dict[str, Any], **options: Any) -> Any:
    """One of formulaic's splines, polynomials or scalings, of the women who have a value."""
    from formulaic.transforms import TRANSFORMS

    values, known = number(x), ~blank(x)
    given = inspect.signature(TRANSFORMS[name]).bind(values, *arguments, **options).arguments
    width = max(1, given.get("df") or 1, given.get("degree", 1), np.size(given.get("knots", 0)))
    require_few(width)
    if width * len(values) > _MOST_NUMBERS:
        raise NotationError(f"{name}() has too many columns to hold for {len(values):,} women")
    found = TRANSFORMS[name](values[known], *arguments, _state=_fit, **options)
    if name not in BASES:
        values[known] = found
        return values
    names = getattr(getattr(found, "__formulaic_metadata__", None), "column_names", None)
    basis = pd.DataFrame(getattr(found, "__wrapped__", found), columns=names, index=np.flatnonzero(known))
    return basis.reindex(range(len(values)))


def require_few(coefficients: int) -> None:
    if coefficients > MOST_COEFFICIENTS:
        raise NotationError(f"it gives {coefficients:,} coefficients, and {MOST_COEFFICIENTS:,} are allowed")


def _pandas_method(name: str, x: Any, *arguments: Any, **options: Any) -> Any:
    """A blank stays one."""

    def series(value: Any) -> Any:
        if not by_row(value):
            return value
        if isinstance(value, BooleanArray):
            return pd.Series(value.to_numpy(bool, na_value=False))
        return pd.Series(text(value) if is_text(value) else number(value))

    if options.get("inplace"):
        raise TypeError
    method = operator.attrgetter(name)(series(x))
    found = method(*map(series, arguments), **{key: series(value) for key, value in options.items()}).infer_objects()
    unknown = reduce(operator.or_, map(blank, filter(by_row, (x, *arguments))))
    if found.dtype == bool:
        return logical(found, unknown)
    kind, nothing = (float, np.nan) if pd.api.types.is_numeric_dtype(found) else (object, None)
    return np.where(blank(x), nothing, found.to_numpy(kind, na_value=nothing))


def _letters(x: Any, places: str) -> Any:
    """pandas's `x.str[0]` and `x.str[:4]`."""
    limits = [int(limit) if limit else None for limit in places.split(":")]
    return _pandas_method("str.slice" if ":" in places else "str.get", x, *limits)


def _within_groups(grouped: list[Any], func: str) -> Any:
    """pandas's `x.groupby(by).transform('mean')`."""
    x, by = grouped
    keys = [as_categories(each).values for each in (by if isinstance(by, list) else [by])]
    return pd.Series(number(x)).groupby(keys, observed=True).transform(func).to_numpy(float, copy=True)


def _astype(x: Any, dtype: Any) -> Any:
    kind = str(dtype).removeprefix("np.").lower().rstrip("123468")
    if kind not in _TYPES:
        raise NotationError(f"astype() takes one of {listed(_TYPES, most=9)}")
    return _TYPES[kind](_as_is(x))


def _numpy_with_lists(function: Function, x: Any, *arguments: Any, **options: Any) -> Any:
    """Such as np.digitize(age, [18, 21]), whose first argument alone can be a column."""
    found = function(number(x), *arguments, **options) if by_row(x) else function(x, *arguments, **options)
    return np.where(blank(x), np.nan, found) if by_row(x) else _constant(found)


def _from_numpy(adapter: Function, names: str, prefix: str = "") -> dict[str, Function]:
    return {prefix + name: partial(adapter, getattr(np, name)) for name in names.split()}


_TYPES: dict[str, Function] = {
    "float": _as_numeric,
    "int": lambda x: _elementwise(np.trunc, _as_numeric(x)),
    "bool": lambda x: _not(_not(x)),
    "str": text,
    "category": as_categories,
}
_NUMPY_TYPES = ("np.float64", "np.float32", "np.int64", "np.int32", "np.int8")
_EQUALITIES = {"==": np.equal, "!=": np.not_equal}
_SIZES = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_ARITHMETIC: dict[str, Function] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_DIVISIONS: dict[str, Function] = {"%%": np.mod, "%/%": _quotient, "%": np.mod, "//": np.floor_divide}

PREFIXES: dict[str, Function] = {
    "-": partial(_elementwise, np.negative),
    "+": partial(_elementwise, np.positive),
    **dict.fromkeys(("!", "not", "~"), _not),
}
OPERATORS: dict[str, Function] = {
    **{sign: partial(_elementwise, function) for sign, function in (*_ARITHMETIC.items(), *_DIVISIONS.items())},
    **{sign: partial(_compare, test) for sign, test in (*_EQUALITIES.items(), *_SIZES.items())},
    **dict.fromkeys(("&", "and"), _and),
    **dict.fromkeys(("|", "or"), _or),
    "**": _power,
    ":": _seq,
    "%in%": _in_as_r,
    "in": _in,
    "not in": lambda x, table: _not(_in(x, table)),
}

_CONTRASTS: dict[str, Function] = {
    **dict.fromkeys(("Treatment", "contr.treatment"), _Treatment),
    **{name: partial(_contrasts, name.lower()) for name in ("Sum", "Helmert", "Diff", "Poly")},
    **{f"contr.{name}": partial(_contrasts, name) for name in ("sum", "helmert", "diff", "poly", "SAS", "custom")},
}
_SUMMARIES = "mean median sum min max"
_OTHER_SUMMARIES = "average std var quantile percentile ptp"

FUNCTIONS: dict[str, Function] = {
    # R's, for numbers
    **_from_numpy(_elementwise, "abs sign sqrt exp expm1 log2 log10 log1p floor trunc sin cos"),
    "ceiling": partial(_elementwise, np.ceil),
    "round": lambda x, digits=0: _elementwise(lambda x: np.round(x, digits), x),
    "log": _log,
    "pmin": partial(_extreme, np.minimum, np.fmin),
    "pmax": partial(_extreme, np.maximum, np.fmax),
    "I": _as_is,
    "as.numeric": _as_numeric,
    "as.integer": _TYPES["int"],
    "c": _c,
    "seq": lambda *given, **named: _seq(*_c(named.pop("from", [])), *given, **named),
    # R's, for conditions and blanks
    "ifelse": _ifelse,
    "xor": partial(_elementwise, np.logical_xor),
    "is.na": _is_na,
    "addNA": lambda x: _fillna(x, "NA"),
    # R's, for categories
    **dict.fromkeys(("factor", "as.factor"), _factor),
    "relevel": _relevel,
    "cut": _cut,
    "as.character": text,
    # R's summaries. Each takes one column: max(a, b) is one number for all women, and nearly always a slip for pmax.
    **_from_numpy(lambda function, x, *, _fit, na_rm=True: _summary(function, x, _fit=_fit), _SUMMARIES),
    "sd": partial(_summary, lambda x: np.std(x, ddof=1)),
    "var": partial(_summary, lambda x: np.var(x, ddof=1)),
    "quantile": partial(_summary, lambda x, probs=(0, 0.25, 0.5, 0.75, 1): np.quantile(x, probs)),
    # formulaic's
    **{name: partial(_transformed, name) for name in (*BASES, "center", "scale", "standardize")},
    "C": _categorical,
    **_CONTRASTS,
    "exp2": partial(_elementwise, np.power, 2),
    "exp10": partial(_elementwise, np.power, 10),
    # Python's and numpy's
    **_TYPES,
    "list": _c,
    "len": partial(_summary, len),
    "pow": OPERATORS["**"],
    "range": partial(_numpy_with_lists, np.arange),
    **{f"np.{name}": partial(_elementwise, each) for name, each in vars(np).items() if isinstance(each, np.ufunc)},
    **_from_numpy(_numpy_with_lists, "clip round around digitize interp linspace arange array asarray", "np."),
    **_from_numpy(_elementwise, "fix sinc isclose", "np."),
    **{name: partial(_astype, dtype=name) for name in _NUMPY_TYPES},
    **_from_numpy(_summary, f"{_SUMMARIES} {_OTHER_SUMMARIES}", "np."),
    **_from_numpy(_summary, f"{_SUMMARIES} {_OTHER_SUMMARIES}", "np.nan"),
    **dict.fromkeys(("isna", "np.isnan"), _is_na),
    "np.nan_to_num": lambda x, nan=0: _fillna(x, nan),
    "np.where": _ifelse,
    "np.select": _select,
    "np.isin": _in,
    "np.searchsorted": lambda a, v, side="left": _numpy_with_lists(np.digitize, v, a, right=side == "left"),
}

_PANDAS_METHODS = """between clip round abs map replace where mask rank eq ne lt le gt ge add sub mul div floordiv mod
    pow truediv multiply divide subtract"""
_TEXT_METHODS = """contains startswith endswith match fullmatch count find len get slice replace removeprefix
    removesuffix lower upper title capitalize casefold strip lstrip rstrip isalpha isdigit isnumeric islower isupper"""
METHODS: dict[str, Function] = {
    **{name: partial(_pandas_method, name) for name in _PANDAS_METHODS.split()},
    **{f"str.{name}": partial(_pandas_method, f"str.{name}") for name in _TEXT_METHODS.split()},
    **{name: FUNCTIONS[name] for name in _SUMMARIES.split()},
    **_from_numpy(partial(_summary, ddof=1), "std var"),
    "quantile": partial(_summary, lambda x, q=0.5: np.quantile(x, q)),
    **dict.fromkeys(("isna", "isnull"), _is_na),
    **dict.fromkeys(("notna", "notnull"), lambda x: _not(_is_na(x))),
    "fillna": _fillna,
    "isin": _in,
    "astype": _astype,
    "str[]": _letters,
    "to_numpy": _as_is,
    "groupby": lambda x, by: [x, by],
    "transform": _within_groups,
    "apply": partial(_pandas_method, "map"),
}

CONSTANTS: dict[str, Any] = {
    **dict.fromkeys(("TRUE", "True", "T"), True),
    **dict.fromkeys(("FALSE", "False", "F"), False),
    **dict.fromkeys(("NA", "NaN", "np.nan"), np.nan),
    **{"NULL": None, "None": None, "Inf": np.inf, "np.inf": np.inf, "pi": np.pi, "np.pi": np.pi, "np.e": np.e},
    **{name: name for name in ("int", "float", "bool", "str", *_NUMPY_TYPES)},
    **_CONTRASTS,
}
