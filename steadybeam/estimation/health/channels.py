"""The state of each channel: sound, weak, noisy, disconnected or late."""

from typing import Any

import numpy as np

from steadybeam._types import Flags, Real
from steadybeam.arrays.manifold import Manifold
from steadybeam.data.covariance import SampleCovariance, once_per_covariance
from steadybeam.estimation.health.delays import Delays, estimate_delays
from steadybeam.numerics.chance import FAINT, HARMLESS

# A noisy channel has this many times the median's noise, which is 8 dB.
NOISY = 6.0


def classify_channels(covariance: SampleCovariance, manifold: Manifold | None) -> list[Any]:
    states, numbers = np.full(covariance.channels.total, "dead", object), covariance.channels.numbers
    noisy, disconnected = find_faulty_channels(covariance, manifold)
    states[numbers] = "ok"
    states[list(covariance.weak)], states[numbers[noisy]], states[numbers[disconnected]] = (
        "weak",
        "noisy",
        "disconnected",
    )
    return list(states)


def find_faulty_channels(covariance: SampleCovariance, manifold: Manifold | None) -> tuple[Flags, Flags]:
    """The live channels that are noisy, and those that are disconnected."""
    shaped = manifold is not None and manifold.pattern is not None and not manifold.pattern.common
    noisy, disconnected = _test_channels(covariance)
    if (noisy | disconnected).any() and find_channel_delays(covariance, manifold).late.any():
        return noisy & False, disconnected & False
    # An element that faces away receives nothing either.
    return noisy, disconnected & (not shaped)


@once_per_covariance
def _test_channels(covariance: SampleCovariance) -> tuple[Flags, Flags]:
    """What the other channels cannot predict of a channel is its own noise."""
    own, elements = 1 / covariance.inverse.diagonal().real, len(covariance.matrix)
    spare = max(1 - (elements - 1) / covariance.snapshot_count, 0.0) if covariance.snapshot_count else 1.0
    shared = covariance.cost.matrix.diagonal().real * spare / own - 1
    none, middle = np.zeros(elements, bool), elements // 2
    if elements < 3 or spare < 1 / FAINT or (own.max() < NOISY * own.min() and shared.max() < FAINT):
        return none, none
    typical = np.sort(shared)[middle - 1 + elements % 2]
    disconnected = (shared < np.clip(HARMLESS * typical, 1, 2)) & (typical > FAINT * (1 + 1 / spare))
    noisy = own > NOISY * np.sort(own)[middle] / spare**0.5
    if not (faulty := noisy | disconnected).any():
        return none, none
    spectrum = covariance.spectrum
    # With nearly as many sources as elements, the others cannot predict a channel's sources either.
    if not spectrum.surely_noise or spectrum.unevenness > 1 / FAINT:
        powers = covariance.matrix.diagonal().real
        return noisy & (powers > 2 * np.sort(powers)[(elements - 1) // 2]), disconnected & ~noisy & (elements < 5)
    if spectrum.sources > middle + faulty.sum():
        return none, none
    # Nor can they predict clutter at an edge. Then the floor, seen through the sources, accounts for all that is left.
    shares, levels = np.sum(np.abs(spectrum.vectors[:, spectrum.sources :]) ** 2, axis=1), spectrum.channel_noise
    is_measured = (shares > shares.mean() / 2) & (levels > NOISY**0.5 * np.median(levels))
    is_measured &= 2 * spectrum.sources < elements
    noisy &= is_measured | (np.abs(np.log(own * shares / levels + 1e-300)) > np.log(NOISY) / 2)
    return noisy, disconnected & ~noisy


def find_channel_delays(covariance: SampleCovariance, manifold: Manifold | None) -> Delays:
    is_placed = manifold is not None and len(manifold.positions) == len(covariance.matrix)
    return _estimate_delays_once(covariance, manifold.positions if manifold is not None and is_placed else None)


@once_per_covariance
def _estimate_delays_once(covariance: SampleCovariance, positions: Real | None) -> Delays:
    return estimate_delays(covariance.snapshots, covariance.independence, positions, len(covariance.matrix))
