"""Measurements of speed and of the coverage of intervals."""
