"""Element patterns. Each is given for an element that faces +x, and is turned to the element's own normal."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Span, angles, unit_vectors
from steadybeam.arrays.tables import Table, arrange_on_grid
from steadybeam.errors import InputError
from steadybeam.numerics import checks

# The field for unit vectors (..., 3) in the element's own axes, and whether a direction that it lacks is an error.
Field = Callable[[Real, bool], Complex | Real]


class Element(ABC):
    tag: ClassVar[tuple[str, str]]

    @abstractmethod
    def _field(self) -> Field: ...


@dataclass(frozen=True)
class CosineElement(Element):
    """A field of cosⁿ(az) cosⁿ(el), where n is `power`, and zero behind."""

    tag = ("type", "cosine")
    power: float = 1.5

    def _field(self) -> Field:
        power = checks.number("power", self.power, 0, 100)
        return lambda towards, strict: np.maximum(towards[..., 0], 0) ** power * (towards[..., 0] > -1e-12)


@dataclass(frozen=True, eq=False)
class TabulatedElement(Element):
    """The complex field `response`, with a row per elevation and a column per azimuth, or one value per direction.

    With a `vertical_response` the element is polarised: it answers `response` × Eₕ + `vertical_response` × Eᵥ.
    """

    tag = ("type", "table")
    azimuth_deg: ArrayLike
    response: ArrayLike
    elevation_deg: ArrayLike | None = None
    vertical_response: ArrayLike | None = None

    def _field(self) -> Field:
        values, azimuths = checks.complex_array("response", self.response), np.size(self.azimuth_deg)
        if values.ndim == 2 and values.shape[0] == azimuths != values.shape[1]:
            values = values.T
        table = Table(*arrange_on_grid(self.azimuth_deg, self.elevation_deg, "response", values.reshape(-1, 1)))
        return lambda towards, strict: table.at(*angles(towards), strict)[..., 0]


class Facing:
    """Elements of one kind, each turned to its normal: first in elevation, then in azimuth."""

    extent: tuple[Span, Span] = (-180.0, 180.0), (-90.0, 90.0)

    def __init__(self, field: Field, normals_deg: ArrayLike | None, elements: int) -> None:
        normals = np.atleast_2d(checks.real_array("normals_deg", (0, 0) if normals_deg is None else normals_deg))
        normals = normals.T if normals.shape == (2, elements) != (2, 2) else normals
        if normals.shape not in ((1, 2), (elements, 2)):
            cause = f"an azimuth and an elevation per element, not {checks.shape_of(normals)}"
            raise InputError("normals_deg", f"must be {elements} × 2, {cause}")
        self.common, self._field = bool((normals == normals[0]).all()), field
        azimuth, elevation = normals[: 1 if self.common else None].T
        axes = (azimuth, elevation), (azimuth + 90, 0 * elevation), (azimuth, elevation + 90)
        self.axes = np.stack([unit_vectors(*axis) for axis in axes], axis=1)

    def field(self, towards: Real, strict: bool) -> Complex | Real:
        return self._field((self.axes @ towards[..., None])[..., 0], strict)
