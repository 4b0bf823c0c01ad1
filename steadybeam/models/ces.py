"""A known elliptical law (the paper's Theorem 1): |wᴴμ| + k_p·‖Γ^½ w‖ ≤ Re(wᴴâ) − gain."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.models.base import Context, MismatchModel
from steadybeam.models.families import GAUSSIAN, Family, PowerGamma, StudentT
from steadybeam.models.moments import Moments, WithMoments
from steadybeam.numerics import checks
from steadybeam.result import Method
from steadybeam.solvers.program import Margin

# Each family, and the parameter that it takes.
FAMILIES = {"gaussian": None, "student_t": "dof", "generalized_gaussian": "shape", "laplace": None, "w": "shape"}


@dataclass(frozen=True, eq=False)
class CES(WithMoments):
    """The mismatch is complex elliptically symmetric, and `family` is the law of its projection wᴴδ.

    Give `variance` (one number or M) or `covariance` (M, M), and optionally `mean` (M,).
    Left out, they come from the signal's tolerances or calibration.
    """

    tag = ("model", "ces")
    family: str = "gaussian"
    _: KW_ONLY
    dof: float | None = None
    shape: float | None = None

    def resolve(self, context: Context) -> MismatchModel:
        return EllipticalModel(self._family(), self._moments(context))

    def _family(self) -> Family:
        name = checks.choice("family", self.family, FAMILIES)
        for field, value in (("dof", self.dof), ("shape", self.shape)):
            if (value is None) == (FAMILIES[name] == field):
                raise InputError(
                    field, f"{'is required by' if value is None else 'does not apply to'} the {name} family"
                )
        if name == "gaussian":
            return GAUSSIAN
        if name == "laplace":
            return PowerGamma(2, 1)
        if name == "student_t":
            dof = checks.number("dof", self.dof, high=1e12)
            if dof <= 2:
                raise InputError("dof", f"must be above 2 for the variance to exist, not {dof:g}")
            return StudentT(dof)
        shape = checks.number("shape", self.shape, 0.05, 20)
        return PowerGamma(1 if name == "w" else 1 / shape, 2 * shape)


class EllipticalModel(MismatchModel):
    def __init__(self, family: Family, moments: Moments) -> None:
        if moments.impropriety:
            # The family is circular and the errors are not, so take the circle that covers their widest axis.
            moments = moments._replace(root=moments.root * (1 + moments.impropriety) ** 0.5)
        self.family, self.moments, self.fitted = family, moments, moments.estimated
        self.from_tolerances, self.stated_mean = moments.from_tolerances, moments.stated_mean

    def refit(self, samples: Complex) -> MismatchModel:
        return EllipticalModel(self.family, self.moments.refit(samples))

    def mismatch_moments(self, elements: int) -> tuple[Complex, Complex]:
        return self.moments.offset, self.moments.covariance

    def constraint(self, centre: Complex, gain: float, reliability: float) -> Margin:
        mean = self.moments.mean
        bias = None if mean is None or not mean.any() else mean[None]
        return Margin(centre, gain, self.family.quantile(reliability) * self.moments.root, bias)

    def deviation(self, weights: Complex, reliability: float) -> float:
        return abs(self.moments.bias(weights)) + self.family.quantile(reliability) * self.moments.deviation(weights)

    def bound_reliability(self, weights: Complex, headroom: float) -> float:
        headroom -= abs(self.moments.bias(weights))
        deviation = self.moments.deviation(weights)
        if headroom <= 0 or deviation <= 1e-100 * headroom:
            return float(headroom >= 0 and deviation <= headroom)
        return 1 - float(self.family.survival(np.asarray(headroom / deviation)))

    def predict_reliability(self, weights: Complex, steering: Complex, gain: float) -> tuple[float, Method]:
        return self.family.exceeds(*self.moments.response(weights, steering), gain), "exact"

    def floor(self, weights: Complex, steering: Complex, reliability: float) -> float | None:
        if self.fitted:
            return super().floor(weights, steering, reliability)
        return self.family.floor(*self.moments.response(weights, steering), reliability)
