"""Data-sheet tolerances as a law for the steering vector: its moments, and draws from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import roots_hermitenorm

from steadybeam._types import Complex, Real
from steadybeam.arrays.geometry import aperture, steer
from steadybeam.errors import InputError
from steadybeam.numerics import checks

_MOST_PHASE_SPREAD = 6.0
_DRAWS, _BLOCK = 20_000, 1_000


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


@dataclass(frozen=True, eq=False)
class Direction:
    """A direction as seen by elements at `positions` (M, 3), in wavelengths."""

    positions: Real
    azimuth_deg: float
    elevation_deg: float
    on_line: bool


class PerturbedArray:
    """The true steering vector a_m = â_m · exp(g_m + jφ_m) · (the phase ramp of a pointing error).

    The ramp turns about the array's centre: a phase common to all elements changes no gain,
    and counting it as mismatch would only cost SINR.
    """

    def __init__(self, tolerances: Tolerances, steering: Complex, direction: Direction | None) -> None:
        self._steering, self._direction = steering, direction
        self._pointing = checks.number("pointing_deg", tolerances.pointing_deg, 0, 45)
        self._gain = checks.number("gain_db", tolerances.gain_db, 0, 20) * math.log(10) / 20
        # A position error of σ per axis moves an element by σ along any direction of arrival.
        self._phase = math.hypot(
            math.radians(checks.number("phase_deg", tolerances.phase_deg, 0, 180)),
            2 * math.pi * checks.number("position_wavelengths", tolerances.position_wavelengths, 0, 1),
        )
        if self._pointing and direction is None:
            raise InputError("pointing_deg", "needs the signal's azimuth_deg and an array, not a steering_vector")
        self._spread = 2 * math.pi * aperture(direction.positions) * math.radians(self._pointing) if direction else 0.0
        if self._spread > 2 * math.pi * _MOST_PHASE_SPREAD:
            raise InputError("pointing_deg", f"is more than {_MOST_PHASE_SPREAD:g} beamwidths of this array")

    @property
    def norm_deviation(self) -> float:
        """The relative standard deviation of ‖a‖, which only gain errors change."""
        energies = np.abs(self._steering) ** 2
        return self._gain * float(np.linalg.norm(energies) / energies.sum())

    @cached_property
    def pointing_loss(self) -> float:
        """The share of a matched beam's power that one deviation of pointing costs, in the worse angle."""
        if not self._pointing:
            return 0.0
        overlaps = np.abs(self._pointed(np.eye(2)) @ self._steering.conj()) / np.vdot(self._steering, self._steering)
        return float(1 - overlaps.real.min() ** 2)

    def moments(self) -> tuple[Complex, Complex, float]:
        """The mean (M,) and covariance (M, M) of δ, and a bound on |E y²| / E |y|² for any y = wᴴ(δ − mean).

        These are closed forms, with Gauss-Hermite quadrature for pointing.
        """
        nodes, mass = roots_hermitenorm(12 + math.ceil(min(self._spread**2, 60 + 4 * self._spread)))
        grid, mass = np.stack([nodes, np.zeros_like(nodes)]), mass / mass.sum()
        if self._pointing and self._direction and not self._direction.on_line:
            grid, mass = np.reshape(np.meshgrid(nodes, nodes), (2, -1)), np.outer(mass, mass).ravel()
        likely = mass > 1e-16
        pointed, mass = self._pointed(grid[:, likely]), mass[likely]
        centre = mass @ pointed
        scatter = (pointed - centre).T * mass @ (pointed - centre).conj()
        first = math.exp((self._gain**2 - self._phase**2) / 2)
        own = max(math.exp(2 * self._gain**2) - first**2, 0.0)
        # Pointing moves each response along one line. Gain and phase errors of equal size make a circle.
        common = first**2 * scatter.trace().real if self._pointing else 0.0
        impropriety = min((common + abs(first**4 - first**2)) / max(common + own, 1e-300), 1.0)
        covariance = first**2 * scatter + np.diag(own * np.abs(self._steering) ** 2)
        return first * centre - self._steering, covariance, impropriety

    def responses(self, weights: Complex) -> Complex:
        """wᴴa on simulated arrays. The seed is fixed, so the same request gives the same answer."""
        rng = np.random.default_rng(0)
        responses = []
        for _ in range(_DRAWS // _BLOCK):
            gain, phase = rng.standard_normal((2, _BLOCK, len(weights)))
            actual = self._pointed(rng.standard_normal((2, _BLOCK))) * np.exp(
                self._gain * gain + 1j * self._phase * phase
            )
            responses.append(actual @ weights.conj())
        return np.concatenate(responses)

    def _pointed(self, errors: Real) -> Complex:
        """Steering vectors (n, M) for standardised azimuth and elevation errors (2, n)."""
        direction = self._direction
        if direction is None or not self._pointing:
            return np.broadcast_to(self._steering, (errors.shape[1], len(self._steering)))
        centred = direction.positions - direction.positions.mean(axis=0)
        azimuth = direction.azimuth_deg + self._pointing * errors[0]
        elevation = direction.elevation_deg + (0.0 if direction.on_line else self._pointing * errors[1])
        nominal = steer(centred, direction.azimuth_deg, direction.elevation_deg)
        return steer(centred, azimuth, elevation) * (self._steering / nominal)
