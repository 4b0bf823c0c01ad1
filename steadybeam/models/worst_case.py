"""The classical ball: radius·‖w‖ ≤ Re(wᴴâ) − gain."""

from dataclasses import dataclass

import numpy as np

from steadybeam._types import Complex
from steadybeam.models.base import Context, MismatchModel, Uncertainty
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.solvers.program import Margin


@dataclass(frozen=True)
class WorstCase(Uncertainty):
    """The gain holds for every mismatch with ‖δ‖ ≤ `radius`."""

    tag = ("model", "worst_case")
    radius: float

    def resolve(self, context: Context) -> MismatchModel:
        return WorstCaseModel(checks.number("radius", self.radius, 0))


@dataclass(eq=False)
class WorstCaseModel(MismatchModel):
    probabilistic = False
    radius: float

    def mismatch_moments(self, elements: int) -> tuple[Complex, Complex]:
        """Errors near the ball's surface, in any direction."""
        return np.zeros(elements, np.complex128), np.eye(elements, dtype=np.complex128) * (self.radius**2 / elements)

    def constraint(self, centre: Complex, gain: float, reliability: float) -> Margin:
        return Margin(centre, gain, np.full(len(centre), self.radius) if self.radius else None)

    def deviation(self, weights: Complex, reliability: float) -> float:
        return self.radius * length(weights)

    def bound_reliability(self, weights: Complex, headroom: float) -> float:
        return float(self.radius * length(weights) <= headroom)
