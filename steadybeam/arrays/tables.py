"""Complex values on a grid of azimuths and elevations, and cubic splines through them."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks

# Degrees by which rounding may put a direction outside, and the points that are repeated across the back of a circle.
_EDGE, _OVERLAP = 1e-6, 4


def arrange_on_grid(
    azimuth_deg: ArrayLike, elevation_deg: ArrayLike | None, field: str, rows: Complex
) -> tuple[Real, Real, Complex]:
    """The rising azimuths (A,) and elevations (E,), and the `rows` (directions, C) as (E, A, C).

    The angles are either given for each row, or are the grid's axes, and the rows then run through azimuth first.
    """
    azimuth = checks.real_array("azimuth_deg", azimuth_deg).ravel()
    elevation = np.zeros(1) if elevation_deg is None else checks.real_array("elevation_deg", elevation_deg).ravel()
    if np.abs(elevation).max() > 90 or np.ptp(azimuth) > 360:
        raise InputError("azimuth_deg", "must span at most 360°, with elevations from -90 to 90")
    if len(azimuth) * len(elevation) == len(rows):
        azimuth, elevation = (axis.ravel() for axis in np.meshgrid(azimuth, elevation))
    if not len(azimuth) == len(elevation) == len(rows):
        cause = f"for {len(azimuth)} azimuths and {len(elevation)} elevations"
        raise InputError(field, f"needs one row per direction, but has {len(rows)} {cause}")
    (azimuths, column), (elevations, row) = (np.unique(angles, return_inverse=True) for angles in (azimuth, elevation))
    if not len(set(zip(row, column, strict=True))) == len(azimuths) * len(elevations) == len(rows):
        raise InputError("azimuth_deg", "must give each pair of the table's azimuths and elevations exactly once")
    if len(azimuths) < 2:
        raise InputError("azimuth_deg", "needs at least two azimuths")
    grid = np.empty((len(elevations), len(azimuths), rows.shape[1]), np.complex128)
    grid[row, column] = rows
    return azimuths, elevations, grid


class Table:
    """`values` are (E, A, C). A table that goes round the circle is continued across its ends."""

    def __init__(self, azimuths: Real, elevations: Real, values: Complex) -> None:
        from scipy.interpolate import NdBSpline, make_interp_spline

        start, stop = float(azimuths[0]), float(azimuths[-1])
        if 360 - (stop - start) <= np.diff(azimuths).max() * 1.001:
            once, stop = azimuths < start + 360 - _EDGE, start + 360
            kept = np.arange(-_OVERLAP, once.sum() + _OVERLAP)
            azimuths, values = azimuths[kept % once.sum()] + 360 * (kept // once.sum()), values[:, kept % once.sum()]
        self.extent = (start, stop), (float(elevations[0]), float(elevations[-1]))
        if len(elevations) == 1:
            elevations, values = elevations + np.array([0, 1]), np.concatenate([values, values])
        across = make_interp_spline(azimuths, values.transpose(1, 0, 2), min(3, len(azimuths) - 1))
        upward = make_interp_spline(elevations, across.c.transpose(1, 0, 2), min(3, len(elevations) - 1))
        self._spline = NdBSpline((upward.t, across.t), upward.c, (upward.k, across.k))

    def at(self, azimuth_deg: Real, elevation_deg: Real, strict: bool) -> Complex:
        """(..., C). Outside the table it is an error if `strict`, and otherwise the nearest edge's value."""
        (start, stop), (low, high) = self.extent
        middle = (start + stop) / 2
        azimuth = np.where(
            np.abs(elevation_deg) > 90 - _EDGE, middle, (azimuth_deg - middle + 180) % 360 - 180 + middle
        )
        inside = np.stack([np.clip(elevation_deg, low, high), np.clip(azimuth, start, stop)], axis=-1)
        outside = np.abs(inside - np.stack([elevation_deg, azimuth], axis=-1)).max(axis=-1) > _EDGE
        if strict and outside.any():
            direction = f"({azimuth[outside].flat[0]:.4g}°, {np.asarray(elevation_deg)[outside].flat[0]:.4g}°)"
            covered = f"azimuths {start:g} to {stop:g} and elevations {low:g} to {high:g}"
            raise InputError("", f"the direction {direction} is outside the array's table, which covers {covered}")
        return np.asarray(self._spline(inside.reshape(-1, 2)).reshape(*inside.shape[:-1], self._spline.c.shape[-1]))
