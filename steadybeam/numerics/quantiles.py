"""Quantiles of a few values. On short arrays NumPy's own spend ten times as long on their arguments."""

import numpy as np

from steadybeam._types import Real


def quantile(values: Real, share: float) -> float:
    """Interpolated linearly, as by `np.quantile`."""
    place = share * (len(values) - 1)
    below = int(place)
    above = min(below + 1, len(values) - 1)
    ordered = np.sort(values)
    low, high = float(ordered[below]), float(ordered[above])
    return low + (place - below) * (high - low)


def median(values: Real) -> float:
    return quantile(values, 0.5)
