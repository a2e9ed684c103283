"""Runs in .venv-peers: times SurPyval and lifelines on the saved data, and prints seconds and estimates."""

import json
import sys
import warnings

import lifelines
import numpy as np
import surpyval

from benchmarks.timing import timed


def main(path: str) -> None:
    data = dict(np.load(path))
    classes = np.column_stack([np.arange(7.0), np.arange(1.0, 8)])
    lower, ended = data["wait"], data["ended"]
    intervals, censoring = np.column_stack([lower, lower + ended / 12]), np.where(ended, 2, 1)
    # lifelines' interval fit leaves the cured out of an open interval, so it gets the middle of each month.
    middles = lower + ended / 24

    def table() -> list[float]:
        return list(surpyval.Exponential.fit(x=classes, c=np.full(7, 2), n=data["counts"], tr=7).params)

    def women() -> list[float]:
        result = surpyval.Exponential.fit(x=intervals, c=censoring, lfp=True)
        return [result.params[0], 1 - result.lfp_p]

    def weighted() -> list[float]:
        model = lifelines.MixtureCureFitter(lifelines.ExponentialFitter())
        model.fit(middles, ended, weights=data["weight"])
        return [1 / model.lambda_, model.cured_fraction_]

    with warnings.catch_warnings(action="ignore"):
        print(json.dumps({"table": timed(table), "women": timed(women), "weighted": timed(weighted)}))


if __name__ == "__main__":
    main(sys.argv[1])
