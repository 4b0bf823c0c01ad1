"""What a calibration has found, and its response and error at any direction and frequency."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.calibrated.basis import BROAD_RIPPLE, FINE_RIPPLE, Basis, Drawing

# Beyond the band, the cables are taken to differ by this many wavelengths: if their delays are not fitted, and if they
# are.
_CABLES, _FITTED_CABLES = 1.0, 0.25


class ErrorLevels(NamedTuple):
    """Variances of one channel, relative to its response.

    Attributes:
        noise: what the terms leave of a measurement.
        held_out: the error on directions that were left out of the fit.
        foreseen: what the fit's own posterior expected of that error.
        drift: between conditions.
        refresh: what a later fit of the gains alone has added.
    """

    noise: float
    held_out: float
    foreseen: float
    drift: float = 0.0
    refresh: float = 0.0


@dataclass(frozen=True, eq=False)
class Fit:
    """For M channels, D terms and N measurements.

    Attributes:
        gains, delays_s: gₘ(f) = gainₘ exp(−j 2π (f − the band's centre) delayₘ), (M,).
        weights: θ, (M, D).
        points: where the beacon was, as a unit vector and a frequency, (N, 4).
        variances: the prior of each term, (D,).
        residuals: relative errors on left-out directions, at a mean power of 1, (n, M).
        view: the lowest and highest azimuth, and elevation, over which sources are sought, (2, 2).
    """

    drawing: Drawing
    basis: Basis
    gains: Complex
    delays_s: Real
    weights: Complex
    points: Real
    variances: Real
    levels: ErrorLevels
    residuals: Complex
    view: Real

    def compute_gains(self, frequencies_hz: Real) -> Complex:
        """g(f), (n, M)."""
        phases = np.outer(frequencies_hz - self.basis.centre_hz, self.delays_s)
        return np.asarray(self.gains * np.exp(-2j * np.pi * phases))

    def steer(self, points: Real) -> Complex:
        """(n, M). A beacon of unknown strength cannot show a vector's norm, so that is the drawn one's."""
        drawn = self.drawing.steer_each(points)
        responses = self.basis.add_terms(points, drawn, self.weights) * self.compute_gains(points[:, 3])
        sizes = np.linalg.norm(drawn, axis=1) / np.maximum(np.linalg.norm(responses, axis=1), 1e-300)
        return np.asarray(responses * sizes[:, None])

    def predict_error(self, points: Real) -> Real:
        """The variance (n,) of each channel's relative error, at most 1.

        A posterior is too hopeful from few directions. So it gives only the shape, and the held-out error the level.
        """
        (noise, held_out, foreseen, drift, refresh), (low, high) = self.levels, self.basis.band
        posterior = self.compute_posterior_variance(points)
        scaled = held_out * np.maximum((posterior + noise) / (foreseen + noise), 0.5)
        beyond = np.abs(points[:, 3] - np.clip(points[:, 3], low, high)) / (high or 1)
        detuning = (2 * np.pi * beyond * (_FITTED_CABLES if high > low else _CABLES)) ** 2
        return np.asarray(np.minimum(np.maximum(scaled, posterior) + drift + refresh + detuning, 1))

    def compute_posterior_variance(self, points: Real) -> Real:
        """φᴴ Σ φ for a typical channel, with what of each ripple its centres do not reach."""
        terms, kinds = self.evaluate_typical_terms(points), self.basis.kinds
        variance = np.vecdot(terms, terms @ self.posterior_covariance).real
        for kind, ripple in ((BROAD_RIPPLE, self.basis.broad), (FINE_RIPPLE, self.basis.fine)):
            reached = np.sum(ripple.evaluate(points[:, :3]) ** 2, axis=1)
            variance += self.variances[kinds == kind][0] * np.maximum(1 - reached, 0)
        return np.asarray(variance)

    def evaluate_typical_terms(self, points: Real) -> Complex:
        """φ (n, D) of the middle channel, as if all elements received alike."""
        phases = np.exp(1j * np.angle(self.drawing.steer_each(points)))
        return self.basis.evaluate_terms(self.basis.evaluate_shared(points), phases, len(self.gains) // 2)

    @cached_property
    def posterior_covariance(self) -> Complex:
        """Σ = (ΦᴴΦ / σ² + Λ⁻¹)⁻¹ of that channel, (D, D)."""
        terms = self.evaluate_typical_terms(self.points)
        return np.asarray(np.linalg.inv(terms.conj().T @ terms / self.levels.noise + np.diag(1 / self.variances)))
