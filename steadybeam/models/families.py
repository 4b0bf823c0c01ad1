"""The laws of the paper's Table I for a circular scalar ξ, each scaled so that E|ξ|² = 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from steadybeam._types import Real

# Tanh-sinh nodes on (0, π/2). They crowd at both ends, where a narrow law puts its boundary layers.
_STEPS = np.arange(-192, 193) / 64
_ANGLES = np.pi / 4 * (1 + np.tanh(np.pi / 2 * np.sinh(_STEPS)))
_MASS = np.pi / 8 / 64 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2
_SIN, _COS = np.sin(_ANGLES), np.cos(_ANGLES)


class Family(ABC):
    @abstractmethod
    def quantile(self, probability: float) -> float:
        """The k with P(|ξ| ≤ k) = probability."""

    @abstractmethod
    def survival(self, radius: Real) -> Real:
        """P(|ξ| > radius)."""

    def exceeds(self, centre: float, deviation: float, gain: float) -> float:
        """P(|centre + deviation·ξ| ≥ gain).

        Each ray from the centre crosses the disc of radius `gain` in one interval, whose probability
        is a difference of `survival`. What remains is an integral over the ray's angle.
        """
        if deviation <= 1e-15 * centre or deviation == 0 or gain <= 0:
            return float(centre >= gain)
        if centre <= gain:
            chord, along = np.sqrt(gain**2 - (centre * _SIN) ** 2), centre * _COS
            beyond = self.survival(np.abs(chord - along) / deviation) + self.survival((chord + along) / deviation)
            return min(float(_MASS @ beyond), 1.0)
        along, chord = np.sqrt(centre**2 - (gain * _SIN) ** 2), gain * _COS
        inside = self.survival(np.abs(along - chord) / deviation) - self.survival((along + chord) / deviation)
        return 1 - float(_MASS @ (inside * chord / along))

    def floor(self, centre: float, deviation: float, probability: float) -> float:
        """The gain that |centre + deviation·ξ| exceeds with this probability."""
        from scipy.optimize import brentq  # slow to import, and the Gaussian rarely needs it

        if deviation <= 1e-12 * centre or deviation == 0:
            return centre
        low = max(centre - deviation * self.quantile((1 + probability) / 2), 0.0)
        high = centre + deviation * self.quantile(1 - probability / 2)
        return float(
            brentq(lambda gain: self.exceeds(centre, deviation, gain) - probability, low, high, xtol=1e-12 * high)
        )


@dataclass(frozen=True)
class PowerGamma(Family):
    """|ξ|^power is Gamma-distributed with this shape: the generalized Gaussian, Laplace and W laws."""

    shape: float
    power: float

    @property
    def _unit(self) -> float:
        """|ξ| = unit · G^(1/power) for G ~ Gamma(shape, 1)."""
        return math.exp((math.lgamma(self.shape) - math.lgamma(self.shape + 2 / self.power)) / 2)

    def quantile(self, probability: float) -> float:
        return float(self._unit * special.gammainccinv(self.shape, 1 - probability) ** (1 / self.power))

    def survival(self, radius: Real) -> Real:
        with np.errstate(over="ignore"):
            return np.asarray(special.gammaincc(self.shape, (radius / self._unit) ** self.power))


@dataclass(frozen=True)
class StudentT(Family):
    dof: float

    def quantile(self, probability: float) -> float:
        return math.sqrt((self.dof - 2) / 2 * math.expm1(-2 / self.dof * math.log1p(-probability)))

    def survival(self, radius: Real) -> Real:
        return np.asarray(np.exp(-self.dof / 2 * np.log1p(2 * radius**2 / (self.dof - 2))))


class Gaussian(Family):
    """Marcum's Q through the non-central χ², while its series is short."""

    _NEARLY_NORMAL, _WIDEST_RATIO = 8.0, 100.0

    def quantile(self, probability: float) -> float:
        return math.sqrt(-math.log1p(-probability))

    def survival(self, radius: Real) -> Real:
        return np.exp(-(radius**2))

    def exceeds(self, centre: float, deviation: float, gain: float) -> float:
        if max(centre, gain) >= self._WIDEST_RATIO * deviation:
            return super().exceeds(centre, deviation, gain)
        return 1 - float(special.chndtr(2 * (gain / deviation) ** 2, 2, 2 * (centre / deviation) ** 2))

    def floor(self, centre: float, deviation: float, probability: float) -> float:
        if centre >= self._WIDEST_RATIO * deviation:
            return super().floor(centre, deviation, probability)
        if centre > self._NEARLY_NORMAL * deviation and 1e-4 < probability < 1 - 1e-4:
            # Cornish and Fisher's expansion, and one step of Newton's on it, are good to 1e-7.
            spread, normal = deviation * 0.5**0.5, -float(special.ndtri(probability))
            share = spread / centre
            gain = centre + spread * (normal + share / 2 - normal * share**2 / 4 + (4 * normal**2 - 1) * share**3 / 24)
            density = math.exp(-(normal**2) / 2) / (math.sqrt(2 * math.pi) * spread * (1 - share**2 / 4))
            return float(gain + (self.exceeds(centre, deviation, gain) - probability) / density)
        return deviation * math.sqrt(special.chndtrix(1 - probability, 2, 2 * (centre / deviation) ** 2) / 2)


GAUSSIAN = Gaussian()
