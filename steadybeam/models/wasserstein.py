"""All laws near the samples (the paper's Theorem 4).

Minimising over the theorem's t and s leaves CVaR_p(|wᴴδ_j|) + radius·‖w‖ / (1 − p) ≤ Re(wᴴâ) − gain.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.models.base import Context, MismatchModel, Uncertainty
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.solvers.program import Margin, tail_mean

FEWEST_FOR_AUTO = 5


@dataclass(frozen=True)
class Wasserstein(Uncertainty):
    """Every distribution within `radius` of the signal's calibration samples. `auto` cross-validates the radius."""

    tag = ("model", "wasserstein")
    radius: float | Literal["auto"] = "auto"

    def resolve(self, context: Context) -> MismatchModel:
        if context.samples is None:
            raise InputError(
                "model", "wasserstein needs the signal's calibration: mismatch_samples or measured_vectors"
            )
        if not isinstance(self.radius, str):
            return WassersteinModel(context.samples, checks.number("radius", self.radius, 0))
        if checks.keyword(self.radius) != "auto":
            raise InputError("radius", 'must be a number or "auto"')
        if len(np.unique(context.samples, axis=0)) < FEWEST_FOR_AUTO:
            raise InputError("radius", f'"auto" needs at least {FEWEST_FOR_AUTO} different calibration rows')
        return WassersteinModel(context.samples, 0.0, automatic=True)


@dataclass(eq=False)
class WassersteinModel(MismatchModel):
    fitted = True
    samples: Complex
    radius: float
    automatic: bool = False
    # Once an automatic radius is chosen: what it would have been without each cross-validation fold.
    fold_radii: tuple[float, ...] = ()

    def refit(self, samples: Complex) -> MismatchModel:
        return replace(self, samples=samples)

    def constraint(self, centre: Complex, gain: float, reliability: float) -> Margin:
        tail = 1 - reliability
        return Margin(centre, gain, np.full(len(centre), self.radius / tail), self.samples, tail)

    def deviation(self, weights: Complex, reliability: float) -> float:
        tail = 1 - reliability
        return tail_mean(np.abs(self.samples @ weights.conj()), tail) + self.radius * length(weights) / tail

    def bound_reliability(self, weights: Complex, headroom: float) -> float:
        """Solve for the least tail t with ∫₀ᵗ (headroom − the sorted losses) ≥ radius·‖w‖, piece by piece."""
        spare = headroom - np.sort(np.abs(self.samples @ weights.conj()))[::-1]
        owed = self.radius * length(weights) * len(spare) - np.cumsum(spare)
        if owed[-1] > 0:
            return 0.0
        piece = int(np.argmax(owed <= 0))
        unused = -owed[piece] / spare[piece] if spare[piece] > 0 else 1.0
        return float(1 - (piece + 1 - unused) / len(spare))
