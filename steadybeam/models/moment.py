"""Any law with given moments (the paper's Theorem 2): √(|wᴴμ|² + wᴴΓw) / √(1 − p) ≤ Re(wᴴâ) − gain."""

import math
from dataclasses import dataclass

import numpy as np

from steadybeam._types import Complex
from steadybeam.models.base import Context, MismatchModel
from steadybeam.models.families import GAUSSIAN
from steadybeam.models.moments import Moments, WithMoments
from steadybeam.result import Method
from steadybeam.solvers.program import Margin


@dataclass(frozen=True, eq=False)
class Moment(WithMoments):
    """Only the mean and covariance of the mismatch are known. They are given as for `CES`."""

    tag = ("model", "moment")

    def resolve(self, context: Context) -> MismatchModel:
        return MomentModel(self._moments(context))


class MomentModel(MismatchModel):
    def __init__(self, moments: Moments) -> None:
        self.moments, self.fitted = moments, moments.estimated
        self.from_tolerances, self.stated_mean = moments.from_tolerances, moments.stated_mean

    def refit(self, samples: Complex) -> MismatchModel:
        return MomentModel(self.moments.refit(samples))

    def mismatch_moments(self, elements: int) -> tuple[Complex, Complex]:
        return self.moments.offset, self.moments.covariance

    def constraint(self, centre: Complex, gain: float, reliability: float) -> Margin:
        mean, root = self.moments.mean, self.moments.root
        if mean is not None and mean.any():
            root = np.vstack([np.diag(root) if root.ndim == 1 else root, mean.conj()])
        return Margin(centre, gain, root / math.sqrt(1 - reliability))

    def deviation(self, weights: Complex, reliability: float) -> float:
        return self._root_mean_square(weights) / math.sqrt(1 - reliability)

    def bound_reliability(self, weights: Complex, headroom: float) -> float:
        spread = self._root_mean_square(weights)
        if spread >= headroom:
            return float(spread == headroom == 0)
        return 1 - (spread / headroom) ** 2

    def predict_reliability(self, weights: Complex, steering: Complex, gain: float) -> tuple[float, Method]:
        return GAUSSIAN.exceeds(*self.moments.response(weights, steering), gain), "assumed_gaussian"

    def _root_mean_square(self, weights: Complex) -> float:
        return math.hypot(abs(self.moments.bias(weights)), self.moments.deviation(weights))
