"""Calibrations of an array."""

from typing import Annotated

import numpy as np
from pydantic import Field

import steadybeam as sb
from schemas import estimates, limits
from schemas.arrays import Matrix, Vector
from schemas.base import Wire, limit_list
from schemas.estimates import JobCost
from schemas.geometry import Array
from schemas.kinds.base import Kind, Pattern
from schemas.requests import Labelled
from steadybeam.arrays.calibrated.storage import MOST_MEASUREMENTS
from steadybeam.calibration.measurements import CalibrationPlan, plan_calibration
from steadybeam.modes.calibration import CALIBRATION, run_calibration
from steadybeam.plots.calibration import CalibrationErrors, compare_errors


class Measurement(Wire):
    """One beacon at a known place. Give one of `vector`, `snapshots` and `covariance`, at any common gain and phase."""

    builds = sb.Measurement
    vector: Vector | None = None
    snapshots: Matrix | None = None
    covariance: Matrix | None = None
    azimuth_deg: float
    elevation_deg: float | None = None
    range_m: float | None = None
    frequency_hz: float | None = None
    """By default the array's."""
    condition: Annotated[str, Field(max_length=limits.NAME_LENGTH)] | float | None = None
    """Any label, such as a temperature or a day. What changes between conditions counts as drift."""


class CalibrationOptions(Wire):
    timeout_seconds: Annotated[float, Field(gt=0, le=limits.TIMEOUT_SECONDS)] | None = None


class CalibrationRequest(Labelled):
    array: Array
    """As it was drawn, or an earlier calibration whose gains are to be refreshed."""
    measurements: Annotated[list[Measurement], limit_list(MOST_MEASUREMENTS)]
    options: CalibrationOptions | None = None


def _estimate(plan: CalibrationPlan) -> JobCost:
    """It allows for a second fit, without outliers."""
    (count, channels), points = plan.beacons.vectors.shape, plan.beacons.points
    directions, frequencies = int(plan.beacons.directions.max()) + 1, len(np.unique(points[:, 3]))
    spatial = 3 + min(channels, 24) + min(directions, 20) + min(directions, 64)
    terms = 13 + spatial * min(frequencies, 3 if spatial < 64 else 2) + int(plan.beacons.conditions.max())
    fit = (
        0.15 + 2e-6 * channels * count * terms + 2e-8 * channels * terms**3 + 2e-9 * channels * count**3 / directions**2
    )
    fits = 2 + directions * (directions <= 8 and count * channels <= 1024)
    memory = estimates.NUMBER * (
        channels * terms * (2 * count + 5 * terms) + 4 * count**2 // directions + 8192 * (frequencies + channels)
    )
    result = 2000 + 25 * channels * (terms + 64) + 250 * channels + 100 * count
    return JobCost(fits * fit, memory, result, result).admit("measurements")


KINDS = (
    Kind(
        CALIBRATION,
        "Calibrate an array from measurements of a beacon",
        CalibrationRequest,
        plan_calibration,
        _estimate,
        run_calibration,
        command="calibrate",
        pattern=Pattern("The error over direction, before and after", CalibrationErrors, compare_errors),
    ),
)
