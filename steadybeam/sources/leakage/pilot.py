"""What a known waveform shows of Z."""

import numpy as np

from steadybeam.numerics import blas
from steadybeam.sources.leakage.separation import Separation
from steadybeam.sources.signals.pilot_fit import PilotFit


def learn(separation: Separation, signal: int, fit: PilotFit) -> None:
    """Without the pilot, the signal's filter gives only Z times the interferers' waveforms, and noise."""
    count, rank = separation.mixing.shape[0], separation.spectrum.sources
    moments = separation.filters @ fit.residual[:rank, :rank] @ separation.filters.conj().T
    noise = separation.spectrum.noise * separation.filters @ separation.filters.conj().T
    across, among = moments[signal, count:], moments[count:, count:]
    left = (moments[signal, signal] - across @ blas.pseudo_inverse(among) @ across.conj()).real
    scatter = max(left, noise[signal, signal].real) / fit.rows * (among + 1e-9 * np.eye(len(among)))
    separation.learn(signal, across - noise[signal, count:], among - noise[count:, count:], scatter)
