"""A source that is no plane wave, as the sum of a few that arrive coherently.

Each round adds the plane wave that best matches what is left, and moves all of them by Gauss-Newton steps. Unlike
spatial smoothing, this needs no uniform array.
"""

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.sky import Sky
from steadybeam.estimation.directions import search
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import ERRORS, STEPS

# With fewer elements than this to a path, swapped ports would pass for paths.
_ELEMENTS_PER_PATH = 4
# Few enough to try on any source.
_MOST_PATHS = 3


def fit_paths(sky: Sky, vector: Complex) -> tuple[Real, Complex] | None:
    """The paths' points on the sky and their parts (n, M) of the vector, if ordinary errors explain the rest."""
    points: Real = np.empty((0, sky.dimensions))
    rest = vector
    for count in range(1, min(len(vector) // _ELEMENTS_PER_PATH, _MOST_PATHS) + 1):
        points = np.vstack([points, search.find_nearest_points(sky, rest[None])])
        for _ in range(STEPS):
            waves, slopes = sky.steer_with_slopes(points)
            away = np.eye(len(vector)) - waves.T @ (shares := np.linalg.pinv(waves.T))
            turning = away @ (slopes * (shares @ vector)[:, None, None]).reshape(-1, len(vector)).T
            step = np.linalg.lstsq((turning.conj().T @ turning).real, (turning.conj().T @ vector).real)[0]
            points = sky.visible(points + search.limit_steps(step).reshape(points.shape))
        waves = sky.steer(points)
        parts = np.linalg.lstsq(waves.T, vector)[0][:, None] * waves
        rest = vector - parts.sum(axis=0)
        if length(rest) ** 2 < ERRORS * (1 - 2 * count / len(vector)) * length(vector) ** 2:
            # Paths within a beamwidth of each other are one spread or near source.
            are_apart = np.tril(search.likeness(waves, waves), -1).max() < 0.25
            return (points, parts) if count > 1 and are_apart else None
    return None
