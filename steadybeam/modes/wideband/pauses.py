"""The interference as it is in the wanted signals' pauses.

Speech is far louder at some moments than at others, and at the same moments in all bands. For such a signal the most
likely weights minimise the output power with each moment weighted by one over its own (Nakatani and Kinoshita's
weighted MPDR). The weighted covariance is nearly free of the signal, echoes and all.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from steadybeam._types import Complex
from steadybeam.numerics.chance import ERRORS

_ROUNDS = 5
# A signal pauses if its quietest fifth of the time has under this share of its mean power: 6 dB less.
_QUIET = 0.25
# No moment counts as quieter than this share of the mean, so that a few cannot outweigh all the rest.
_FLOOR = 0.003
# The share of the bands over which power is averaged.
_WIDTH = 1 / 8


def weigh_pauses(bins: Complex, steering: Complex) -> Complex | None:
    """Covariances (F, M, M), from fine `bins` (F, windows, bins, M) and `steering` (F, L, M). None if it is steady."""
    bands, windows, _, elements = bins.shape
    if windows < 4 * elements:
        return None
    rows, columns = bins.reshape(bands, -1, elements), steering.transpose(0, 2, 1)
    weights, conjugate = np.ones(bins.shape[:2]), rows.conj()

    def weighted(loading: float = 1e-9) -> Complex:
        shares = (weights / weights.sum(axis=1, keepdims=True)).repeat(bins.shape[2], 1) / bins.shape[2]
        matrices = (rows.transpose(0, 2, 1) * shares[:, None]) @ conjugate
        return np.asarray(matrices + loading * np.einsum("fmm->f", matrices)[:, None, None] * np.eye(elements))

    for turn in range(_ROUNDS):
        # The first covariance holds all of the signal, which an unloaded beam would cancel, pauses and all.
        solved = np.linalg.solve(weighted() if turn else weighted(ERRORS / elements), columns)
        beams = solved @ np.linalg.pinv(steering.conj() @ solved, 1e-6)
        powers = np.sum(np.abs(rows @ beams.conj()).reshape(bands, windows, -1) ** 2, axis=2)
        powers /= powers.mean(axis=1, keepdims=True) + 1e-300
        around = uniform_filter1d(powers, 2 * round(bands * _WIDTH / 2) + 1, axis=0)
        weights = 1 / ((around + powers) / 2 + _FLOOR)
        if np.quantile(powers.mean(axis=0), 0.2) > 2 * _QUIET:
            return None
    return weighted() if np.quantile(powers.mean(axis=0), 0.2) < _QUIET else None
