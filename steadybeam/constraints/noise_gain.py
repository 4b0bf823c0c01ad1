"""A floor under the white-noise gain: Re(wᴴâ) ≥ level · ‖w‖ for every signal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.nulls import Breach, Constraint, Limit
from steadybeam.numerics.blas import length
from steadybeam.solvers.program import Margin


@dataclass(eq=False)
class NoiseGainFloor(Limit):
    """`steering` has a row per signal, turned to its wanted phase."""

    steering: Complex

    def constraints(self) -> list[Constraint]:
        # A hair above the level, so that the solver's rounding leaves the reported gain on the right side.
        return [Margin(row, 0.0, np.full(len(row), self.level * (1 + 1e-7))) for row in self.steering]

    def breach(self, weights: Complex) -> Breach | None:
        excess = self.level * length(weights) / max(float(np.abs(self.steering @ weights.conj()).min()), 1e-300)
        return None if excess <= 1 + 1e-5 else Breach(excess, [])

    def tighten(self, decibels: float) -> Self:
        return super().tighten(-decibels)
