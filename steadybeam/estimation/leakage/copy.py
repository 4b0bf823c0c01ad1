"""A late copy of the signal, as from a repeater, shows the signal's own waveform.

The signal's filter gives s = e + z·u, where e is the signal and u are the other filters' outputs. If a mix of u is e
delayed by τ, then s(t) = α·u(t + τ) + z·u(t). So z is a regression, once a search has found τ. Over frequency, the
ratio of s to the copy runs along a circle whose centre is z. A narrow signal shows little of it, and a tone nothing.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from steadybeam._types import Complex
from steadybeam.estimation.leakage.separation import Reading
from steadybeam.numerics import blas
from steadybeam.numerics.chance import FALSE_ALARM, FINE, NEIGHBOURS


def read_late_copy(signal: Complex, others: Complex, mix: Complex, chance: Complex) -> tuple[Reading, float]:
    """From the spectra of s (K,) and u (K, J). Also the share of s that the copy leaves unexplained.

    u is the interferers alone only as far as B is right. That blurs z by its `chance` variance, as it does any z.
    """
    count, interferers = others.shape
    # Frequencies count by the copy's power, so that the noise beside a narrow signal has no say.
    powers = uniform_filter1d(np.abs(others @ mix.conj()) ** 2, NEIGHBOURS, mode="wrap") + 1e-12
    signal, others = signal * np.sqrt(powers), others * np.sqrt(powers)[:, None]
    copy, omega = others @ mix.conj(), 2 * np.pi * fft.fftfreq(count)
    advance = np.exp(1j * omega * _find_delay(signal, copy))
    terms = np.column_stack([others, others * advance[:, None], omega * copy * advance])
    normal = terms.conj().T @ terms
    inverse = blas.inverse(normal + 1e-12 * normal.trace().real * np.eye(len(normal)))
    fitted = inverse @ (terms.conj().T @ signal)
    z, left = fitted[:interferers], blas.length(signal - terms @ fitted) ** 2
    sampling = left * (powers @ powers) / powers.sum() ** 2 * inverse[:interferers, :interferers].conj()
    noise_cov = sampling + chance * (1 + blas.length(z) ** 2)
    return Reading(z, np.eye(interferers, dtype=np.complex128), noise_cov), left / blas.length(signal) ** 2


def _find_delay(signal: Complex, copy: Complex) -> float:
    """The τ, in samples, at which the advanced copy explains most of what the copy itself does not."""
    signal = signal - copy * (np.vdot(copy, signal) / np.vdot(copy, copy))
    # Zeros between the two halves of a spectrum interpolate its correlations.
    spectra = np.zeros((2, FINE * len(copy)), np.complex128)
    spectra[:, np.rint(fft.fftfreq(len(copy)) * len(copy)).astype(int)] = copy * np.conj([signal, copy])
    across, own = np.abs(fft.ifft(spectra)) ** 2
    best = np.argmax(across / (1 + FALSE_ALARM**2 - own / own[0]))
    return float(fft.fftfreq(len(own))[best]) * len(copy)
