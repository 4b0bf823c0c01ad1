"""A covariance's eigenvalues, split into sources and noise."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.numerics import blas
from steadybeam.numerics.hermitian import numerical_rank
from steadybeam.numerics.quantiles import median
from steadybeam.numerics.singular import is_wiring, may_be_few_snapshots

# Noise counts as white up to this `colour`.
_WHITE = 0.3
# An exact covariance is treated as one from this many snapshots.
EXACT = 1e12
# Sources that lift an eigenvalue by less than a few times this share do no harm, and rounding could mimic them.
_LEAST_SPREAD = 0.01
# Noise powers that differ by less than this, as a deviation of their logarithm, are not worth a second decomposition.
_UNEQUAL, _WHITENING_ROUNDS = 0.07, 3
# The most that one round changes that logarithm, and the share of a channel above which its level is not believed.
_LARGEST_STEP, _OWN_SOURCE = 2.0, 0.45
# A second factor analysis: the most elements, its rounds, and how far a source stands above the channels' own noise.
_MOST_REFITTED, _FACTOR_ROUNDS, _ABOVE_OWN = 64, 6, 1.2
# Eigenvalues this far below the rest are the noise, unless two channels hold this share of their eigenvectors.
_DEEP, _LOCAL = 20.0, 0.7
# Without a count of snapshots, n eigenvalues may be sources if they are few and range over this many times n, or if
# they spread more than any sampling does.
_FEW, _WIDE, _MOST_SAMPLING = 9, 1.4, 1.3


class Spectrum(NamedTuple):
    """The eigenvalues, falling, and eigenvectors (columns) of R after each channel is multiplied by `whitening`.

    The first `sources` stand out of the noise. `snapshots` is stated if `counted`, and otherwise inferred from the
    spread of the noise eigenvalues. `colour` is the share of that spread which sampling does not explain.
    """

    values: Real
    vectors: Complex
    whitening: Real
    sources: int
    noise: float
    snapshots: float
    counted: bool
    colour: float

    @property
    def smoothed(self) -> Real:
        """The eigenvalues without the scatter that sampling gives to those of the noise."""
        bulk = self.noise + self.colour * (self.values[self.sources :] - self.noise)
        return np.concatenate([self.values[: self.sources], bulk])

    @property
    def amplitudes(self) -> Real:
        """Of the sources' eigenvectors, without the noise."""
        return np.asarray(np.sqrt(self.values[: self.sources] - self.noise))

    @property
    def is_white(self) -> bool:
        """Whether the noise is the same in every direction, to within about a third."""
        return bool(np.std(self.smoothed[self.sources :]) < 0.3 * self.noise)

    @property
    def is_plain(self) -> bool:
        """Whether sampling explains the noise's spread, so that a beam's power can be judged against it."""
        chance = (len(self.values) - self.sources) / self.snapshots
        return _spread(self.values[self.sources :]) < 2 * chance + 0.01 or len(self.values) > self.snapshots

    @property
    def channel_noise(self) -> Real:
        """The noise power of each channel, in the covariance's own units."""
        return self.noise / self.whitening**2

    def coordinates(self, vectors: Complex) -> Complex:
        """Of a vector (M,), or of rows (n, M), in the eigenvectors."""
        return np.asarray((vectors * self.whitening) @ self.vectors.conj())

    def outside(self, rank: int, rows: Complex) -> Real:
        """The share of each row's energy that lies outside the first `rank` eigenvectors."""
        energies = np.abs(self.coordinates(rows)) ** 2
        return np.asarray(energies[:, rank:].sum(axis=1) / np.maximum(energies.sum(axis=1), 1e-300))

    @property
    def basis(self) -> Complex:
        """The matrix that takes coordinates back to the channels."""
        return np.asarray(self.vectors / self.whitening[:, None])


def decompose(covariance: Complex, snapshots: int | None) -> Spectrum:
    """Channels with unequal noise are levelled first, by a few rounds of factor analysis."""
    spectrum = _levelled(covariance, snapshots)
    return _simpler(covariance, snapshots, spectrum) or spectrum


