"""Filter taps that have each band's weights at its centre, and go smoothly from one band's to the next.

The plain inverse transform of the weights rings between the centres, because it joins the spectrum's two ends. Here
a spline runs through the weights, and the gain fades to zero over the outer half of the first and last bands.
"""

import math

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from steadybeam._types import Complex, Real
from steadybeam.wideband.grid import Sampling

# The taps' length, in reciprocals of a band's width, and the share of it over which they fade at either end.
_PERIODS, _FADING = 6, 0.25
_OVERSAMPLING, _CORRECTIONS = 2, 2


def length_of(sampling: Sampling, bands: int) -> int:
    return 2 * math.ceil(_PERIODS * bands * sampling.rate_hz / (sampling.to_hz - sampling.from_hz) / 2) + 1


def taps_of(
    weights: Complex, frequencies: Real, sampling: Sampling, advance_s: float | None
) -> tuple[Complex | Real, int]:
    """The taps (T, M) and their delay. The wanted wave reaches the array `advance_s` before the origin, if known."""
    rate, carrier, is_real, low, high = sampling
    width, offsets, responses = (high - low) / len(frequencies), frequencies - carrier, weights.conj()
    if advance_s is None:
        advance_s = -float(np.angle(np.vdot(responses[:-1], responses[1:]))) / (2 * math.pi * width)
    shift, half = round(advance_s * rate), length_of(sampling, len(frequencies)) // 2
    # Without that bulk delay the responses turn slowly, and their taps lie about zero.
    responses = responses * np.exp(2j * np.pi * offsets * shift / rate)[:, None]
    times = np.arange(-half, half + 1)
    fade = np.sin(np.pi / 2 * np.minimum((1 - np.abs(times) / (half + 1)) / (2 * _FADING), 1))[:, None] ** 2
    dense = fft.fftfreq(fft.next_fast_len(_OVERSAMPLING * len(times)), 1 / rate)
    inside = (dense > low - carrier) & (dense < high - carrier)
    edge = np.minimum(dense[inside] - (low - carrier), high - carrier - dense[inside]) / (width / 2)
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1))[:, None] ** 2

    def through(values: Complex) -> Complex:
        spectrum = np.zeros((len(dense), weights.shape[1]), np.complex128)
        spectrum[inside] = taper * _spline(offsets, values, width)(dense[inside])
        taps = fft.ifft(spectrum, axis=0)[times] * fade
        return np.asarray(2 * taps.real if is_real else taps)

    taps = through(responses)
    for _ in range(_CORRECTIONS * (len(frequencies) > 1)):
        taps = taps + through(responses - response_of(taps, half, offsets[0] / rate, width / rate, len(offsets)))
    delay = half - shift
    return np.pad(taps, ((max(-delay, 0), 0), (0, 0))), max(delay, 0)


def _spline(offsets: Real, values: Complex, width: float) -> CubicSpline:
    """It goes straight on beyond the outer centres."""
    if len(values) == 1:
        return CubicSpline(offsets + np.array([-width, width]), values[[0, 0]])
    ends = 2 * values[[0, -1]] - values[[1, -2]]
    knots = np.concatenate([[offsets[0] - width], offsets, [offsets[-1] + width]])
    return CubicSpline(knots, np.vstack([ends[0], values, ends[1]]), bc_type="natural")


def response_of(taps: Complex | Real, delay: int, first: float, step: float, count: int) -> Complex:
    """(count, M) without the delay, at evenly spaced frequencies in cycles per sample."""
    from scipy.signal import zoom_fft

    spectrum = zoom_fft(taps, [first, first + step * count], count, fs=1, axis=0)
    return np.asarray(spectrum * np.exp(2j * np.pi * (first + step * np.arange(count)) * delay)[:, None])
