"""What a calibration has found in each channel, and its error over direction."""

from dataclasses import dataclass

import numpy as np

from steadybeam.arrays.calibrated.array import find_calibration
from steadybeam.arrays.calibrated.basis import Drawing
from steadybeam.arrays.geometry import build_manifold
from steadybeam.arrays.manifold import angles
from steadybeam.calibration.measurements import CalibrationPlan, measure_errors
from steadybeam.calibration.results import CalibrationResult


@dataclass(frozen=True)
class CalibrationErrors:
    """By channel, the gain and phase.

    By measurement, 1 − coherence² as drawn, as fitted, and as the array states it.
    """

    gain_db: list[float]
    phase_deg: list[float]
    azimuth_deg: list[float]
    before_db: list[float]
    after_db: list[float]
    stated_db: list[float]
    rejected: list[int]


def compare_errors(plan: CalibrationPlan, result: CalibrationResult) -> CalibrationErrors:
    pattern, (_, vectors, points, *_), count = (
        find_calibration(build_manifold(result.array)),
        plan.beacons,
        len(result.channels),
    )
    assert pattern is not None
    drawn, fit = Drawing(result.array.drawn, np.arange(count), np.ones(3)).steer_each(points), pattern.fit
    errors = measure_errors(vectors, drawn), measure_errors(vectors, fit.steer(points)), fit.predict_error(points)
    before, after, stated = (10 * np.log10(errors)).round(2).tolist()
    gains, phases = ([getattr(each, name) for each in result.channels] for name in ("gain_db", "phase_deg"))
    azimuths = angles(points[:, :3])[0].round(3).tolist()
    return CalibrationErrors(gains, phases, azimuths, before, after, stated, list(result.rejected))
