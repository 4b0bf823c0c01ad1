"""What the data shows to be wrong with the array or with the request. Surveys and designs give the same warnings."""

from collections.abc import Collection, Iterator

import numpy as np

from steadybeam._types import Complex, Flags
from steadybeam.arrays.sky import sky_of
from steadybeam.numerics import checks
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.scene import Conditioned, Scene
from steadybeam.sources.memo import inverse_of, remembered, spectrum_of
from steadybeam.sources.signals import presence
from steadybeam.sources.survey import directions, listing
from steadybeam.sources.survey.screening import all_plane_waves

CODES = ("noisy_channel", "duplicate_channel", "disconnected_channel", "no_direction", "mirror_image")
# A noisy channel's noise over the median's. What a disconnected one shares with the rest, and what those typically do.
_NOISY, _ISOLATED, _SHARED = 6.0, 0.02, 3.0
# The share of a plane wave outside the sources that errors of about 1.5 dB and 18° explain.
_MOST_MISFIT = 0.12
# A source this many times above the noise of one element is worth a warning.
_STRONG = 2.0
# The share of a mirror image outside the sources up to which it is one of them: a tenth of a beamwidth.
_MIRRORED = 0.035


def diagnose(scene: Scene, seen: Collection[int]) -> Iterator[Notice]:
    """`seen` are the numbers of the signals that are in the data."""
    data = scene.covariance
    if data.loading and data.stated_loading is None:
        yield from _duplicates(data)
        return  # a singular R does not show each channel's noise
    numbers = np.arange(data.elements)[data.live]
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
        yield from _off_the_manifold(scene)
    for signal in scene.signals:
        if signal.number not in seen and _is_mirrored(data, signal.steering):
            message = (
                f"{signal.label} is not in the data, but a source is at its mirror image. Unless that is an "
                "interferer, R is conjugated, as MATLAB's cov(X) and X'*X are: use X.' * conj(X) / K. "
                "Or I and Q are swapped"
            )
            yield Notice("mirror_image", message)


def _duplicates(data: Conditioned) -> Iterator[Notice]:
    sizes, numbers = np.sqrt(data.measured.diagonal().real), np.arange(data.elements)[data.live]
    first, second = np.nonzero(np.triu(np.abs(data.measured) > (1 - 1e-9) * np.outer(sizes, sizes), 1))
    if 0 < 2 * len(first) <= len(sizes) > 2:
        pairs = (f"{one} and {other}" for one, other in zip(numbers[first], numbers[second], strict=True))
        message = (
            f"elements {checks.listed(pairs)} carry the same samples, so directions and counts of sources are wrong"
        )
        yield Notice("duplicate_channel", f"{message}: check the files and the wiring, or disable one")


def faulty_channels(scene: Scene) -> tuple[Flags, Flags]:
    """The live channels that are noisy, and those that are disconnected."""
    shaped = scene.manifold is not None and scene.manifold.pattern is not None and not scene.manifold.pattern.common
    noisy, disconnected = remembered(scene.covariance, "channels", lambda: _faulty(scene.covariance))
    # An element that faces away receives nothing either.
    return noisy, disconnected & (not shaped)


def _faulty(data: Conditioned) -> tuple[Flags, Flags]:
    """What the other channels cannot predict of a channel is its own noise."""
    own, elements = 1 / inverse_of(data).diagonal().real, len(data.measured)
    spare = max(1 - (elements - 1) / data.snapshot_count, 0.0) if data.snapshot_count else 1.0
    shared = data.objective.matrix.diagonal().real * spare / own - 1
    none, middle = np.zeros(elements, bool), elements // 2
    if elements < 3 or spare < 0.3 or (own.max() < _NOISY * own.min() and shared.max() < _SHARED):
        return none, none
    typical = np.sort(shared)[middle - 1 + elements % 2]
    disconnected = (shared < max(_ISOLATED * min(typical, 100), 1)) & (typical > _SHARED * (1 + 1 / spare))
    noisy = own > _NOISY * np.sort(own)[middle] / spare**0.5
    # With nearly as many sources as elements, the others cannot predict a channel's sources either.
    if (faulty := noisy | disconnected).any() and spectrum_of(data).sources > middle + faulty.sum():
        return none, none
    if noisy.any() and spectrum_of(data).sources >= elements - 1:
        powers = data.measured.diagonal().real
        noisy &= powers > 2 * np.sort(powers)[(elements - 1) // 2]
    return noisy, disconnected & ~noisy


def _off_the_manifold(scene: Scene) -> Iterator[Notice]:
    data, sky = scene.covariance, sky_of(scene.manifold)
    # The matrix's diagonal averages 1, so this is the sources' power over the noise.
    if sky is None or inverse_of(data).diagonal().real.max() < 1 + _STRONG:
        return

    if all_plane_waves(data.objective.matrix, inverse_of(data), data.snapshot_count, sky):
        return

    def stray_snr() -> float:
        spectrum = spectrum_of(data)
        if not 0 < spectrum.sources < len(spectrum.values) - 1:
            return 0.0
        waves = listing.plane_waves(sky, spectrum)
        strays = listing.beside(spectrum, waves.coordinates[waves.misfits < _MOST_MISFIT, : spectrum.sources])
        # A source at close range is no plane wave, a noisy channel no source, and the skirt of a spread one is weak.
        steering = spectrum.coordinates(np.array([*(s.steering for s in scene.signals), 0 * data.measured[0]]))
        known = directions.likeness(strays, steering[:, : spectrum.sources]).max(axis=1) > 0.9
        near = any(signal.direction is None or signal.direction.distance for signal in scene.signals)
        energies = np.abs(strays @ spectrum.vectors[:, : spectrum.sources].T) ** 2
        powers = energies.sum(axis=1)
        counted = ~(known & near) & (energies.max(axis=1) < 0.8 * powers) & (powers > 1e-3 * spectrum.values[0])
        return float(powers[counted].max(initial=0.0)) / (len(spectrum.values) * spectrum.noise)

    if (snr := stray_snr()) > _STRONG:
        message = (
            f"a source {decibels(snr) / 2:.0f} dB above the noise fits no direction of this array. Unless it has "
            "echoes, check the order of the ports, the units and the frequency, and the channels' calibration"
        )
        yield Notice("no_direction", message)


def _is_mirrored(data: Conditioned, steering: Complex) -> bool:
    mirror = steering.conj()
    if not presence.may_be_present(inverse_of(data), [mirror], data.snapshot_count, 4.0):
        return False
    spectrum = spectrum_of(data)
    image, itself = spectrum.outside(spectrum.sources, np.array([mirror, steering]))
    return bool(image < _MIRRORED * (1 - spectrum.sources / len(steering)) and itself > 0.3)
