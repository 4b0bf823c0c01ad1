"""Data-sheet tolerances as a law for the steering vector: its moments, and draws from it."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import NDArray
from scipy.special import roots_hermitenorm

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.errors import InputError
from steadybeam.numerics import checks

_MOST_BEAMWIDTHS = 6.0
DRAWS = 20_000
# No draw of the pointing error lies further out than this many deviations.
_REACH = 4.6
# The errors of all but this many elements, those with the smallest weights, are summed as one Gaussian.
_MOST_DRAWN = 32


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """Standard deviations of Gaussian errors.

    Gain, phase and position (per axis) are independent from element to element. Pointing is common to all:
    in azimuth for a line array, and in both azimuth and elevation for any other.
    """

    pointing_deg: float = 0.0
    gain_db: float = 0.0
    phase_deg: float = 0.0
    position_wavelengths: float = 0.0


class Errors(NamedTuple):
    """Checked tolerances. Each element's response is multiplied by exp(g + jφ), with these deviations of g and φ."""

    pointing_deg: float
    gain: float
    phase: float

    @classmethod
    def of(cls, tolerances: Tolerances) -> "Errors":
        # A position error of σ per axis moves an element by σ along any direction of arrival.
        phase = math.hypot(
            math.radians(checks.number("phase_deg", tolerances.phase_deg, 0, 180)),
            2 * math.pi * checks.number("position_wavelengths", tolerances.position_wavelengths, 0, 1),
        )
        gain = checks.number("gain_db", tolerances.gain_db, 0, 20) * math.log(10) / 20
        return cls(checks.number("pointing_deg", tolerances.pointing_deg, 0, 45), gain, phase)

    @property
    def mean(self) -> float:
        return math.exp((self.gain**2 - self.phase**2) / 2)

    @property
    def variance(self) -> float:
        return max(math.exp(2 * self.gain**2) - self.mean**2, 0.0)

    @property
    def pseudo_variance(self) -> float:
        """The mean square without the conjugate. Gain and phase errors of equal size make it zero."""
        return self.mean**4 - self.mean**2


class Direction(NamedTuple):
    """A source as the array sees it. `distance` is in wavelengths, and None for a plane wave."""

    manifold: Manifold
    azimuth_deg: float
    elevation_deg: float
    distance: float | None = None

    def elements(self) -> Complex:
        return self.manifold.elements(unit_vectors(self.azimuth_deg, self.elevation_deg), self.distance)


