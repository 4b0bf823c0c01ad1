"""All the directions that an array can tell apart, in coordinates whose unit is about one beamwidth."""

import math
from copy import copy
from functools import cached_property, lru_cache

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.elements import Facing
from steadybeam.arrays.manifold import Manifold, angles, unit_vectors

# Grid points per beamwidth, at best and at least, and the most steering-vector entries that a grid may hold.
_DENSITY, _LEAST_DENSITY, _MOST_ENTRIES = 4.0, 1.5, 6_000_000
# An extent below this many wavelengths is rounding, and one below the second cannot tell one side from the other.
_FLAT, _NEARLY_FLAT = 1e-4, 0.05
_STEP = 1e-5


class Sky:
    """A line of like elements sees one direction cosine and a plane of them two. Any other array sees angles.

    Direction cosines keep their slope at endfire and on the horizon, where that of an angle vanishes.
    """

    def __init__(self, manifold: Manifold) -> None:
        self.manifold, pattern = manifold, manifold.pattern
        self._positions = manifold.positions - manifold.positions.mean(axis=0)
        self._axes = np.linalg.eigh(self._positions.T @ self._positions)[1].T[::-1]
        extents = np.ptp(self._positions @ self._axes.T, axis=0)
        self._shaped = pattern is not None and not pattern.common
        self._angular = bool(self._shaped or extents[2] > _FLAT)
        self._nearly_flat = bool(not self._shaped and extents[2] < _NEARLY_FLAT < extents[1])
        self._extent = np.radians(pattern.extent if pattern is not None else Facing.extent)
        if self._angular:
            self.dimensions = 1 + int(np.ptp(self._extent[1]) > 0)
            self._beams = np.full(self.dimensions, extents.max() + (1 if self._shaped else 0.5))
            area = np.ptp(self._extent, axis=1)[: self.dimensions].prod()
        else:
            self.dimensions = 1 + int(extents[1] > _FLAT)
            self._beams, area = extents[: self.dimensions] + 0.5, (2.0, math.pi)[self.dimensions - 1]
        # Where the channels are bare elements and the points are cosines, the phases are linear in those.
        self._rates = None
        if not self._angular and manifold.mixing is None and manifold.subarrays is None:
            self._rates = 2j * np.pi * self._towards(np.eye(self.dimensions)) @ self._positions.T
        affordable = _MOST_ENTRIES / (len(self._positions) * area * self._beams.prod())
        self._density = min(_DENSITY, affordable ** (1 / self.dimensions))
        self.searchable = bool((self._shaped or extents[0] > _FLAT) and self._density >= _LEAST_DENSITY)

    @cached_property
    def grid(self) -> Real:
        """Points (n, dimensions) that cover every direction."""
        counts = np.ceil(self._beams * self._density).astype(int) + 2
        if self._angular:
            lines = [
                np.linspace(low, high, math.ceil((high - low) * n) + 1)
                for (low, high), n in zip(self._extent, counts, strict=False)
            ]
            return np.asarray(np.reshape(np.meshgrid(*lines), (self.dimensions, -1)).T * self._beams)
        axes = np.meshgrid(*(np.linspace(-1, 1, 2 * count + 1) for count in counts))
        cosines = np.reshape(axes, (self.dimensions, -1)).T
        return np.asarray(cosines[np.linalg.norm(cosines, axis=1) <= 1 + 0.7 / counts.min()] * self._beams)

    @cached_property
    def responses(self) -> Complex:
        return self.steer(self.grid)

    @cached_property
    def energies(self) -> Real:
        return np.abs(self.responses) ** 2

    def turn(self, manifold: Manifold) -> "Sky":
        """For the same array in another attitude. The grid is in the array's own frame, so it is shared."""
        turned = copy(self)
        turned.manifold, turned.grid, turned.responses = manifold, self.grid, self.responses
        return turned

    def steer(self, points: Real) -> Complex:
        """Steering vectors (..., M) of mean power 1, with their phase reference at the array's centre."""
        if self._rates is not None:
            return np.asarray(np.exp(points @ self._rates))
        manifold, towards = self.manifold, self._towards(points)
        response = np.exp(2j * np.pi * (towards @ self._positions.T))
        if self._shaped and manifold.pattern is not None:
            response = response * manifold.pattern.field(towards[..., None, :], False)
        elif manifold.mixing is None and manifold.subarrays is None:
            return np.asarray(response)
        response = manifold.combine_subarrays(manifold.apply_mixing(response))
        return np.asarray(response / np.sqrt(np.mean(np.abs(response) ** 2, axis=-1, keepdims=True) + 1e-300))

    def steer_with_slopes(self, points: Real) -> tuple[Complex, Complex]:
        """The steering vectors (n, M) and their slopes (n, dimensions, M)."""
        if self._rates is not None:
            waves = self.steer(points)
            return waves, waves[:, None] * self._rates
        waves = self.steer(points[:, None] + _STEP * np.eye(self.dimensions + 1, self.dimensions, -1))
        return waves[:, 0], (waves[:, 1:] - waves[:, :1]) / _STEP

    def visible(self, points: Real) -> Real:
        """Each point, or the nearest that is a real direction."""
        if self._angular:
            return points
        return np.asarray(points / np.maximum(np.linalg.norm(points / self._beams, axis=1, keepdims=True), 1))

    def directions(self, points: Real) -> tuple[Real, Real]:
        """Azimuths and elevations. Of those that look alike, the one towards the elements' front, or +x, or else up."""
        towards = self._towards(points)
        if not self._angular or self._nearly_flat:
            pattern, unseen = self.manifold.pattern, self._axes[self.dimensions :]
            towards = towards - towards @ unseen.T @ unseen
            fronts = [*([pattern.axes[0, 0]] if isinstance(pattern, Facing) else []), *np.eye(3)[[0, 1, 2]]]
            front = next(part for axis in fronts if np.linalg.norm(part := axis @ unseen.T @ unseen) > 0.5)
            rest = np.sqrt(np.maximum(1 - np.sum(towards**2, axis=-1, keepdims=True), 0))
            towards = towards + rest * front / np.linalg.norm(front)
        return angles(towards if self.manifold.rotation is None else towards @ self.manifold.rotation.T)

    def _towards(self, points: Real) -> Real:
        scaled = points / self._beams
        if not self._angular:
            return np.asarray(scaled @ self._axes[: self.dimensions])
        elevation = scaled[..., 1] if self.dimensions == 2 else self._extent[1, 0]
        return unit_vectors(np.degrees(scaled[..., 0]), np.degrees(elevation))


def build_sky(manifold: Manifold | None) -> Sky | None:
    """None also if the array is too large to be searched, or diversely polarised.

    The last few are kept, with their grids.
    """
    if manifold is None or manifold.is_diverse:
        return None
    plain = manifold.pattern is None and manifold.mixing is None and manifold.subarrays is None
    sky = _of_positions(manifold.positions.tobytes()) if plain else _of_manifold(manifold)
    if not sky.searchable:
        return None
    return sky if sky.manifold.rotation is manifold.rotation else sky.turn(manifold)


@lru_cache(maxsize=4)
def _of_positions(positions: bytes) -> Sky:
    return Sky(Manifold(np.frombuffer(positions).reshape(-1, 3)))


_of_manifold = lru_cache(maxsize=2)(Sky)
