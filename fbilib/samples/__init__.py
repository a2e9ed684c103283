"""What was observed, and what can be said of it without a model. Nothing here knows a file or a model.

A `sample` is cells: so many women, each of whose waits lies in [lower, upper). It may carry a survey `design`, and
covariates as their distinct `patterns`. From a sample come its risk sets and its `life_table`. `classes` reads a
printed table's labels.
"""
