"""The mean and covariance of the mismatch: stated, derived from tolerances, or estimated from samples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.models.base import Context, Uncertainty
from steadybeam.numerics import checks
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.hermitian import check_hermitian, square_root


class Moments(NamedTuple):
    """`root` is a diagonal (M,) or a matrix (k, M) with rootᴴ root = Γ. A `mean` of None is zero."""

    mean: Complex | None
    root: Real | Complex
    estimated: bool = False
    stated_mean: Complex | None = None
    # From 0 for circular errors to 1 for errors that vary along one phase only, as pointing errors do.
    impropriety: float = 0.0
    from_tolerances: bool = False

    @property
    def offset(self) -> Complex:
        return np.zeros(self.root.shape[-1], np.complex128) if self.mean is None else self.mean

    @property
    def covariance(self) -> Complex:
        return np.asarray(np.diag(self.root**2) if self.root.ndim == 1 else self.root.conj().T @ self.root, complex)

    def bias(self, weights: Complex) -> complex:
        """wᴴμ."""
        return 0j if self.mean is None else inner(weights, self.mean)

    def deviation(self, weights: Complex) -> float:
        """√(wᴴΓw)."""
        return length(self.root * weights if self.root.ndim == 1 else self.root @ weights)

    def response(self, weights: Complex, steering: Complex) -> tuple[float, float]:
        """The magnitude of the mean of wᴴ(â + δ), and its standard deviation."""
        return abs(inner(weights, steering) + self.bias(weights)), self.deviation(weights)

    def refit(self, samples: Complex) -> "Moments":
        return estimate_moments(samples, self.stated_mean) if self.estimated else self


@dataclass(frozen=True, kw_only=True, eq=False)
class WithMoments(Uncertainty):
    """The fields that `CES` and `Moment` share."""

    mean: ArrayLike | None = None
    covariance: ArrayLike | None = None
    variance: ArrayLike | None = None

    def _moments(self, context: Context) -> Moments:
        mean, live = context.mean(self.mean), context.live
        if self.variance is not None:
            if self.covariance is not None:
                raise InputError("variance", "give covariance or variance, not both")
            variance = checks.per_element("variance", self.variance, context.elements)
            return Moments(mean, np.sqrt(variance[live]), stated_mean=mean)
        if self.covariance is not None:
            covariance = check_hermitian("covariance", self.covariance, context.elements)
            return Moments(mean, square_root("covariance", covariance[live][:, live]), stated_mean=mean)
        if context.perturbed is not None:
            drift, spread, impropriety = context.perturbed.moments
            total = drift if mean is None else mean + drift
            root = np.sqrt(spread) if spread.ndim == 1 else square_root("covariance", spread + 0j)
            return Moments(total, root, stated_mean=mean, impropriety=impropriety, from_tolerances=True)
        if context.samples is None:
            raise InputError("variance", "give variance or covariance, or give the signal calibration or tolerances")
        if len(context.samples) < 2:
            raise InputError("variance", "cannot be estimated from one calibration row")
        return estimate_moments(context.samples, mean)


def estimate_moments(samples: Complex, stated_mean: Complex | None) -> Moments:
    """Sample moments, with the covariance shrunk towards a multiple of I.

    Unshrunk, it has a null space when N < M, and the weights hide there. The share is Ledoit and Wolf's
    (the estimate's own variance over its distance from the target), and at least 2/N because that
    rule underestimates it on a handful of rows.
    """
    count, elements = samples.shape
    mean = samples.mean(axis=0) if stated_mean is None else stated_mean
    centred = samples - mean
    size = float(np.abs(centred).max())
    if size == 0:
        return Moments(mean, np.zeros(elements), True, stated_mean)
    centred = centred / size
    scatter = centred.T @ centred.conj() / count
    level, energy = scatter.trace().real / elements, np.vdot(scatter, scatter).real
    own = np.mean(np.sum(np.abs(centred) ** 2, axis=1) ** 2) / count
    noise = own - energy / count
    distance = energy - elements * level**2
    share = min(max(noise / distance, 2 / count), 1.0) if distance > 0 else 1.0
    shrunk = (1 - share) * scatter + share * level * np.eye(elements)
    # A fresh row scatters about an estimated mean by (N + 1) / N of Γ, and the rows themselves by (N − 1) / N.
    inflation = (count + 1) / max(count - 1, 1) if stated_mean is None else 1.0
    # ‖E δδᵀ‖ / ‖E δδᴴ‖, each without the rows' products with themselves, which would bias it upwards.
    pseudo = np.linalg.norm(centred.T @ centred / count) ** 2
    impropriety = float(np.sqrt(np.clip((pseudo - own) / max(energy - own, 1e-12 * energy), 0, 1)))
    return Moments(mean, size * square_root("calibration", inflation * shrunk), True, stated_mean, impropriety)
