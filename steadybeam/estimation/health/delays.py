"""Channels that are late against the others.

A late channel spreads each wide source over a further dimension, which raises det R. So the most likely delays d are
those that give the least log det R(d), where R(d) is the covariance after each channel is advanced by its own delay.
Peaks of cross-correlations give a start, and Newton's steps the fractions and their variances.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import chdtri

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.noise.spectrum import decompose_covariance
from steadybeam.numerics import blas
from steadybeam.numerics.chance import DEVIATIONS, FALSE_ALARM, RANGE, ROWS
from steadybeam.numerics.quantiles import median

# A delay is stated if it is known to this many samples, and counts as none if it is less.
_RESOLUTION = 0.05
# Newton's steps, which are shortened where they overshoot. Sound channels need none.
_MOST_STEPS = 24
# The share of the rows that is faded at each end. It costs 0.4 dB of their number.
_FADE = 1 / 16


class Delays(NamedTuple):
    """`samples` is NaN where the data cannot show it. `late` marks the channels that are surely out of step."""

    samples: Real
    late: Flags


def estimate_delays(snapshots: Complex | None, independence: float, positions: Real | None, elements: int) -> Delays:
    """`positions` (M, 3) are in wavelengths."""
    unknown = Delays(np.full(elements, np.nan), np.zeros(elements, bool))
    if snapshots is None or not 2 <= elements <= len(snapshots) * independence / 4:
        return unknown
    rows = snapshots[: max(ROWS, 4 * elements)]
    count, lags = len(rows) * independence, np.zeros(elements, int)
    try:
        fit = level = _Fit(bins := _transform_channels(rows, lags), np.zeros(elements))
        if (peaks := _find_peak_lags(bins, level.matrix, count)).any():
            moved = _Fit(shifted := _transform_channels(rows, peaks), level.delays)
            fit, bins, lags = (moved, shifted, peaks) if moved.cost < level.cost else (fit, bins, lags)
        if np.abs(fractions := _estimate_fractions(bins, fit.matrix)).max() > 2 * _RESOLUTION:
            fit = min(fit, _Fit(bins, fractions), key=lambda each: each.cost)
        share = 1.0
        for _ in range(_MOST_STEPS):
            if count * fit.promised * share < 1:
                break
            tried = _Fit(bins, fit.delays + share * fit.step)
            fit, share = (tried, 1.0) if tried.cost < fit.cost else (fit, share / 2)
    except np.linalg.LinAlgError:
        return unknown
    # Those that the data places well are compared with each other, and the rest with nothing.
    known = (count * fit.curvature * _RESOLUTION**2 > 1) & (fit.curvature > fit.chance / math.sqrt(count))
    if known.sum() < 2:
        return unknown
    samples = np.full(elements, np.nan)
    samples[known] = _subtract_geometry((lags + fit.delays)[known], None if positions is None else positions[known])
    is_real = 2 * count * (level.cost - fit.cost) > chdtri(elements, FALSE_ALARM**2)
    late = is_real & (samples**2 > np.maximum(_RESOLUTION**2, DEVIATIONS**2 / (count * fit.curvature)))
    if not late.any() or lags.any() or _simplifies(level, fit, count):
        return Delays(samples, late)
    # Delays this small do no harm. Where many channels have them, they are those of an echo and not of the channels.
    return unknown if 4 * late.sum() > elements else Delays(samples, unknown.late)


def _transform_channels(rows: Complex, lags: Indices) -> Complex:
    """Each channel advanced by its lag, at unit power. The ends are faded, since a cut looks like a wide source."""
    count = len(rows) - int(np.ptp(lags))
    aligned: Complex = (
        np.take_along_axis(rows, np.arange(count)[:, None] + (lags - lags.min()), 0) if lags.any() else rows
    )
    edge = np.minimum(np.arange(1, count + 1), np.arange(count, 0, -1))[:, None] / (_FADE * count)
    faded = aligned * np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return np.asarray(fft.fft(faded / (np.linalg.norm(faded, axis=0) + 1e-300), axis=0, norm="ortho"))


def _simplifies(level: "_Fit", fit: "_Fit", count: float) -> bool:
    """Whether a source goes away, or half of the noise."""
    before, after = decompose_covariance(level.matrix, count), decompose_covariance(fit.matrix, count)
    return after.sources < before.sources or bool(after.values[-1] < before.values[-1] / 2)


class _Fit:
    """log det R(d), and Newton's step. Rₙ is R with each frequency ω weighted by ωⁿ, and Q is the inverse of R."""

    def __init__(self, bins: Complex, delays: Real) -> None:
        omega = 2 * np.pi * fft.fftfreq(len(bins))[:, None]
        aligned: Complex = bins * np.exp(1j * omega * delays) if delays.any() else bins
        weighted, conjugate, ridge = omega * aligned, aligned.conj(), 1e-12 * np.eye(len(delays))
        self.delays = delays
        self.matrix = np.asarray(aligned.T @ conjugate + ridge, np.complex128)
        first, second, inverse = weighted.T @ conjugate, weighted.T @ weighted.conj(), blas.inverse(self.matrix)
        self.cost, turned = float(np.linalg.slogdet(self.matrix)[1]), first @ inverse
        own = 2 * (second @ inverse).diagonal().real
        hessian = 2 * (inverse.T * (second - turned @ first) + turned * turned.T).real - np.diag(own)
        # What a channel's own noise adds to its curvature by chance, times √K.
        shared = np.abs(inverse) ** 2 @ (1 / inverse.diagonal().real) / inverse.diagonal().real - 1
        noise = np.pi**2 * np.sqrt(np.maximum(shared, 0))
        self.curvature, self.chance = np.maximum(hessian.diagonal(), 1e-300), DEVIATIONS * noise
        values, modes = np.linalg.eigh(hessian)
        slopes = 2 * turned.diagonal().imag @ modes
        moves = slopes / (np.abs(values) + np.abs(values).max() / RANGE + 1e-300)
        self.step, self.promised = np.clip(modes @ moves, -0.5, 0.5), float(slopes @ moves) / 2


