"""All the directions that an array can tell apart, in coordinates whose unit is about one beamwidth."""

import math
from functools import cached_property, lru_cache

import numpy as np

from steadybeam._types import Complex, Real

# Grid points per beamwidth, at best and at least, and the most steering-vector entries that a grid may hold.
_DENSITY, _LEAST_DENSITY, _MOST_ENTRIES = 4.0, 1.5, 6_000_000
# An extent below this many wavelengths is rounding.
_FLAT = 1e-4
_STEP = 1e-5


class Sky:
    """A line array sees one direction cosine and a flat one two. Any other sees azimuth and elevation.

    Direction cosines keep their slope at endfire and on the horizon, where that of an angle vanishes.
    """

    def __init__(self, positions: Real) -> None:
        self._positions = positions - positions.mean(axis=0)
        self._axes = np.linalg.eigh(self._positions.T @ self._positions)[1].T[::-1]
        extents = np.ptp(self._positions @ self._axes.T, axis=0)
        self._angular = bool(extents[2] > _FLAT)
        self.dimensions = 1 + int(extents[1] > _FLAT)
        self._beams = np.full(2, extents.max() + 0.5) if self._angular else extents[: self.dimensions] + 0.5
        area = 4 * math.pi if self._angular else (2.0, math.pi)[self.dimensions - 1]
        affordable = _MOST_ENTRIES / (len(positions) * area * self._beams.prod())
        self._density = min(_DENSITY, affordable ** (1 / self.dimensions))
        self.searchable = bool(extents[0] > _FLAT and self._density >= _LEAST_DENSITY)

    @cached_property
    def grid(self) -> Real:
        """Points (n, dimensions) that cover every direction."""
        counts = np.ceil(self._beams * self._density).astype(int) + 2
        if self._angular:  # a Fibonacci lattice
            index = np.arange(math.ceil(4 * math.pi * counts.prod())) + 0.5
            turns = index * (math.sqrt(5) - 1) / 2 % 1 - 0.5
            return np.asarray(np.column_stack([2 * np.pi * turns, np.arcsin(2 * index / len(index) - 1)]) * self._beams)
        axes = np.meshgrid(*(np.linspace(-1, 1, 2 * count + 1) for count in counts))
        cosines = np.reshape(axes, (self.dimensions, -1)).T
        return np.asarray(cosines[np.linalg.norm(cosines, axis=1) <= 1 + 0.7 / counts.min()] * self._beams)

    @cached_property
    def responses(self) -> Complex:
        return self.steer(self.grid)

    @cached_property
    def energies(self) -> Real:
        return np.abs(self.responses) ** 2

    def steer(self, points: Real) -> Complex:
        """Steering vectors (..., M), with their phase reference at the array's centre."""
        scaled = points / self._beams
        if self._angular:
            azimuth, elevation = scaled[..., 0], scaled[..., 1]
            level = np.cos(elevation)
            towards = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)
        else:
            towards = scaled @ self._axes[: self.dimensions]
        return np.asarray(np.exp(2j * np.pi * (towards @ self._positions.T)))

    def linearised(self, points: Real) -> tuple[Complex, Complex]:
        """The steering vectors (n, M) and their slopes (n, dimensions, M)."""
        waves = self.steer(points[:, None] + _STEP * np.eye(self.dimensions + 1, self.dimensions, -1))
        return waves[:, 0], (waves[:, 1:] - waves[:, :1]) / _STEP


def sky_of(positions: Real) -> Sky | None:
    """None if the array is too large, in wavelengths, to be searched. The last few are kept, with their grids."""
    sky = _kept(positions.tobytes())
    return sky if sky.searchable else None


@lru_cache(maxsize=4)
def _kept(positions: bytes) -> Sky:
    return Sky(np.frombuffer(positions).reshape(-1, 3))
