"""A far field on the solver's grid of theta and phi, as a pattern over our azimuth and elevation."""

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.errors import InputError
from steadybeam.files.far_fields.columns import FarField, interpret_columns
from steadybeam.files.far_fields.formats import Columns

POLARISATIONS = ("theta", "phi", "x", "y", "rhcp", "lhcp", "both")
# Each of these pairs of components makes up the whole field.
_BASES = (("theta", "phi"), ("x", "y"), ("rhcp", "lhcp"))
_STEP_DEG = 2.5


def resample_pattern(columns: Columns, polarisation: str | None, boresight: str) -> Complex:
    """Rows of azimuth, elevation and field, with a peak of 1. The solver's `boresight` axis becomes our +x.

    With z, its x and y become our y and z. With x, the axes are ours already. The polarisation
    `both` gives two fields: the horizontal and the vertical one.
    """
    far = interpret_columns(columns)
    azimuth, elevation = (
        axis.ravel() for axis in np.meshgrid(np.arange(-180, 180, _STEP_DEG), np.arange(-90, 91, _STEP_DEG))
    )
    order = [1, 2, 0] if boresight == "z" else [0, 1, 2]
    x, y, z = unit_vectors(azimuth, elevation).T[order]
    theta, phi = np.arccos(np.clip(z, -1, 1)), np.arctan2(y, x)
    if (vectors := _compute_field_vectors(far)) is None:
        field = _interpolate(far, _select_size(far, polarisation)[:, None] + 0j, theta, phi)[:, 0]
    elif polarisation is None:
        raise InputError("", f"has two components: give --polarisation, one of {', '.join(POLARISATIONS)}")
    elif polarisation == "both":
        axes = [unit_vectors(azimuth + 90, 0 * elevation), unit_vectors(azimuth, elevation + 90)]
        field = np.vecdot(np.array(axes)[..., order], _interpolate(far, vectors, theta, phi)).T
    else:
        field = np.vecdot(
            compute_polarisation_vectors(theta, phi, polarisation), _interpolate(far, vectors, theta, phi)
        )
    if not np.abs(field).max() > 0:
        raise InputError("", f"has no field in the polarisation {polarisation}")
    return np.asarray(np.column_stack([azimuth, elevation, field / np.abs(field).max()]))


def _compute_field_vectors(far: FarField) -> Complex | None:
    """The field's x, y and z (n, 3), which are smooth over the poles. None without two components and their phases."""
    for basis in (basis for basis in _BASES if far.fields.keys() >= set(basis)):
        angles = np.radians(far.theta), np.radians(far.phi)
        return np.asarray(
            sum(far.fields[name][:, None] * compute_polarisation_vectors(*angles, name) for name in basis)
        )
    return None


def _select_size(far: FarField, polarisation: str | None) -> Real:
    """Of the component that is asked for, or else the total, or else the only one."""
    if not far.sizes:
        raise InputError("", "has no column of gain, nor two components of a field")
    name = polarisation or (next(iter(far.sizes)) if len(far.sizes) == 1 else "total")
    if name not in far.sizes and polarisation:
        raise InputError("", f"lacks the theta and phi components that --polarisation {name} needs: export both")
    if name not in far.sizes:
        raise InputError("", f"has no total: give --polarisation, one of {', '.join(far.sizes)}")
    shapes = np.array([size / (size.max() or 1) for size in far.sizes[name]])
    if np.ptp(shapes, axis=0).max() > 1e-2:
        raise InputError("", f"has several patterns of the component {name}: export one frequency and one port")
    return np.asarray(shapes[0])


def _interpolate(far: FarField, values: Complex, theta: Real, phi: Real) -> Complex:
    """The `values` (n, k) at other angles, in radians. Beyond the file's thetas they are zero."""
    from scipy.interpolate import RegularGridInterpolator

    if len(set(zip(far.theta, far.phi, strict=True))) < len(far.theta):
        raise InputError("", "gives a direction more than once: export one frequency and one port")
    # A negative theta, or one beyond 180°, lies on the other side of the pole.
    signed = np.where(far.theta > 180 + 1e-3, far.theta - 360, far.theta)
    thetas, row = np.unique(np.abs(signed).round(3), return_inverse=True)
    phis, column = np.unique((far.phi + 180 * (signed < 0)).round(3) % 360, return_inverse=True)
    grid = np.full((len(thetas), len(phis), values.shape[1]), np.nan, complex)
    grid[row, column] = values
    for pole in np.flatnonzero(thetas % 180 == 0):
        grid[pole] = np.where(np.isnan(grid[pole]) | (thetas[pole] == 0), np.nanmean(grid[pole], axis=0), grid[pole])
    if np.isnan(grid).any() or len(thetas) < 2 or np.diff([*phis, phis[0] + 360]).max() > 90:
        raise InputError("", "must cover a whole grid of theta and phi, all the way round")
    axes, wrapped = (thetas, [phis[-1] - 360, *phis, phis[0] + 360]), grid[:, [-1, *range(len(phis)), 0]]
    around = RegularGridInterpolator(axes, wrapped, bounds_error=False, fill_value=0)
    return np.asarray(around(np.column_stack([np.degrees(theta).round(6), np.degrees(phi) % 360])))


def compute_polarisation_vectors(theta: Real, phi: Real, name: str) -> Complex:
    """Unit vectors (n, 3) in the solver's axes. x and y are those of Ludwig's third definition."""
    down = np.column_stack([np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]) + 0j
    across = np.column_stack([-np.sin(phi), np.cos(phi), 0 * phi]) + 0j
    x, y = (
        down * np.cos(phi)[:, None] - across * np.sin(phi)[:, None],
        down * np.sin(phi)[:, None] + across * np.cos(phi)[:, None],
    )
    known = {"theta": down, "phi": across, "x": x, "y": y, "rhcp": (x - 1j * y) / 2**0.5, "lhcp": (x + 1j * y) / 2**0.5}
    if name not in known:
        raise InputError("polarisation", f"must be one of {', '.join(POLARISATIONS)}")
    return np.asarray(known[name])
