"""The probability that a whole sidelobe mask holds at once."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.tolerances import Errors
from steadybeam.constraints.nulls import Allowance
from steadybeam.constraints.shapes import Mask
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
        f"under the array's errors the whole of max_sidelobe_db holds with probability {predicted:.2f}: see "
        f"mask_reliability"
    )
    notices = [Notice("shallow_null", message)] if predicted < (reliability or 0.5) else []
    return RejectionReport(nominal, ceiling, predicted), notices


@lru_cache(maxsize=2)
def _draw_arrays(gain: float, phase: float, elements: int) -> Complex:
    normals = np.random.default_rng(0).standard_normal((2, elements, _ARRAYS))
    return np.asarray(np.exp(gain * normals[0] + 1j * phase * normals[1]), np.complex64)