class PerturbedArray:
    """The true steering vector: each element's response to the true direction, times that element's error.

    A pointing error turns the phases about the array's centre: a phase common to all elements changes no gain,
    and counting it as mismatch would only cost SINR.
    """

    def __init__(self, errors: Errors, steering: Complex, direction: Direction | None) -> None:
        self.errors, self.steering, self._direction = errors, steering, direction
        self._subarrays = direction and direction.manifold.subarrays
        self._elements = steering if direction is None or self._subarrays is None else direction.elements()
        self._axes, self._spread = 0, 0.0
        self._last: tuple[tuple[bytes, complex], Real] | None = None
        if errors.pointing_deg:
            if direction is None:
                raise InputError("pointing_deg", "needs the azimuth_deg and an array, not a steering_vector")
            self._axes = 1 if direction.manifold.on_line else 2
            self._spread = 2 * math.pi * direction.manifold.aperture * math.radians(errors.pointing_deg)
            if self._spread > 2 * math.pi * _MOST_BEAMWIDTHS:
                raise InputError("pointing_deg", f"is more than {_MOST_BEAMWIDTHS:g} beamwidths of this array")

    @property
    def norm_deviation(self) -> float:
        """The relative standard deviation of ‖a‖, which only gain errors change."""
        energies = np.abs(self._elements) ** 2
        return self.errors.gain * float(np.linalg.norm(energies) / energies.sum())

    @cached_property
    def pointing_loss(self) -> float:
        """The share of a matched beam's power that one deviation of pointing costs, in the worse angle."""
        if not self._axes:
            return 0.0
        pointed = self._combine_subarrays(self._steer_with_errors(np.eye(2)))
        overlaps = np.abs(pointed @ self.steering.conj()) ** 2 / np.sum(np.abs(pointed) ** 2, axis=1)
        return max(float(1 - overlaps.min() / np.vdot(self.steering, self.steering).real), 1e-12)

    @cached_property
    def moments(self) -> tuple[Complex, Complex | Real, float]:
        """The mean (M,) and covariance of δ, and a bound on |E y²| / E |y|² for any y = wᴴ(δ − mean).

        A diagonal covariance comes as (M,). These are closed forms, with Gauss-Hermite quadrature for pointing.
        """
        first, own = self.errors.mean, self.errors.variance
        covariance: Complex | Real = own * np.abs(self._elements) ** 2
        centre, common = self.steering, 0.0
        if self._subarrays is not None:
            covariance = (self._subarrays * covariance) @ self._subarrays.conj().T
        if self._axes:
            grid, mass = _quadrature(12 + math.ceil(min(self._spread**2, 60 + 4 * self._spread)), self._axes)
            pointed = self._combine_subarrays(self._steer_with_errors(grid))
            centre = mass @ pointed
            scatter = first**2 * ((pointed - centre).T * mass) @ (pointed - centre).conj()
            covariance = scatter + (np.diag(covariance) if covariance.ndim == 1 else covariance)
            common = float(scatter.trace().real)
        # Pointing moves each response along one line.
        impropriety = min((common + abs(self.errors.pseudo_variance)) / max(common + own, 1e-300), 1.0)
        return first * centre - self.steering, covariance, impropriety

    def steer_off_target(self, deviations: float) -> Complex:
        """The steering vectors (n, M) at this pointing error, either way in each angle."""
        steps = np.eye(2)[:, : self._axes]
        return self._combine_subarrays(self._steer_with_errors(deviations * np.hstack([steps, -steps])))

    def turn_towards(self, wave: Complex, deviations: float) -> "PerturbedArray | None":
        """The same errors about the direction of a plane wave, if a pointing error of at most this size reaches it."""
        if not self._axes or self._direction is None:
            return None
        grid = _square(np.linspace(-1.2, 1.2, 49) * deviations, self._axes)
        pointed = self._combine_subarrays(self._steer_with_errors(grid))
        alike = np.abs(pointed @ wave.conj()) / (np.linalg.norm(pointed, axis=1) + 1e-300)
        # Of directions that look alike, the nearest.
        best = int(np.argmax(alike * (1 - 1e-4 * np.sum(grid**2, axis=0))))
        if np.linalg.norm(grid[:, best]) > deviations:
            return None
        (manifold, azimuth, elevation, distance), turns = self._direction, self.errors.pointing_deg * grid[:, best]
        there = Direction(manifold, azimuth + turns[0], elevation + turns[1], distance)
        return PerturbedArray(self.errors._replace(pointing_deg=self.errors.pointing_deg / 8), pointed[best], there)

    def gains(self, weights: Complex, offset: complex = 0) -> Real:
        """|wᴴa + offset| on simulated arrays. The last answer is kept, since a design and its report both ask."""
        if (last := self._last) is None or last[0] != (weights.tobytes(), offset):
            responses = self.responses(weights)
            last = self._last = (weights.tobytes(), offset), np.abs(responses + offset if offset else responses)
        return last[1]

    def responses(self, weights: Complex) -> Complex:
        """wᴴa on simulated arrays. The draws are fixed, so the same request gives the same answer.

        The elements' errors are weighted as at the stated direction, since pointing does not change their size.
        """
        back = weights.conj() if self._subarrays is None else weights.conj() @ self._subarrays
        errors, terms = self.errors, back * self._elements
        size = float(np.abs(terms).max()) or 1.0
        order = np.argsort(-np.abs(terms)) if len(terms) > _MOST_DRAWN else slice(None)
        drawn, rest = np.split(terms[order] / size, [_MOST_DRAWN])
        # Two more draws give the rest's sum its variance and pseudo-variance.
        power, pseudo = errors.variance * np.vdot(rest, rest).real, errors.pseudo_variance * (rest @ rest)
        axes = (
            np.sqrt(np.abs([power + abs(pseudo), power - abs(pseudo)]) / 2) * [1, 1j] * np.exp(0.5j * np.angle(pseudo))
        )
        factors = np.concatenate([axes, drawn]).astype(np.complex64)
        scatter = factors @ _element_draws(errors.gain, errors.phase)[: len(factors)]
        responses = np.multiply(scatter, size, dtype=np.complex128)
        responses += self._interpolate_responses(errors.mean * back, errors.mean * terms)
        return np.asarray(responses)

    def _interpolate_responses(self, back: Complex, terms: Complex) -> Complex | complex:
        """The response at each drawn direction, interpolated from Chebyshev's nodes."""
        if not self._axes:
            return complex(terms.sum())
        grid, across, upward = _pointing_draws(7 + math.ceil(0.6 * _REACH * self._spread), self._axes)
        nodes = (self._steer_with_errors(grid) @ back).reshape(len(across.T), -1)
        partial = (across @ nodes.view(np.float64)).view(np.complex128)
        return partial[:, 0] if upward is None else np.asarray(np.einsum("nk,nk->n", partial, upward))

    def _combine_subarrays(self, elements: Complex) -> Complex:
        return elements if self._subarrays is None else elements @ self._subarrays.T

    def _steer_with_errors(self, errors: Real) -> Complex:
        """The elements' responses (n, N) for standardised azimuth and elevation errors (2, n)."""
        assert self._direction is not None
        manifold, azimuth, elevation, distance = self._direction
        turns = self.errors.pointing_deg * errors
        towards = unit_vectors(azimuth + turns[0], elevation + turns[1] * (self._axes - 1))
        at_centre = manifold.turn_into_array(towards - unit_vectors(azimuth, elevation)) @ manifold.positions.mean(
            axis=0
        )
        return np.asarray(manifold.elements(towards, distance, strict=False) * np.exp(-2j * np.pi * at_centre)[:, None])


