"""The spatial spectrum, and the directions over which to show it."""

import math

import numpy as np

from steadybeam._types import Real
from steadybeam.arrays.elements import Facing
from steadybeam.arrays.manifold import Manifold
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import AMPLE, RANGE

# A map of 200 by 200, which is computed a block at a time to bound the memory.
_MOST_POINTS, _BLOCK = 40_000, 2048
# Each plane wave is allowed this share of error, so that a peak is as high as its source on a real array too.
_MISMATCH = 0.05


def choose_view(manifold: Manifold) -> tuple[Real, Real]:
    """Azimuths and elevations that cover what the array can tell apart. A line along y has one elevation."""
    (start, stop), (low, high) = Facing.extent if manifold.pattern is None else manifold.pattern.extent
    deep, _, tall = np.ptp(manifold.positions, axis=0) > 1e-4
    if manifold.rotation is not None:
        (start, stop), (low, high) = Facing.extent
    elif manifold.pattern is None or (
        isinstance(manifold.pattern, Facing) and manifold.pattern.common and manifold.pattern.axes[0, 0, 0] > 0.999
    ):
        start, stop = (start, stop) if deep else (-90.0, 90.0)
        # A flat array that lies on the ground cannot tell up from down, and a nearly flat one hardly.
        flat = np.ptp(manifold.positions[:, 2]) < 0.05 * manifold.aperture
        low, high = (0.0, 0.0) if not (deep or tall) else (0.0, 90.0) if flat else (low, high)
    step = min(math.degrees(1 / (manifold.aperture + 1)) / (16 if low == high else 6), 0.25 if low == high else 2)
    while ((stop - start) / step + 1) * ((high - low) / step + 1) > _MOST_POINTS:
        step *= 1.1
    across, upward = math.ceil((stop - start) / step) + 1, math.ceil((high - low) / step) + 1
    return np.linspace(start, stop, across), np.linspace(low, high, upward)


def compute_capon_db(spectrum: Spectrum, manifold: Manifold, azimuth_deg: Real, elevation_deg: Real) -> Real:
    """Capon's power from each direction, per element and over the noise. With no source it is about 1 / M."""
    ample = spectrum.snapshots > AMPLE * len(spectrum.values)
    values, powers = (spectrum.values if ample else spectrum.smoothed) / spectrum.noise, []
    for start in range(0, len(azimuth_deg), _BLOCK):
        block = slice(start, start + _BLOCK)
        energies = (
            np.abs(spectrum.coordinates(manifold.steer(azimuth_deg[block], elevation_deg[block], strict=False))) ** 2
        )
        shares = (energies + 1e-300) / np.sum(energies + 1e-300, axis=1, keepdims=True)
        outside = shares[:, spectrum.sources :].sum(axis=1, keepdims=True)
        shares[:, spectrum.sources :] *= outside**2 / (outside**2 + _MISMATCH**2)
        powers.append(1 / (len(values) * shares @ (1 / np.maximum(values, 1 / RANGE))))
    return np.asarray(10 * np.log10(np.concatenate(powers)))
