"""Bounded, independent errors (the paper's Theorem 3): √(−2 ln(1 − p))·‖bounds ∘ w‖ ≤ Re(wᴴ(â + μ)) − gain."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.models.base import Context, MismatchModel, Uncertainty
from steadybeam.models.families import GAUSSIAN
from steadybeam.numerics import checks
from steadybeam.numerics.blas import inner, length
from steadybeam.result import Method
from steadybeam.solvers.program import Margin


@dataclass(frozen=True, eq=False)
class Support(Uncertainty):
    """Element m errs by at most `bounds[m]` about `mean[m]`, independently of the other elements.

    Pointing error is not independent: use `WorstCase` or `Moment` for it.
    """

    tag = ("model", "support")
    bounds: ArrayLike
    mean: ArrayLike | None = None

    def resolve(self, context: Context) -> MismatchModel:
        bounds = checks.per_element("bounds", self.bounds, context.elements)
        return SupportModel(bounds[context.live], context.mean(self.mean))


@dataclass(eq=False)
class SupportModel(MismatchModel):
    bounds: Real
    stated_mean: Complex | None

    def centre(self, steering: Complex) -> Complex:
        return steering if self.stated_mean is None else steering + self.stated_mean

    def mismatch_moments(self, elements: int) -> tuple[Complex, Complex]:
        """Between errors that fill their discs evenly and errors on their bounds."""
        return self.centre(np.zeros(elements, np.complex128)), np.diag(0.7 * self.bounds**2 + 0j)

    def constraint(self, centre: Complex, gain: float, reliability: float) -> Margin:
        return Margin(centre, gain, _hoeffding_factor(reliability) * self.bounds)

    def deviation(self, weights: Complex, reliability: float) -> float:
        return _hoeffding_factor(reliability) * length(self.bounds * weights)

    def bound_reliability(self, weights: Complex, headroom: float) -> float:
        if headroom >= self.bounds @ np.abs(weights):
            return 1.0
        return -math.expm1(-((headroom / length(self.bounds * weights)) ** 2) / 2) if headroom > 0 else 0.0

    def predict_reliability(self, weights: Complex, steering: Complex, gain: float) -> tuple[float, Method]:
        """As if each error were Gaussian with the largest variance that its bound allows."""
        response = abs(inner(weights, self.centre(steering)))
        gaussian = GAUSSIAN.exceeds(response, length(self.bounds * weights), gain)
        return max(gaussian, self.bound_reliability(weights, response - gain)), "assumed_gaussian"


def _hoeffding_factor(reliability: float) -> float:
    return math.sqrt(-2 * math.log1p(-reliability))
