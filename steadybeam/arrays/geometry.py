"""Arrays as a caller describes them. Angles are in degrees.

Every length is given either in wavelengths, or in metres together with `frequency_hz`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.arrays.elements import Element, Facing, TabulatedElement
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.measured import MeasuredPattern
from steadybeam.arrays.polarisation import read_feeds
from steadybeam.arrays.tables import arrange_on_grid
from steadybeam.arrays.tolerances import Tolerances
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks

SPEED_OF_LIGHT = 299_792_458.0
_FARTHEST = 1e9


@dataclass(frozen=True, kw_only=True, eq=False)
class Array(ABC):
    """What all geometries share.

    Each of the M elements has the pattern `element`, facing its row (azimuth, elevation) of `normals_deg`. The matrix
    `coupling` (M, M) multiplies their responses, then `channel_gains` (M,), and then `subarrays` (S, M), which leave S
    channels. `tolerances` apply to every signal, null and sector that has none of its own. `polarisations` has one for
    each element: `h`, `v`, `rhcp`, `lhcp`, or a slant in degrees from horizontal.
    """

    tag: ClassVar[tuple[str, str]]
    frequency_hz: float | None = None
    propagation_speed_m_s: float = SPEED_OF_LIGHT
    element: Element | None = None
    normals_deg: ArrayLike | None = None
    coupling: ArrayLike | None = None
    channel_gains: ArrayLike | None = None
    subarrays: ArrayLike | None = None
    tolerances: Tolerances | None = None
    polarisations: Sequence[str | float] | None = None

    @abstractmethod
    def _layout(self) -> Real: ...

    def positions(self) -> Real:
        """Element positions (M, 3), in wavelengths."""
        positions = self._layout()
        if not np.abs(positions).max() <= _FARTHEST:
            raise InputError("", f"spans more than {_FARTHEST:g} wavelengths; check the units")
        return positions

    def steering_vector(
        self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0, polarisation: str | float | None = None
    ) -> Complex:
        """Shape (M,) for one direction, and one row per direction for many."""
        return self._manifold().receive(polarisation).steer(azimuth_deg, elevation_deg)

    def _manifold(self) -> Manifold:
        manifold = self._elements()
        if self.polarisations is not None:
            if manifold.vertical is not None:
                raise InputError("polarisations", "do not apply to an element whose table has both components")
            manifold = replace(manifold, feeds=read_feeds(self.polarisations, len(manifold.positions)))
        if self.coupling is None and self.channel_gains is None and self.subarrays is None:
            return manifold
        count, mixing, subarrays = len(manifold.positions), None, None
        if self.subarrays is not None:
            subarrays = np.atleast_2d(checks.complex_array("subarrays", self.subarrays))
            if subarrays.shape != (len(subarrays), count):
                cause = f"a row per channel and a column per element, not {checks.shape_of(subarrays)}"
                raise InputError("subarrays", f"must be S × {count}, {cause}")
        if self.channel_gains is not None:
            if subarrays is not None and np.size(self.channel_gains) == len(subarrays) != count:
                subarrays = checks.vector("channel_gains", self.channel_gains, len(subarrays))[:, None] * subarrays
            else:
                mixing = checks.vector("channel_gains", self.channel_gains, count)
        if self.coupling is not None:
            coupling = np.atleast_2d(checks.complex_array("coupling", self.coupling))
            if coupling.shape != (count, count):
                raise InputError("coupling", f"must be {count} × {count}, not {checks.shape_of(coupling)}")
            mixing = coupling if mixing is None else mixing[:, None] * coupling
        return replace(manifold, mixing=mixing, subarrays=subarrays)

    def _elements(self) -> Manifold:
        positions, pattern, vertical = self.positions(), None, None
        if self.element is not None:
            with within("element"):
                field = checks.require_type("", self.element, Element)._field()
            pattern = Facing(field, self.normals_deg, len(positions))
            if isinstance(self.element, TabulatedElement) and self.element.vertical_response is not None:
                with within("element.vertical_response"):
                    field = replace(self.element, response=self.element.vertical_response)._field()
                vertical = Facing(field, self.normals_deg, len(positions))
        elif self.normals_deg is not None:
            raise InputError("normals_deg", "needs an element, because an isotropic one faces no way")
        wavelength = None if self.frequency_hz is None else 1 / self._per_metre()
        return Manifold(
            positions, pattern, on_line=isinstance(self, LineArray), wavelength_m=wavelength, vertical=vertical
        )

    def _per_metre(self) -> float:
        speed = checks.number("propagation_speed_m_s", self.propagation_speed_m_s, 1e-3, 1e12)
        return checks.positive("frequency_hz", self.frequency_hz, 1e18) / speed

    def _length(self, stem: str) -> tuple[str, ArrayLike, float]:
        """The field that gives the length `stem`, its value, and the wavelengths in one of its units."""
        wavelengths, metres = getattr(self, f"{stem}_wavelengths"), getattr(self, f"{stem}_m")
        if (wavelengths is None) == (metres is None):
            raise InputError(f"{stem}_wavelengths", f"give exactly one of {stem}_wavelengths and {stem}_m")
        if metres is None:
            return f"{stem}_wavelengths", wavelengths, 1.0
        if self.frequency_hz is None:
            raise InputError("frequency_hz", f"is needed to turn {stem}_m into wavelengths")
        return f"{stem}_m", metres, self._per_metre()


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


@dataclass(frozen=True, eq=False)
class MeasuredArray(Array):
    """Measured `responses`, a row per direction, on a grid that is interpolated. Its `positions` are fitted to them."""

    tag = ("type", "measured")
    azimuth_deg: ArrayLike
    responses: ArrayLike
    elevation_deg: ArrayLike | None = None

    def _layout(self) -> Real:
        return self._elements().positions

    def _elements(self) -> Manifold:
        for field in ("element", "normals_deg"):
            if getattr(self, field) is not None:
                raise InputError(field, "does not apply to a measured array, whose responses include it")
        rows = checks.complex_array("responses", self.responses)
        pattern = MeasuredPattern(
            *arrange_on_grid(self.azimuth_deg, self.elevation_deg, "responses", rows.reshape(-1, rows.shape[-1]))
        )
        return Manifold(pattern.positions, pattern, on_line=pattern.extent[1][0] == pattern.extent[1][1])


@dataclass(frozen=True, eq=False)
class StoredArray(Array):
    """An array that a service holds under this `name`. Without a `version`, the newest when the job is accepted."""

    tag = ("type", "stored")
    name: str
    version: int | None = None

    def _layout(self) -> Real:
        raise InputError("name", "is that of an array in a service: design there, or fetch it with Client.array")


def build_manifold(array: Array) -> Manifold:
    """The array, checked."""
    return checks.require_type("", array, Array)._manifold()


def convert_to_metres(array: Array) -> Array:
    """Lengths in wavelengths are those at the array's own frequency."""
    for name, value in vars(array).items():
        metres = name.replace("_wavelengths", "_m")
        if name.endswith("_wavelengths") and value is not None and getattr(array, metres) is None:
            if array.frequency_hz is None:
                raise InputError(
                    name, f"differs from band to band: give {metres}, or the frequency_hz at which it holds"
                )
            lengths = checks.real_array(name, value) / array._per_metre()
            changes: dict[str, Any] = {name: None, metres: lengths.item() if lengths.size == 1 else lengths}
            return replace(array, **changes)
    return array


def retune(array: Array, frequency_hz: float) -> Array:
    """The same elements at another frequency."""
    if frequency_hz == array.frequency_hz:
        return array
    if isinstance(array, MeasuredArray):
        raise InputError("frequency_hz", "cannot retune a measured array, whose table holds at one frequency")
    return replace(convert_to_metres(array), frequency_hz=frequency_hz)
