"""What a calibrated array adds to a signal's or a limit's errors, at its own direction."""

import math

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.calibrated.array import find_calibration
from steadybeam.arrays.channels import Channels
from steadybeam.arrays.manifold import Manifold, Span, unit_vectors
from steadybeam.arrays.tolerances import Direction, Errors, PerturbedArray
from steadybeam.numerics.chance import GROSS_ERRORS
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice

_ROWS = 100


def add_calibration_error(errors: Errors | None, manifold: Manifold | None, towards: Real | None) -> Errors | None:
    """The largest over the unit vectors `towards` (n, 3), or with none the usual one. Half is gain and half phase."""
    if manifold is None or (pattern := find_calibration(manifold)) is None:
        return errors
    variances = pattern.predict_error(
        pattern.fit.points[:, :3] if towards is None else manifold.turn_into_array(towards)
    )
    half = math.log1p(float(variances.mean() if towards is None else variances.max())) / 2
    pointing, gain, phase = errors or (0.0, 0.0, 0.0)
    return Errors(pointing, math.sqrt(gain**2 + half), math.sqrt(phase**2 + half))


def list_directions(azimuths: Span, elevations: Span) -> Real:
    """Enough unit vectors to find a sector's largest error."""
    return unit_vectors(np.linspace(*azimuths, 33), np.unique(np.linspace(*elevations, 9))[:, None]).reshape(-1, 3)


def point_towards(direction: Direction | None) -> Real | None:
    return None if direction is None else unit_vectors(direction.azimuth_deg, direction.elevation_deg)[None]


def draw_mismatch(manifold: Manifold | None, channels: Channels, arrays: PerturbedArray) -> Complex | None:
    """Rows of mismatch (N, M) for a model that is fitted on samples: the calibration's residuals, at this error's size.

    They are used in turn, each time with other phases. Pointing errors are added as a Gaussian.
    """
    if (pattern := find_calibration(manifold)) is None:
        return None
    residuals, rng = pattern.fit.residuals, np.random.default_rng(0)
    if residuals.shape[1] != channels.total:
        residuals = np.ones((1, channels.total), np.complex128)
    rows = np.resize(residuals[:, channels.live], (_ROWS, channels.live_count))
    turns = np.exp(2j * np.pi * rng.random(rows.shape) * (np.arange(_ROWS) >= len(residuals) - 1)[:, None])
    rows = rows * turns * arrays.steering * math.sqrt(arrays.errors.variance)
    if arrays.errors.pointing_deg:
        either_way = arrays.steer_off_target(1.0) - arrays.steering
        rows += rng.standard_normal((_ROWS, len(either_way))) @ either_way / math.sqrt(2)
    return np.asarray(rows)


def warn_outside_calibration(label: str, direction: Direction | None) -> list[Notice]:
    if direction is None or (pattern := find_calibration(direction.manifold)) is None:
        return []
    towards = direction.manifold.turn_into_array(unit_vectors(direction.azimuth_deg, direction.elevation_deg)[None])
    levels, variance = pattern.fit.levels, float(pattern.predict_error(towards)[0])
    if variance < min(10 * (levels.held_out + levels.drift + levels.refresh), max(GROSS_ERRORS, 3 * levels.held_out)):
        return []
    message = f"{label} lies outside the directions or frequencies that were calibrated"
    return [Notice("outside_calibration", f"{message}: its error is taken to be {decibels(variance) / 2:.0f} dB")]
