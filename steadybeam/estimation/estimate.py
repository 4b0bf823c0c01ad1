"""What the data shows of the wanted signals, and of all else."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from scipy.linalg.blas import zaxpy
from scipy.special import stdtr, stdtrit

from steadybeam._types import Complex
from steadybeam.constraints.emitters import Emitter
from steadybeam.estimation.leakage.separation import Belief
from steadybeam.noise.spectrum import EXACT
from steadybeam.numerics.blas import inner
from steadybeam.numerics.chance import HARMLESS
from steadybeam.result import Notice, PilotReport, Structure


class Gain(NamedTuple):
    """|wᴴh| for the true vector h. Its error has Student's law with `freedom` degrees."""

    mean: float
    deviation: float
    freedom: float

    def holds(self, gain: float) -> float:
        """The probability that it is at least this."""
        return float(stdtr(self.freedom, (self.mean - gain) / self.deviation))

    def floor(self, probability: float) -> float:
        """The gain that is exceeded with this probability."""
        return self.mean - _student(self.freedom, probability) * self.deviation


@lru_cache
def _student(freedom: float, probability: float) -> float:
    return float(stdtrit(freedom, probability))


class SeenSignal(NamedTuple):
    """A wanted signal as it is in the data: its `vector` at the steering vector's scale, and its `power`.

    `covariance` is that of the vector's error, and `scale_deviation` the relative error of its size, which is pinned
    along `normal`. The gain's error has `freedom` degrees, which are few where few dimensions test the
    prior. `leakage` are the beliefs about the error of its row of Z, for a signal of unit power. Under the likeliest
    of them, the share `leaked` of its power is interference. Up to the share `hidden` may be interference from its own
    direction. Its waveform repeats itself `redundancy` times as much as the snapshots do.
    """

    vector: Complex
    power: float
    covariance: Complex
    normal: Complex
    scale_deviation: float
    freedom: float
    leakage: tuple[Belief, ...] = ()
    leaked: float = 0.0
    hidden: float = 0.0
    pilot: PilotReport | None = None
    waveform: Structure | None = None
    redundancy: float = 1.0

    def gain(self, weights: Complex) -> Gain:
        response = inner(weights, self.vector)
        free = zaxpy(self.normal, weights.copy(), a=-(response / inner(self.normal, self.vector)).conjugate())
        variance = max(inner(free, self.covariance.dot(free)).real, 0.0) / 2
        size = abs(response)
        return Gain(size, math.sqrt(variance + size**2 * (self.scale_deviation**2 + 1 / EXACT)) or 1e-300, self.freedom)

    @property
    def is_settled(self) -> bool:
        """Whether one belief has nearly all the weight."""
        return len(self.leakage) < 2 or max(belief.log_weight for belief in self.leakage) > -HARMLESS


class Estimate(NamedTuple):
    """`signals` are those that are seen, by number. `interference` is R without them, and `noise` is per element.

    `interferers` (M, J) are F + BZ. `snapshots` is the independent count, and `unevenness` the relative variance
    of the noise over directions. `dimensions` is how many of the interference were learned from the snapshots.
    `neighbours` are the seen signals of other beams. `interference` includes them.
    """

    signals: dict[int, SeenSignal]
    interference: Complex
    interferers: Complex
    noise: float
    snapshots: float
    unevenness: float
    dimensions: float
    notices: tuple[Notice, ...]
    neighbours: Sequence[Emitter] = ()
