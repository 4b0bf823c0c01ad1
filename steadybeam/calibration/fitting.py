"""A fit from measurements, with its error on directions that it has not seen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.calibrated.basis import Drawing
from steadybeam.arrays.calibrated.fit import ErrorLevels, Fit
from steadybeam.arrays.manifold import angles
from steadybeam.calibration.gains import fit_gains
from steadybeam.calibration.layout import lay_basis, list_usual_variances
from steadybeam.calibration.measurements import Beacons, measure_errors, normalise_rows
from steadybeam.calibration.regression import Regression, list_groups
from steadybeam.estimation.directions.spatial import choose_view
from steadybeam.numerics.chance import GROSS_ERRORS, NOTICEABLE

# Up to this many directions, and numbers in all vectors, each direction is left out of a whole new fit.
_FEW_DIRECTIONS, _FEW_NUMBERS = 8, 1024
# What a narrow sector does not show may still be there, so no term's prior falls under this share of the usual.
_LEAST_PRIOR = 0.03
_MOST_RESIDUALS = 64


class Validated(NamedTuple):
    """Of each measurement, the `errors` when it is left out, and those that were `foreseen`.

    None from one direction.
    """

    fit: Fit
    errors: Real | None = None
    foreseen: Real | None = None


def fit_and_validate(drawing: Drawing, beacons: Beacons) -> Validated:
    fit, regression = _fit_terms(drawing, beacons)
    count, channels = int(beacons.directions.max()) + 1, len(fit.gains)
    if count == 1:  # nothing shows the error, so it is that of a poor array
        usual = float(fit.variances[1:].sum())
        levels = fit.levels._replace(held_out=max(2 * GROSS_ERRORS, usual), foreseen=usual)
        return Validated(replace(fit, levels=levels))
    if count <= _FEW_DIRECTIONS and beacons.vectors.size <= _FEW_NUMBERS:
        predicted = np.empty_like(beacons.vectors)
        for is_out in beacons.directions == np.arange(count)[:, None]:
            predicted[is_out] = _fit_terms(drawing, beacons.select(~is_out))[0].steer(beacons.points[is_out])
    else:
        predicted = (
            regression.predict_left_out(beacons.directions) * fit.compute_gains(beacons.points[:, 3]) / fit.gains
        )
    errors, foreseen = measure_errors(beacons.vectors, predicted), _foresee_errors(fit, beacons)
    # 1 − coherence² lacks the one dimension of M that the common factor takes. Few directions measure it poorly.
    level = float(errors.mean()) * channels / (channels - 1) * NOTICEABLE * (1 + 1 / count)
    levels = fit.levels._replace(held_out=level, foreseen=float(foreseen.mean()))
    residuals = _collect_residuals(beacons.vectors, predicted, foreseen + levels.noise)
    return Validated(replace(fit, levels=levels, residuals=residuals), errors, foreseen + levels.noise)


def _fit_terms(drawing: Drawing, beacons: Beacons) -> tuple[Fit, Regression]:
    points, drawn = beacons.points, drawing.steer_each(beacons.points)
    positions = drawing.locate(float(np.median(points[:, 3])))
    basis = lay_basis(positions, points)
    gains, delays, _ = fit_gains(beacons.vectors, drawn, offsets := points[:, 3] - basis.centre_hz)
    rows = beacons.vectors * np.exp(2j * np.pi * np.outer(offsets, delays))
    regression, terms = Regression(basis, positions, beacons, rows, drawn, gains).run(), len(basis.kinds)
    usual, conditions = list_usual_variances(basis), int(beacons.conditions.max()) + 1
    variances = np.maximum(regression.variances[:terms], _LEAST_PRIOR * usual) if beacons.directions.any() else usual
    # A new condition differs from the mean of those that were measured.
    levels = ErrorLevels(regression.noise, 0.0, 0.0, NOTICEABLE * regression.drift * (1 + 1 / conditions))
    fit = Fit(
        drawing, basis, normalise_rows(regression.gains), delays, regression.weights[:, :terms], points,
        variances * regression.falloff[len(gains) // 2, :terms], levels, np.ones((1, len(gains)), complex),
        _choose_view(drawing, points),
    )  # fmt: skip
    return fit, regression


def _foresee_errors(fit: Fit, beacons: Beacons) -> Real:
    """The posterior variance at each measurement, had its direction been left out."""
    terms, variances = fit.evaluate_typical_terms(beacons.points), np.empty(len(beacons.points))
    for members in list_groups(beacons.directions):
        hat = terms[members] @ fit.posterior_covariance @ terms[members].conj().mT / fit.levels.noise
        inflation = np.einsum("gii->gi", np.linalg.inv(np.eye(members.shape[1]) - hat)).real
        variances[members] = fit.levels.noise * np.maximum(inflation - 1, 0)
    return variances


def _collect_residuals(measured: Complex, predicted: Complex, variances: Real) -> Complex:
    """Relative to each channel's response, and to the error that was foreseen."""
    predicted = normalise_rows(predicted)
    aligned = measured * np.exp(-1j * np.angle(np.vecdot(predicted, measured)))[:, None]
    rows = (aligned - predicted) * np.exp(-1j * np.angle(predicted)) / np.sqrt(variances)[:, None]
    rows = rows[:: len(rows) // (_MOST_RESIDUALS + 1) + 1]
    return normalise_rows(rows.ravel() + 1e-12).reshape(rows.shape)


def _choose_view(drawing: Drawing, points: Real) -> Real:
    """What the drawn array tells apart, and wherever the beacon was. A line keeps one elevation."""
    azimuths, elevations = choose_view(drawing.manifold(float(np.median(points[:, 3]))))
    across, upward = angles(points[:, :3])
    heights = np.append(elevations, upward) if len(elevations) > 1 else np.median(upward, keepdims=True)
    return np.array([[each.min(), each.max()] for each in (np.append(azimuths, across), heights)])
