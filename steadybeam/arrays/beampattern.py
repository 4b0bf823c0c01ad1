"""The gain of given weights over direction."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Real
from steadybeam.arrays.geometry import Array, build_manifold
from steadybeam.numerics import checks

_BLOCK = 2048


def beampattern(weights: ArrayLike, array: Array, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Real:
    """20 log₁₀ |wᴴa|, no lower than −400 dB, in the shape to which the two angles broadcast."""
    manifold = build_manifold(array)
    conjugates = checks.vector("weights", weights, manifold.channels).conj()
    azimuth, elevation = np.broadcast_arrays(np.asarray(azimuth_deg, float), np.asarray(elevation_deg, float))
    gain = np.empty(azimuth.size)
    for start in range(0, azimuth.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        gain[block] = np.abs(manifold.steer(azimuth.flat[block], elevation.flat[block]) @ conjugates)
    return 20 * np.log10(np.maximum(gain, 1e-20)).reshape(azimuth.shape)
