"""What the request says of a wanted signal's true vector, before the data is looked at."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Flags
from steadybeam.constraints.signals import WantedSignal
from steadybeam.models.moments import estimate_moments
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics import interruption
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.chance import DEVIATIONS, RANGE


class Scale(NamedTuple):
    """The data shows a vector only up to a factor, which the signal's power absorbs. This fixes the factor.

    The vector's projection on `reference` is `reference`, as far as that puts its norm between `least` and `most`.
    `deviation` is the relative standard deviation of the factor.
    """

    reference: Complex
    least: float
    most: float
    deviation: float

    def apply(self, vector: Complex) -> tuple[Complex, Complex]:
        """The vector at scale and in phase with the reference, and the direction in which it is thereby pinned."""
        along = inner(self.reference, vector) / length(self.reference) ** 2
        vector = vector / (along or 1.0)
        norm = min(max(length(vector), self.least), self.most)
        return (vector, self.reference) if norm == length(vector) else (vector * (norm / length(vector)),) * 2


class Prior(NamedTuple):
    """The true vector's mean (M,) and covariance (M, M). `stated` is False if the request says nothing of errors."""

    mean: Complex
    covariance: Complex
    scale: Scale
    stated: bool

    def to_coordinates(self, spectrum: Spectrum) -> "Prior":
        """With the mean and covariance in the spectrum's coordinates."""
        turn = spectrum.vectors.conj().T * spectrum.whitening
        return self._replace(mean=turn @ self.mean, covariance=turn @ self.covariance @ turn.conj().T)

    def covers(self, rows: Complex) -> Flags:
        """Whether the true vector may differ from the mean as each row does, in the direction in which it does."""
        apart = rows * (length(self.mean) ** 2 / (rows @ self.mean.conj() + 1e-300))[:, None] - self.mean
        sizes, variances = np.vecdot(apart, apart).real, np.vecdot(apart, apart @ self.covariance.T).real
        return np.asarray(sizes < np.sqrt(DEVIATIONS**2 * variances))


def build_prior(signal: WantedSignal) -> Prior:
    """a ~ CN(â + μ, Γ), with μ (M,) and Γ (M, M) from the model's numbers, the tolerances or the calibration rows."""
    interruption.check()
    steering, model = signal.steering, signal.model
    mean: Complex
    moments = None if model.from_tolerances or model.fitted else model.mismatch_moments(len(steering))
    if moments is not None:
        mean, covariance = steering + moments[0], moments[1]
        deviation = math.sqrt(max(inner(mean, covariance @ mean).real, 0) / 2) / max(length(mean) ** 2, 1e-300)
        scale = Scale(mean, 0.0, math.sqrt(length(mean) ** 2 + covariance.trace().real), deviation)
    elif signal.perturbed is not None and not model.fitted:
        drift, spread, _ = signal.perturbed.moments
        covariance = np.asarray(np.diag(spread) if spread.ndim == 1 else spread, np.complex128)
        mean = steering + drift + (0 if model.stated_mean is None else model.stated_mean)
        norm = math.sqrt(length(mean) ** 2 + covariance.trace().real)
        scale = Scale(mean, norm, norm, signal.perturbed.norm_deviation)
    elif signal.samples is not None and len(signal.samples) > 1:
        fitted = estimate_moments(signal.samples, None)
        mean, covariance = steering + fitted.offset, fitted.covariance
        scale = _fit_scale(steering, mean, signal.samples)
    else:
        mean, covariance = steering, np.zeros((len(steering),) * 2, np.complex128)
        scale = Scale(steering, length(steering), length(steering), 0.0)
    if signal.pilot is not None and (channel := signal.pilot.channel):
        scale = Scale(mean, channel.norm, channel.norm, math.hypot(scale.deviation, channel.deviation))
    floor = length(steering) ** 2 / len(steering) / RANGE
    return Prior(mean, covariance + floor * np.eye(len(steering)), scale, bool(covariance.any()))


def _fit_scale(steering: Complex, mean: Complex, mismatch: Complex) -> Scale:
    """Whichever the rows keep steadier: their norm, or their projection on the steering vector."""
    norms = np.linalg.norm(steering + mismatch, axis=1)
    along = np.abs((steering + mismatch) @ steering.conj()) / length(steering) ** 2
    fresh = math.sqrt(1 + 3 / len(norms))
    if along.std() * norms.mean() < 0.5 * norms.std() * along.mean():
        return Scale(steering * along.mean(), 0.0, math.inf, float(fresh * along.std(ddof=1) / along.mean()))
    norm = float(norms.mean())
    return Scale(mean, norm, norm, float(fresh * norms.std(ddof=1) / max(norm, 1e-300)))
