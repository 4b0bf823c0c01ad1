"""Nulls and sidelobe limits. A sector is constrained on a coarse grid and checked on a fine one."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import ClassVar, NamedTuple, Self

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold, Span, unit_vectors
from steadybeam.arrays.tolerances import Direction
from steadybeam.errors import InputError
from steadybeam.numerics.blas import length
from steadybeam.solvers.program import Ceiling, Equality, Margin

# Grid points per beamwidth. On the fine grid, even a lobe of a third of that width is missed by under 0.03 dB.
# A region is searched more coarsely, and then finely around each peak.
_COARSE, _FINE, _FINE_IN_REGION, _ZOOM = 3, 64, 12, 11
_MOST_BEAMWIDTHS = 4000
_BLOCK_ENTRIES = 4_000_000
# An exact null's largest share of ‖w‖‖a‖.
_EXACT_NULL = 1e-9

Constraint = Ceiling | Equality | Margin


class Breach(NamedTuple):
    """The factor by which weights exceed a limit, and constraints that would mend it. An equality has none."""

    excess: float
    constraints: list[Constraint]


@dataclass(eq=False)
class Limit(ABC):
    """A bound on the weights that protects no signal's gain."""

    label: str
    level: float

    @property
    def footprint(self) -> int:
        """About how many steering vectors the limit keeps in memory."""
        return 1

    @abstractmethod
    def constraints(self) -> list[Constraint]:
        """Those to solve with first."""

    @abstractmethod
    def breach(self, weights: Complex) -> Breach | None: ...

    def tighten(self, decibels: float) -> Self:
        return replace(self, level=self.level * 10 ** (-decibels / 20))


class Allowance(NamedTuple):
    """For errors in the elements x: a response counts as mean · |wᴴa| + spread · ‖x ∘ (w at the elements)‖."""

    mean: float = 1.0
    spread: float = 0.0


class Cap(Limit):
    """A ceiling on something that grows in proportion to the weights."""

    @abstractmethod
    def measure_peak(self, weights: Complex) -> float:
        """What is to stay at `level` or below."""


@dataclass(eq=False)
class PowerLimit(Cap):
    """On the amplitude of each of the `elements`, or with `is_total` on the root of their summed power."""

    elements: int
    is_total: bool = False

    def constraints(self) -> list[Constraint]:
        rows = np.eye(self.elements, dtype=np.complex128)
        return [
            Ceiling(0 * rows[:1], self.level, np.ones(self.elements)) if self.is_total else Ceiling(rows, self.level)
        ]

    def measure_peak(self, weights: Complex) -> float:
        return length(weights) if self.is_total else float(np.abs(weights).max())

    def breach(self, weights: Complex) -> Breach | None:
        excess = self.measure_peak(weights) / self.level
        return Breach(excess, []) if excess > 1 + 1e-5 else None


@dataclass(eq=False)
class GainLimit(Cap):
    """The gain, with its `allowance`, stays at `level` or below. A level of zero is an exact null.

    Directions are held as the elements' responses, which `subarrays` turn into steering vectors.
    """

    # The share by which the level may be exceeded.
    slack: ClassVar[float]
    subarrays: Complex | None
    allowance: Allowance

    @abstractmethod
    def first_rows(self) -> Complex:
        """The elements' responses (n, N) to constrain first."""

    @abstractmethod
    def peaks(self, weights: Complex, level: float) -> tuple[Complex, list[Direction | None]]:
        """The elements' responses and the directions of the local peaks above `level`."""

    def measure_peak(self, weights: Complex) -> float:
        return float(self.gains(self.peaks(weights, -1.0)[0], weights).max(initial=0.0))

    def combine_subarrays(self, elements: Complex) -> Complex:
        return elements if self.subarrays is None else elements @ self.subarrays.T

    def gains(self, elements: Complex, weights: Complex) -> Real:
        back = weights.conj() if self.subarrays is None else weights.conj() @ self.subarrays
        gains = self.allowance.mean * np.abs(elements @ back)
        if self.allowance.spread:
            gains += self.allowance.spread * np.sqrt(np.abs(elements) ** 2 @ np.abs(back) ** 2)
        return np.asarray(gains)

    def constraints(self) -> list[Constraint]:
        return (
            self._constrain_rows(self.first_rows())
            if self.level
            else [Equality(self.combine_subarrays(self.first_rows())[0], 0.0)]
        )

    def breach(self, weights: Complex) -> Breach | None:
        level = self.level * (1 + self.slack) or _EXACT_NULL * length(weights) * length(self.first_rows())
        rows, _ = self.peaks(weights, level)
        if not len(rows):
            return None
        return Breach(float(self.gains(rows, weights).max()) / level, self._constrain_rows(rows) if self.level else [])

    def _constrain_rows(self, elements: Complex) -> list[Constraint]:
        """Directions in which every element is equally strong share one cone."""
        if not len(elements):
            return []
        rows, sizes = self.allowance.mean * self.combine_subarrays(elements), self.allowance.spread * np.abs(elements)
        if not self.allowance.spread:
            return [Ceiling(rows, self.level)]
        groups = [(rows, sizes.max(axis=0))]
        if np.ptp(sizes, axis=0).max() > 1e-9 * sizes.max():
            groups = [(row[None], size) for row, size in zip(rows, sizes, strict=True) if size.any()]
        if self.subarrays is None:
            return [Ceiling(part, self.level, size) for part, size in groups]
        return [Ceiling(part, self.level, (self.subarrays * size).conj().T) for part, size in groups]


