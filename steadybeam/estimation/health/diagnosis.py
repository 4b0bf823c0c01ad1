"""What the data shows to be wrong with the array or with the request. Surveys and designs give the same warnings."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from steadybeam._types import Flags, Indices
from steadybeam.arrays.sky import sky_of
from steadybeam.estimation.directions import listing, search
from steadybeam.estimation.directions.coupling import coupling_of
from steadybeam.estimation.directions.paths import paths_of
from steadybeam.estimation.directions.screening import all_plane_waves
from steadybeam.estimation.health import absence
from steadybeam.estimation.health.delays import Delays, delays_of
from steadybeam.estimation.memo import inverse_of, remembered, spectrum_of
from steadybeam.numerics import checks
from steadybeam.numerics.chance import FAINT, GROSS_ERRORS, HARMLESS, NOTICEABLE
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.specification.types import Conditioned, Scene

CODES = ("noisy_channel", "duplicate_channel", "disconnected_channel", "no_direction", "mirror_image", "channel_delay")
# A noisy channel has this many times the median's noise, which is 8 dB.
_NOISY = 6.0


def diagnose(scene: Scene, seen: Collection[int]) -> Iterator[Notice]:
    """`seen` are the numbers of the signals that are in the data."""
    data = scene.covariance
    if data.loading and data.stated_loading is None:
        yield from _duplicates(data)
        return  # a singular R does not show each channel's noise
    numbers = np.arange(data.elements)[data.live]
    if (delays := channel_delays(scene)).late.any():
        amounts = checks.listed(f"{delay:.2f}" for delay in delays.samples[delays.late])
        message = (
            f"elements {checks.listed(numbers[delays.late])} are {amounts} samples late against the others, which "
            "splits each source and voids the directions and the prediction: align the channels' cables or clocks"
        )
        yield Notice("channel_delay", message)
        return  # it passes for every other fault
    noisy, disconnected = faulty_channels(scene)
    if noisy.any():
        message = (
            f"elements {checks.listed(numbers[noisy])} are over {decibels(_NOISY) / 2:.0f} dB noisier than the median"
        )
        yield Notice("noisy_channel", f"{message}: check their receivers")
    if disconnected.any():
        message = f"elements {checks.listed(numbers[disconnected])} carry noise but none of the sources"
        yield Notice("disconnected_channel", f"{message}: check their antennas, or list them in disabled_elements")
    if scene.manifold is not None and not disconnected.any() and not data.weak:
        yield from [*_off_the_manifold(scene)] or (_coupled(scene) if seen or scene.goal == "sinr" else ())
    yield from absence.miswired(scene, seen)


def channel_delays(scene: Scene) -> Delays:
    data, manifold = scene.covariance, scene.manifold
    placed = manifold is not None and len(manifold.positions) == len(data.measured)
    positions = manifold.positions if manifold is not None and placed else None
    return remembered(
        data, f"delays {placed}", lambda: delays_of(data.snapshots, data.independence, positions, len(data.measured))
    )


def _duplicates(data: Conditioned) -> Iterator[Notice]:
    sizes, numbers = np.sqrt(data.measured.diagonal().real), np.arange(data.elements)[data.live]
    first, second = np.nonzero(np.triu(np.abs(data.measured) > (1 - 1e-9) * np.outer(sizes, sizes), 1))
    if 0 < 2 * len(first) <= len(sizes) > 2:
        pairs = (f"{one} and {other}" for one, other in zip(numbers[first], numbers[second], strict=True))
        message = (
            f"elements {checks.listed(pairs)} carry the same samples, so directions and counts of sources are wrong"
        )
        yield Notice("duplicate_channel", f"{message}: check the files and the wiring, or disable one")


def channel_states(scene: Scene) -> list[Any]:
    data = scene.covariance
    states, numbers = np.full(data.elements, "dead", object), np.arange(data.elements)[data.live]
    noisy, disconnected = faulty_channels(scene)
    states[numbers] = "ok"
    states[list(data.weak)], states[numbers[noisy]], states[numbers[disconnected]] = "weak", "noisy", "disconnected"
    return list(states)


def faulty_channels(scene: Scene) -> tuple[Flags, Flags]:
    """The live channels that are noisy, and those that are disconnected."""
    shaped = scene.manifold is not None and scene.manifold.pattern is not None and not scene.manifold.pattern.common
    noisy, disconnected = remembered(scene.covariance, "channels", lambda: _faulty(scene.covariance))
    if (noisy | disconnected).any() and channel_delays(scene).late.any():
        return noisy & False, disconnected & False
    # An element that faces away receives nothing either.
    return noisy, disconnected & (not shaped)


def _faulty(data: Conditioned) -> tuple[Flags, Flags]:
    """What the other channels cannot predict of a channel is its own noise."""
    own, elements = 1 / inverse_of(data).diagonal().real, len(data.measured)
    spare = max(1 - (elements - 1) / data.snapshot_count, 0.0) if data.snapshot_count else 1.0
    shared = data.objective.matrix.diagonal().real * spare / own - 1
    none, middle = np.zeros(elements, bool), elements // 2
    if elements < 3 or spare < 1 / FAINT or (own.max() < _NOISY * own.min() and shared.max() < FAINT):
        return none, none
    typical = np.sort(shared)[middle - 1 + elements % 2]
    disconnected = (shared < np.clip(HARMLESS * typical, 1, 2)) & (typical > FAINT * (1 + 1 / spare))
    noisy = own > _NOISY * np.sort(own)[middle] / spare**0.5
    if not (faulty := noisy | disconnected).any():
        return none, none
    spectrum = spectrum_of(data)
    # With nearly as many sources as elements, the others cannot predict a channel's sources either.
    if not spectrum.surely_noise or spectrum.unevenness > 1 / FAINT:
        powers = data.measured.diagonal().real
        return noisy & (powers > 2 * np.sort(powers)[(elements - 1) // 2]), disconnected & ~noisy & (elements < 5)
    if spectrum.sources > middle + faulty.sum():
        return none, none
    # Nor can they predict clutter at an edge. Then the floor, seen through the sources, accounts for all that is left.
    shares, levels = np.sum(np.abs(spectrum.vectors[:, spectrum.sources :]) ** 2, axis=1), spectrum.channel_noise
    is_measured = (shares > shares.mean() / 2) & (levels > _NOISY**0.5 * np.median(levels))
    is_measured &= 2 * spectrum.sources < elements
    noisy &= is_measured | (np.abs(np.log(own * shares / levels + 1e-300)) > np.log(_NOISY) / 2)
    return noisy, disconnected & ~noisy


def _off_the_manifold(scene: Scene) -> Iterator[Notice]:
    data, sky = scene.covariance, sky_of(scene.manifold)
    # The matrix's diagonal averages 1, so this is the sources' power over the noise.
    if sky is None or inverse_of(data).diagonal().real.max() < FAINT:
        return

    if all_plane_waves(data.objective.matrix, inverse_of(data), data.snapshot_count, sky):
        return

    def stray_snr() -> float:
        spectrum = spectrum_of(data)
        if not 0 < spectrum.sources < len(spectrum.values) - 1:
            return 0.0
        waves = listing.plane_waves(sky, spectrum)
        strays = listing.beside(spectrum, waves.coordinates[waves.misfits < GROSS_ERRORS, : spectrum.sources])
        # A source at close range is no plane wave, a noisy channel no source, and the skirt of a spread one is weak.
        steering = spectrum.coordinates(np.array([*(s.steering for s in scene.signals), 0 * data.measured[0]]))
        known = search.likeness(strays, steering[:, : spectrum.sources]).max(axis=1) > 1 - GROSS_ERRORS
        near = any(signal.direction is None or signal.direction.distance for signal in scene.signals)
        energies = np.abs(strays @ spectrum.vectors[:, : spectrum.sources].T) ** 2
        powers = energies.sum(axis=1)
        counted = ~(known & near) & (energies.max(axis=1) < powers / NOTICEABLE) & (powers > 1e-3 * spectrum.values[0])
        for index in np.flatnonzero(counted):
            counted[index] = paths_of(sky, spectrum.basis[:, : spectrum.sources] @ strays[index]) is None
        return float(powers[counted].max(initial=0.0)) / (len(spectrum.values) * spectrum.noise)

    if (snr := stray_snr()) > FAINT - 1:
        yield no_direction(decibels(snr) / 2)


def no_direction(snr_db: float, order: Indices | None = None) -> Notice:
    """`order` is one of the ports with which the sources would fit."""
    message = (
        f"a source of {snr_db:z.0f} dB over the noise fits no direction of this array. Unless it has echoes or is "
        "spread, check the order of the ports, the units and the frequency, and the channels' calibration"
    )
    fits = "" if order is None else f". All sources fit with the port order {','.join(map(str, order.tolist()))}"
    return Notice("no_direction", message + fits)


def _coupled(scene: Scene) -> Iterator[Notice]:
    sky, spectrum = sky_of(scene.manifold), spectrum_of(scene.covariance)
    if sky is None or not 1 < spectrum.sources < len(spectrum.values) - 2:
        return
    waves = listing.plane_waves(sky, spectrum)
    if coupling := coupling_of(sky, spectrum, waves.points[waves.misfits < GROSS_ERRORS]):
        message = (
            f"the sources show a coupling of about {decibels(abs(coupling)):.0f} dB between neighbouring elements, "
            "which changes each gain by more than the prediction allows for: state the array's coupling"
        )
        yield Notice("model_exceeded", message)