def _find_peak_lags(bins: Complex, matrix: Complex, count: float) -> Indices:
    """The lag at which each channel best matches the one that most others resemble, if that is beyond chance."""
    reference = int(np.abs(matrix).sum(axis=0).argmax())
    matches = np.abs(fft.ifft(bins * bins[:, reference, None].conj(), axis=0, norm="forward")) ** 2
    lags = fft.fftfreq(len(bins), 1 / len(bins))[matches.argmax(axis=0)]
    is_real = matches.max(axis=0) - matches[0] > math.log(len(bins) / FALSE_ALARM) / count
    return np.asarray(np.rint(lags) * (is_real & (4 * np.abs(lags) < len(bins))), int)


def _estimate_fractions(bins: Complex, matrix: Complex) -> Real:
    """Delays of under two samples, from how the phase against that channel turns over the band's quarters."""
    products = fft.fftshift(bins * bins[:, np.abs(matrix).sum(axis=0).argmax(), None].conj(), axes=0)
    quarters = np.array([part.sum(axis=0) for part in np.array_split(products, 4)])
    return np.asarray(np.angle(np.vecdot(quarters[1:].T, quarters[:-1].T)) * (2 / np.pi))


def _subtract_geometry(delays: Real, positions: Real | None) -> Real:
    """Against the largest group of channels that agree, or else against a wavefront that crosses the array."""
    near = np.abs(delays[:, None] - delays) < _RESOLUTION
    # Of equal groups the earliest counts, since a fault makes a channel late.
    group = near[np.lexsort((delays, -near.sum(axis=1)))[0]]
    plain = delays - median(delays[group])
    if positions is None or group.all():
        return plain
    terms, crossing = np.column_stack([np.ones(len(delays)), positions]), plain
    for _ in range(_MOST_STEPS // 2):  # least absolute deviations, by reweighting
        weights = 1 / np.sqrt(np.abs(crossing - np.median(crossing)) + _RESOLUTION / 10)
        fitted, _, rank, _ = np.linalg.lstsq(terms * weights[:, None], plain * weights, 1 / RANGE)
        crossing = plain - terms @ fitted
    # Among a few faulty channels, one more than the fit's own terms may lie on it by chance.
    needed = max(group.sum() + 1, rank + 1, min(rank + 2, len(delays)))
    # A band is narrower than its carrier, so a wave takes less than a sample per wavelength.
    is_wave = np.sum(np.abs(crossing) < _RESOLUTION) >= needed and np.linalg.norm(fitted[1:]) < 1
    return np.asarray(crossing if is_wave else plain)
