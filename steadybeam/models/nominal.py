"""No model of mismatch: the LCMV equality, which is MVDR for one signal."""

from dataclasses import dataclass

from steadybeam._types import Complex
from steadybeam.models.base import Context, MismatchModel, Uncertainty
from steadybeam.solvers.program import Equality


@dataclass(frozen=True)
class Nominal(Uncertainty):
    """Trust the steering vector: wᴴâ is the wanted response exactly, and nothing is guaranteed."""

    tag = ("model", "nominal")

    def resolve(self, context: Context) -> MismatchModel:
        return NominalModel()


class NominalModel(MismatchModel):
    robust = probabilistic = False

    def constraint(self, centre: Complex, gain: float, reliability: float) -> Equality:
        return Equality(centre, gain)

    def deviation(self, weights: Complex, reliability: float) -> float:
        return 0.0

    def bound_reliability(self, weights: Complex, headroom: float) -> None:
        return None

    def floor(self, weights: Complex, steering: Complex, reliability: float) -> None:
        return None
