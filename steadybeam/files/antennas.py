"""What field solvers and network analysers write: far fields by theta and phi, and Touchstone files."""

import re
from pathlib import Path

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.errors import InputError

POLARISATIONS, BORESIGHTS = ("theta", "phi", "x", "y", "rhcp", "lhcp"), ("z", "x")
TOUCHSTONE = re.compile(r"\.(s\d+p|ts)", re.IGNORECASE)
_STEP_DEG = 2.5
# A column's name: quoted, or a word with its brackets.
_NAME = re.compile(r'"[^"]*"|[^\s,;"#/(\[]+(?:\s*\([^)]*\))?(?:\s*\[[^\]]*\])?')
_NUMBERS = re.compile(r"[-+.\deE\s,;]+")


def is_far_field(text: str) -> bool:
    return _header(text.splitlines()[:200]) is not None


def _header(lines: list[str]) -> tuple[int, list[str]] | None:
    for place, line in enumerate(lines):
        names = [re.sub(r"\s", "", name.strip('"').lower()) for name in _NAME.findall(line)]
        if len(names) > 2 and all(
            any(re.match(rf"{angle}(?![a-z])", name) for name in names) for angle in ("theta", "phi")
        ):
            return place, names
    return None


def read_far_field(text: str, polarisation: str | None, boresight: str) -> Complex:
    """Rows of azimuth, elevation and field, with a peak of 1. The solver's `boresight` axis becomes our +x.

    With z, its x and y become our y and z. With x, the axes are ours already.
    """
    from scipy.interpolate import RegularGridInterpolator

    lines = text.splitlines()
    place, names = _header(lines) or (0, [])
    rows = [
        re.split(r"[\s,;]+", line.strip())
        for line in lines[place + 1 :]
        if _NUMBERS.fullmatch(line) and re.search(r"\d", line)
    ]
    if {len(row) for row in rows} != {len(names)}:
        raise InputError("", f"names {len(names)} columns, but not all its rows have as many")
    columns = dict(zip(names, np.array(rows, float).T, strict=True))
    theta, phi = (
        _degrees(next(n for n in names if re.match(rf"{angle}(?![a-z])", n)), columns) for angle in ("theta", "phi")
    )
    if len(set(zip(theta, phi, strict=True))) < len(theta):
        raise InputError("", "gives a direction more than once: export one frequency and one port")
    vectors = _vectors(columns, np.radians(theta), np.radians(phi), polarisation)
    # A negative theta lies on the other side of the pole.
    (thetas, row), (phis, column) = (
        np.unique(a.round(6), return_inverse=True) for a in (abs(theta), (phi + 180 * (theta < 0)) % 360)
    )
    grid = np.full((len(thetas), len(phis), vectors.shape[1]), np.nan, complex)
    grid[row, column] = vectors
    if thetas[0] == 0:
        grid[0] = np.nanmean(grid[0], axis=0)
    if np.isnan(grid).any() or len(thetas) < 2 or np.diff([*phis, phis[0] + 360]).max() > 90:
        raise InputError("", "must cover a whole grid of theta and phi, all the way round")
    around = RegularGridInterpolator(
        (thetas, [phis[-1] - 360, *phis, phis[0] + 360]),
        grid[:, [-1, *range(len(phis)), 0]],
        bounds_error=False,
        fill_value=0,
    )
    azimuth, elevation = (
        axis.ravel() for axis in np.meshgrid(np.arange(-180, 180, _STEP_DEG), np.arange(-90, 91, _STEP_DEG))
    )
    x, y, z = unit_vectors(azimuth, elevation).T[[1, 2, 0] if boresight == "z" else [0, 1, 2]]
    down, across = np.arccos(np.clip(z, -1, 1)), np.arctan2(y, x)
    found = around(np.column_stack([np.degrees(down).round(6), np.degrees(across) % 360]))
    field = (
        found[:, 0]
        if found.shape[1] == 1
        else np.vecdot(_polarisation_vectors(down, across, polarisation or ""), found)
    )
    if not np.abs(field).max() > 0:
        raise InputError("", f"has no field in the polarisation {polarisation}")
    return np.asarray(np.column_stack([azimuth, elevation, field / np.abs(field).max()]))


def _degrees(name: str, columns: dict[str, Real]) -> Real:
    return np.degrees(columns[name]) if "rad" in name else columns[name]


def _vectors(columns: dict[str, Real], theta: Real, phi: Real, polarisation: str | None) -> Complex:
    """The field's x, y and z, which are smooth over the poles. Or its size alone, if the file has no more."""
    parts = [_component(columns, name) for name in ("theta", "phi")]
    if parts[0] is not None and parts[1] is not None:
        if polarisation is None:
            raise InputError("", f"has two components: give --polarisation, one of {', '.join(POLARISATIONS)}")
        return np.asarray(
            parts[0][:, None] * _polarisation_vectors(theta, phi, "theta")
            + parts[1][:, None] * _polarisation_vectors(theta, phi, "phi")
        )
    if polarisation is not None:
        raise InputError("", "lacks the theta and phi components that --polarisation needs: export both")
    for name, values in columns.items():
        if re.search(r"gain|dir|total", name):
            linear = np.sqrt(np.abs(values)) if re.search(r"gain|dir", name) else values
            return np.asarray((10 ** (values / 20) if "db" in name else linear)[:, None] + 0j)
    raise InputError("", "has no column of gain, nor the theta and phi components of a field")


def _component(columns: dict[str, Real], which: str) -> Complex | None:
    def named(start: str) -> str | None:
        return next((name for name in columns if re.match(rf"({start})[a-z_]*\(.*{which}", name)), None)

    if (real := named("re")) and (imaginary := named("im")):
        return np.asarray(columns[real] + 1j * columns[imaginary])
    if not ((size := named("abs|mag|db")) and (phase := named("phase|ang|cang"))):
        return None
    is_power = re.search(r"gain|dir", size) or "[]" in size
    amplitude = 10 ** (columns[size] / 20) if "db" in size else np.sqrt(columns[size]) if is_power else columns[size]
    return np.asarray(amplitude * np.exp(1j * np.radians(_degrees(phase, columns))))


def _polarisation_vectors(theta: Real, phi: Real, name: str) -> Complex:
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


def read_coupling(path: Path, frequency_hz: float | None) -> Complex:
    """I − S at that frequency: each receiver matches the file's impedance, and an open element disturbs no other."""
    from skrf.io.touchstone import Touchstone

    hertz, matrices = Touchstone(str(path)).get_sparameter_arrays()
    if frequency_hz is None and len(hertz) > 1:
        raise InputError("", f"covers {hertz[0]:g} to {hertz[-1]:g} Hz: give --frequency")
    wanted = frequency_hz or hertz[0]
    if not hertz[0] * (1 - 1e-6) <= wanted <= hertz[-1] * (1 + 1e-6):
        raise InputError("", f"covers {hertz[0]:g} to {hertz[-1]:g} Hz, and not the design's {wanted:g} Hz")
    scattering = np.apply_along_axis(lambda values: np.interp(wanted, hertz, values), 0, matrices)
    return np.asarray(np.eye(len(scattering)) - scattering)