@dataclass(eq=False)
class PointLimit(GainLimit):
    slack = 1e-5
    elements: Complex
    direction: Direction | None

    def first_rows(self) -> Complex:
        return self.elements[None]

    def peaks(self, weights: Complex, level: float) -> tuple[Complex, list[Direction | None]]:
        count = int(not self.gains(self.first_rows(), weights)[0] <= level)
        return self.first_rows()[:count], [self.direction] * count


@dataclass(eq=False)
class SectorLimit(GainLimit):
    """Over a span of azimuths and one of elevations, either of which may be a single angle.

    Only a sector that was widened for pointing errors may reach beyond the array's table: it is not `strict`.
    """

    slack = 10 ** (0.02 / 20) - 1
    manifold: Manifold
    azimuths: Span
    elevations: Span
    distance: float | None = None
    strict: bool = True

    def __post_init__(self) -> None:
        spans = (self.azimuths, self.elevations)
        self._beamwidths = [math.radians(stop - start) * (self.manifold.aperture + 1) for start, stop in spans]
        self._is_region = all(self._beamwidths)
        size = math.prod(max(count, 1) for count in self._beamwidths)
        if size > _MOST_BEAMWIDTHS:
            raise InputError("", f"spans {size:.0f} beamwidths, and the limit is {_MOST_BEAMWIDTHS}")

    @property
    def footprint(self) -> int:
        cones = len(self.manifold.positions) // 8 if self.allowance.spread else 0
        return self._lay_grid(_COARSE, 4).size // 2 * (1 + cones) + len(self._blocks[0]) // 3

    def first_rows(self) -> Complex:
        return self._elements(self._lay_grid(2 if self._is_region else _COARSE, 4).reshape(-1, 2))

    def corners(self) -> list[Direction]:
        pairs = {(azimuth, elevation) for azimuth in self.azimuths for elevation in self.elevations}
        return [Direction(self.manifold, *pair, self.distance) for pair in sorted(pairs)]

    def peaks(self, weights: Complex, level: float) -> tuple[Complex, list[Direction | None]]:
        blocks = chain([self._first_block], map(self._elements, self._blocks[1:]))
        flat = np.concatenate([self.gains(block, weights) for block in blocks])
        gain = np.pad(flat.reshape(self._fine.shape[:2]), 1, constant_values=-1)
        inner = gain[1:-1, 1:-1]
        peak = (
            (inner > gain[:-2, 1:-1])
            & (inner >= gain[2:, 1:-1])
            & (inner > gain[1:-1, :-2])
            & (inner >= gain[1:-1, 2:])
        )
        points = self._fine[peak & (inner > level * (0.85 if self._is_region else 1))]
        if self._is_region:
            points = np.reshape([self._refine_peak(point, weights) for point in points], (-1, 2))
            points = points[self.gains(self._elements(points), weights) > level]
        directions: list[Direction | None] = [
            Direction(self.manifold, azimuth, elevation, self.distance) for azimuth, elevation in points.tolist()
        ]
        return self._elements(points), directions

    def _refine_peak(self, point: Real, weights: Complex) -> Real:
        low, high = np.transpose([self.azimuths, self.elevations])
        offsets = np.linspace(-1, 1, _ZOOM)[:, None] * (self._fine[1, 1] - self._fine[0, 0])
        near = np.clip(point + np.reshape(np.meshgrid(*offsets.T), (2, -1)).T, low, high)
        return np.asarray(near[self.gains(self._elements(near), weights).argmax()])

    @cached_property
    def _fine(self) -> Real:
        return self._lay_grid(_FINE_IN_REGION, 9) if self._is_region else self._lay_grid(_FINE, 129)

    @cached_property
    def _blocks(self) -> list[Real]:
        points = self._fine.reshape(-1, 2)
        return np.array_split(points, math.ceil(len(points) * len(self.manifold.positions) / _BLOCK_ENTRIES))

    @cached_property
    def _first_block(self) -> Complex:
        return self._elements(self._blocks[0])

    def _lay_grid(self, density: int, least: int) -> Real:
        """(azimuths, elevations, 2)."""
        counts = [least + math.ceil(density * width) if width else 1 for width in self._beamwidths]
        lines = np.linspace(*self.azimuths, counts[0]), np.linspace(*self.elevations, counts[1])
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    def _elements(self, points: Real) -> Complex:
        if not len(points):
            return self._first_block[:0]
        return self.manifold.elements(unit_vectors(points[:, 0], points[:, 1]), self.distance, self.strict)
