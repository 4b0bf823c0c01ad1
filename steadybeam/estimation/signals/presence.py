"""Whether a wanted signal is in the data."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from steadybeam._types import Complex, Real
from steadybeam.estimation.signals.prior import Prior
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.chance import ERRORS, FALSE_ALARM, NOTICEABLE, RANGE, REAL, bound_chance_energy

# The most of a signal's energy that may lie outside the sources: if its model allows that much, and if not.
# The second is a plane wave 0.3 beamwidths off.
MOST_OUTSIDE, MOST_UNEXPLAINED = 0.6, 0.3
# How often a random vector may lie as near to the sources as a signal does: as a rule, and if the signal is
# expected in the data.
CHANCE, LIKELY = 0.05, 0.15
# A source resembles a signal up to this share outside, if chance comes as near this rarely.
_RESEMBLING, _RARELY = 0.75, 0.02


class Match(NamedTuple):
    """A vector lies near the first `rank` eigenvectors, but for the share `outside` of its energy.

    `explained` says that its prior and sampling account for that share. `chance` is how often a random
    vector lies as near.
    """

    rank: int
    outside: float
    explained: bool
    chance: float


def may_be_present(inverse: Complex, steering: list[Complex], snapshots: int | None, above: float = NOTICEABLE) -> bool:
    """A quick test on R's inverse: whether any vector's Capon power is `above` times that of noise alone."""
    # The inverse's eigenvalues, averaged with themselves as weights, are about that of the noise.
    noise_inverse = length(inverse.ravel("K")) ** 2 / inverse.trace().real
    noise_inverse *= max(1 - len(inverse) / snapshots, 1 / NOTICEABLE) if snapshots else 1
    return any(
        above * inner(vector, inverse.dot(vector)).real < noise_inverse * length(vector) ** 2 for vector in steering
    )


def bound_mismatch_energy(covariance: Complex, dimensions: Real | int) -> Real:
    """How many times its mean the mismatch's energy in this many dimensions may be, if the model is 1 dB too narrow."""
    freedom = np.minimum(covariance.trace().real ** 2 / length(covariance.ravel()) ** 2, dimensions)
    return NOTICEABLE * bound_chance_energy(freedom)


def match_subspace(spectrum: Spectrum, prior: Prior, most_chance: float) -> Match | None:
    """The rank r for which e₁ … eᵣ best hold the prior's mean â (M,), or None.

    The share of â outside them is explained if Γ and sampling account for it. For a random vector that share is
    Beta(M − r, r), which gives the chance of so close a match. At most `most_chance` may be put down to that.
    """
    values, elements = spectrum.values, len(spectrum.values)
    ranks = np.arange(1, spectrum.sources + 1)
    is_last = (ranks == spectrum.sources) & (bool(len(ranks)) and not spectrum.is_slope)
    ranks = ranks[(values[ranks - 1] > spectrum.gap * values[ranks]) | is_last]
    if not len(ranks):
        return None
    energy, others = np.abs(prior.mean) ** 2, elements - ranks
    total = energy.sum()
    beyond = np.arange(elements)[:, None] >= ranks
    outside, mismatch, floor = np.array([energy, prior.covariance.diagonal().real, spectrum.smoothed]) @ beyond
    # Sampling turns eigenvector i towards j by an angle of variance λᵢλⱼ / K(λᵢ − λⱼ)².
    leading = ~beyond[: spectrum.sources].T
    heights = np.where(leading, values[: spectrum.sources] - (floor / others)[:, None], np.inf)
    sampling = (energy[: spectrum.sources] * values[: spectrum.sources] / heights**2).sum(axis=1) * floor
    expected = mismatch + sampling / spectrum.snapshots
    share = np.minimum(outside / total, 1)
    # The chance that a random vector lies as near to all these sources, or beside the stronger to the last cluster.
    drop = np.minimum(outside / np.maximum([total, *outside[:-1]], 1e-300), 1)
    chance = np.minimum(betainc(others, ranks, share), 2 * betainc(others, ranks - [0, *ranks[:-1]], drop))
    explained = outside <= expected * bound_mismatch_energy(prior.covariance, others)
    likely = (share < MOST_OUTSIDE) & (chance < np.where(explained, most_chance, max(most_chance, LIKELY)))
    if not likely.any():
        return None
    # Eigenvectors along which its own errors lie, as those of a moving signal do, are no part of its mean.
    first = int((likely & explained).argmax())
    if likely[first] and explained[first]:
        errors = expected[first] - expected
        is_spread = errors > REAL * (ranks - ranks[first]) * expected / others
        likely &= ~((ranks > ranks[first]) & is_spread & (outside[first] - outside < REAL * errors))
    if _fills_the_floor(spectrum, prior):
        return None
    # The likelihood of two levels of energy, inside and outside. A fit finer than the model's is luck.
    fair = np.minimum(np.maximum(np.maximum(share, expected / total), 1e-12), 1 - FALSE_ALARM)
    surprise = others * np.log(fair / others) + ranks * np.log((1 - fair) / ranks)
    best = int(np.argmin(np.where(likely, surprise, math.inf)))
    return Match(int(ranks[best]), float(share[best]), bool(explained[best]), float(chance[best]))


def _fills_the_floor(spectrum: Spectrum, prior: Prior) -> bool:
    """Whether a floor of one eigenvalue is a source, which hides a part of this signal. Nothing is then noise.

    Whitened by R, a signal has about 1 / M of its energy in each source. In noise it has only its errors.
    """
    if spectrum.surely_noise:
        return False
    energy, values, errors = np.abs(prior.mean) ** 2, spectrum.values, prior.covariance[-1, -1].real
    as_source = values[-1] * float(np.sum(energy[:-1] / values[:-1])) / len(values)
    return bool(as_source > ERRORS * energy.mean() and energy[-1] > REAL * errors + energy.sum() / spectrum.snapshots)


def resembles(spectrum: Spectrum, prior: Prior) -> bool:
    """Whether a signal with no match may be a source all the same: it is oddly near them, or its model reaches one."""
    rank, others = spectrum.sources, len(prior.mean) - spectrum.sources
    outside, mismatch = length(prior.mean[rank:]) ** 2, prior.covariance.diagonal().real[rank:].sum()
    chance = betainc(others, rank, share := min(outside / length(prior.mean) ** 2, 1))
    reached = outside < mismatch * bound_mismatch_energy(prior.covariance, others)
    return bool(share < _RESEMBLING and chance < (0.5 if reached else _RARELY))


def is_distinct(mean: Complex, earlier: list[Complex], rank: int) -> bool:
    """Whether what sets this vector apart from earlier ones is among the sources too, and so is a source of its own."""
    if not earlier:
        return True
    others = np.transpose(earlier)
    apart = mean - others @ np.linalg.lstsq(others, mean)[0]
    return (
        length(apart) ** 2 > length(mean) ** 2 / RANGE and length(apart[rank:]) ** 2 < MOST_OUTSIDE * length(apart) ** 2
    )
