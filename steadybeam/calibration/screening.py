"""Which measurements contradict the rest, as a mislabelled or a jammed one does."""

import numpy as np

from steadybeam._types import Flags, Real
from steadybeam.arrays.calibrated.basis import Drawing
from steadybeam.calibration.fitting import Validated, fit_and_validate
from steadybeam.calibration.gains import fit_gains
from steadybeam.calibration.measurements import Beacons
from steadybeam.numerics.chance import ERRORS, GROSS_ERRORS

# An outlier's error is this many times the median. Fewer directions than this cannot check a whole fit.
_OUTLYING, _FEWEST_DIRECTIONS, _MOST_ROUNDS = 10.0, 6, 4


def drop_gross_outliers(drawing: Drawing, beacons: Beacons, centre_hz: float) -> Beacons:
    """By gains alone. A capture in which no one source stands out is dropped too, unless all are such."""
    errors = fit_gains(beacons.vectors, drawing.steer_each(beacons.points), beacons.points[:, 3] - centre_hz).errors
    is_wrong = errors > max(_OUTLYING / 2 * float(np.median(errors)), 3 * GROSS_ERRORS)
    is_wrong |= beacons.noises > max(_OUTLYING * float(np.median(beacons.noises)), ERRORS)
    return beacons.select(~is_wrong)


def fit_without_outliers(drawing: Drawing, beacons: Beacons) -> tuple[Beacons, Validated]:
    """The measurements that are kept, and their fit. An outlier spoils its neighbours, so the worst go first."""
    found = fit_and_validate(drawing, beacons)
    for _ in range(_MOST_ROUNDS):
        if found.errors is None or found.foreseen is None or beacons.directions.max() + 1 < _FEWEST_DIRECTIONS:
            break
        if not (is_wrong := _find_outliers(found.errors, found.foreseen + beacons.noises)).any():
            break
        found = fit_and_validate(drawing, beacons := beacons.select(~is_wrong))
    return beacons, found


def _find_outliers(errors: Real, foreseen: Real) -> Flags:
    ratios = errors / foreseen
    is_large = errors > max(_OUTLYING * float(np.median(errors)), ERRORS / 2)
    ratios = np.where(is_large & (ratios > _OUTLYING / 2 * np.median(ratios)), ratios, 0)
    return np.asarray(ratios > ratios.max() / 2)
