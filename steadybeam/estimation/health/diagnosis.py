"""What the data shows to be wrong with the array or with the request. Surveys and designs give the same warnings."""

from collections.abc import Collection, Iterator

import numpy as np

from steadybeam._types import Indices
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.sky import build_sky
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.directions import listing, search
from steadybeam.estimation.directions.coupling import estimate_coupling
from steadybeam.estimation.directions.paths import fit_paths
from steadybeam.estimation.directions.screening import are_all_plane_waves
from steadybeam.estimation.health import absence
from steadybeam.estimation.health.channels import NOISY, find_channel_delays, find_faulty_channels
from steadybeam.estimation.health.inversions import find_inverted_channel
from steadybeam.estimation.health.staleness import warn_of_staleness
from steadybeam.numerics import checks
from steadybeam.numerics.chance import FAINT, GROSS_ERRORS, NOTICEABLE
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.specification.types import Specification

CHANNEL_FAULTS = ("noisy_channel", "duplicate_channel", "disconnected_channel", "channel_delay", "unsteady_channel")
CODES = (*CHANNEL_FAULTS, "no_direction", "mirror_image")


def diagnose_array(
    covariance: SampleCovariance, spec: Specification, seen: Collection[int], loading: float
) -> Iterator[Notice]:
    """`seen` are the numbers of the signals that are in the data, and `loading` is what the design adds to R."""
    if loading and covariance.stated_loading is None:
        yield from warn_of_duplicates(covariance)
        return  # a singular R does not show each channel's noise
    numbers = covariance.channels.numbers
    if inverted := find_inverted_channel(covariance):
        message = (
            f"element {numbers[inverted[0]]} is inverted in about {inverted[1]:.0%} of the snapshots, which "
            f"splits each "
            "source: check its receiver's phase lock, or list it in disabled_elements"
        )
        yield Notice("unsteady_channel", message)
        return  # it passes for noise
    if (delays := find_channel_delays(covariance, spec.manifold)).late.any():
        amounts = checks.format_list(f"{delay:.2f}" for delay in delays.samples[delays.late])
        message = (
            f"elements {checks.format_list(numbers[delays.late])} are {amounts} samples late against the others, "
            "which splits each source and voids the directions and the prediction: align the channels' cables or clocks"
        )
        yield Notice("channel_delay", message)
        return  # it passes for every other fault
    noisy, disconnected = find_faulty_channels(covariance, spec.manifold)
    if noisy.any():
        message = f"elements {checks.format_list(numbers[noisy])} are over {decibels(NOISY) / 2:.0f} dB"
        yield Notice("noisy_channel", f"{message} noisier than the median: check their receivers")
    if disconnected.any():
        message = f"elements {checks.format_list(numbers[disconnected])} carry noise but none of the sources"
        yield Notice("disconnected_channel", f"{message}: check their antennas, or list them in disabled_elements")
    yield from warn_of_staleness(covariance, spec.manifold)
    if spec.manifold is not None and not disconnected.any() and not covariance.weak:
        yield from [*_warn_of_stray_source(covariance, spec)] or (
            _warn_of_coupling(covariance, spec.manifold) if seen or spec.wants_sinr else ()
        )
    yield from absence.warn_of_miswiring(covariance, spec, seen)


def warn_of_duplicates(covariance: SampleCovariance) -> Iterator[Notice]:
    sizes, numbers = np.sqrt(covariance.matrix.diagonal().real), covariance.channels.numbers
    first, second = np.nonzero(np.triu(np.abs(covariance.matrix) > (1 - 1e-9) * np.outer(sizes, sizes), 1))
    if 0 < 2 * len(first) <= len(sizes) > 2:
        pairs = (f"{one} and {other}" for one, other in zip(numbers[first], numbers[second], strict=True))
        message = f"elements {checks.format_list(pairs)} carry the same samples"
        message += ", so directions and counts of sources are wrong"
        yield Notice("duplicate_channel", f"{message}: check the files and the wiring, or disable one")


def _warn_of_stray_source(covariance: SampleCovariance, spec: Specification) -> Iterator[Notice]:
    sky = build_sky(spec.manifold)
    # The matrix's diagonal averages 1, so this is the sources' power over the noise.
    if sky is None or covariance.inverse.diagonal().real.max() < FAINT:
        return

    if are_all_plane_waves(covariance.cost.matrix, covariance.inverse, covariance.snapshot_count, sky):
        return

    def stray_snr() -> float:
        spectrum = covariance.spectrum
        if not 0 < spectrum.sources < len(spectrum.values) - 1:
            return 0.0
        waves = listing.find_plane_waves(sky, spectrum)
        strays = listing.find_remaining_sources(
            spectrum, waves.coordinates[waves.misfits < GROSS_ERRORS, : spectrum.sources]
        )
        # A source at close range is no plane wave, a noisy channel no source, and the skirt of a spread one is weak.
        steering = spectrum.coordinates(np.array([*(s.steering for s in spec.signals), 0 * covariance.matrix[0]]))
        known = search.likeness(strays, steering[:, : spectrum.sources]).max(axis=1) > 1 - GROSS_ERRORS
        near = any(signal.direction is None or signal.direction.distance for signal in spec.signals)
        energies = np.abs(strays @ spectrum.vectors[:, : spectrum.sources].T) ** 2
        powers = energies.sum(axis=1)
        counted = ~(known & near) & (energies.max(axis=1) < powers / NOTICEABLE) & (powers > 1e-3 * spectrum.values[0])
        for index in np.flatnonzero(counted):
            counted[index] = fit_paths(sky, spectrum.basis[:, : spectrum.sources] @ strays[index]) is None
        return float(powers[counted].max(initial=0.0)) / (len(spectrum.values) * spectrum.noise)

    if (snr := stray_snr()) > FAINT - 1:
        yield warn_of_no_direction(decibels(snr) / 2)


def warn_of_no_direction(snr_db: float, order: Indices | None = None) -> Notice:
    """`order` is one of the ports with which the sources would fit."""
    message = (
        f"a source of {snr_db:z.0f} dB over the noise fits no direction of this array. Unless it has echoes or is "
        "spread, check the order of the ports, the units and the frequency, and the channels' calibration"
    )
    fits = "" if order is None else f". All sources fit with the port order {','.join(map(str, order.tolist()))}"
    return Notice("no_direction", message + fits)


def _warn_of_coupling(covariance: SampleCovariance, manifold: Manifold | None) -> Iterator[Notice]:
    sky, spectrum = build_sky(manifold), covariance.spectrum
    if sky is None or not 1 < spectrum.sources < len(spectrum.values) - 2:
        return
    waves = listing.find_plane_waves(sky, spectrum)
    if coupling := estimate_coupling(sky, spectrum, waves.points[waves.misfits < GROSS_ERRORS]):
        message = (
            f"the sources show a coupling of about {decibels(abs(coupling)):.0f} dB between neighbouring elements, "
            "which changes each gain by more than the prediction allows for: state the array's coupling"
        )
        yield Notice("model_exceeded", message)
