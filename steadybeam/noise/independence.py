"""How many snapshots are independent.

Snapshots with the power spectrum P(f), of mean 1, scatter a covariance as K / mean(P²) independent ones do. That is
K / (1 + 2 Σ |ρₖ|²) for their autocorrelation ρ. P is measured after whitening in space, so that the strongest source
does not decide it, and only between different dimensions, so that a single tone does not.
"""

import math

import numpy as np
from scipy import fft
from scipy.linalg.blas import ztrsm

from steadybeam._types import Complex
from steadybeam.numerics.chance import DEVIATIONS, ROWS
from steadybeam.numerics.hermitian import cholesky


def estimate_independent_share(snapshots: Complex, covariance: Complex) -> float:
    """Of rows (K, M) in the order of their capture, whose covariance is given. It is 1 unless they clearly repeat."""
    count, elements = snapshots.shape
    sizes = covariance.diagonal().real
    root = cholesky(covariance + np.diag(1e-12 * sizes + 1e-30 * sizes.max())) if count > elements > 1 else None
    if root is None:
        return 1.0
    rows = snapshots[: max(ROWS, 4 * elements)]
    bins = fft.fft(ztrsm(1, root, rows.T, trans_a=2).T, axis=0, norm="ortho")
    powers, count = np.vecdot(bins, bins).real, len(rows)
    dimensions = float(powers.mean())
    # Neighbouring bins are independent and share one P, so the area between them has the mean M (M − 1) P².
    areas = powers[1:] @ powers[:-1] - np.sum(np.abs(np.vecdot(bins[1:], bins[:-1])) ** 2)
    if dimensions < 1.5:
        return 1.0
    redundancy = float(areas) / (count * dimensions * (dimensions - 1))
    return 1 / redundancy if redundancy > 1 + DEVIATIONS * math.sqrt(2 / (count * (dimensions - 1))) else 1.0
