"""Whole analyses: from a file, or from a paper's printed tables, to results."""
