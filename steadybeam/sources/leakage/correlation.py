"""The prior of Z: how far a signal's waveform correlates with the interferers'.

Unrelated waveforms correlate by chance, with a variance of 1 / K. A repeater or a late echo correlates by about 1.
Both accounts are carried. Snapshots tell which is true, since a late copy correlates at other lags too.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from steadybeam._types import Complex, Real
from steadybeam.sources.chance import FALSE_ALARM
from steadybeam.sources.leakage.separation import Belief, Separation

# The share of scenes that are taken to hold a copy of the signal, where no waveform says so.
_RELATED = 0.01


def priors(
    separation: Separation, variances: Sequence[Real], waveforms: Complex | None, covered: float
) -> list[list[Belief]]:
    """`variances` are by signal and source eigenvector.

    `waveforms` (K, r) are the outputs of all the filters, over the share `covered` of the capture.
    """
    count = separation.count
    modes = separation.rest / separation.amplitudes[:, None]
    zero, found = np.zeros(modes.shape[1], np.complex128), []
    for signal, variance in enumerate(variances):
        chance = (modes.conj().T * variance) @ modes
        related, share = np.eye(len(zero)) / max(len(zero), 1) + 0j, _RELATED
        if waveforms is not None and len(zero):
            floor, copy = _lagged(waveforms[:, signal], waveforms[:, count:])
            chance = chance + np.diag(np.maximum(covered * floor - chance.diagonal().real, 0))
            if copy is not None:
                related, share = np.outer(copy, copy.conj()), 0.5
        found.append([Belief(zero, chance, math.log(1 - share)), Belief(zero, chance + related, math.log(share))])
    return found


def _lagged(signal: Complex, others: Complex) -> tuple[Real, Complex | None]:
    """The variance of each correlation over all lags, and the mix of `others` that is a late copy, if one is."""
    lags = fft.ifft(fft.fft(others, axis=0) * fft.fft(signal).conj()[:, None], axis=0) / len(signal)
    energies = np.abs(lags) ** 2
    variance = energies.mean(axis=0) + 1e-300
    lag, other = np.unravel_index((energies / variance).argmax(), lags.shape)
    if energies[lag, other] < variance[other] * math.log(lags.size / FALSE_ALARM):
        return variance, None
    return variance, lags[lag] / np.linalg.norm(lags[lag])
