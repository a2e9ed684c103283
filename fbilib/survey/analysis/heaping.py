"""A warning of intervals remembered as whole years."""

import numpy as np
from scipy.special import bdtrc

from fbilib.samples.design import Array


def heaping(months: Array) -> list[str]:
    """Compare the births at 12, 24 and 36 months with those in the two months on either side."""
    counts = np.bincount(np.floor(months + 1e-6).astype(int), minlength=40)
    heaps = []
    for month in (12, 24, 36):
        here, around = counts[month], counts[month - 2 : month + 3].sum() - counts[month]
        if here > 1.3 * around / 4 and bdtrc(here - 1, here + around, 1 / 5) < 0.01 / 3:
            heaps.append(f"{here:,} at {month} months against {around / 4:,.1f} a month nearby")
    if not heaps:
        return []
    return [
        f"Heaping: {'; '.join(heaps)}. Intervals may have been rounded to years, which distorts the hazard's shape."
    ]
