"""Moved to `life_table`."""

from fbilib.samples.life_table import about_middles as remark

__all__ = ["remark"]
