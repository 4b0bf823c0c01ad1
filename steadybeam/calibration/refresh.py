"""New gains for an earlier fit, which keeps all else."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from steadybeam.arrays.calibrated.fit import Fit
from steadybeam.arrays.manifold import angles, unit_vectors
from steadybeam.calibration.fitting import Validated
from steadybeam.calibration.gains import fit_gains
from steadybeam.calibration.measurements import Beacons, measure_errors, normalise_rows
from steadybeam.estimation.directions.spatial import choose_view
from steadybeam.numerics.chance import ERRORS
from steadybeam.result import Notice


def warn_of_mislabel(earlier: Fit, beacons: Beacons) -> Iterator[Notice]:
    """From one direction, a wrong label passes for a change of the gains. Only the earlier fit can show it."""
    vector, point = beacons.vectors[:1], beacons.points[:1]
    stated = float(measure_errors(vector, earlier.steer(point))[0])
    if beacons.directions.any() or stated < ERRORS:
        return
    azimuths = choose_view(earlier.drawing.manifold(float(point[0, 3])))[0]
    turned = unit_vectors(azimuths, angles(point[:, :3])[1])
    errors = measure_errors(vector, earlier.steer(np.column_stack([turned, np.full(len(turned), point[0, 3])])))
    if errors.min() < stated / 2:
        message = (
            f"the earlier calibration puts this beacon at an azimuth of {azimuths[errors.argmin()]:z.0f}°. "
            "The new gains hold only if the stated direction is right: check it, or add a second"
        )
        yield Notice("poor_calibration", message)


def refresh_gains(earlier: Fit, beacons: Beacons) -> Validated:
    """The fit's own error at the beacons passes for a change of the gains, and so adds to the error everywhere.

    A change counts only as far as it exceeds that error.
    """
    earlier = replace(earlier, levels=earlier.levels._replace(refresh=0.0))
    expected, count = earlier.steer(beacons.points), int(beacons.directions.max()) + 1
    change = fit_gains(beacons.vectors, expected, np.zeros(len(expected))).gains
    change = change * np.exp(-1j * np.angle(change.sum()))
    own = earlier.predict_error(beacons.points) - earlier.levels.drift + beacons.noises
    left = measure_errors(beacons.vectors, expected * change) * (count / (count - 1)) ** 2 if count > 1 else None
    blur = max(float(own.mean()), 0.0 if left is None else float(left.mean())) / count
    share = max(1 - blur / max(float(np.mean(np.abs(change - 1) ** 2)), 1e-300), 0.0)
    # What the new measurements leave beyond the fit's own error is a change of more than the gains.
    excess = 0.0 if left is None else max(float(np.mean(left - own)), 0.0)
    levels = earlier.levels._replace(refresh=blur + excess)
    return Validated(
        replace(earlier, gains=normalise_rows(earlier.gains * (1 + share * (change - 1))), levels=levels), left
    )
