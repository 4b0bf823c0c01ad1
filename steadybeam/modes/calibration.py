"""Calibrate an array from measurements of a beacon."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from steadybeam.arrays.calibrated.array import CalibratedArray, find_calibration
from steadybeam.arrays.calibrated.basis import Drawing
from steadybeam.arrays.calibrated.fit import Fit
from steadybeam.arrays.calibrated.storage import pack_fit
from steadybeam.arrays.geometry import Array, build_manifold
from steadybeam.calibration.fitting import Validated
from steadybeam.calibration.measurements import Beacons, CalibrationPlan, measure_errors, plan_calibration
from steadybeam.calibration.refresh import refresh_gains, warn_of_mislabel
from steadybeam.calibration.regression import DEAD
from steadybeam.calibration.results import CalibrationResult, ChannelCalibration
from steadybeam.calibration.screening import drop_gross_outliers, fit_without_outliers
from steadybeam.calibration.wiring import find_wiring
from steadybeam.jobs import JobKind
from steadybeam.numerics.chance import GROSS_ERRORS
from steadybeam.numerics.checks import format_list
from steadybeam.numerics.units import decibels
from steadybeam.request import Measurement
from steadybeam.result import Notice


def calibrate(array: Array, measurements: Sequence[Measurement]) -> CalibrationResult:
    """Fit each channel's gain, delay, coupling, position and ripple, as far as the measurements support them.

    Args:
        array: as it was drawn. Or an earlier calibration, whose gains are then refreshed.
        measurements: of a beacon, at any directions and frequencies. One alone gives the gains.

    Raises:
        InputError: the request is wrong; `field` says where.
    """
    return run_calibration(plan_calibration(array, measurements))


def run_calibration(plan: CalibrationPlan) -> CalibrationResult:
    array, earlier = plan.array, find_calibration(build_manifold(plan.array))
    drawn = array.drawn if isinstance(array, CalibratedArray) else replace(array, tolerances=None)
    centre = float(plan.beacons.points[:, 3].min() + plan.beacons.points[:, 3].max()) / 2
    drawing, notices = (earlier.fit.drawing, []) if earlier else find_wiring(drawn, plan.beacons, centre)
    beacons, found = fit_without_outliers(drawing, drop_gross_outliers(drawing, plan.beacons, centre))
    error = None if found.errors is None else float(found.errors.mean())
    if earlier:
        found, error = _choose_refresh(earlier.fit, beacons, found, error)
        notices += warn_of_mislabel(earlier.fit, beacons)
    rejected = np.setdiff1d(plan.beacons.numbers, beacons.numbers).tolist()
    as_drawn = Drawing(drawn, np.arange(len(drawing.order)), np.ones(3)).steer_each(beacons.points)
    return CalibrationResult(
        array=CalibratedArray(
            drawn, pack_fit(found.fit), frequency_hz=array.frequency_hz, tolerances=array.tolerances,
            propagation_speed_m_s=drawn.propagation_speed_m_s,
        ),
        held_out_error_db=None if error is None else decibels(error) / 2,
        nominal_error_db=decibels(float(measure_errors(beacons.vectors, as_drawn).mean())) / 2,
        channels=tuple(_report_channels(found.fit, array.frequency_hz or 0.0)),
        rejected=tuple(rejected),
        warnings=(*plan.notices, *notices, *_warn_of_fit(found.fit, error, rejected)),
    )  # fmt: skip


def _choose_refresh(
    earlier: Fit, beacons: Beacons, afresh: Validated, error: float | None
) -> tuple[Validated, float | None]:
    """New gains, unless a whole new fit errs less wherever either set of measurements lies."""
    refreshed, points = refresh_gains(earlier, beacons), np.vstack([earlier.points, beacons.points])
    kept = refreshed.fit.predict_error(points).mean() - earlier.levels.drift
    if error is not None and afresh.fit.predict_error(points).mean() - afresh.fit.levels.drift < kept:
        levels = afresh.fit.levels._replace(drift=max(afresh.fit.levels.drift, earlier.levels.drift))
        return afresh._replace(fit=replace(afresh.fit, levels=levels)), error
    return refreshed, earlier.levels.held_out + refreshed.fit.levels.refresh


def _report_channels(fit: Fit, frequency_hz: float) -> Iterator[ChannelCalibration]:
    gains, (low, high) = fit.compute_gains(np.array([frequency_hz]))[0], fit.basis.band
    levels, phases = 20 * np.log10(np.abs(gains) + 1e-20), np.angle(gains * gains[0].conjugate(), deg=True)
    mean = levels[np.abs(gains) > DEAD * np.median(np.abs(gains))].mean()
    for level, phase, delay in zip((levels - mean).tolist(), phases.tolist(), fit.delays_s.tolist(), strict=True):
        yield ChannelCalibration(level, phase, delay if high > low else None)


def _warn_of_fit(fit: Fit, error: float | None, rejected: list[int]) -> Iterator[Notice]:
    if rejected:
        names = format_list([f"measurements[{number}]" for number in rejected])
        message = (
            f"left out as contradicting the rest: {names}. Check the stated direction, and whether there was jamming"
        )
        yield Notice("rejected_measurements", message)
    if len(dead := np.flatnonzero(np.abs(fit.gains) <= DEAD * np.median(np.abs(fit.gains)))):
        yield Notice("dead_channel", f"elements {format_list(dead)} hardly receive the beacon: repair or disable them")
    if error is None:
        message = "one direction shows the gains alone, so elsewhere the array is taken to be poor: measure more"
        yield Notice("poor_calibration", message)
    elif error > GROSS_ERRORS:
        message = (
            f"the fit misses directions that it has not seen by {decibels(error) / 2:.0f} dB: check the drawing, the "
            "frequency and the directions, or measure more"
        )
        yield Notice("poor_calibration", message)


CALIBRATION = JobKind("calibration", "calibrations", calibrate)
