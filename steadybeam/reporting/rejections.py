"""How deep each null and sidelobe limit is on the nominal array, and on arrays that err by the tolerances."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.tolerances import DRAWS, PerturbedArray
from steadybeam.constraints.nulls import GainLimit, SectorLimit
from steadybeam.constraints.rejections import Rejection, compute_allowance
from steadybeam.numerics.units import decibels
from steadybeam.request import DEFAULT_RELIABILITY
from steadybeam.result import Notice, RejectionReport

# The peaks that are simulated, highest first.
_MOST_PEAKS = 3


def report_rejections(
    rejections: Sequence[Rejection], weights: Complex, notices: list[Notice]
) -> tuple[RejectionReport, ...]:
    """One for each that was asked for. On a polarised array that may be a pair, one for each polarisation."""
    groups = groupby(rejections, lambda rejection: rejection.stated.label)
    return tuple(
        reduce(_add_powers, [_report_rejection(each, weights, notices) for each in group]) for _, group in groups
    )


def _add_powers(first: RejectionReport, second: RejectionReport) -> RejectionReport:
    """Bounds for the worst polarisation, from two orthogonal ones."""

    def add(one: float, other: float) -> float:
        return decibels(math.hypot(10 ** (one / 20), 10 ** (other / 20)))

    ceiling, chance = first.gain_ceiling_db, first.predicted
    return RejectionReport(
        add(first.gain_db, second.gain_db),
        None if ceiling is None else add(ceiling, second.gain_ceiling_db or 0.0),
        None if chance is None else max(chance + (second.predicted or 0.0) - 1, 0.0),
    )


def _report_rejection(rejection: Rejection, weights: Complex, notices: list[Notice]) -> RejectionReport:
    stated, errors, reliability = rejection
    gain = decibels(stated.measure_peak(weights))
    if errors is None:
        return RejectionReport(gain, None, None)
    target = reliability or DEFAULT_RELIABILITY
    exposed: GainLimit = replace(stated, allowance=compute_allowance(errors, 1 - target))
    rows, directions = exposed.peaks(weights, -1.0)
    worst = [(rows[index], directions[index]) for index in np.argsort(-exposed.gains(rows, weights))[:_MOST_PEAKS]]
    if errors.pointing_deg and isinstance(stated, SectorLimit):
        worst += [(corner.elements(), corner) for corner in stated.corners()]
    gains = np.abs(
        [PerturbedArray(errors, stated.combine_subarrays(row), way).responses(weights) for row, way in worst]
    )
    rank = min(int(target * DRAWS), DRAWS - 1)
    ceiling = decibels(float(np.partition(gains, rank)[:, rank].max()))
    predicted = float(np.mean(gains <= stated.level * (1 + stated.slack), axis=1).min()) if stated.level else None
    if predicted is not None and predicted < (0.5 if reliability is None else reliability - 0.01):
        message = (
            f"under the tolerances {stated.label} holds with probability {predicted:.2f}: "
            f"expect {ceiling:.1f} dB with probability {target:g}"
        )
        notices.append(Notice("shallow_null", message))
    return RejectionReport(gain, ceiling, predicted)
