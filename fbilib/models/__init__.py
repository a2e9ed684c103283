"""Distributions of the time to conception. Times are years, and nothing here knows a sample.

`base` says what a model is: named parameters and a survival function.

- Base models: `hazards` (one hazard for all women), `mixtures` (women differ) and `standard_distributions`.
- Wrappers, each of which adds one mechanism to any model: `wrappers` (covariates, frailty, delay and sterility) and
  `interruptions` (a visit and foetal loss), which follow each kind of `women` through the life tables of `duration`.
- `birth_count` is for a number of births rather than a time, and `cox` is the free baseline of Cox's model.

`catalogue` names those that `--model` offers. `analytic` has the functions through which models are differentiated,
and `own` fits a reader's formula to them.
"""
