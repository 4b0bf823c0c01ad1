"""Interference that hides along a wanted signal's own vector, where no covariance can tell the two apart."""

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.sky import Sky
from steadybeam.estimation.directions import search
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import ERRORS, SLIGHT

# With this share of its slopes outside the sources, a plane wave's neighbours plainly are no sources.
_STEEP = 0.4


def estimate_hidden_share(sky: Sky, spectrum: Spectrum, vector: Complex) -> float:
    """The most of this source's power that may be a spread interferer's, if one lies on both sides of it."""
    if (rank := spectrum.sources) < 2:
        return 0.0
    point = search.find_nearest_points(sky, vector[None])
    slopes = spectrum.coordinates(sky.steer_with_slopes(point)[1][0])
    outside = (slopes[:, rank:].conj() @ slopes[:, rank:].T).real
    if np.linalg.det(outside) > _STEEP * np.linalg.det((slopes.conj() @ slopes.T).real):
        return 0.0
    point = search.refine_directions(sky, spectrum, rank, point, 1)
    pairs = (sky.steer(point + np.outer([-0.5, 0.5], axis)) for axis in np.linalg.eigh(outside)[1].T)
    return max(_measure_share(spectrum, vector, sides) for sides in pairs)


def _measure_share(spectrum: Spectrum, vector: Complex, sides: Complex) -> float:
    """Twice the Capon power of the weaker of the `sides` (2, M) over the source's, as it is about as strong between.

    Half a beamwidth away, a side has half of its energy apart from the source. A nearer one lies among the sources
    more easily, and one that is the source again, as above and below a flat array's horizon, shows nothing.
    """
    rank, apart = spectrum.sources, 1 - search.likeness(sides, vector[None]).ravel()
    if np.any(spectrum.outside(rank, sides) > ERRORS * np.minimum(2 * apart, 1) ** 2):
        return 0.0
    rows = spectrum.coordinates(np.vstack([vector, sides]))
    own, *beside = search.energy(rows) / search.energy(rows[:, :rank] / spectrum.amplitudes)
    # Weak sources elsewhere span the sides by accident, which gives them a slight power.
    return min(2 * share, 1.0) if (share := float(min(beside) / own)) > SLIGHT else 0.0
