"""The prior of Z: how far a signal's waveform correlates with the interferers'.

Unrelated waveforms correlate by chance, with a variance of 1 / K. A repeater or an echo correlates by about 1. If it
is hardly late, nearly all of the signal's power passes for its own, and z is as large as that allows. All three
accounts are carried. Snapshots tell which is true, since a late copy correlates at other lags too.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from steadybeam._types import Complex, Real
from steadybeam.estimation.leakage.copy import read_late_copy
from steadybeam.estimation.leakage.separation import Belief, Separation, Waveforms
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FALSE_ALARM, REAL


def build_leakage_priors(
    separation: Separation, variances: Sequence[Real], waveforms: Waveforms | None, copy_probability: float
) -> list[list[Belief]]:
    """For each signal, the mixture for its z. `variances` are those of chance, by signal and source eigenvector."""
    rest = separation.rest
    modes = rest / separation.amplitudes[:, None]
    zero, found = np.zeros(modes.shape[1], np.complex128), []
    for signal, variance in enumerate(variances):
        chance = (modes.conj().T * variance) @ modes
        late = np.eye(len(zero)) / max(len(zero), 1) + 0j
        hardly_late = late + rest.conj().T @ rest / length(separation.wanted[:, signal]) ** 2
        related, copies = copy_probability, list[Belief]()
        if waveforms is not None and len(zero):
            bins = waveforms.bins[:, separation.index_filters(signal)]
            floor, mix = _correlate_over_lags(bins[:, 0], bins[:, 1:])
            chance = chance + np.diag(np.maximum(waveforms.covered * floor - chance.diagonal().real, 0))
            if mix is not None:
                reading, unexplained = read_late_copy(bins[:, 0], bins[:, 1:], mix, chance)
                # One copy has one z, near the reading. It is as likely as the share of the signal that it explains.
                along = np.outer(reading.measured.conj(), reading.measured) + reading.noise_cov
                copy = Belief(zero, along).update(reading)
                share = min(max(1 - unexplained + separation.noise[signal], FALSE_ALARM), 1 - FALSE_ALARM)
                related, copies = 1 / 2, [copy._replace(log_weight=math.log(share))]
        left = 1 - sum(math.exp(copy.log_weight) for copy in copies)
        accounts = (0, 1 - related), (late, related / 2), (hardly_late, related / 2)
        found.append([*(Belief(zero, chance + more, math.log(left * odds)) for more, odds in accounts), *copies])
    return found


def _correlate_over_lags(signal: Complex, others: Complex) -> tuple[Real, Complex | None]:
    """From spectra: each correlation's variance over all lags, and the mix of `others` that is a late copy, if any."""
    lags = fft.ifft(others * signal.conj()[:, None], axis=0)
    energies = np.abs(lags) ** 2
    variance = energies.mean(axis=0) + 1e-300
    lag, other = np.unravel_index((energies / variance).argmax(), lags.shape)
    if energies[lag, other] < variance[other] * (REAL + math.log(lags.size)):
        return variance, None
    return variance, lags[lag] / np.linalg.norm(lags[lag])
