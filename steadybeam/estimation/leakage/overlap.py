"""Unrelated steering vectors overlap by little, so F + BZ is nearly orthogonal to B.

That says something of Z where snapshots are few or interferers weak, and it is what diagonal loading assumes.
"""

import numpy as np

from steadybeam.estimation.leakage.separation import Account, Reading, Separation
from steadybeam.numerics import blas
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import OVERLAP, REAL


def read_overlap(separation: Separation) -> list[Account]:
    """B⁺F + Z = B⁺(F + BZ) ≈ 0, read along the J principal axes of F.

    The variance is that of the overlap of two unrelated vectors of M elements, about 1 / M of their powers' ratio.
    """
    rest, readings = separation.rest, {}
    powers, modes = np.linalg.eigh(rest.conj().T @ rest)
    shares = blas.pseudo_inverse(separation.wanted)
    for signal, overlaps in enumerate(shares @ rest @ modes):
        usual = OVERLAP * np.abs(powers) * length(shares[signal]) ** 2 / len(separation.spectrum.values)
        # An overlap beyond what the likeliest prior allows is real: that source is close to the signal.
        prior_cov = max(separation.beliefs[signal], key=lambda belief: belief.log_weight).error_covariance
        beyond = np.abs(overlaps) ** 2 - REAL * (modes.conj().T @ prior_cov @ modes).diagonal().real
        readings[signal] = Reading(-overlaps, modes, np.diag(np.maximum(usual, beyond) + 1e-15))
    return [Account(readings)]
