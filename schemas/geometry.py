"""One schema per array geometry."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

import steadybeam as sb
from schemas import limits
from schemas.arrays import Matrix, Numbers, Positions, Table, Vector
from schemas.base import Wire, build_union, limit_count, limit_list
from schemas.uncertainty import Tolerances
from steadybeam.arrays.geometry import SPEED_OF_LIGHT
from steadybeam.numerics import checks

ARRAY_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
_Count = Annotated[int, limit_count(limits.ELEMENTS)]


class CosineElement(Wire):
    """A field of cosⁿ(az) cosⁿ(el), and zero behind."""

    builds = sb.CosineElement
    type: Literal["cosine"]
    power: float = 1.5


class TabulatedElement(Wire):
    """The complex field, with a row per elevation and a column per azimuth."""

    builds = sb.TabulatedElement
    type: Literal["table"]
    azimuth_deg: Numbers
    elevation_deg: Numbers | None = None
    response: Matrix
    vertical_response: Matrix | None = None
    """The answer to a vertical field. `response` is then that to a horizontal one."""


Element: Any = build_union("type", {"cosine": CosineElement, "table": TabulatedElement})


Polarisation = Annotated[str, Field(max_length=32)] | float


class _Array(Wire):
    frequency_hz: float | None = None
    """Needed when a length is in metres."""
    propagation_speed_m_s: float = SPEED_OF_LIGHT
    element: Element | None = None
    """Isotropic by default."""
    normals_deg: Positions | None = None
    """M × 2: the azimuth and elevation that each element faces. By default all face +x."""
    coupling: Matrix | None = None
    """M × M. It multiplies every steering vector, before the gains."""
    channel_gains: Vector | None = None
    """M measured complex gains that multiply every steering vector."""
    subarrays: Matrix | None = None
    """S × M: channel s is row s times the elements. Data and weights then have S entries."""
    tolerances: Tolerances | None = None
    """For every signal, null and sector that states none of its own."""
    polarisations: Annotated[list[Polarisation], limit_list(limits.ELEMENTS)] | None = None
    """One per element: h, v, rhcp, lhcp, or a slant in degrees from horizontal."""


class LineArray(_Array):
    """Along +y from the origin, so azimuth 0 is broadside."""

    builds = sb.LineArray
    type: Literal["ula"]
    elements: _Count
    spacing_wavelengths: float | None = None
    spacing_m: float | None = None


class RectangularArray(_Array):
    """In the y-z plane. Elements count down each column. The spacing is one number, or rows then columns."""

    builds = sb.RectangularArray
    type: Literal["ura"]
    rows: _Count
    columns: _Count
    spacing_wavelengths: Numbers | None = None
    spacing_m: Numbers | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        checks.at_most("", self.rows * self.columns, limits.ELEMENTS, "elements")
        return self


class CircularArray(_Array):
    """In the x-y plane, with the first element at azimuth 0."""

    builds = sb.CircularArray
    type: Literal["uca"]
    elements: _Count
    radius_wavelengths: float | None = None
    radius_m: float | None = None


class CustomArray(_Array):
    """One (x, y, z) row per element."""

    builds = sb.CustomArray
    type: Literal["custom"]
    positions_wavelengths: Positions | None = None
    positions_m: Positions | None = None


class MeasuredArray(_Array):
    """A measured manifold: a row of `responses` per direction, on a grid that is interpolated."""

    builds = sb.MeasuredArray
    type: Literal["measured"]
    azimuth_deg: Numbers
    elevation_deg: Numbers | None = None
    responses: Matrix


GEOMETRIES: dict[str, type[Wire]] = {
    "ula": LineArray,
    "ura": RectangularArray,
    "uca": CircularArray,
    "custom": CustomArray,
    "measured": MeasuredArray,
}
DrawnArray: Any = build_union("type", GEOMETRIES)


class CalibratedArray(_Array):
    """As a calibration gives it. Only `frequency_hz` and `tolerances` are for you to change."""

    builds = sb.CalibratedArray
    type: Literal["calibrated"]
    format: int = 1
    drawn: DrawnArray
    fit: dict[str, Table]


class StoredArray(Wire):
    """One that was put at /v1/arrays/{name}."""

    builds = sb.StoredArray
    type: Literal["stored"]
    name: Annotated[str, Field(pattern=ARRAY_NAME)]
    version: Annotated[int, limit_count(limits.ENTRIES)] | None = None
    """By default the newest when the job is accepted."""
    frequency_hz: float | None = None
    """The array is retuned to it."""
    tolerances: Tolerances | None = None
    """In place of its own."""


Array: Any = build_union("type", GEOMETRIES | {"calibrated": CalibratedArray, "stored": StoredArray})


class ArrayHolder(Wire):
    array: Array
