"""Once its pilot is subtracted, a signal's filter gives only Z times the interferers' waveforms, and noise."""

import numpy as np

from steadybeam.estimation.leakage.separation import Account, Reading, Separation
from steadybeam.estimation.pilots.fit import PilotFit
from steadybeam.numerics import blas


def read_pilot_residuals(separation: Separation, fits: dict[int, PilotFit]) -> list[Account]:
    """E[s uᴴ] = z E[u uᴴ] on the pilot's rows, for the signal's output s and the interferers' u (J,), less their noise.

    `fits` are by the signals' places in the separation.
    """
    count, rank, filters, readings = separation.count, separation.spectrum.sources, separation.filters, {}
    for signal, fit in fits.items():
        noise = separation.compute_filter_noise(signal)
        moments = filters @ fit.residual[:rank, :rank] @ filters.conj().T
        across, among = moments[signal, count:], moments[count:, count:]
        left = (moments[signal, signal] - across @ blas.pseudo_inverse(among) @ across.conj()).real
        noise_cov = max(left, noise[0, 0].real) / fit.independent * (among + 1e-9 * np.eye(len(among)))
        readings[signal] = Reading(across - noise[0, 1:], among - noise[1:, 1:], noise_cov)
    return [Account(readings)] if readings else []
