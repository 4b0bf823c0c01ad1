"""A signal that is not white Gaussian noise shows where the interferers leak into it.

Let e = s − z·u be the signal's filter output s less the leak of the other filters' outputs u. At the true z, any
function g of e is uncorrelated with u. The covariance has already used g = e. Each kind of structure offers a further
g, the score of its own model. Only the part that is orthogonal to e counts, and its slope in z and its scatter are
measured on this capture. So where the model fits nothing, or the interferers share it, the reading is worth nothing.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from steadybeam._types import Complex, Real
from steadybeam.estimation.leakage.separation import Account, Reading, Separation, Waveforms
from steadybeam.numerics import blas
from steadybeam.numerics.chance import DEVIATIONS, FALSE_ALARM, NEIGHBOURS, SLIGHT, STEPS
from steadybeam.result import Structure

# The modulus's density is learned on this many points.
_POINTS = 512
# A model that is this many times coarser than the leak responds to it linearly.
_LINEAR = 10.0


class Outputs(NamedTuple):
    """Over time, or over frequency: `signal` (K,), `others` (K, J), and the `noise`'s relative level (K,).

    `run` neighbours make one independent sample.
    """

    signal: Complex
    others: Complex
    noise: Real
    run: float


class _Score(NamedTuple):
    """g, its slope ∂g/∂e, and what the neighbours' part in g adds to the slope of Σ g u* in z."""

    values: Complex
    slopes: Real
    further: Complex | float = 0.0


def learn_from_waveforms(separation: Separation, waveforms: Waveforms) -> dict[int, Structure]:
    """Update each signal's z from Σ g(s − z·u) u* = 0, with the score g that leaves the least variance.

    This is the estimating equation of independent component analysis (Cardoso, 1998), solved by Newton's steps.
    Returns the structure that was used, by signal.
    """
    used, (rows, sources) = dict[int, Structure](), waveforms.outputs.shape
    if rows * waveforms.independence < 2 * NEIGHBOURS + 4 * (sources - separation.count):
        return used
    for signal, prior in enumerate(separation.summaries):
        leak = prior_variance = prior.error_covariance.trace().real
        if leak < SLIGHT * separation.noise[signal]:
            continue
        readers = _choose_readers(separation, signal, waveforms, blas.length(prior.mean) ** 2 + leak > 2 / _LINEAR)
        readings = {name: read(prior.mean, leak) for name, read in readers.items()}
        variances = {name: prior.update(reading).error_covariance.trace().real for name, reading in readings.items()}
        # A reading that removes under half of the variance may owe that to chance.
        if not variances or variances[name := min(variances, key=variances.__getitem__)] > prior_variance / 2:
            continue
        reading, used[signal] = readings[name], name
        for _ in range(STEPS):
            belief = prior.update(reading)
            # A linear reading is good to about a tenth of the leak at which it was taken.
            before, leak = leak, max(belief.error_covariance.trace().real, leak / _LINEAR)
            reading = readers[name](belief.mean, leak)
            if leak > before / 2 or leak < separation.noise[signal] / _LINEAR:
                break
        separation.learn([Account({signal: reading})])
    return used


def _choose_readers(
    separation: Separation, signal: int, waveforms: Waveforms, is_copied: bool
) -> dict[Structure, Callable[[Complex, float], Reading]]:
    """For each structure that the signal shows beyond chance, which is a cheap test."""
    readers, run = dict[Structure, Callable[[Complex, float], Reading]](), 1 / waveforms.independence
    outputs, bins = (each[:, separation.index_filters(signal)] for each in (waveforms.outputs, waveforms.bins))
    in_time = Outputs(outputs[:, 0], outputs[:, 1:], np.ones(len(outputs)), run)
    read = partial(_read_score, separation.compute_filter_noise(signal))
    if _is_uneven(in_time.signal, 1, run):
        readers["modulus"] = partial(read, _score_modulus, in_time)
    # A copy shares the signal's envelope and its spectrum, and only a copy correlates this much.
    if is_copied:
        return readers
    if _is_uneven(in_time.signal, round(NEIGHBOURS * run), run):
        readers["time"] = partial(read, _score_local_power, in_time)
    if _is_uneven(bins[:, 0], NEIGHBOURS, 1.0):
        readers["frequency"] = partial(
            read, _score_local_power, Outputs(bins[:, 0], bins[:, 1:], waveforms.levels, 1.0)
        )
    return readers


