"""Nulls and sidelobe limits. A sector is constrained on a coarse grid and checked on a fine one."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.geometry import aperture, steer
from steadybeam.errors import InputError

# Grid points per beamwidth. On the fine grid, even a lobe of a third of that width is missed by under 0.03 dB.
_COARSE, _FINE = 3, 64
_MOST_BEAMWIDTHS = 4000
_BLOCK_ENTRIES = 4_000_000


@dataclass(eq=False)
class Limit(ABC):
    """The gain stays at `level` or below. A level of zero is an exact null."""

    # The share by which the level may be exceeded.
    slack: ClassVar[float]
    label: str
    level: float

    @property
    def footprint(self) -> int:
        """About how many steering vectors the limit keeps in memory."""
        return 1

    @abstractmethod
    def rows(self) -> Complex:
        """The steering vectors (n, M) to constrain first."""

    @abstractmethod
    def peaks(self, weights: Complex, level: float) -> Complex:
        """The steering vectors (n, M) of the local peaks of gain above `level`."""


@dataclass(eq=False)
class PointLimit(Limit):
    slack = 1e-5
    steering: Complex

    def rows(self) -> Complex:
        return self.steering[None]

    def peaks(self, weights: Complex, level: float) -> Complex:
        return self.rows()[: int(not abs(np.vdot(weights, self.steering)) <= level)]


@dataclass(eq=False)
class SectorLimit(Limit):
    slack = 10 ** (0.02 / 20) - 1
    positions: Real
    from_deg: float
    to_deg: float
    elevation_deg: float

    def __post_init__(self) -> None:
        self._beamwidths = math.radians(self.to_deg - self.from_deg) * (aperture(self.positions) + 1)
        if self._beamwidths > _MOST_BEAMWIDTHS:
            raise InputError("", f"spans {self._beamwidths:.0f} beamwidths, and the limit is {_MOST_BEAMWIDTHS}")

    @property
    def footprint(self) -> int:
        return len(self._grid(_COARSE, 4)) + len(self._blocks[0]) // 3

    def rows(self) -> Complex:
        return self._steer(self._grid(_COARSE, 4))

    def peaks(self, weights: Complex, level: float) -> Complex:
        first, *others = self._blocks
        responses = [self._first_block @ weights.conj(), *(self._steer(block) @ weights.conj() for block in others)]
        gain = np.pad(np.abs(np.concatenate(responses)), 1)
        peak = (gain[1:-1] > level) & (gain[1:-1] > gain[:-2]) & (gain[1:-1] >= gain[2:])
        return self._steer(np.concatenate([first, *others])[peak])

    @cached_property
    def _blocks(self) -> list[Real]:
        grid = self._grid(_FINE, 129)
        return np.array_split(grid, math.ceil(len(grid) * len(self.positions) / _BLOCK_ENTRIES))

    @cached_property
    def _first_block(self) -> Complex:
        return self._steer(self._blocks[0])

    def _grid(self, density: int, least: int) -> Real:
        count = least + math.ceil(density * self._beamwidths) if self._beamwidths else 1
        return np.linspace(self.from_deg, self.to_deg, count)

    def _steer(self, azimuth_deg: Real) -> Complex:
        return steer(self.positions, azimuth_deg, self.elevation_deg)
