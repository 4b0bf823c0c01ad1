"""A beam's shape: a floor over a sector, and a mask over everything outside its main lobe."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Self

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.arrays.tolerances import Direction
from steadybeam.constraints.nulls import Breach, Constraint, Limit, SectorLimit
from steadybeam.constraints.signals import WantedSignal

# A sector is checked at this many points a beamwidth, and constrained at first on every few of them.
SECTOR_DENSITY, _STRIDE = 16, 4
_SLACK = 10 ** (0.005 / 20)


def count_beamwidths(manifold: Manifold, steps: Real) -> Real:
    """How far differences of unit vectors (..., 3) reach. A plain beam of a line has its first null at 1."""
    centred = manifold.positions - manifold.positions.mean(axis=0)
    steps = manifold.turn_into_array(steps)
    return np.asarray(np.sqrt(np.abs(12 * np.vecdot(steps @ (centred.T @ centred / len(centred)), steps))))


@dataclass(eq=False)
class SectorFloor(Limit):
    """Each of the `points` keeps the gain `level`. Any phase will do, but a solver is held to the points' own."""

    points: Sequence[WantedSignal]

    @property
    def footprint(self) -> int:
        return len(self.points)

    def constraints(self) -> list[Constraint]:
        return [point.constraint() for point in (*self.points[:-1:_STRIDE], self.points[-1])]

    def measure_floors(self, weights: Complex) -> Real:
        return np.array([abs(p.response(weights)) - p.model.deviation(weights, p.target) for p in self.points])

    def breach(self, weights: Complex) -> Breach | None:
        floors = self.measure_floors(weights)
        if floors.min() * _SLACK >= self.level:
            return None
        around = np.pad(floors, 1, constant_values=np.inf)
        dips = np.flatnonzero((floors <= around[:-2]) & (floors <= around[2:]) & (floors * _SLACK < self.level))
        return Breach(
            self.level / max(float(floors.min()), 1e-30), [self.points[index].constraint() for index in dips.tolist()]
        )

    def tighten(self, decibels: float) -> Self:
        """A signal's gain is never traded."""
        return self


@dataclass(eq=False)
class Mask(SectorLimit):
    """Holds at every peak but the main lobe's, and wherever lies `reach` beamwidths from all the `aims` (n, 3)."""

    _: KW_ONLY
    aims: Real
    reach: float

    def first_rows(self) -> Complex:
        return self._outside

    @cached_property
    def _outside(self) -> Complex:
        points = self._lay_grid(2 if self._is_region else 5, 4).reshape(-1, 2)
        return self._elements(points[self._measure_distances(points) >= self.reach])

    def peaks(self, weights: Complex, level: float) -> tuple[Complex, list[Direction | None]]:
        rows, directions = super().peaks(weights, level)
        places = np.reshape([way[1:3] for way in directions if way], (-1, 2))
        outside = np.flatnonzero(self._measure_distances(places) > self.reach / 2)
        return rows[outside], [directions[index] for index in outside]

    def find_summit(self, weights: Complex) -> tuple[Complex, Direction | None]:
        """The steering vector and the direction of the pattern's highest peak, which is the main lobe's."""
        rows, directions = SectorLimit.peaks(self, weights, -1.0)
        highest = int(self.gains(rows, weights).argmax())
        return self.combine_subarrays(rows)[highest], directions[highest]

    def list_sidelobe_rows(self, weights: Complex) -> Complex:
        """The elements' responses (n, N) wherever a sidelobe could peak on an array with errors."""
        return np.vstack([self.first_rows(), self.peaks(weights, -1.0)[0]])

    def _measure_distances(self, points: Real) -> Real:
        return np.asarray(count_beamwidths(self.manifold, unit_vectors(*points.T)[:, None] - self.aims).min(axis=1))
