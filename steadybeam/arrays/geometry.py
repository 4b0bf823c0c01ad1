"""Array geometries and their steering vectors.

a_m = exp(+j 2π p_m·u / λ) with u = (cos el cos az, cos el sin az, sin el). Angles are in degrees.
Every length is given either in wavelengths, or in metres together with `frequency_hz`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks

SPEED_OF_LIGHT = 299_792_458.0
_FARTHEST = 1e9


def steer(positions: Real, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Complex:
    """Steering vectors (..., M) for positions (M, 3) in wavelengths. The two angles broadcast."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    east = level * np.cos(azimuth)
    direction = np.empty((*east.shape, 3))
    direction[..., 0], direction[..., 1], direction[..., 2] = east, level * np.sin(azimuth), np.sin(elevation)
    return np.asarray(np.exp(2j * np.pi * (direction @ positions.T)))


def aperture(positions: Real) -> float:
    """Twice the largest distance from the centre: at least the array's extent in any direction."""
    return 2 * float(np.linalg.norm(positions - positions.mean(axis=0), axis=1).max())


@dataclass(frozen=True, kw_only=True, eq=False)
class Array(ABC):
    """What all geometries share."""

    tag: ClassVar[tuple[str, str]]
    frequency_hz: float | None = None
    propagation_speed_m_s: float = SPEED_OF_LIGHT

    @abstractmethod
    def _layout(self) -> Real: ...

    def positions(self) -> Real:
        """Element positions (M, 3), in wavelengths."""
        positions = self._layout()
        if not np.abs(positions).max() <= _FARTHEST:
            raise InputError("", f"spans more than {_FARTHEST:g} wavelengths; check the units")
        return positions

    def steering_vector(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Complex:
        """Shape (M,) for one direction, and one row per direction for many."""
        return steer(self.positions(), azimuth_deg, elevation_deg)

    def _length(self, stem: str) -> tuple[str, ArrayLike, float]:
        """The field that gives the length `stem`, its value, and the wavelengths in one of its units."""
        wavelengths, metres = getattr(self, f"{stem}_wavelengths"), getattr(self, f"{stem}_m")
        if (wavelengths is None) == (metres is None):
            raise InputError(f"{stem}_wavelengths", f"give exactly one of {stem}_wavelengths and {stem}_m")
        if metres is None:
            return f"{stem}_wavelengths", wavelengths, 1.0
        if self.frequency_hz is None:
            raise InputError("frequency_hz", f"is needed to turn {stem}_m into wavelengths")
        speed = checks.number("propagation_speed_m_s", self.propagation_speed_m_s, 1e-3, 1e12)
        return f"{stem}_m", metres, checks.positive("frequency_hz", self.frequency_hz, 1e18) / speed


@dataclass(frozen=True, eq=False)
class LineArray(Array):
    """Elements along +y with the first at the origin, so azimuth 0 is broadside."""

    tag = ("type", "ula")
    elements: int
    spacing_wavelengths: float | None = None
    spacing_m: float | None = None

    def _layout(self) -> Real:
        field, spacing, unit = self._length("spacing")
        positions = np.zeros((checks.whole("elements", self.elements, 1), 3))
        positions[:, 1] = np.arange(len(positions)) * (checks.positive(field, spacing) * unit)
        return positions


@dataclass(frozen=True, eq=False)
class RectangularArray(Array):
    """A grid in the y-z plane, centred on the origin and facing +x.

    Elements count down each column from the top, and the columns run towards +y.
    The spacing is one number, or (between rows, between columns).
    """

    tag = ("type", "ura")
    rows: int
    columns: int
    spacing_wavelengths: ArrayLike | None = None
    spacing_m: ArrayLike | None = None

    def _layout(self) -> Real:
        field, spacing, unit = self._length("spacing")
        steps = checks.real_array(field, spacing).ravel()
        if steps.size > 2 or steps.min() <= 0:
            raise InputError(field, "must be one positive number, or two: between rows, between columns")
        rows, columns = checks.whole("rows", self.rows, 1), checks.whole("columns", self.columns, 1)
        column, row = np.divmod(np.arange(rows * columns), rows)
        across, up = (column - (columns - 1) / 2) * steps[-1], ((rows - 1) / 2 - row) * steps[0]
        return np.column_stack([np.zeros(rows * columns), across, up]) * unit


@dataclass(frozen=True, eq=False)
class CircularArray(Array):
    """A ring in the x-y plane. Element m lies at azimuth 360 m / M."""

    tag = ("type", "uca")
    elements: int
    radius_wavelengths: float | None = None
    radius_m: float | None = None

    def _layout(self) -> Real:
        field, radius, unit = self._length("radius")
        angles = np.linspace(0, 2 * np.pi, checks.whole("elements", self.elements, 1), endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
        return np.asarray(ring * (checks.positive(field, radius) * unit))


@dataclass(frozen=True, eq=False)
class CustomArray(Array):
    """Any positions, one (x, y, z) row per element."""

    tag = ("type", "custom")
    positions_wavelengths: ArrayLike | None = None
    positions_m: ArrayLike | None = None

    def _layout(self) -> Real:
        field, value, unit = self._length("positions")
        positions = np.atleast_2d(checks.real_array(field, value))
        if positions.ndim != 2 or 3 not in positions.shape:
            raise InputError(field, f"must be M × 3, one (x, y, z) row per element, not {checks.shape_of(positions)}")
        return (positions if positions.shape[1] == 3 else positions.T) * unit
