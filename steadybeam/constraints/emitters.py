"""A wanted signal as a random vector, which is all that an SINR needs of its model."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.models.ces import EllipticalModel
from steadybeam.models.families import GAUSSIAN, Family
from steadybeam.models.moments import estimate_moments
from steadybeam.numerics.blas import inner

DRAWS = 2048


class Emitter(NamedTuple):
    """Its vector has this `mean` (M,) and `covariance` (M, M), and its projections follow the `family`."""

    power: float
    mean: Complex
    covariance: Complex
    family: Family = GAUSSIAN

    def draw_responses(self, weights: Complex, slot: int) -> Complex:
        """wᴴa, (DRAWS,). Draws of different slots are independent."""
        deviation = math.sqrt(max(inner(weights, self.covariance.dot(weights)).real, 0.0))
        return np.asarray(inner(weights, self.mean) + deviation * draw_scatter(self.family, slot))


def describe_emitter(signal: WantedSignal) -> Emitter:
    """From its model's own numbers, or else its calibration rows or tolerances. Without a power, it has unit power."""
    model, elements = signal.model, len(signal.steering)
    moments = model.mismatch_moments(elements)
    if moments is None and signal.samples is not None and len(signal.samples) > 1:
        fitted = estimate_moments(signal.samples, None)
        moments = fitted.offset, fitted.covariance
    elif moments is None and signal.perturbed is not None:
        drift, spread, _ = signal.perturbed.moments
        moments = drift, np.asarray(np.diag(spread) if spread.ndim == 1 else spread, complex)
    offset, covariance = moments or (0 * signal.steering, np.zeros((elements, elements), np.complex128))
    family = model.family if isinstance(model, EllipticalModel) else GAUSSIAN
    return Emitter(signal.power or 1.0, signal.steering + offset, covariance, family)


def sum_emitters(emitters: Sequence[Emitter]) -> Complex:
    """Σ power × (ââᴴ + Γ), (M, M)."""
    means = np.array([emitter.mean * emitter.power**0.5 for emitter in emitters])
    return np.asarray(means.T @ means.conj() + sum(emitter.power * emitter.covariance for emitter in emitters))


@lru_cache(maxsize=512)
def draw_scatter(family: Family, slot: int) -> Complex:
    """Circular draws of unit variance: a Fibonacci lattice over radius and phase, in an order that the slot fixes."""
    return np.random.default_rng(slot).permutation(_lay_scatter(family))


@lru_cache(maxsize=16)
def _lay_scatter(family: Family) -> Complex:
    steps = np.arange(DRAWS) + 0.5
    radii = [family.quantile(probability) for probability in (steps / DRAWS).tolist()]
    return np.asarray(radii * np.exp(1j * np.pi * (5**0.5 - 1) * steps))