def _simpler(covariance: Complex, snapshots: int | None, found: Spectrum) -> Spectrum | None:
    """Fewer sources in white noise, if other levels of the channels explain the rest.

    Unequal noise can pass for sources, and then hides from the levelling. This starts from what the other channels
    cannot predict of each, which no gain changes, and from Guttman's count of the eigenvalues above that.
    """
    elements = len(covariance)
    if not found.sources or elements > _MOST_REFITTED or found.values[-1] < 1e-11 * found.values[0]:
        return None
    if (snapshots or EXACT) < 4 * elements or found.values[-1] == found.noise:  # the latter if it has no noise
        return None
    whitening = np.sqrt(np.abs(blas.inverse(covariance).diagonal()))
    values = np.linalg.eigvalsh(covariance * np.outer(whitening, whitening))
    rank = int(np.sum(values > _ABOVE_OWN * (1 + (elements / (snapshots or EXACT)) ** 0.5) ** 2))
    # The noise must hold clearly more numbers than the levels that are fitted to it.
    if rank >= found.sources or (elements - rank) ** 2 < 2 * elements:
        return None
    for _ in range(_FACTOR_ROUNDS):
        values, vectors = np.linalg.eigh(covariance * np.outer(whitening, whitening))
        fixed = found._replace(values=values[::-1], vectors=vectors[:, ::-1], sources=rank)
        whitening = whitening / np.sqrt(_residual_powers(fixed))
    simpler = _split(covariance, whitening / median(whitening), snapshots)
    return simpler if simpler.sources < found.sources and simpler.is_plain and simpler.is_white else None


def _levelled(covariance: Complex, snapshots: int | None) -> Spectrum:
    spectrum = _split(covariance, np.ones(len(covariance)), snapshots)
    for _ in range(_WHITENING_ROUNDS):
        logs = np.log(_residual_powers(spectrum))
        logs -= median(logs)
        # A channel that is largely a source by itself, as each of two twins is, only seems quiet.
        logs[(logs < 0) & (np.sum(np.abs(spectrum.vectors[:, : spectrum.sources]) ** 2, axis=1) > _OWN_SOURCE)] = 0
        logs = np.clip(logs - logs.mean(), -_LARGEST_STEP, _LARGEST_STEP)
        scatter, chance = float(logs @ logs) / len(logs), 1 / max(spectrum.snapshots - spectrum.sources, 1)
        if len(covariance) - spectrum.sources < 3 or scatter < max(_UNEQUAL**2, 3 * chance):
            break
        whitening = spectrum.whitening * np.exp(-logs * (1 - chance / scatter) / 2)
        spectrum = _split(covariance, whitening, snapshots)
    return spectrum


def _residual_powers(spectrum: Spectrum) -> Real:
    """Each whitened channel's power outside the sources' subspace, per dimension that it has there."""
    shares = np.abs(spectrum.vectors[:, spectrum.sources :]) ** 2 + 1e-6 / len(spectrum.values)
    return np.asarray(np.maximum(shares @ spectrum.values[spectrum.sources :] / shares.sum(axis=1), 1e-300))


def _split(covariance: Complex, whitening: Real, stated: int | None) -> Spectrum:
    values, vectors = np.linalg.eigh(matrix := covariance * np.outer(whitening, whitening))
    rank, elements = numerical_rank(values), len(values)
    values, vectors = np.maximum(values[::-1], 0.0), vectors[:, ::-1]
    if rank < elements and _has_no_noise(matrix, values[:rank], vectors[:, rank:], stated):
        noise = max(1e-6 * values[rank - 1], 1e-11 * values[0])
        rank = int(np.sum(values > 2 * noise))
        values[rank:] = noise
        return Spectrum(values, vectors, whitening, rank, noise, stated or EXACT, stated is not None, 0.0)

    sources = _count_sources(values[:rank], vectors[:, rank - 1], stated)
    bulk = values[sources:rank]
    if stated is None:
        # Marchenko and Pastur: n noise eigenvalues from K snapshots have a relative variance of n / K.
        inferred = (
            len(bulk) / (1 + 4 / len(bulk) ** 2) / max(_spread(bulk), 1 / EXACT) if len(bulk) > 1 else 100 * elements
        )
        snapshots = max(inferred + sources, rank)
        # The spread may be sampling or coloured noise. Keeping half of it loses little in either case.
        colour = 0.0 if rank < elements else 1.0 if _may_be_sources(bulk) else 0.5
    else:
        snapshots = stated
        colour = _colour(bulk, stated - sources) if rank == elements else 0.0
    noise = float(bulk.sum()) / (elements - sources) * snapshots / max(snapshots - sources, 1)
    noise = min(noise, 0.9 * values[sources - 1]) if sources else noise
    return Spectrum(values, vectors, whitening, sources, noise, snapshots, stated is not None, colour)


def _has_no_noise(matrix: Complex, values: Real, null: Complex, stated: int | None) -> bool:
    """Whether all these falling eigenvalues of a singular matrix are sources."""
    if 2 * len(values) <= len(matrix):
        return stated is None or stated > len(values)
    if may_be_few_snapshots(matrix, values[::-1], stated) or is_wiring(null):
        return False
    # Sources above a white floor show noise, from which some directions were projected out.
    sources = _count_sources(values, null[:, 0], stated)
    return not (0 < sources < len(values) - 2 and stated and _colour(values[sources:], stated) < _WHITE)


