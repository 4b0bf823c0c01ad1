"""Where the sources end and the floor begins, among falling eigenvalues.

Each split is weighed by its evidence. The sources' levels are unrelated, and uniform in dB. The floor is white noise
as sampling scatters it (Wishart's law), or else a cluster of any width (a Gamma law), which stands for coloured
noise and for a count of snapshots that is unknown or wrong.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincc

from steadybeam._types import Complex, Real, RealVector
from steadybeam.jit.marks import kernel, part
from steadybeam.numerics.chance import FALSE_ALARM, RANGE

# A cluster's Gamma shape: from that of as many snapshots as elements, to a spread of 1 %, which rounding can mimic.
_WIDEST, _NARROWEST = 0.7, 1e4


class Floor(NamedTuple):
    """`sources` eigenvalues stand above it. `white` is the probability that sampling alone explains its spread."""

    sources: int
    white: float
    evidence: float


def find_floor(values: Real, vectors: Complex, snapshots: float | None) -> Floor:
    """`values` are the eigenvalues above zero. Those of channels that repeat each other lie below the floor."""
    found, twins = _find_best_split(values, len(vectors), snapshots), 0
    while twins < len(values) // 4 and _is_local(vectors[:, len(values) - 1 - twins]):
        twins += 1
    if twins:
        above = _find_best_split(values[:-twins], len(vectors) - twins, snapshots)
        if above.evidence - twins * math.log(math.log(RANGE)) > found.evidence:
            return above._replace(white=0.0)
    return found


def are_twins(vector: Complex) -> bool:
    """Whether this eigenvector is the difference of two channels, and not one channel by itself."""
    return _is_local(vector) and bool(np.abs(vector).max() ** 2 < 3 / 4)


def _is_local(vector: Complex) -> bool:
    """Whether two channels hold more of this unit vector than chance allows."""
    share, elements = float(np.partition(np.abs(vector) ** 2, -2)[-2:].sum()), len(vector)
    return bool(math.comb(elements, 2) * betaincc(2, elements - 2, min(share, 1)) < FALSE_ALARM)


def _find_best_split(values: Real, elements: int, snapshots: float | None) -> Floor:
    return Floor(
        *_weigh_splits(values / values[-1], -1.0 if snapshots is None else max(snapshots, elements) - len(values))
    )


@kernel
def _weigh_splits(values: RealVector, spare: float) -> tuple[int, float, float]:
    """The best split, as a `Floor`. `spare` is the snapshots less the eigenvalues, or negative if that is unknown.

    All densities are of the eigenvalues' logarithms, in falling order, with the floor's level integrated out.
    """
    best, total, logs, wishart = (0, 0.0, -math.inf), 0.0, 0.0, 0.0
    spare = min(spare, _NARROWEST * len(values))
    for sources in range(len(values) - 1, -1, -1):
        size, value, white = len(values) - sources, values[sources], -math.inf
        total, logs = total + value, logs + math.log(value)
        # The logarithm of the floor's arithmetic mean over its geometric one.
        unevenness = max(math.log(total / size) - logs / size, 1e-12)
        if spare >= 0:
            # The n eigenvalues of a complex Wishart matrix with n + `spare` degrees of freedom repel each other.
            freedom, repulsion = size + spare, 2 * np.log(np.abs(value - values[sources + 1 :]) + 1e-300).sum()
            wishart += repulsion - math.lgamma(freedom) - math.lgamma(size)
            white = math.lgamma(size * freedom) - size * freedom * (math.log(size) + unevenness)
            white += wishart - (size - 1) * logs
        either = np.logaddexp(_weigh_cluster(size, unevenness), white)
        evidence = _weigh_sources(sources, values[0] / values[sources - 1]) + either
        if evidence >= best[2]:
            best = sources, math.exp(white - either), evidence
    return best


@part
def _weigh_sources(count: int, ratio: float) -> float:
    """The levels of so many sources, which span this ratio: uniform over the whole range, or over a part of it."""
    whole = math.log(RANGE)
    # The part's two ends are fitted, and each costs as much as one more source.
    crowded = -count * math.log(min(max(math.log(ratio), whole / 6), whole)) - 2 * math.log(whole)
    return math.lgamma(count + 1) + max(-count * math.log(whole), crowded)


@part
def _weigh_cluster(size: int, unevenness: float) -> float:
    """n independent draws of a Gamma law, whose shape is integrated out by Laplace's approximation."""
    spread = unevenness * size / max(size - 1, 1)
    shape = min(max((1 + math.sqrt(1 + 4 * spread / 3)) / (4 * spread), _WIDEST), _NARROWEST)  # Thom's estimate
    density = math.lgamma(size * shape) - size * (math.lgamma(shape) + shape * (math.log(size) + unevenness))
    occam = min(math.sqrt(4 * math.pi / max(size - 1, 1e-9)) / math.log(_NARROWEST / _WIDEST), 1)
    return math.lgamma(size + 1) + density + math.log(occam)
