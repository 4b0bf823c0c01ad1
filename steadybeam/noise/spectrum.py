"""A covariance's eigenvalues, split into sources and a floor, once the channels' noise is level."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.noise.floor import are_twins, find_floor
from steadybeam.noise.levels import estimate_noise_levels
from steadybeam.noise.shrinkage import (
    cross_validate_eigenvalues,
    measure_colour,
    measure_spread,
    shrink_over_white_noise,
)
from steadybeam.numerics.chance import FAINT, HARMLESS, RANGE, SLIGHT, STEPS
from steadybeam.numerics.hermitian import numerical_rank
from steadybeam.numerics.quantiles import median
from steadybeam.numerics.singular import is_wiring, may_be_few_snapshots

# An exact covariance is treated as one from this many snapshots.
EXACT = 1e12
# Snapshots per element, where they are neither stated nor shown by the floor's spread: a usual capture.
_USUAL = 100
# At this ratio, a hundred snapshots turn two eigenvectors into each other by 14°.
_GAP = 1.5


@dataclass(eq=False)
class Spectrum:
    """The eigenvalues, falling, and eigenvectors (columns) of R after each channel is multiplied by `whitening`.

    The first `sources` stand above the floor, whose mean is `noise`. `snapshots` counts the independent ones. It is
    known if `counted`, and otherwise inferred from the floor's spread. `colour` is the share of that spread which
    sampling does not explain.
    """

    values: Real
    vectors: Complex
    whitening: Real
    sources: int
    noise: float
    snapshots: float
    counted: bool
    colour: float

    @cached_property
    def smoothed(self) -> Real:
        """The eigenvalues without the scatter that sampling gives to those of the floor."""
        floor = self.values[self.sources :] ** self.colour
        return np.concatenate([self.values[: self.sources], floor * (self.noise * len(floor) / floor.sum())])

    @cached_property
    def amplitudes(self) -> Real:
        """Of the sources' eigenvectors, without the noise."""
        return np.asarray(np.sqrt(self.values[: self.sources] - self.noise))

    @cached_property
    def blur(self) -> Real:
        """The variance with which sampling turns each source's eigenvector towards each of the noise's."""
        values = self.values[: self.sources]
        return np.asarray(self.noise * values / (values - self.noise) ** 2 / self.snapshots)

    def compute_held_out_variances(self) -> Real:
        """The variance of fresh snapshots along each eigenvector."""
        # A floor of fewer dimensions than the sources have may be only the end of a slope.
        sloping = self.colour > 0.5 or 2 * self.sources > min(len(self.values), self.snapshots)
        if (
            self.counted
            and sloping
            and (found := cross_validate_eigenvalues(self.values, int(self.snapshots))) is not None
        ):
            return found
        return shrink_over_white_noise(self.smoothed, self.sources, self.snapshots if self.counted else EXACT)

    @property
    def gap(self) -> float:
        """The ratio of neighbouring eigenvalues from which sampling no longer mixes their eigenvectors.

        Among many sources, which may be a slope of coloured noise, sampling also opens gaps of its own.
        """
        is_crowded = 2 * self.sources >= len(self.values)
        return _GAP * (1 + is_crowded * math.sqrt(len(self.values) / self.snapshots)) ** 2

    @property
    def is_slope(self) -> bool:
        """Whether the sources are many and run into the floor with no gap."""
        last = self.sources - 1
        return bool(2 * self.sources >= len(self.values) > 4 and self.values[last] < self.gap * self.values[last + 1])

    @property
    def surely_noise(self) -> float:
        """The power that is white noise in every eigenvector. A floor of one eigenvalue may be a source instead."""
        return float(self.smoothed[-1]) if len(self.values) - self.sources > 1 else 0.0

    @cached_property
    def unevenness(self) -> float:
        """The relative variance of the noise over directions."""
        return measure_spread(self.smoothed[self.sources :]) if self.colour else 0.0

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