def _is_uneven(values: Complex, width: int, run: float) -> bool:
    """Whether the power over `width` neighbours varies more than in Gaussian noise or, for single samples, less."""
    powers = np.abs(values[: len(values) // width * width].reshape(-1, width)) ** 2
    ratio = float(powers.mean(axis=1).var() / (powers.mean() ** 2 + 1e-300)) * max(width / run, 1)
    deviation = 2 / math.sqrt(len(values) / max(width, run))
    return ratio > 1 + DEVIATIONS * deviation or (width == 1 and ratio < 1 - DEVIATIONS * deviation)


def _read_score(
    noise: Complex,
    score: Callable[[Complex, Outputs, float], _Score],
    outputs: Outputs,
    mean: Complex,
    leak: float,
) -> Reading:
    """Σ g u*, linearised at z = `mean`, which may be off by `leak`. `noise` is the covariance of that in s and u."""
    others, along = outputs.others, np.concatenate([[1], -mean]) @ noise
    error, sizes = outputs.signal - others @ mean, np.vecdot(others, others).real
    values, slopes, further = score(error, outputs, abs(along[0] - along[1:] @ mean.conj()) + _LINEAR * leak)
    linear = np.vdot(error * sizes, values).real / (np.vdot(error * sizes, error).real + 1e-300)
    moments, slopes = (values - linear * error)[:, None] * others.conj(), slopes - linear
    observation_matrix = (others.T * slopes) @ others.conj() + further - (slopes @ outputs.noise) * noise[1:, 1:]
    measured = moments.sum(axis=0) - (slopes @ outputs.noise) * along[1:] + mean @ observation_matrix
    # Sums over short runs are independent where single rows are not.
    length = max(min(math.ceil(4 * outputs.run), len(error) // (16 * others.shape[1])), math.ceil(outputs.run))
    runs = np.add.reduceat(moments, np.arange(0, len(error), length))
    noise_cov = runs.conj().T @ runs * (1 + 2 * others.shape[1] / len(runs))
    return Reading(
        measured, observation_matrix, noise_cov + (1e-9 * noise_cov.trace().real + 1e-30) * np.eye(len(noise_cov))
    )


def _score_local_power(error: Complex, outputs: Outputs, blur: float) -> _Score:
    """A Gaussian whose power v is that of its neighbours: g = e / v."""
    width = 2 * round(NEIGHBOURS * outputs.run / 2) + 1
    weights = 1 / (_smooth(np.abs(error) ** 2, width) + blur)
    around = _smooth(error.conj()[:, None] * outputs.others, width)
    return _Score(error * weights, weights, -(around.T * (error * weights**2)) @ outputs.others.conj())


def _score_modulus(error: Complex, outputs: Outputs, blur: float) -> _Score:
    """A density p of the modulus r, learned on the other half of the capture: g = −e (dp/dr) / 2rp."""
    radii = np.abs(error) + 1e-300
    step = 2 * float(np.quantile(radii, 1 - FALSE_ALARM) + 2 * math.sqrt(blur)) / _POINTS
    width, places = max(math.sqrt(blur / 2), step), np.minimum(radii / step, _POINTS / 2 - 1)
    turns, grid = 2j * np.pi * fft.rfftfreq(_POINTS, step), np.arange(_POINTS)
    first, second, half = np.zeros(len(radii)), np.zeros(len(radii)), len(radii) // 2
    for learned, judged in ((slice(half), slice(half, None)), (slice(half, None), slice(half))):
        # A ring's samples spread over its circumference. The mirror image keeps the slope zero at the centre.
        counts = np.bincount(np.rint(places[learned]).astype(int), 1 / np.hypot(radii[learned], width), _POINTS)
        spectrum = 2 * fft.rfft(counts).real * np.exp((turns * width) ** 2 / 2)
        density, slope, bend = fft.irfft(spectrum * turns ** np.arange(3)[:, None])
        density = np.abs(density) + step / (width * np.hypot(grid * step, width))  # no ring rests on one sample
        first[judged] = np.interp(places[judged], grid, -slope / density)
        second[judged] = np.interp(places[judged], grid, (slope / density) ** 2 - bend / density)
    return _Score(error * first / (2 * radii), (first / radii + second) / 4)


def _smooth(values: Complex | Real, width: int) -> Real:
    return np.asarray(uniform_filter1d(values, width, axis=0, mode="wrap"))
