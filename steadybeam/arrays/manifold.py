"""How an array's channels respond to a direction. Signals, nulls, tolerances, patterns and surveys all ask here.

An element responds with its pattern times exp(+j 2π p·u), where u = (cos el cos az, cos el sin az, sin el). Then come
the coupling, each element's gain, and the subarrays.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Indices, Real
from steadybeam.arrays.polarisation import list_field_axes, read_polarisation
from steadybeam.errors import InputError

Span = tuple[float, float]


class Pattern(Protocol):
    """The elements' responses, apart from the phase that their positions give."""

    # The azimuths and elevations that it covers, and whether all elements have the same response.
    extent: tuple[Span, Span]
    common: bool

    def field(self, towards: Real, strict: bool) -> Complex | Real:
        """(..., N) or (..., 1), for unit vectors (..., N or 1, 3). If `strict`, one that it lacks is an error."""


class _Blend:
    """The pattern for one polarisation, from those for Eₕ and Eᵥ."""

    def __init__(self, horizontal: Pattern, vertical: Pattern, jones: Complex) -> None:
        self.extent, self.common = horizontal.extent, horizontal.common
        self._parts = (horizontal, jones[0]), (vertical, jones[1])

    def field(self, towards: Real, strict: bool) -> Complex | Real:
        return np.asarray(sum(share * pattern.field(towards, strict) for pattern, share in self._parts))


def unit_vectors(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Real:
    """(..., 3). The two angles broadcast."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    east = level * np.cos(azimuth)
    towards = np.empty((*east.shape, 3))
    towards[..., 0], towards[..., 1], towards[..., 2] = east, level * np.sin(azimuth), np.sin(elevation)
    return towards


def angles(towards: Real) -> tuple[Real, Real]:
    """The azimuths and elevations of unit vectors (..., 3), in degrees."""
    east, north, up = towards[..., 0], towards[..., 1], towards[..., 2]
    return np.degrees(np.arctan2(north, east)), np.degrees(np.arctan2(up, np.hypot(east, north)))


@dataclass(frozen=True, eq=False)
class Manifold:
    """`positions` (N, 3) are in wavelengths. `mixing` is the gains (n,), or the coupling with the gains (n, N).

    `subarrays` (channels, n) come last. Tolerances apply just before them. `rotation` (3, 3) turns the array in the
    fixed frame, in which directions are given. A polarised array has `feeds` (N, 2), each element's answer to Eₕ and
    Eᵥ, or a `vertical` pattern beside the horizontal one. It responds to a wave only after `polarise`.
    """

    positions: Real
    pattern: Pattern | None = None
    mixing: Complex | None = None
    subarrays: Complex | None = None
    on_line: bool = False
    wavelength_m: float | None = None
    rotation: Real | None = None
    feeds: Complex | None = None
    vertical: Pattern | None = None

    @property
    def is_polarised(self) -> bool:
        return self.feeds is not None or self.vertical is not None

    @cached_property
    def is_diverse(self) -> bool:
        """Whether a wave's polarisation changes more of its vector than a common factor."""
        return self.vertical is not None or (self.feeds is not None and np.linalg.matrix_rank(self.feeds, 1e-6) > 1)

    def polarise(self, jones: Complex, towards: Real | None = None) -> "Manifold":
        """For waves of this polarisation (2,): in the fixed frame if they come from `towards`, or else the array's."""
        if towards is not None and self.rotation is not None:
            jones = list_field_axes(towards @ self.rotation) @ (jones @ list_field_axes(towards) @ self.rotation)
        if self.pattern is not None and self.vertical is not None:
            return replace(self, pattern=_Blend(self.pattern, self.vertical, jones), vertical=None)
        gains = np.ones(len(self.positions), np.complex128) if self.feeds is None else self.feeds @ jones
        return replace(self, mixing=gains if self.mixing is None else self.mixing * gains, feeds=None)

    def receive(self, polarisation: object, towards: Real | None = None) -> "Manifold":
        """As `polarise`, for a polarisation as a caller states it. Without one, like elements are taken as matched."""
        if polarisation is None:
            if self.is_diverse:
                raise InputError("polarisation", "is needed, since the elements differ in theirs and no data shows it")
            return self
        if not self.is_polarised:
            raise InputError("polarisation", "needs the array's polarisations")
        return self.polarise(read_polarisation("polarisation", polarisation), towards)

    def turn_into_array(self, towards: Real) -> Real:
        """Directions (..., 3) of the fixed frame in the array's own."""
        return towards if self.rotation is None else towards @ self.rotation

    @property
    def channels(self) -> int:
        return len(next(part for part in (self.subarrays, self.mixing, self.positions) if part is not None))

    @cached_property
    def aperture(self) -> float:
        """Twice the largest distance from the centre: at least the array's extent in any direction."""
        return 2 * float(np.linalg.norm(self.positions - self.positions.mean(axis=0), axis=1).max())

    def steer(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0, strict: bool = True) -> Complex:
        """Steering vectors (..., channels). The two angles broadcast."""
        return self.combine_subarrays(self.elements(unit_vectors(azimuth_deg, elevation_deg), strict=strict))

    def elements(self, towards: Real, distance: float | None = None, strict: bool = True) -> Complex:
        """The responses (..., n) before the subarrays, to a plane wave or to a source `distance` wavelengths away."""
        towards = self.turn_into_array(towards)
        if distance is None:
            response, local = np.exp(2j * np.pi * (towards @ self.positions.T)), towards[..., None, :]
        else:
            paths = distance * towards[..., None, :] - self.positions
            lengths = np.linalg.norm(paths, axis=-1)
            if lengths.min() < 1e-6:
                raise InputError("range_m", "puts the source on an element")
            # The difference of two long paths, without their rounding.
            shorter = (2 * distance * towards @ self.positions.T - np.sum(self.positions**2, axis=1)) / (
                distance + lengths
            )
            response, local = np.exp(2j * np.pi * shorter) * (distance / lengths), paths / lengths[..., None]
        return self.apply_mixing(response if self.pattern is None else response * self.pattern.field(local, strict))

    def apply_mixing(self, response: Complex) -> Complex:
        if self.mixing is None:
            return response
        return response * self.mixing if self.mixing.ndim == 1 else response @ self.mixing.T

    def combine_subarrays(self, elements: Complex) -> Complex:
        return elements if self.subarrays is None else elements @ self.subarrays.T

    def scale_channels(self, gains: Real) -> "Manifold":
        """With each channel multiplied by its gain."""
        if self.subarrays is not None:
            return replace(self, subarrays=gains[:, None] * self.subarrays)
        return replace(self, mixing=gains + 0j if self.mixing is None else (gains * self.mixing.T).T)

    def select_channels(self, live: Indices | slice) -> "Manifold":
        """With only these channels."""
        if isinstance(live, slice):
            return self
        if self.subarrays is not None:
            return replace(self, subarrays=self.subarrays[live])
        mixing = np.ones(len(self.positions), np.complex128) if self.mixing is None else self.mixing
        if mixing.ndim == 1 and not self.is_polarised and (self.pattern is None or self.pattern.common):
            return replace(self, positions=self.positions[live], mixing=None if self.mixing is None else mixing[live])
        return replace(self, mixing=(np.diag(mixing) if mixing.ndim == 1 else mixing)[live])
