"""Channels of a time record that run on a clock of their own.

A clock that is fast by ε turns a pair's cross-spectrum by 2π f ε t. The ε that undoes this makes its sum over time
largest (Wang and Doclo, 2016). A moving source turns each pair by another amount, and a clock all its channels alike.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from steadybeam._types import Complex, Indices, Real
from steadybeam.numerics.chance import FAINT
from steadybeam.numerics.checks import format_list
from steadybeam.result import Notice

# The samples in a frame, the parts into which the record is cut, and the most frames that are read of each.
_FRAME, _PARTS, _MOST_FRAMES = 512, 16, 8
# The slips over the whole record that are tried, in samples.
_SLIPS = np.concatenate([-np.geomspace(128, 0.25, 100), [0], np.geomspace(0.25, 128, 100)])
_MOST_CHANNELS = 64


def warn_of_clock_drift(record: Complex, numbers: Indices) -> Iterator[Notice]:
    """`record` is (K, all channels), and `numbers` are the live ones."""
    step = len(record) // _PARTS
    if step < _FRAME or not 2 <= len(numbers) <= _MOST_CHANNELS:
        return
    count = min(step // _FRAME, _MOST_FRAMES)
    frames = record[: step * _PARTS].reshape(_PARTS, step, -1)[:, : count * _FRAME, numbers]
    bins = fft.fft(frames.reshape(_PARTS, count, _FRAME, -1) * np.hanning(_FRAME)[:, None], axis=2)[:, :, ::2]
    slips = _estimate_slips(bins, fft.fftfreq(_FRAME)[::2])
    if not (drifting := slips != 0).any() or np.ptp(slips[drifting]) > np.abs(slips[drifting]).mean() / 2:
        return
    slip = float(np.median(slips[drifting]))
    if 2 * drifting.sum() > len(slips):
        drifting, slip = ~drifting, -slip
    message = (
        f"elements {format_list(numbers[drifting])} run on a clock about {abs(slip) / len(record) * 1e6:.0f} ppm "
        f"{'fast' if slip > 0 else 'slow'}, so they drift against the others: use one clock, resample them, "
        f"or disable them"
    )
    yield Notice("clock_drift", message)


def _estimate_slips(bins: Complex, cycles: Real) -> Real:
    """By how many samples each channel falls behind the first over the record. 0 unless that plainly fits better."""
    cross = np.sum(bins * bins[..., :1].conj(), axis=1)
    cross /= np.sqrt(np.sum(np.abs(bins) ** 2, axis=1) * np.sum(np.abs(bins[..., :1]) ** 2, axis=1)) + 1e-300
    turns = np.exp(2j * np.pi * cycles[:, None, None] * np.outer(_SLIPS, np.arange(_PARTS) / _PARTS))
    fits = np.mean(np.abs(turns @ cross.transpose(1, 0, 2)) ** 2, axis=0)
    by_chance = np.mean(np.sum(np.abs(cross) ** 2, axis=0), axis=0)
    is_real = (fits.max(axis=0) > 1.2 * fits[len(_SLIPS) // 2]) & (fits.max(axis=0) > FAINT / 2 * by_chance)
    return np.where(is_real, _SLIPS[fits.argmax(axis=0)], 0.0)
