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
from steadybeam.numerics.blas import inner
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
        f"under the array's errors the whole of max_sidelobe_db holds with probability {predicted:.2f}. With "
        f"{target:g}, "
        f"sidelobes stay under a level {ceiling - decibels(mask.level):z.1f} dB higher"
        + ("" if reliability else ": give mask_reliability to leave room for the errors")
    )
    notices = [Notice("shallow_null", message)] if predicted < (reliability or 0.5) else []
    return RejectionReport(nominal, ceiling, predicted), notices


def warn_of_squint(mask: Mask, points: Sequence[WantedSignal], weights: Complex) -> Iterator[Notice]:
    """The mask leaves the main lobe free, so a beam may meet it by turning away from the `points` that it serves."""
    summit, way = replace(mask, allowance=Allowance()).find_summit(weights)
    served = max(abs(inner(weights, point.steering)) for point in points)
    if way and summit**2 > NOTICEABLE * served**2:
        message = (
            f"the beam of {points[0].label} peaks at ({way.azimuth_deg:z.1f}°, {way.elevation_deg:z.1f}°), "
            f"{decibels(summit / served):.1f} dB above its gain where it is aimed: ease max_sidelobe_db or the nulls"
        )
        yield Notice("beam_squint", message)


@lru_cache(maxsize=2)
def _draw_arrays(gain: float, phase: float, elements: int) -> Complex:
    normals = np.random.default_rng(0).standard_normal((2, elements, _ARRAYS))
    return np.asarray(np.exp(gain * normals[0] + 1j * phase * normals[1]), np.complex64)
