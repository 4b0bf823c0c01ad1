"""One schema per array geometry."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

import steadybeam as sb
from schemas import limits
from schemas.arrays import Numbers, Positions
from schemas.base import Wire, counted, tagged
from steadybeam.arrays.geometry import SPEED_OF_LIGHT
from steadybeam.numerics import checks

_Count = Annotated[int, counted(limits.ELEMENTS)]


class _Array(Wire):
    frequency_hz: float | None = None
    """Needed when a length is in metres."""
    propagation_speed_m_s: float = SPEED_OF_LIGHT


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
    def _bounded(self) -> Self:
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


Array: Any = tagged("type", {"ula": LineArray, "ura": RectangularArray, "uca": CircularArray, "custom": CustomArray})
