"""Moved to `life_table`."""

from fbilib.samples.life_table import WINDOW, current_status_table

__all__ = ["WINDOW", "current_status_table"]
