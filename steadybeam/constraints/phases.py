"""Each response within a few degrees of its phase. A robust signal's own constraint bounds only the real part."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.nulls import Breach, Constraint, Limit
from steadybeam.solvers.program import Margin


@dataclass(eq=False)
class PhaseLimit(Limit):
    """`steering` has a row per signal, turned to its wanted phase. `level` is the most error, in radians."""

    steering: Complex

    def constraints(self) -> list[Constraint]:
        turns = [cmath.rect(1, side * (math.pi / 2 - self.level)) for side in (-1, 1)]
        return [Margin(row * turn, 0.0) for row in self.steering for turn in turns]

    def breach(self, weights: Complex) -> Breach | None:
        excess = float(np.abs(np.angle(self.steering @ weights.conj())).max()) / self.level
        return None if excess <= 1 + 1e-4 else Breach(excess, [])