def _spread(bulk: Real) -> float:
    shares = bulk * (len(bulk) / bulk.sum()) - 1
    return float(shares @ shares) / max(len(bulk) - 1, 1)


def _may_be_sources(bulk: Real) -> bool:
    """With about as many sources as elements, no noise is left to count them by."""
    return (len(bulk) <= _FEW and bool(bulk[0] > _WIDE * len(bulk) * bulk[-1])) or _spread(bulk) > _MOST_SAMPLING


def _colour(bulk: Real, snapshots: int) -> float:
    """A spread of a fifth is let pass in any case: no receiver is whiter, and it costs 0.2 dB."""
    chance = max(len(bulk) / max(snapshots, 1) * (1 + 3 / len(bulk)), 0.04)
    return 1 - chance / max(_spread(bulk), chance)


def _count_sources(values: Real, lowest: Complex, snapshots: int | None) -> int:
    """The last place where the eigenvalues step down by more than those below explain.

    `lowest` is the last one's eigenvector.
    """
    elements = len(lowest)
    below = np.arange(len(values) - 1, 0, -1)
    tail = values[:0:-1]
    mean = (np.cumsum(tail) / below[::-1])[::-1]
    variance = np.maximum((np.cumsum(tail**2))[::-1] - below * mean**2, 0) / np.maximum(below - 1, 1)
    # The edge of white noise is (1 + spread)² times its mean. A spread measured on few values needs a wide allowance.
    spread = np.maximum(np.sqrt(variance) / mean, _LEAST_SPREAD)
    if snapshots:
        spread = np.maximum(spread, np.sqrt(below / snapshots) / 2)
    beyond_edge = (values[:-1] > mean * (1 + spread * (1.1 + 2 / below + 20 / below**2)) ** 2) & (below > 1)
    beyond_edge &= values[:-1] > values[1:] * (1 + 1.5 * spread)
    # With about as many snapshots as elements, the lowest noise eigenvalues lie far apart by chance.
    spare = 2 if snapshots is None else abs(snapshots - elements)
    after_gap = values[:-1] > values[1:] * 3 * 300 ** (1 / (below * (below + spare)))
    *steps, clear = 0, *(np.flatnonzero(beyond_edge | after_gap) + 1).tolist()
    if steps and _is_noise_above_twins(values[steps[-1] : clear], len(values) - clear, snapshots):
        is_local = np.sort(np.abs(lowest) ** 2)[-2:].sum() > _LOCAL
        if is_local or values[clear - 1] < _DEEP * values[clear]:
            return int(steps[-1])
    if snapshots is None:
        return clear
    count = clear
    while count < len(values) - 1 and values[count] > _noise_edge(
        values[count:], elements - count, _independent(values[count + 1 :], snapshots - count)
    ):
        count += 1
    # If the weak ones outnumber what is left, or that is not white either, they are the top of coloured noise.
    white = len(values) < elements or _colour(values[count:], snapshots - count) < _WHITE
    # So they are if they descend into it like a stair, with no larger step at the bottom.
    stair = -np.diff(np.log(values[clear : count + 1]))
    apart = len(stair) < 3 or stair[-1] > 2 * stair[:-1].mean()
    return count if white and apart and len(values) - count >= max(count - clear, 2) else clear


def _is_noise_above_twins(cluster: Real, below: int, snapshots: int | None) -> bool:
    """Whether a wide, level cluster is the noise, and the few eigenvalues below it come from like channels."""
    spread = np.var(cluster) / cluster.mean() ** 2
    return bool(len(cluster) > 3 * below + 2 and spread < 0.15 + 1.5 * len(cluster) / (snapshots or 4 * len(cluster)))


def _independent(bulk: Real, snapshots: int) -> float:
    """Oversampled snapshots are worth fewer, which shows in the noise's spread. A quarter are always counted."""
    if len(bulk) < _FEW // 2 or snapshots < 4 * len(bulk):
        return snapshots
    return min(max(len(bulk) / max(_spread(bulk), 1 / EXACT), snapshots / 4), snapshots)


def _noise_edge(bulk: Real, dimensions: int, snapshots: float) -> float:
    """What the largest of these eigenvalues stays under if all are white noise: Tracy and Widom's law, at 99.9 %."""
    across, along = math.sqrt(dimensions), math.sqrt(max(snapshots, 1))
    edge = (across + along) ** 2 + 0.6 * (across + along) * (1 / across + 1 / along) ** (1 / 3)
    return float(bulk.sum()) * max(edge / along**2, 1 + 3 * _LEAST_SPREAD) / dimensions
