"""What the data shows, and what any weights make of it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from steadybeam._types import Complex, Real
from steadybeam.numerics.blas import inner
from steadybeam.numerics.quantiles import quantile
from steadybeam.result import Notice, PilotReport, Structure
from steadybeam.sources.chance import HARMLESS, SLIGHT
from steadybeam.sources.leakage.separation import Belief
from steadybeam.sources.noise.spectrum import EXACT

# Draws from the posterior. They place its 5 % and 95 % points to about 1 %.
_DRAWS = 256


class SeenSignal(NamedTuple):
    """A wanted signal as it is in the data: its `vector` at the steering vector's scale, and its `power`.

    `covariance` is that of the vector's error, and `scale_deviation` the relative error of its size, which is pinned
    along `normal`. The gain's error has Student's law with `freedom` degrees, which are few where few dimensions test
    the prior. `leakage` are the beliefs about the error of its row of Z, for a signal of unit power. Up to the share
    `hidden` of its power may be interference that comes from its own direction. Its waveform repeats itself
    `redundancy` times as much as the snapshots do.
    """

    vector: Complex
    power: float
    covariance: Complex
    normal: Complex
    scale_deviation: float
    freedom: float
    leakage: tuple[Belief, ...] = ()
    hidden: float = 0.0
    pilot: PilotReport | None = None
    waveform: Structure | None = None
    redundancy: float = 1.0

    def gain(self, weights: Complex) -> tuple[float, float]:
        """The mean and standard deviation of |wᴴh|."""
        response = inner(weights, self.vector)
        free = weights - self.normal * (response / inner(self.normal, self.vector)).conjugate()
        variance = max(inner(free, self.covariance @ free).real, 0.0) / 2
        size = abs(response)
        return size, math.sqrt(variance + (size * self.scale_deviation) ** 2 + size**2 / EXACT) or 1e-300

    def holds(self, weights: Complex, gain: float) -> float:
        """The probability that the weights keep this gain."""
        mean, deviation = self.gain(weights)
        return float(stdtr(self.freedom, (mean - gain) / deviation))

    def floor(self, weights: Complex, probability: float) -> float:
        """The gain that is exceeded with this probability."""
        mean, deviation = self.gain(weights)
        return mean - float(stdtrit(self.freedom, probability)) * deviation

    @property
    def is_settled(self) -> bool:
        """Whether one belief has nearly all the weight."""
        return len(self.leakage) < 2 or max(belief.weight for belief in self.leakage) > -HARMLESS

    @property
    def leaked(self) -> float:
        """The interference that comes with it under the likeliest belief, as a share of its power."""
        if not self.leakage:
            return 0.0
        mean, doubt, _ = max(self.leakage, key=lambda belief: belief.weight)
        return float(sum(doubt.diagonal().real.tolist())) + inner(mean, mean).real


class Draws(NamedTuple):
    """From the posterior: each signal's output power, and all `unwanted` power.

    Of that, `leaked` came in with the signals' waveforms, `hidden` along their vectors, and `floor` is noise.
    """

    wanted: dict[int, Real]
    unwanted: Real
    leaked: Real
    hidden: Real
    floor: Real


class Observation(NamedTuple):
    """`signals` are those that are seen, by number. `interference` is R without them, and `noise` is per element.

    `interferers` (M, J) are F + BZ. `snapshots` is the independent count, and `unevenness` the relative variance
    of the noise over directions. `dimensions` is how many of the interference were learned from the snapshots.
    """

    signals: dict[int, SeenSignal]
    interference: Complex
    interferers: Complex
    noise: float
    snapshots: float
    unevenness: float
    dimensions: float
    notices: tuple[Notice, ...]

    def output(self, weights: Complex) -> tuple[dict[int, float], float, float]:
        """The power of each signal, of the known interference and noise, and of what is expected to leak."""
        powers = {n: seen.power * abs(inner(weights, seen.vector)) ** 2 for n, seen in self.signals.items()}
        leaked = sum(powers[number] * (seen.leaked + seen.hidden / 2) for number, seen in self.signals.items())
        return powers, max(inner(weights, self.interference.dot(weights)).real, 1e-300), leaked

    def sinr(self, weights: Complex) -> float:
        """Of all wanted signals together."""
        powers, known, leaked = self.output(weights)
        return sum(powers.values()) / (known + leaked)

    def is_clear(self, weights: Complex) -> bool:
        """Whether so little can leak that the SINR's error is that of sampling alone, and no draws are needed."""
        _, known, leaked = self.output(weights)
        is_settled = all(seen.is_settled for seen in self.signals.values())
        return leaked < SLIGHT * known and is_settled and not self._may_be_full

    @property
    def _may_be_full(self) -> bool:
        """Whether one dimension is left for the noise. It is as likely to be one more interferer."""
        elements, interferers = self.interferers.shape
        return interferers + len(self.signals) == elements - 1

    def sinr_interval(self, weights: Complex, number: int) -> tuple[float, float]:
        """The 5 % and 95 % points of one signal's SINR."""
        if not self.is_clear(weights):
            draws = self.drawn(weights)
            ratios = draws.wanted[number] / draws.unwanted
            return quantile(ratios, 0.05), quantile(ratios, 0.95)
        powers, known, leaked = self.output(weights)
        deviation = math.hypot(self._scatter(number, powers[number], known), self._noise_scatter, leaked / known)
        middle, reach = powers[number] / (known + leaked), math.exp(float(ndtri(0.95)) * deviation)
        return middle / reach, middle * reach

    def _scatter(self, number: int, power: float, known: float) -> float:
        """The output's power is measured on K snapshots, and a signal has what the rest leaves of it."""
        own = math.sqrt(self.signals[number].redundancy)
        return min((own + known / (power + 1e-300)) / math.sqrt(self.snapshots), 1)

    @property
    def _noise_scatter(self) -> float:
        elements, learned = self.interferers.shape
        return math.sqrt(self.unevenness + 1 / (self.snapshots * elements) + learned / self.snapshots**2)

    def drawn(self, weights: Complex) -> Draws:
        powers, known, _ = self.output(weights)
        passed = weights.conj() @ self.interferers
        floor = max(known - float(np.sum(np.abs(passed) ** 2)), known * 1e-12)
        draws = _normal_draws(len(self.signals), len(passed))
        amplitudes, wanted, hidden = passed + np.zeros((_DRAWS, 1)), {}, np.zeros(_DRAWS)
        for (number, seen), rows in zip(self.signals.items(), draws, strict=True):
            if seen.leakage:
                response = inner(weights, seen.vector) * math.sqrt(seen.power)
                amplitudes = amplitudes + response * _mixture(seen.leakage, rows[:, 2:])
            scatter = self._scatter(number, powers[number], known)
            others = seen.hidden * ndtr(rows[:, 1].real * math.sqrt(2))
            wanted[number] = powers[number] * (1 - others) * np.exp(math.sqrt(2) * scatter * rows[:, 0].real)
            hidden += powers[number] * others
        spread = math.sqrt(2) * self._noise_scatter
        leaked = np.sum(np.abs(amplitudes) ** 2, axis=1)
        noise = floor * np.exp(spread * draws[0, :, 0].imag)
        if self._may_be_full:  # the weights then pass any share of it
            noise *= np.minimum(2 * ndtr(draws[0, :, 1].imag * math.sqrt(2)), 1)
        return Draws(wanted, noise + leaked + hidden, leaked - (known - floor), hidden, noise)


def _mixture(beliefs: tuple[Belief, ...], normal: Complex) -> Complex:
    """Each belief takes its share of the rows of standard draws."""
    edges = np.rint(np.cumsum([0, *(math.exp(belief.weight) for belief in beliefs)]) * len(normal)).astype(int)
    drawn = np.zeros_like(normal)
    for belief, start, stop in zip(beliefs, edges, edges[1:], strict=False):
        if stop > start:
            variances, modes = np.linalg.eigh(belief.doubt)
            drawn[start:stop] = belief.mean + normal[start:stop] * np.sqrt(np.maximum(variances, 0)) @ modes.conj().T
    return drawn


@lru_cache(maxsize=16)
def _normal_draws(signals: int, interferers: int) -> Complex:
    """(signals, draws, 2 + interferers), circular and of unit variance, from a fixed seed."""
    shape = signals, _DRAWS, 2 * (2 + interferers)
    strata = np.random.default_rng(0).random(shape).argsort(axis=1)  # a Latin hypercube
    return np.asarray(ndtri((strata + 0.5) / _DRAWS) / math.sqrt(2)).view(np.complex128)