def _square(nodes: Real, axes: int) -> Real:
    return np.reshape(np.meshgrid(nodes, nodes if axes == 2 else 0.0, indexing="ij"), (2, -1))


@lru_cache(maxsize=16)
def _quadrature(count: int, axes: int) -> tuple[Real, Real]:
    nodes, mass = roots_hermitenorm(count)
    mass = np.outer(mass, mass if axes == 2 else 1.0).ravel()
    likely = mass / mass.sum() > 1e-16
    return _square(nodes, axes)[:, likely], mass[likely] / mass.sum()


@cache
def _normals() -> NDArray[np.float32]:
    return np.random.default_rng(0).standard_normal((2, _MOST_DRAWN + 2, DRAWS), np.float32)


@lru_cache(maxsize=4)
def _element_draws(gain: float, phase: float) -> NDArray[Any]:
    """Two rows of real Gaussians, and then a row of errors about their mean for each element."""
    normals = _normals()
    draws = np.exp(gain * normals[0] + 1j * phase * normals[1].astype(np.float64)) - Errors(0, gain, phase).mean
    draws[:2] = normals[0, :2]
    return np.asarray(draws, np.complex64)


@lru_cache(maxsize=4)
def _pointing_draws(count: int, axes: int) -> tuple[Real, Real, Real | None]:
    """The nodes (2, n), and for each axis the matrix that takes values at its nodes to values at the draws."""
    nodes, drawn = chebpts1(count), np.clip(np.random.default_rng(1).standard_normal((2, DRAWS)) / _REACH, -1, 1)
    across, upward = chebvander(drawn, count - 1) @ np.linalg.inv(chebvander(nodes, count - 1))
    return _square(_REACH * nodes, axes), across, upward if axes == 2 else None
