"""Who is left out, and why."""

import numpy as np

from fbilib.samples.design import Array

NOT_SELECTED = "not selected"
NEVER_MARRIED = "never married"
BAD_DATES = "missing or impossible dates"
BEFORE_MARRIAGE = "birth before marriage"
TOO_SOON = "birth within {:g} months of marriage"
MARRIED_LATELY = "married for {:g} months or less"
NO_DURATION = "missing duration or event"
NO_COVARIATE = "missing covariate"
NO_WEIGHT = "missing or zero weight"
NO_CLUSTER = "missing cluster or stratum"
BEYOND_LIMIT = "no birth before the truncation limit"

FLAGS = {NOT_SELECTED: "--where", NO_COVARIATE: "--covariates"}
CAUSES = {  # to suspect when a reason leaves out many
    BAD_DATES: "Check that --marriage, --birth and --interview name the right columns, on one calendar; a "
    "code for no birth needs --never.",
    BEFORE_MARRIAGE: "Check that --marriage and --birth are not swapped, and name the first marriage.",
    NO_DURATION: "Check that --duration and --event, or --lower and --upper, name the right columns.",
    NO_COVARIATE: "A variable in --covariates was asked of only some women.",
    NO_WEIGHT: "Check that --weight names the weight of all women, not of a subsample.",
    NO_CLUSTER: "Check --cluster and --stratum.",
}


class Exclusions:
    """Rows left out, each under the first reason that applied. `women` is how many each row stands for."""

    def __init__(self, used: Array) -> None:
        self.used = used
        self.women = np.ones(len(used), dtype=int)
        self.reasons: dict[str, Array] = {}

    def keep(self, rows: Array) -> None:
        self.used, self.women = self.used[rows], self.women[rows]
        self.reasons = {reason: among[rows] for reason, among in self.reasons.items()}

    def leave_out(self, rows: Array, reason: str) -> None:
        rows = rows & self.used
        if rows.any():
            self.reasons[reason] = self.reasons.get(reason, False) | rows
            self.used = self.used & ~rows

    def counts(self, among: Array | slice = slice(None)) -> dict[str, int]:
        """The women left out, by reason."""
        found = {reason: int(self.women[among] @ rows[among]) for reason, rows in self.reasons.items()}
        return {reason: count for reason, count in found.items() if count}
