"""The arithmetic of self-calibration: Gauss-Newton steps on the energy of plane waves outside the sources' subspace.

The unknowns are the channels' `gains` (M,), of variance `shared` about 1, and the directions of n `waves` (n, M).
`away` (M, M) projects out the sources. `slopes` (n d, M) hold each wave's d derivatives in turn, gains included, and
`turning` is their part outside the sources. A wave's `trust` is one over the variance of its error per element.
"""

import numpy as np

from steadybeam._types import Complex, Indices, Matrix, Real, RealMatrix, RealVector, Vector
from steadybeam.jit.marks import kernel, part

# A source whose error is this many times the others' has one of its own, such as an echo, and does not speak for them.
_OUTLIER = 4.0


@kernel
def estimate_own_errors(
    misfit: RealVector, freedom: RealVector, own: RealVector, sampling: RealVector
) -> tuple[float, float, Real]:
    """The sources' pooled variance per element, its doubt, and the variance of those far above it."""
    weights = freedom / (own + sampling) ** 2
    weights, alone = weights / weights.sum(), misfit / freedom - sampling
    pooled = max(np.sum(weights * alone), 0.0)
    # The degrees of freedom behind it, counting only sources that are measured finely enough to have a say.
    support = max(1 / np.sum(weights**2 / freedom), 0.5)
    doubt = (pooled + np.sum(weights * sampling)) * (0.5 / support**0.5 + 2 / support**2)
    return pooled, doubt, alone * (alone > _OUTLIER * (pooled + doubt + sampling))


@kernel
def build_normal_equations(
    waves: Matrix, turning: Matrix, away: Matrix, trust: RealVector, shared: float
) -> tuple[Complex, Complex, Real]:
    """The inverse of the gains' block, how the directions pull the gains, and the directions' block without them."""
    owners = _owners(waves, turning)
    weighted = (turning.T * trust[owners]).T
    inverse = np.linalg.inv(away * ((waves.conj().T * trust) @ waves) + np.eye(len(away)) / shared)
    coupling = (waves[owners].conj() * weighted).T
    pulled = inverse @ coupling
    curvature = (weighted.conj() @ turning.T).real * (owners.reshape(-1, 1) == owners)
    return inverse, pulled, curvature - (coupling.conj().T @ pulled).real + np.diag(1 + 1e-12 * np.diag(curvature))


@kernel
def compute_gradients(
    waves: Matrix,
    turning: Matrix,
    away: Matrix,
    trust: RealVector,
    shared: float,
    gains: Vector,
    inverse: Matrix,
    pulled: Matrix,
) -> tuple[Complex, Real, Real]:
    """The gains after a step at fixed directions, the pull on those, and the freedom that each wave loses to gains."""
    owners, outside = _owners(waves, turning), (waves * gains) @ away.T
    on_gains = ((waves.conj() * outside).T * trust).sum(axis=1) + (gains - 1) / shared
    on_points = trust[owners] * (turning.conj() * outside[owners]).sum(axis=1).real
    absorbed = trust * ((waves @ (away.T * inverse)) * waves.conj()).sum(axis=1).real
    return gains - inverse @ on_gains, (pulled.conj().T @ on_gains).real - on_points, absorbed


@kernel
def compute_response_variances(
    filters: Matrix, waves: Matrix, slopes: Matrix, inverse: Matrix, pulled: Matrix, spread: RealMatrix
) -> Real:
    """Of each filter's response to each wave, from the doubt of the gains and the `spread` of the directions."""
    variance, is_own = (
        np.empty((len(filters), len(waves))),
        np.arange(len(waves)).reshape(-1, 1) == _owners(waves, slopes),
    )
    for row in range(len(filters)):
        probes = waves * filters[row]
        drift = is_own * (slopes * filters[row]).sum(axis=1) - probes @ pulled
        by_gains = ((probes @ inverse) * probes.conj()).sum(axis=1).real
        by_points = ((drift @ (spread + 0j)) * drift.conj()).sum(axis=1).real / 2
        variance[row] = np.abs(by_gains) + np.abs(by_points)
    return variance


@part
def _owners(waves: Complex, slopes: Complex) -> Indices:
    """The wave that each slope belongs to."""
    return np.arange(len(slopes)) // (len(slopes) // len(waves))
