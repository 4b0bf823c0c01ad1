"""See what is in a capture: its sources, its spatial spectrum and the health of its channels."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.arrays.geometry import Array
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.arrays.polarisation import describe_ellipse
from steadybeam.arrays.sky import build_sky
from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import InputError
from steadybeam.estimation.directions import search
from steadybeam.estimation.directions.listing import list_sources
from steadybeam.estimation.directions.polarimetry import list_waves
from steadybeam.estimation.directions.spatial import choose_view, compute_capon_db
from steadybeam.estimation.directions.wiring import find_port_order
from steadybeam.estimation.estimate import SeenSignal
from steadybeam.estimation.health.channels import classify_channels, find_channel_delays
from steadybeam.estimation.health.diagnosis import CHANNEL_FAULTS, diagnose_array, warn_of_no_direction
from steadybeam.estimation.health.staleness import measure_staleness
from steadybeam.estimation.sources import estimate_sources
from steadybeam.jobs import JobKind
from steadybeam.modes.evaluation import check_weights
from steadybeam.modes.intake import read_request
from steadybeam.modes.wideband.directions import survey_bands
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics import checks
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.units import decibels
from steadybeam.request import Request, Signal, Subbands
from steadybeam.result import Channel, Polarisation, Source, SpatialSpectrum, Survey
from steadybeam.specification.types import Specification


def survey(
    covariance: ArrayLike | None = None,
    signals: Sequence[Signal] = (),
    *,
    snapshots: ArrayLike | None = None,
    snapshot_count: int | None = None,
    excerpt: ArrayLike | None = None,
    array: Array | None = None,
    weights: ArrayLike | None = None,
    disabled_elements: Sequence[int] = (),
    remove_dc: bool = False,
    subbands: Subbands | Mapping[str, Any] | None = None,
    attitude_deg: ArrayLike | None = None,
) -> Survey:
    """The arguments are as for `design`. Directions need `array`, and each source's gain needs `weights` (M,).

    With `subbands`, as for `design_subbands`, the directions are found in all the bands together.
    """
    request = Request(
        covariance, signals, snapshots=snapshots, snapshot_count=snapshot_count, excerpt=excerpt, array=array,
        disabled_elements=disabled_elements, remove_dc=remove_dc, attitude_deg=attitude_deg,
    )  # fmt: skip
    if subbands is not None:
        if weights is not None:
            raise InputError("weights", "do not apply to a survey over bands")
        return survey_bands(BandPlan(request, checks.record("subbands", subbands, Subbands), needs_signals=False))
    spec, sample = read_request(request, needs_signals=False)
    return survey_covariance(spec, sample, None if weights is None else check_weights(spec.channels, weights))


def survey_covariance(spec: Specification, covariance: SampleCovariance, weights: Complex | None) -> Survey:
    """`weights` are on all the channels."""
    estimate, spectrum, channels = estimate_sources(covariance, spec), covariance.spectrum, spec.channels
    if covariance.weak and spec.manifold is not None:  # a weak channel is as weak for every direction
        levels = np.sqrt(covariance.powers / np.median(covariance.powers[channels.live]))
        gains = np.where(np.isin(np.arange(channels.total), covariance.weak), levels, 1)[channels.live]
        spec = spec._replace(manifold=spec.manifold.scale_channels(gains))
    faults = list(diagnose_array(covariance, spec, estimate.signals, covariance.loading))
    is_strict = any(fault.code == "no_direction" for fault in faults)
    sources = _report_sources(
        spec, covariance, estimate.signals, None if weights is None else weights[channels.live], is_strict
    )
    if spec.manifold is not None and spec.manifold.is_diverse:
        waves = _report_waves(spec.manifold, covariance, estimate.signals, weights)
        sources = waves if len(waves) >= spectrum.sources else [*waves, *sources[len(waves) :]]
    # The warning follows the list, unless a faulty channel is the cause.
    faults, sky = [fault for fault in faults if fault.code != "no_direction"], build_sky(spec.manifold)
    strays = [source.snr_db for source in sources if source.azimuth_deg is None]
    if sky is not None and strays and not any(fault.code in CHANNEL_FAULTS for fault in faults):
        faults.insert(0, warn_of_no_direction(max(strays), None if channels.unused else find_port_order(sky, spectrum)))
    notices = [n for n in (*covariance.notices, *spec.notices) if n.code not in ("diagonal_loading", "no_model")]
    staleness = measure_staleness(covariance, spec.manifold)
    return Survey(
        noise_power=float(np.median(spectrum.channel_noise)) * covariance.level,
        sources=tuple(sorted(sources, key=lambda source: -source.snr_db)),
        spectrum=_compute_spatial_spectrum(spectrum, spec.manifold),
        channels=_report_channels(covariance, spec.manifold),
        warnings=(*notices, *estimate.notices, *faults),
        calibration_error_db=staleness and decibels(staleness.measured) / 2,
    )


def _report_sources(
    spec: Specification,
    covariance: SampleCovariance,
    seen: dict[int, SeenSignal],
    weights: Complex | None,
    strict: bool,
) -> list[Source]:
    """Every source, with the wanted signal that it is and the gain that the weights give it."""
    manifold, noise = spec.manifold, float(np.median(covariance.spectrum.channel_noise))
    wanted = np.reshape([signal.vector for signal in seen.values()], (len(seen), len(covariance.matrix)))
    # A channel that is noisy enough to be an eigenvector by itself is no source.
    found = [
        source
        for source in list_sources(covariance.spectrum, build_sky(manifold), wanted, strict=strict)
        if len(source.vector) < 3 or np.abs(source.vector).max() ** 2 < 0.9 * length(source.vector) ** 2
    ]
    likeness = search.likeness(wanted, np.reshape([source.vector for source in found], (len(found), wanted.shape[1])))
    owners = {int(row.argmax()): number for number, row in zip(seen, likeness, strict=True) if row.max(initial=0) > 0.5}
    sources = []
    for index, (vector, place) in enumerate(found):
        size = length(vector) / math.sqrt(len(vector))
        if index in owners:
            real = seen[owners[index]].vector
            place = _choose_place(manifold, spec.signals[owners[index]], real, place)
        elif place is None or manifold is None:
            real = vector / size
        else:  # the gain is on the scale of the array's own steering vectors
            real = vector * (length(manifold.steer(*place, strict=False)) / length(vector))
        gain = None if weights is None else decibels(abs(inner(weights, real)))
        azimuth, elevation = place or (None, None)
        sources.append(Source(azimuth, elevation, decibels(size / math.sqrt(noise)), owners.get(index), gain))
    for number in seen.keys() - owners.values():  # too faint to be an eigenvector
        signal, way = seen[number], spec.signals[number].direction
        snr = decibels(signal.power * length(signal.vector) ** 2 / len(signal.vector) / (noise * covariance.level)) / 2
        gain = None if weights is None else decibels(signal.gain(weights).mean)
        sources.append(Source(way and way.azimuth_deg, way and way.elevation_deg, snr, number, gain))
    return sources


def _report_waves(
    manifold: Manifold, covariance: SampleCovariance, seen: dict[int, SeenSignal], weights: Complex | None
) -> list[Source]:
    """The sources on a diversely polarised array. `weights` are on all the channels."""
    sources, noise = [], float(np.median(covariance.spectrum.channel_noise))
    for azimuth, elevation, jones, vector, power in list_waves(covariance.spectrum, manifold):
        owner = next((n for n, s in seen.items() if search.likeness(s.vector[None], vector[None]).item() > 0.8), None)
        gain = None if weights is None else decibels(abs(inner(weights[covariance.channels.live], vector)))
        sources.append(
            Source(azimuth, elevation, decibels(power / noise) / 2, owner, gain, Polarisation(*describe_ellipse(jones)))
        )
    return sources


def _compute_spatial_spectrum(spectrum: Spectrum, manifold: Manifold | None) -> SpatialSpectrum:
    if manifold is None:
        return SpatialSpectrum((), (), ())
    azimuths, elevations = (axis.ravel() for axis in np.meshgrid(*choose_view(manifold)))
    views = (
        [manifold.receive(each) for each in ("h", "v", 45, -45, "rhcp", "lhcp")] if manifold.is_diverse else [manifold]
    )
    power = np.max([compute_capon_db(spectrum, view, azimuths, elevations) for view in views], axis=0).round(2)
    return SpatialSpectrum(tuple(azimuths.tolist()), tuple(elevations.tolist()), tuple(power.tolist()))


def _choose_place(
    manifold: Manifold | None, signal: WantedSignal, vector: Complex, found: tuple[float, float] | None
) -> tuple[float, float] | None:
    """A wanted signal's stated direction, if the one that was found is only its alias or misses its range."""
    way = signal.direction
    if way is None or manifold is None:
        return found
    stated = way.azimuth_deg, way.elevation_deg
    if way.distance or found is None:
        return stated if search.likeness(vector[None], signal.steering[None]) > 0.8 else found
    alike = search.likeness(manifold.steer(*found, strict=False)[None], signal.steering[None]) > 0.9
    apart = np.linalg.norm(unit_vectors(*found) - unit_vectors(*stated)) * (manifold.aperture + 1) > 2
    return stated if alike and apart else found


def _report_channels(covariance: SampleCovariance, manifold: Manifold | None) -> tuple[Channel, ...]:
    (total, live), powers = covariance.channels, covariance.powers
    states, typical, delays = (
        classify_channels(covariance, manifold),
        float(np.median(powers[live])),
        np.full(total, np.nan),
    )
    delays[live] = find_channel_delays(covariance, manifold).samples
    return tuple(
        Channel(decibels(power / typical) / 2, state, None if math.isnan(delay) else delay)
        for power, state, delay in zip(powers.tolist(), states, delays.tolist(), strict=True)
    )


SURVEY = JobKind("survey", "surveys", survey)
