"""What the data shows, and what any weights make of it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from steadybeam._types import Complex
from steadybeam.numerics.blas import inner
from steadybeam.result import Notice


class SeenSignal(NamedTuple):
    """A wanted signal as it is in the data: its `vector` at the steering vector's scale, and its `power`.

    `covariance` is that of the vector's error, and `scale_deviation` the relative error of its size, which is pinned
    along `normal`. `leakage` is the interference that may be hiding in it, as a share of its power. The gain's
    error has Student's law with `freedom` degrees, which are few where few dimensions test the prior.
    """

    vector: Complex
    power: float
    covariance: Complex
    normal: Complex
    scale_deviation: float
    leakage: float
    freedom: float

    def gain(self, weights: Complex) -> tuple[float, float]:
        """The mean and standard deviation of |wᴴh|."""
        response = inner(weights, self.vector)
        free = weights - self.normal * (response / inner(self.normal, self.vector)).conjugate()
        variance = max(inner(free, self.covariance @ free).real, 0.0) / 2
        size = abs(response)
        return size, math.sqrt(variance + (size * self.scale_deviation) ** 2 + (1e-7 * size) ** 2) or 1e-300

    def holds(self, weights: Complex, gain: float) -> float:
        """The probability that the weights keep this gain."""
        mean, deviation = self.gain(weights)
        return float(stdtr(self.freedom, (mean - gain) / deviation))

    def floor(self, weights: Complex, probability: float) -> float:
        """The gain that is exceeded with this probability."""
        mean, deviation = self.gain(weights)
        return mean - float(stdtrit(self.freedom, probability)) * deviation


class Observation(NamedTuple):
    """`signals` are those that are seen, by number. `interference` is R without them, and `noise` is per element.

    `white` is False if the noise differs with direction, so that its level behind a signal is unknown.
    """

    signals: dict[int, SeenSignal]
    interference: Complex
    noise: float
    white: bool
    notices: tuple[Notice, ...]

    def output(self, weights: Complex) -> tuple[dict[int, float], float, float]:
        """The power of each signal, of the known interference and noise, and of what is expected to leak."""
        powers = {n: seen.power * abs(inner(weights, seen.vector)) ** 2 for n, seen in self.signals.items()}
        leaked = sum(powers[number] * seen.leakage for number, seen in self.signals.items())
        return powers, max(float(np.vdot(weights, self.interference @ weights).real), 1e-300), leaked

    def sinr(self, weights: Complex) -> float:
        """Of all wanted signals together."""
        powers, known, leaked = self.output(weights)
        return sum(powers.values()) / (known + leaked)
