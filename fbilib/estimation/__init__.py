"""From a model and a sample to estimates, confidence intervals and tests. Start at `fitting` and `result`.

- The `likelihood`; `together` sums those of several samples.
- Its maximum: `search` chooses starts, `scoring` climbs in the `coordinates` within the `constraints`, and `diagnosis`
  says what kind of maximum was reached.
- Intervals: `maximum` chooses between Wald's and the `profile`, for parameters and for derived `quantities`.
- Tests: `goodness` of fit on the `expected` counts, `comparisons` of fits, and `wilcoxon` between groups. Each returns
  the result that `significance` defines.
- `regression` is for a sample with covariates, and `cox` is a fitter of its own. A plain fit loads neither.
"""
