"""Quantiles. NumPy's own spend ten times as long on their arguments as on a short array."""

import numpy as np

from steadybeam._types import Real


def quantile(values: Real, share: float) -> float:
    """Interpolated linearly, as by `np.quantile`."""
    place = share * (len(values) - 1)
    below = int(place)
    above = min(below + 1, len(values) - 1)
    ordered = np.partition(values, below)
    low, high = float(ordered[below]), float(ordered[above:].min())
    return low + (place - below) * (high - low)


def median(values: Real) -> float:
    return quantile(values, 0.5)
