"""Each channel's gain and delay alone, which is where every fit begins."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.calibration.measurements import measure_errors, normalise_rows
from steadybeam.numerics.chance import FINE, STEPS

_MOST_DELAYS = 4096


class Gains(NamedTuple):
    """`gains` (M,) are at the band's centre, and `errors` (N,) what they leave of each measurement."""

    gains: Complex
    delays_s: Real
    errors: Real


def fit_gains(vectors: Complex, expected: Complex, offsets_hz: Real) -> Gains:
    """yₙ ≈ cₙ g(fₙ) ∘ aₙ, for the `vectors` y and the `expected` a (N, M), by alternating least squares.

    A measurement that fits badly counts for less. `offsets_hz` are from the band's centre.
    """
    expected = normalise_rows(expected)
    delays = _fit_delays(vectors * expected.conj(), offsets_hz)
    expected = expected * np.exp(-2j * np.pi * np.outer(offsets_hz, delays))
    gains = np.linalg.svd(vectors * expected.conj(), full_matrices=False)[2][0]
    for _ in range(STEPS):
        errors = measure_errors(vectors, gains * expected)
        models = (
            expected * (np.vecdot(gains * expected, vectors) / (np.abs(expected) ** 2 @ np.abs(gains) ** 2))[:, None]
        )
        trust = 1 / (1 + (errors / (4 * np.median(errors))) ** 2)
        # A channel that the drawing leaves in the dark keeps a gain of 1.
        gains = normalise_rows((trust @ (models.conj() * vectors) + 1e-9) / (trust @ np.abs(models) ** 2 + 1e-9))
    return Gains(gains, delays, measure_errors(vectors, gains * expected))


def _fit_delays(ratios: Complex, offsets_hz: Real) -> Real:
    """The peak of each channel's periodogram against the strongest channel. Of delays that look alike, the least."""
    frequencies, places = np.unique(offsets_hz, return_inverse=True)
    if len(frequencies) < 2:
        return np.zeros(ratios.shape[1])
    relative = ratios * ratios[:, np.abs(ratios).sum(axis=0).argmax(), None].conj()
    sums = np.zeros((len(frequencies), ratios.shape[1]), np.complex128)
    np.add.at(sums, places, relative)
    count = min(round(FINE * np.ptp(frequencies) / np.median(np.diff(frequencies))), _MOST_DELAYS)
    grid = np.arange(-count, count + 1) / (2 * FINE * np.ptp(frequencies))
    heights = np.abs(np.exp(2j * np.pi * np.outer(grid, frequencies)) @ sums)
    delays = grid[np.argmax(heights * (1 - 0.02 * np.abs(grid / grid[-1]))[:, None], axis=0)]
    turned = sums * np.exp(2j * np.pi * np.outer(frequencies, delays))
    weights, phases = np.abs(turned) + 1e-300, np.angle(turned * turned.sum(axis=0).conj())
    centred = frequencies[:, None] - frequencies @ weights / weights.sum(axis=0)
    delays -= np.sum(weights * centred * phases, axis=0) / (np.sum(weights * centred**2, axis=0) + 1e-300) / (2 * np.pi)
    return np.asarray(delays - delays[0])
