"""Neighbouring bands of a stack that pool their pilots and data, as a resource block's subcarriers do."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from steadybeam._types import Complex, Flags
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks
from steadybeam.numerics.chance import DEVIATIONS
from steadybeam.numerics.masks import check_pilot_gaps
from steadybeam.request import Signal

# Phase slopes that are tried, per cycle across a bundle.
_FINE = 16


def stack_pilots(signals: Sequence[Signal], bands: int, rows: int) -> dict[int, tuple[Complex, Flags]]:
    """Each pilot and where it is known, as F × K in the caller's order of bands."""
    found = {}
    for number, signal in enumerate(signals):
        if signal.pilot is None:
            continue
        with within(f"signals[{number}]"):
            samples, known = check_pilot_gaps(signal.pilot, signal.pilot_known)
            if samples.size == max(samples.shape) and samples.shape != (bands, 1):
                samples, known = np.tile(samples.ravel(), (bands, 1)), np.tile(known.ravel(), (bands, 1))
            if samples.ndim != 2 or len(samples) != bands or samples.shape[1] > rows:
                cause = f"its first axis must be the {bands} bands, and its second at most the {rows} snapshots"
                raise InputError("pilot", f"has shape {checks.shape_of(samples)}, but {cause}")
        rest = (0, 0), (0, rows - samples.shape[1])
        found[number] = np.pad(samples, rest), np.pad(known, rest)
    return found


def group_bands(bands: int, bundle: int) -> list[slice]:
    """For each band, those that it is pooled with. A short last bundle reaches back, so that it is as large."""
    starts = np.minimum(np.arange(bands) // bundle * bundle, bands - bundle).tolist()
    return [slice(start, start + bundle) for start in starts]


def estimate_phase_slope(stack: Complex, pilot: Complex) -> float:
    """How far the channel turns from band to band, in radians, as a timing error makes it. Zero unless it is sure."""
    rows = stack.reshape(-1, stack.shape[-1])
    values, vectors = np.linalg.eigh(rows.T @ rows.conj() / len(rows))
    white = stack @ (vectors.conj() / np.sqrt(np.maximum(values, np.median(values)) + 1e-300))
    channels = (pilot.conj()[:, None] @ white)[:, 0] / (np.linalg.norm(pilot) + 1e-300)
    fits = np.sum(np.abs(fft.fft(channels, _FINE * len(stack), axis=0)) ** 2, axis=1)
    slopes = 2 * np.pi * fft.fftfreq(len(fits))
    # A comb fits several slopes alike, and the least is taken.
    best = int((fits * (1 - np.abs(slopes) / (8 * np.pi))).argmax())
    return float(slopes[best]) if fits[best] > fits[0] + DEVIATIONS else 0.0
