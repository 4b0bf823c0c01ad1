"""The terms in which a channel's response differs from the drawn one's, a(u, f).

Channel m responds with gₘ(f) (aₘ + Σ θₘₖ φₖ). Most terms φ are aₘ times a function that all channels share: 1, a ripple
over frequency, the direction u (a shift of position), and a broad and a fine ripple over u. The rest are the
neighbours' aₖ (coupling). Those of u and the neighbours come again times a polynomial in frequency.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from steadybeam._types import Complex, Indices, Real
from steadybeam.arrays.geometry import Array, build_manifold, retune
from steadybeam.arrays.manifold import Manifold

# The widths of the ripples' Gaussian kernels: over unit vectors, and over the band from −1 to 1.
BROAD, FINE, TONAL = 0.9, 0.35, 0.5
KINDS = GAIN, TONE, POSITION, BROAD_RIPPLE, FINE_RIPPLE, COUPLING = range(6)


class Drawing:
    """The array as it was drawn and wired: channel m is element `order[m]`, and `mirror` (3,) has each axis's sign."""

    def __init__(self, array: Array, order: Indices, mirror: Real) -> None:
        self.array, self.order, self.mirror = array, order, mirror
        self.manifold = lru_cache(maxsize=8)(self._build_manifold)

    def _build_manifold(self, frequency_hz: float) -> Manifold:
        return build_manifold(retune(self.array, frequency_hz) if frequency_hz else self.array)

    def steer(self, towards: Real, frequency_hz: float) -> Complex:
        """(n, M). A frequency of 0 is that of an array which states none."""
        manifold = self.manifold(frequency_hz)
        return manifold.combine_subarrays(manifold.elements(towards * self.mirror, strict=False))[:, self.order]

    def steer_each(self, points: Real) -> Complex:
        """(n, M), for rows of a unit vector and a frequency."""
        rows = np.empty((len(points), len(self.order)), np.complex128)
        for frequency in np.unique(points[:, 3]).tolist():
            rows[points[:, 3] == frequency] = self.steer(points[points[:, 3] == frequency, :3], frequency)
        return rows

    def locate(self, frequency_hz: float) -> Real:
        """The channels' centres (M, 3), in wavelengths."""
        return np.asarray(locate_channels(self.manifold(frequency_hz))[self.order] * self.mirror)


def locate_channels(manifold: Manifold) -> Real:
    """A subarray lies at the weighted mean of its elements."""
    if manifold.subarrays is None:
        return manifold.positions
    shares = np.abs(manifold.subarrays)
    return np.asarray(shares @ manifold.positions / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300))


class Ripple:
    """A Gaussian process of this `width`, by its values at the `centres`. Each term has a unit prior variance."""

    def __init__(self, centres: Real, width: float) -> None:
        self.centres, self.width = centres, width

    def correlate(self, points: Real) -> Real:
        return np.asarray(np.exp(-cdist(points, self.centres, "sqeuclidean") / (2 * self.width**2)))

    @cached_property
    def _root(self) -> Real:
        return np.linalg.cholesky(self.correlate(self.centres) + 1e-9 * np.eye(len(self.centres)))

    def evaluate(self, points: Real) -> Real:
        """(n, centres). Far from every centre the terms' squares add up to less than 1."""
        return np.asarray(solve_triangular(self._root, self.correlate(points).T, lower=True, check_finite=False).T)


class Basis(NamedTuple):
    """`neighbours` are (M, K), `band` the lowest and highest frequency, and `powers` the polynomial's terms."""

    neighbours: Indices
    tones: Ripple
    broad: Ripple
    fine: Ripple
    band: tuple[float, float]
    powers: int

    @property
    def centre_hz(self) -> float:
        return sum(self.band) / 2

    @property
    def kinds(self) -> Indices:
        """Of each of the D terms, its kind plus `len(KINDS)` times its power of the frequency."""
        spatial = np.repeat([POSITION, BROAD_RIPPLE, FINE_RIPPLE], [3, len(self.broad.centres), len(self.fine.centres)])
        steps, coupled = len(KINDS) * np.arange(self.powers)[:, None], np.full(self.neighbours.shape[1], COUPLING)
        tones = np.full(len(self.tones.centres), TONE)
        return np.concatenate([[GAIN], tones, (steps + spatial).ravel(), (steps + coupled).ravel()])

    def place_in_band(self, frequencies_hz: Real) -> Real:
        """(n, 1), from −1 to 1."""
        half = (self.band[1] - self.band[0]) / 2
        return np.clip((frequencies_hz[:, None] - self.centre_hz) / (half or np.inf), -1, 1)

    def evaluate_shared(self, points: Real) -> tuple[Real, Real]:
        """The functions that multiply a channel's own response, and the polynomial (n, powers)."""
        towards, places = points[:, :3], self.place_in_band(points[:, 3])
        polynomial = np.polynomial.legendre.legvander(places[:, 0], self.powers - 1)
        shifts = towards * (points[:, 3:] / self.centre_hz if self.centre_hz else 1)
        spatial = np.hstack([shifts, self.broad.evaluate(towards), self.fine.evaluate(towards)])
        tones = self.tones.evaluate(places) * places  # the gain itself is that at the band's centre
        terms = (polynomial[:, :, None] * spatial[:, None]).reshape(len(points), -1)
        return np.hstack([np.ones((len(points), 1)), tones, terms]), polynomial

    def evaluate_terms(self, shared: tuple[Real, Real], drawn: Complex, channel: int) -> Complex:
        """φ (n, D) of one channel, from the `drawn` responses (n, M)."""
        coupled = shared[1][:, :, None] * drawn[:, None, self.neighbours[channel]]
        return np.hstack([shared[0] * drawn[:, channel, None], coupled.reshape(len(drawn), -1)])

    def add_terms(self, points: Real, drawn: Complex, weights: Complex) -> Complex:
        """a + Σ θ φ (n, M), for the `weights` θ (M, D)."""
        own, polynomial = self.evaluate_shared(points)
        responses, channels = drawn * (1 + own @ weights[:, : own.shape[1]].T), len(weights)
        for power, coupling in enumerate(np.split(weights[:, own.shape[1] :], self.powers, axis=1)):
            matrix = np.zeros((channels, channels), np.complex128)
            np.put_along_axis(matrix, self.neighbours, coupling, axis=1)
            responses += polynomial[:, power, None] * (drawn @ matrix.T)
        return np.asarray(responses)
