"""The probability that a whole sidelobe mask holds at once, and where the main lobe that it leaves free points."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.tolerances import Errors
from steadybeam.constraints.nulls import Allowance
from steadybeam.constraints.shapes import Mask
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.directions.search import likeness
from steadybeam.numerics.chance import NOTICEABLE
from steadybeam.numerics.quantiles import quantile
from steadybeam.numerics.units import decibels
from steadybeam.request import DEFAULT_RELIABILITY
from steadybeam.result import Notice, RejectionReport

_ARRAYS, _ROWS_AT_ONCE = 2000, 256


def simulate_sidelobes(mask: Mask, errors: Errors, weights: Complex) -> Real:
    """The highest sidelobe of each simulated array. A pointing error moves the whole pattern, and so raises none."""
    back = weights.conj() if mask.subarrays is None else weights.conj() @ mask.subarrays
    rows = (mask.list_sidelobe_rows(weights) * back).astype(np.complex64)
    arrays, peaks = _draw_arrays(errors.gain, errors.phase, len(back)), np.zeros(_ARRAYS)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        peaks = np.maximum(peaks, np.abs(rows[start : start + _ROWS_AT_ONCE] @ arrays).max(axis=0))
    return peaks


def report_mask(
    mask: Mask, errors: Errors | None, reliability: float | None, weights: Complex
) -> tuple[RejectionReport, list[Notice]]:
    nominal = decibels(replace(mask, allowance=Allowance()).measure_peak(weights))
    if errors is None:
        return RejectionReport(nominal, None, None), []
    peaks, target = simulate_sidelobes(mask, errors, weights), reliability or DEFAULT_RELIABILITY
    predicted, ceiling = float(np.mean(peaks <= mask.level * (1 + mask.slack))), decibels(quantile(peaks, target))
    message = (
        f"under the array's errors the whole of max_sidelobe_db holds with probability {predicted:.2f}. "
        f"A mask {ceiling - decibels(mask.level):z.1f} dB higher holds with {target:g}: see mask_reliability"
    )
    notices = [Notice("shallow_null", message)] if predicted < (reliability or 0.5) else []
    return RejectionReport(nominal, ceiling, predicted), notices


def warn_of_squint(mask: Mask, points: Sequence[WantedSignal], weights: Complex) -> Iterator[Notice]:
    """The mask leaves the main lobe free, so a beam may meet it by turning away from the `points` that it serves.

    Directions are compared by their likeness to the weights, which the elements' own pattern does not change.
    """
    summit, way = mask.find_summit(weights)
    vectors = np.array([summit, *(point.steering for point in points)])
    gains, likenesses = np.abs(vectors @ weights.conj()), likeness(vectors, weights[None]).ravel()
    if way and likenesses[0] > NOTICEABLE * likenesses[1:].max():
        place, excess = f"({way.azimuth_deg:z.1f}°, {way.elevation_deg:z.1f}°)", decibels(gains[0] / gains[1:].max())
        message = f"the beam of {points[0].label} peaks at {place}, {excess:.1f} dB above its gain where it is aimed"
        yield Notice("beam_squint", f"{message}: ease max_sidelobe_db or the nulls")


@lru_cache(maxsize=2)
def _draw_arrays(gain: float, phase: float, elements: int) -> Complex:
    normals = np.random.default_rng(0).standard_normal((2, elements, _ARRAYS))
    return np.asarray(np.exp(gain * normals[0] + 1j * phase * normals[1]), np.complex64)
