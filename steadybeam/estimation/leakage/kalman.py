"""Kalman's update of a row z, from measured = z · design + errors. A design and a tracker's frame both use it.

`doubt` is E[δzᴴ δz] and `scatter` the same of the errors. The `surprise` is what was measured less its expected value.
"""

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.jit.marks import Matrix, RealVector, Vector, kernel, part
from steadybeam.numerics.chance import REAL


@kernel
def update(
    doubt: Matrix, design: Matrix, scatter: Matrix, surprise: Vector, odds: RealVector
) -> tuple[Complex, Complex, float, float]:
    """The change of z's mean, its new doubt, the surprise's energy in variances, and its log-likelihood.

    Where `odds` are given, each entry may be false instead, and these are the logarithms of the odds against that.
    """
    across = design.conj().T @ doubt
    spread, penalty = across @ design + scatter, 0.0
    inverse = np.linalg.inv(spread)
    false = _false_entries(inverse, surprise, odds)
    if false.any():
        spread, penalty = spread + np.diag(false * (1 + np.abs(surprise) ** 2)), np.sum(odds * false)
        inverse = np.linalg.inv(spread)
    pull = surprise @ inverse
    energy = float(np.vdot(surprise, pull).real)
    evidence = -energy - np.linalg.slogdet(spread)[1] - penalty
    left = doubt - across.conj().T @ (inverse @ across)
    # Any part that is not Hermitian would grow from one update to the next.
    return pull @ across, (left + left.conj().T) / 2, energy, evidence


@part
def _false_entries(inverse: Complex, surprise: Complex, odds: Real) -> Real:
    """1 for each entry that contradicts the belief and the other entries by more than its odds, worst first."""
    false = np.zeros(len(surprise))
    for _ in range(len(odds)):
        pulls = (
            np.abs(surprise @ inverse) ** 2 / np.maximum(np.diag(inverse).real, 1e-300) * (1 - false) / (odds + REAL)
        )
        worst = pulls.argmax()
        if pulls[worst] < 1:
            break
        false[worst] = 1
        inverse = inverse - np.outer(inverse[:, worst], inverse[worst]) / inverse[worst, worst]
    return false
