"""Filter taps that have each band's weights at its centre, and keep its nulls over its whole width.

An interferer may lie anywhere in one band and in no other, so a band's weights must not reach into its neighbours, as
they would through a plain inverse transform. Each edge between two bands gets weights that serve both, and a filter
bank with sharp channels goes from centre to edge to centre. At the two outer edges the weights are zero.
"""

import math
from collections.abc import Sequence

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.modes.wideband.grid import Sampling

# The taps' length in reciprocals of a band's width, and the Kaiser window that then holds a channel's skirts at −80 dB.
_PERIODS, _BETA = 10, 7.8


def count_taps(sampling: Sampling, bands: int) -> int:
    return 2 * math.ceil(_PERIODS * bands * sampling.rate_hz / (sampling.to_hz - sampling.from_hz) / 2) + 1


def compute_taps(
    weights: Complex, covariances: Complex, held: Sequence[Complex], sampling: Sampling, advance_s: float | None
) -> tuple[Complex | Real, int]:
    """The taps (T, M) and their delay. The wanted wave reaches the array `advance_s` before the origin, if known.

    `held` are each band's vectors (n, M) whose responses must not change, each over the change that it can bear.
    """
    from scipy.signal import czt

    rate, carrier, is_real, low, high = sampling
    width = (high - low) / len(weights) / rate
    centres = (low - carrier) / rate + (np.arange(len(weights)) + 0.5) * width
    if advance_s is None:
        shift = round(float(np.angle(np.vdot(weights[:-1], weights[1:]))) / (2 * math.pi * width))
    else:
        shift = round(advance_s * rate)
    # Without that bulk delay the weights turn slowly, and their taps lie about zero.
    knots = np.zeros((2 * len(weights) - 1, weights.shape[1]), np.complex128)
    knots[::2] = weights * np.exp(-2j * np.pi * centres * shift)[:, None]
    for band in range(len(weights) - 1):
        pair = slice(band, band + 2)
        knots[2 * band + 1] = _compute_edge_weights(knots[::2][pair], covariances[pair], np.vstack(held[pair]))

    half = count_taps(sampling, len(weights)) // 2
    times = np.arange(-half, half + 1)
    channel = (
        width / 2 * np.sinc(width / 2 * times) * np.kaiser(len(times), _BETA) * np.exp(2j * np.pi * centres[0] * times)
    )
    turn = np.pi * width
    taps = channel[:, None] * czt(knots.conj(), len(times), np.exp(1j * turn), np.exp(1j * turn * half), axis=0)
    delay = half - shift
    return np.pad(2 * taps.real if is_real else taps, ((max(-delay, 0), 0), (0, 0))), max(delay, 0)


def _compute_edge_weights(weights: Complex, covariances: Complex, held: Complex) -> Complex:
    """The weights nearest to those of two bands, each in the metric of its own R. Unused channels stay unused."""
    used = np.flatnonzero(weights.all(axis=0) if weights.any(axis=1).all() else weights.any(axis=0))
    edge, (first, second) = np.zeros(weights.shape[1], np.complex128), covariances[:, used][:, :, used]
    total = first + second
    if not total.any():
        return np.asarray(weights.mean(axis=0))
    total += 1e-10 * total.trace().real * np.eye(len(used))
    noise = len(used) / np.linalg.inv(total).trace().real * np.vdot(weights, weights).real / 2
    total += noise * held[:, used].T @ held[:, used].conj()
    edge[used] = weights[:, used].mean(axis=0) + np.linalg.solve(
        total, (first - second) @ (weights[0, used] - weights[1, used]) / 2
    )
    return edge


def compute_response(taps: Complex | Real, delay: int, first: float, step: float, count: int) -> Complex:
    """(count, M) without the delay, at evenly spaced frequencies in cycles per sample."""
    from scipy.signal import zoom_fft

    spectrum = zoom_fft(taps, [first, first + step * count], count, fs=1, axis=0)
    return np.asarray(spectrum * np.exp(2j * np.pi * (first + step * np.arange(count)) * delay)[:, None])


def align_taps(taps: Complex | Real, delay: int, channel_delays: Real) -> tuple[Complex | Real, int]:
    """Taps for aligned channels, as taps for channels that are this many samples late."""
    later = max(math.ceil(channel_delays.max()), 0)
    size = len(taps) + later - min(math.floor(channel_delays.min()), 0)
    turns = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(size), channel_delays - later))
    moved = np.fft.ifft(np.fft.fft(taps, size, axis=0) * turns, axis=0)
    return moved if np.iscomplexobj(taps) else moved.real, delay + later
