"""Channels whose noise differs: a step of factor analysis.

With P the projector onto the floor's eigenvectors, noise of the relative levels 1 + δ leaves P diag(δ) P in R. So δ
is a linear regression on the floor, and the rest of the floor's spread tells whether it is more than chance.
"""

import numpy as np
from scipy.special import fdtrc

from steadybeam._types import Complex, Real
from steadybeam.numerics import blas
from steadybeam.numerics.chance import FALSE_ALARM, HARMLESS, SLIGHT

# The most that one step changes a level, since the regression is linear.
_LARGEST_STEP = 8.0


def estimate_noise_levels(floor: Real, vectors: Complex) -> Real | None:
    """Each channel's noise over the mean, from the floor's eigenvalues and eigenvectors (M, n). None if they agree."""
    elements, spare = len(vectors), len(floor) ** 2 - len(vectors)
    excess = floor / floor.mean() - 1
    least = SLIGHT * HARMLESS * len(floor)  # levels that are closer cost a slight share of what is harmless
    if spare < elements / 2 or (total := float(excess @ excess)) < least:
        return None
    measured, design = np.abs(vectors) ** 2 @ excess, np.abs(vectors @ vectors.conj().T) ** 2
    # A channel that is largely a source has no say here, and keeps its level.
    levels = blas.solve(design + np.eye(elements) * (HARMLESS * design.trace() / elements), measured)
    explained = float(levels @ measured)
    ratio = explained / (elements - 1) / max((total - explained) / spare, 1e-300)
    if explained < least or fdtrc(elements - 1, spare, ratio) > 10 * FALSE_ALARM:
        return None
    return np.asarray(np.clip(1 + levels * (1 - 1 / ratio), 1 / _LARGEST_STEP, _LARGEST_STEP))
