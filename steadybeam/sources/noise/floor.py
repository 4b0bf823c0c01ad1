"""Where the sources end and the floor begins, among falling eigenvalues.

Each split is weighed by its evidence. The sources' levels are unrelated, and uniform in dB. The floor is white noise
as sampling scatters it (Wishart's law), or else a cluster of any width (a Gamma law), which stands for coloured
noise and for a count of snapshots that is unknown or wrong.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincc, gammaln

from steadybeam._types import Complex, Real
from steadybeam.sources.chance import FALSE_ALARM, RANGE

# A cluster's Gamma shape: from that of as many snapshots as elements, to a spread of 1 %, which rounding can mimic.
_WIDEST, _NARROWEST = 0.7, 1e4


class Floor(NamedTuple):
    """`sources` eigenvalues stand above it. `white` is the probability that sampling alone explains its spread."""

    sources: int
    white: float
    evidence: float


def floor_of(values: Real, vectors: Complex, snapshots: float | None) -> Floor:
    """`values` are the eigenvalues above zero. Those of channels that repeat each other lie below the floor."""
    found, twins = _best(values, len(vectors), snapshots), 0
    while twins < len(values) // 4 and _is_local(vectors[:, len(values) - 1 - twins]):
        twins += 1
    if twins:
        above = _best(values[:-twins], len(vectors) - twins, snapshots)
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


def _best(values: Real, elements: int, snapshots: float | None) -> Floor:
    """All densities are of the eigenvalues' logarithms, in falling order, with the floor's level integrated out."""
    sources = np.arange(len(values))
    sizes, values = len(values) - sources.astype(float), values / values[-1]
    # The logarithm of the arithmetic mean over the geometric one, for each possible floor.
    unevenness = np.maximum(np.log(_from_below(values) / sizes) - _from_below(np.log(values)) / sizes, 1e-12)
    cluster = _cluster(sizes, unevenness)
    white = np.full(len(values), -np.inf)
    if snapshots is not None:
        white = _white(values, sizes, unevenness, max(snapshots, elements) - len(values))
    evidence = _sources(values) + np.logaddexp(cluster, white)
    best = int(evidence.argmax())
    return Floor(best, math.exp(white[best] - np.logaddexp(cluster[best], white[best])), float(evidence[best]))


def _sources(values: Real) -> Real:
    """The levels of the first r eigenvalues, for each r: uniform over the whole range, or over a part of it."""
    count = np.arange(len(values))
    part = np.clip(np.log(values[0] / values[count - 1]), math.log(RANGE) / 6, math.log(RANGE))
    # The part's two ends are fitted, and each costs as much as one more source.
    crowded = -count * np.log(part) - 2 * math.log(math.log(RANGE))
    return np.asarray(gammaln(count + 1) + np.maximum(-count * math.log(math.log(RANGE)), crowded))


def _cluster(sizes: Real, unevenness: Real) -> Real:
    """n independent draws of a Gamma law, whose shape is integrated out by Laplace's approximation."""
    spread = unevenness * sizes / np.maximum(sizes - 1, 1)
    shape = np.clip((1 + np.sqrt(1 + 4 * spread / 3)) / (4 * spread), _WIDEST, _NARROWEST)  # Thom's estimate
    density = gammaln(sizes * shape) - sizes * (gammaln(shape) + shape * (np.log(sizes) + unevenness))
    occam = np.minimum(np.sqrt(4 * np.pi / np.maximum(sizes - 1, 1e-9)) / math.log(_NARROWEST / _WIDEST), 1)
    return np.asarray(gammaln(sizes + 1) + density + np.log(occam))


def _white(values: Real, sizes: Real, unevenness: Real, spare: float) -> Real:
    """The n eigenvalues of a complex Wishart matrix with n + `spare` degrees of freedom."""
    spare = min(spare, _NARROWEST * len(values))
    freedom, apart = sizes + spare, np.abs(values[:, None] - values)
    repulsion = 2 * _from_below(np.triu(np.log(apart + 1e-300), 1).sum(axis=1))
    logs = _from_below(np.log(values))
    density = gammaln(sizes * freedom) - sizes * freedom * (np.log(sizes) + unevenness) - (sizes - 1) * logs
    return np.asarray(density + repulsion - _from_below(gammaln(freedom) + gammaln(sizes)))


def _from_below(terms: Real) -> Real:
    """For each place, the sum of it and all later terms."""
    return np.cumsum(terms[::-1])[::-1]
