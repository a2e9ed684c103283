"""DHS's codes for breast-feeding (m4, m5), amenorrhea (m6, m7) and abstinence (m8, m9)."""

import re

import numpy as np

from fbilib.errors import InputError
from fbilib.samples.design import Array
from fbilib.survey.reading.exclusions import Exclusions
from fbilib.survey.reading.formats.table import Source, Table, plain
from fbilib.survey.reading.numbers import written_numbers

# Each is a code, or its label as text.
_ENDED_UNDATED = r"93|ever breast.*"
_NEVER_FED = r"94|never breast.*"
_GOING_ON = {True: r"9[56]|still.*|.*until died", False: r"96|still.*|.*not (returned|resumed)"}


def companions(source: Source, duration: str) -> dict[str, str]:
    """For one of these columns: the pair's codes and months, and the same child's age, date of birth and survival."""
    match = re.fullmatch(r"m([4-9])(?:_(\d+))?", plain(duration))
    if not match:
        return {}

    def find(name: str) -> str | None:
        spellings = [f"{name}_{int(match[2]):0{digits}}" for digits in (1, 2)] if match[2] else [name]
        return source.find(*spellings)

    codes = int(match[1]) // 2 * 2
    names = {"codes": f"m{codes}", "months": f"m{codes + 1}", "age": "b19", "born": "b3", "alive": "b5"}
    found = {role: column for role, name in names.items() if (column := find(name))}
    in_dhs = {"codes", "months"} <= found.keys() or match[2] or source.find("v000", "v005", "v008")
    return {"codes": duration} | found if in_dhs else {}


def read_states(
    table: Table, own: dict[str, str], exclusions: Exclusions, has_event: bool
) -> tuple[Array, Array, bool]:
    """Months; whether the state had ended; and whether that is only its current status, at the child's age."""
    codes = own["codes"]
    needed = re.sub(r"\d", lambda digit: str(int(digit[0]) ^ 1), codes, count=1)  # the other of the pair: m5 for m4
    feeding = plain(codes).startswith(("m4", "m5"))
    going_on = table.matches(codes, _GOING_ON[feeding])
    undated = table.matches(codes, _ENDED_UNDATED) & feeding
    exclusions.leave_out(table.matches(codes, _NEVER_FED) & feeding, "never breast-fed")
    months = _below_codes(written_numbers(table, codes))
    age = _below_codes(written_numbers(table, own["age"])) if "age" in own else np.full(len(table), np.nan)
    if "born" in own and "v008" in own:
        age = np.where(np.isnan(age), written_numbers(table, own["v008"]) - written_numbers(table, own["born"]), age)

    if codes == own.get("months"):  # without its codes, a state goes on if it has lasted the child's whole life
        going_on |= ~np.isnan(months) if undated.any() else months >= age
        if not (undated.any() or has_event):
            guess = (
                "all count as ended" if np.isnan(age).all() else "those as long as the child's age count as censored"
            )
            table.warn(f"'{codes}' does not say which durations have ended, so {guess}. Keep '{needed}' in the file.")

    if (undated & exclusions.used).any():
        if np.isnan(age).all():
            raise InputError(
                f"{table.name}: '{codes}' says only whether a child is weaned (93), so its age is needed. Keep b19, or "
                "v008 and b3, in the file."
            )
        if "alive" in own:
            exclusions.leave_out(table.matches(own["alive"], "0|no"), "child has died")
        table.note(
            f"'{codes}' says whether a child is weaned (93), but not when. The table is estimated from current status, "
            "by the child's age."
        )
        if re.search(r"_0?1$", plain(codes)):
            table.note("These are last-born children only, who are fed longer. The children's file (KR) has them all.")
        return np.where((going_on | undated | ~np.isnan(months)) & (age >= 0), age, np.nan), ~going_on, True

    so_far = _below_codes(written_numbers(table, own["months"])) if "months" in own else age
    if (going_on & exclusions.used).any() and np.isnan(so_far).all():
        raise InputError(f"{table.name} has no column '{needed}'. In DHS it holds the months of those still going on.")
    table.note(
        f"'{codes}' is read with DHS's codes, in months. A state that goes on counts as lasting at least so long."
    )
    return np.where(going_on, so_far, months), ~going_on, False


def _below_codes(months: Array) -> Array:
    return np.where((months >= 0) & (months < 93), months, np.nan)
