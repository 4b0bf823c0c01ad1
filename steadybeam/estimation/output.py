"""What one set of weights makes of an estimate: each signal's gain and power, and the SINR with its doubt."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from steadybeam._types import Complex, Real
from steadybeam.estimation.estimate import Estimate, Gain
from steadybeam.estimation.leakage.separation import Belief
from steadybeam.numerics.blas import inner
from steadybeam.numerics.chance import SLIGHT
from steadybeam.numerics.quantiles import quantile

# Draws from the posterior. They place its 5 % and 95 % points to about 1 %.
_DRAWS = 256
# The same points of a Gaussian, in deviations.
_REACH = float(ndtri(0.95))


class Draws(NamedTuple):
    """From the posterior: each signal's output power, and all `unwanted` power.

    Of that, `leaked` came in with the signals' waveforms, `hidden` along their vectors, and `floor` is noise.
    """

    wanted: dict[int, Real]
    unwanted: Real
    leaked: Real
    hidden: Real
    floor: Real


class Output:
    """The `powers` of the signals, that of the `known` interference and noise, and what is expected to be `leaked`."""

    def __init__(self, estimate: Estimate, weights: Complex) -> None:
        self.estimate, self.weights, self.leaked = estimate, weights, 0.0
        self.powers: dict[int, float] = {}
        for number, seen in estimate.signals.items():
            self.powers[number] = power = seen.power * abs(inner(weights, seen.vector)) ** 2
            self.leaked += power * (seen.leaked + seen.hidden / 2)
        self.known = max(inner(weights, estimate.interference.dot(weights)).real, 1e-300)

    @cached_property
    def gains(self) -> dict[int, Gain]:
        return {number: seen.gain(self.weights) for number, seen in self.estimate.signals.items()}

    @property
    def sinr(self) -> float:
        """Of all wanted signals together."""
        return sum(self.powers.values()) / (self.known + self.leaked)

    @property
    def is_clear(self) -> bool:
        """Whether so little can leak that the SINR's error is that of sampling alone, and no draws are needed."""
        is_settled = all(seen.is_settled for seen in self.estimate.signals.values())
        return self.leaked < SLIGHT * self.known and is_settled and not self._may_be_full

    def sinr_interval(self, number: int) -> tuple[float, float]:
        """The 5 % and 95 % points of one signal's SINR."""
        if not self.is_clear:
            ratios = self.draws.wanted[number] / self.draws.unwanted
            return quantile(ratios, 0.05), quantile(ratios, 0.95)
        middle, deviation = self.describe_clear_sinr(number)
        return middle / math.exp(_REACH * deviation), middle * math.exp(_REACH * deviation)

    def describe_clear_sinr(self, number: int) -> tuple[float, float]:
        """The median of one signal's SINR and the deviation of its logarithm, if the output `is_clear`."""
        deviation = math.hypot(self._scatter(number), self._noise_scatter, self.leaked / self.known)
        return self.powers[number] / (self.known + self.leaked), deviation

    @cached_property
    def _passed(self) -> Complex:
        """wᴴG, (J,), for the interferers G."""
        return np.asarray(self.weights.conj() @ self.estimate.interferers)

    @cached_property
    def floor(self) -> float:
        """The part of the `known` power that is not the interferers'."""
        return max(self.known - float(np.sum(np.abs(self._passed) ** 2)), self.known * 1e-12)

    @cached_property
    def draws(self) -> Draws:
        signals, floor, passed = self.estimate.signals, self.floor, self._passed
        draws = _normal_draws(max(len(signals), 1), len(passed))
        amplitudes, wanted, hidden = passed + np.zeros((_DRAWS, 1)), {}, np.zeros(_DRAWS)
        for (number, seen), rows in zip(signals.items(), draws, strict=False):
            if seen.leakage:
                response = inner(self.weights, seen.vector) * math.sqrt(seen.power)
                amplitudes = amplitudes + response * _mixture(seen.leakage, rows[:, 2:])
            others = seen.hidden * ndtr(rows[:, 1].real * math.sqrt(2))
            scattered = np.exp(math.sqrt(2) * self._scatter(number) * rows[:, 0].real)
            wanted[number] = self.powers[number] * (1 - others) * scattered
            hidden += self.powers[number] * others
        leaked = np.sum(np.abs(amplitudes) ** 2, axis=1)
        noise = floor * np.exp(math.sqrt(2) * self._noise_scatter * draws[0, :, 0].imag)
        if self._may_be_full:  # in half of the draws it is one, of which the weights pass up to 20 dB less
            noise *= np.minimum(100 ** (2 * ndtr(draws[0, :, 1].imag * math.sqrt(2)) - 1), 1)
        return Draws(wanted, noise + leaked + hidden, leaked - (self.known - floor), hidden, noise)

    @property
    def _may_be_full(self) -> bool:
        """Whether one dimension is left for the noise. It is as likely to be one more interferer."""
        elements, interferers = self.estimate.interferers.shape
        return int(elements - interferers) == len(self.powers) + 1

    def _scatter(self, number: int) -> float:
        """The output's power is measured on K snapshots, and a signal has what the rest leaves of it."""
        own = math.sqrt(self.estimate.signals[number].redundancy)
        return min((own + self.known / (self.powers[number] + 1e-300)) / math.sqrt(self.estimate.snapshots), 1)

    @property
    def _noise_scatter(self) -> float:
        (elements, learned), snapshots = self.estimate.interferers.shape, self.estimate.snapshots
        return math.sqrt(self.estimate.unevenness + 1 / (snapshots * elements) + learned / snapshots**2)


def _mixture(beliefs: tuple[Belief, ...], normal: Complex) -> Complex:
    """Each belief takes its share of the rows of standard draws."""
    edges = np.rint(np.cumsum([0, *(math.exp(belief.log_weight) for belief in beliefs)]) * len(normal)).astype(int)
    drawn = np.zeros_like(normal)
    for belief, start, stop in zip(beliefs, edges, edges[1:], strict=False):
        if stop > start:
            variances, modes = np.linalg.eigh(belief.error_covariance)
            drawn[start:stop] = belief.mean + normal[start:stop] * np.sqrt(np.maximum(variances, 0)) @ modes.conj().T
    return drawn


@lru_cache(maxsize=16)
def _normal_draws(signals: int, interferers: int) -> Complex:
    """(signals, draws, 2 + interferers), circular and of unit variance, from a fixed seed."""
    shape = signals, _DRAWS, 2 * (2 + interferers)
    strata = np.random.default_rng(0).random(shape).argsort(axis=1)  # a Latin hypercube
    return np.asarray(ndtri((strata + 0.5) / _DRAWS) / math.sqrt(2)).view(np.complex128)