def decompose_covariance(covariance: Complex, snapshots: float | None, whitening: Real | None = None) -> Spectrum:
    """`snapshots` is the number of independent ones, if it is known. `whitening` is a first guess at that."""
    found = _split_spectrum(covariance, np.ones(len(covariance)) if whitening is None else whitening, snapshots)
    if len(covariance) > 3 and FAINT * found.values[-1] < found.values[-2] and are_twins(found.vectors[:, -1]):
        return found  # levelling would make a source of the noise that they share
    found = _level_channels(covariance, found, snapshots)
    shares, elements = np.sum(np.abs(found.vectors[:, : found.sources]) ** 2, axis=1), len(covariance)
    if 2 * shares.max() < 1 + found.sources / elements or not 1e-11 * found.values[0] < found.values[-1] != found.noise:
        return found
    # A channel lies among the sources, so its own noise may have passed for one. What the other channels cannot
    # predict of each channel is a start that no such source spoils.
    own = found.whitening * np.sqrt(np.abs(found.vectors) ** 2 @ (1 / found.values))
    other = _level_channels(covariance, _split_spectrum(covariance, own / median(own), snapshots), snapshots)
    is_testable = (elements - other.sources) ** 2 >= 2 * elements and (snapshots or EXACT) >= 4 * elements
    return other if other.sources < found.sources and is_testable and other.unevenness < HARMLESS else found


def _level_channels(covariance: Complex, found: Spectrum, snapshots: float | None) -> Spectrum:
    for _ in range(STEPS):
        levels = estimate_noise_levels(found.values[found.sources :], found.vectors[:, found.sources :])
        if levels is None:
            break
        found = _split_spectrum(covariance, found.whitening / np.sqrt(levels), snapshots)
    return found


def _split_spectrum(covariance: Complex, whitening: Real, stated: float | None) -> Spectrum:
    values, vectors = np.linalg.eigh(matrix := covariance * np.outer(whitening, whitening))
    rank, elements = numerical_rank(values), len(values)
    values, vectors = np.maximum(values[::-1], 0.0), vectors[:, ::-1]
    if rank < elements and _has_no_noise(matrix, values[:rank], vectors, stated):
        # 60 dB below the weakest source, as far as double precision goes.
        noise = max(values[rank - 1] / RANGE, 1e-11 * values[0])
        rank = int(np.sum(values > 2 * noise))
        values[rank:] = noise
        return Spectrum(values, vectors, whitening, rank, noise, stated or EXACT, stated is not None, 0.0)

    # A singular R that is too short has its own rank for a count. One that is not has lost dimensions.
    is_short = rank < elements and (stated is None or stated < elements)
    sources, white, _ = find_floor(values[:rank], vectors, rank if is_short else stated)
    if sources == rank - 1 >= 3 and values[sources - 1] < FAINT * values[sources]:
        sources, white = sources - 1, 0.0  # one eigenvalue does not show how uneven the floor is
    floor = values[sources:rank]
    if stated is None:
        # Marchenko and Pastur: n noise eigenvalues from K snapshots have a relative variance of n / K.
        inferred = len(floor) / max(measure_spread(floor), 1 / EXACT) if len(floor) > 1 else _USUAL * elements
        # The spread may be sampling or coloured noise. Keeping half of it loses little in either case, and a spread
        # that as many snapshots as dimensions would not explain is colour.
        snapshots, colour = max(inferred + sources, rank), max(measure_colour(floor, len(floor)), 0.5)
    else:
        snapshots, colour = stated, (1 - white) * measure_colour(floor, stated - sources)
    noise = float(floor.sum()) / (elements - sources) * snapshots / max(snapshots - sources, 1)
    sources = int(np.sum(values[:sources] > (1 + SLIGHT) * noise))
    return Spectrum(
        values, vectors, whitening, sources, noise, snapshots, stated is not None, colour * (rank == elements)
    )


def _has_no_noise(matrix: Complex, values: Real, vectors: Complex, stated: float | None) -> bool:
    """Whether all these falling eigenvalues of a singular matrix are sources."""
    if 2 * len(values) <= len(matrix):
        return stated is None or stated > len(values)
    if may_be_few_snapshots(matrix, values[::-1], None if stated is None else round(stated)) or is_wiring(
        vectors[:, len(values) :]
    ):
        return False
    # Sources above a white floor show noise, from which some directions were projected out.
    floor = find_floor(values, vectors, stated)
    return not (0 < floor.sources < len(values) - 2 and floor.white > 0.5)
