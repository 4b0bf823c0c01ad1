"""Kalman's update of a row z, from measured = z D + e. A design and a tracker's frame both use it."""

import numpy as np

from steadybeam._types import Complex, Matrix, Real, RealVector, Vector
from steadybeam.jit.marks import kernel, part
from steadybeam.numerics.chance import REAL


@kernel
def update(
    prior_cov: Matrix, observation_matrix: Matrix, noise_cov: Matrix, innovation: Vector, inlier_log_odds: RealVector
) -> tuple[Complex, Complex, float, float]:
    """With S = DᴴPD + N: the mean moves by ν S⁻¹DᴴP, and P becomes P − PDS⁻¹DᴴP (Kalman, 1960, for complex rows).

    Args:
        prior_cov: P = E[δzᴴ δz], (J, J).
        observation_matrix: D, (J, n).
        noise_cov: N = E[eᴴ e], (n, n).
        innovation: ν, what was measured less its expected value, (n,).
        inlier_log_odds: that each entry is true, (n,). Empty if all are sure.

    Returns:
        The change of the mean (J,), the new P, the innovation's energy ν S⁻¹νᴴ, and its log-likelihood.
    """
    cross_cov = observation_matrix.conj().T @ prior_cov
    innovation_cov, penalty = cross_cov @ observation_matrix + noise_cov, 0.0
    inverse = np.linalg.inv(innovation_cov)
    outliers = _find_outliers(inverse, innovation, inlier_log_odds)
    if outliers.any():
        innovation_cov = innovation_cov + np.diag(outliers * (1 + np.abs(innovation) ** 2))
        inverse, penalty = np.linalg.inv(innovation_cov), np.sum(inlier_log_odds * outliers)
    weighted = innovation @ inverse
    energy = float(np.vdot(innovation, weighted).real)
    log_likelihood = -energy - np.linalg.slogdet(innovation_cov)[1] - penalty
    posterior_cov = prior_cov - cross_cov.conj().T @ (inverse @ cross_cov)
    # Any part that is not Hermitian would grow from one update to the next.
    return weighted @ cross_cov, (posterior_cov + posterior_cov.conj().T) / 2, energy, log_likelihood


@part
def _find_outliers(inverse: Complex, innovation: Complex, log_odds: Real) -> Real:
    """1 for each entry that contradicts the belief and the other entries by more than its odds, worst first."""
    outliers = np.zeros(len(innovation))
    for _ in range(len(log_odds)):
        energies = np.abs(innovation @ inverse) ** 2 / np.maximum(np.diag(inverse).real, 1e-300)
        excess = energies * (1 - outliers) / (log_odds + REAL)
        worst = excess.argmax()
        if excess[worst] < 1:
            break
        outliers[worst] = 1
        inverse = inverse - np.outer(inverse[:, worst], inverse[worst]) / inverse[worst, worst]
    return outliers
