"""See what is in a capture: its sources, its spatial spectrum and the health of its channels."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.arrays.geometry import Array
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.arrays.sky import sky_of
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InputError
from steadybeam.estimation.directions import search
from steadybeam.estimation.directions.listing import census
from steadybeam.estimation.directions.spatial import capon_db, view_of
from steadybeam.estimation.directions.wiring import better_order
from steadybeam.estimation.health import diagnosis
from steadybeam.estimation.memo import spectrum_of
from steadybeam.estimation.sources import observe
from steadybeam.modes.evaluation import checked_weights
from steadybeam.modes.wideband.directions import survey_bands
from steadybeam.modes.wideband.plan import Plan
from steadybeam.numerics import checks
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.units import decibels
from steadybeam.request import Request, Signal, Subbands
from steadybeam.result import Channel, Source, SpatialSpectrum, Survey
from steadybeam.specification.specify import prepare
from steadybeam.specification.types import Scene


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
) -> Survey:
    """The arguments are as for `design`. Directions need `array`, and each source's gain needs `weights` (M,).

    With `subbands`, as for `design_subbands`, the directions are found in all the bands together.
    """
    request = Request(
        covariance, signals, snapshots=snapshots, snapshot_count=snapshot_count, excerpt=excerpt, array=array,
        disabled_elements=disabled_elements, remove_dc=remove_dc,
    )  # fmt: skip
    if subbands is not None:
        if weights is not None:
            raise InputError("weights", "do not apply to a survey over bands")
        return survey_bands(Plan(request, checks.record("subbands", subbands, Subbands), needs_signals=False))
    scene = prepare(request, needs_signals=False)
    return survey_scene(scene, None if weights is None else checked_weights(scene, weights))


def survey_scene(scene: Scene, weights: Complex | None) -> Survey:
    data, observation, spectrum = scene.covariance, observe(scene), spectrum_of(scene.covariance)
    if data.weak and scene.manifold is not None:  # a weak channel is as weak for every direction
        levels = np.sqrt(data.powers / np.median(data.powers[data.live]))
        gains = np.where(np.isin(np.arange(data.elements), data.weak), levels, 1)[data.live]
        scene = scene._replace(manifold=scene.manifold.scaled(gains))
    noise, seen = float(np.median(spectrum.channel_noise)), observation.signals
    wanted = np.reshape([signal.vector for signal in seen.values()], (len(seen), len(data.measured)))
    sky, faults = sky_of(scene.manifold), list(diagnosis.diagnose(scene, seen.keys()))
    # A channel that is noisy enough to be an eigenvector by itself is no source.
    found = [
        source
        for source in census(spectrum, sky, wanted, strict=any(fault.code == "no_direction" for fault in faults))
        if len(source.vector) < 3 or np.abs(source.vector).max() ** 2 < 0.9 * length(source.vector) ** 2
    ]
    likeness = search.likeness(wanted, np.reshape([source.vector for source in found], (len(found), wanted.shape[1])))
    owners = {int(row.argmax()): number for number, row in zip(seen, likeness, strict=True) if row.max(initial=0) > 0.5}

    sources = []
    for index, (vector, place) in enumerate(found):
        if index in owners:
            place = _place_of(scene, scene.signals[owners[index]], seen[owners[index]].vector, place)
        azimuth, elevation = place or (None, None)
        size = length(vector) / math.sqrt(len(vector))
        # The gain is on the scale of the array's own steering vectors.
        nominal = (
            1.0
            if place is None or scene.manifold is None
            else float(np.sqrt(np.mean(np.abs(scene.manifold.steer(*place, strict=False)) ** 2)))
        )
        real = seen[owners[index]].vector if index in owners else vector * (nominal / size)
        gain = None if weights is None else decibels(abs(inner(weights[data.live], real)))
        sources.append(Source(azimuth, elevation, decibels(size / math.sqrt(noise)), owners.get(index), gain))
    for number in seen.keys() - owners.values():  # too faint to be an eigenvector
        signal, way = seen[number], scene.signals[number].direction
        snr = decibels(signal.power * length(signal.vector) ** 2 / len(signal.vector) / (noise * data.level)) / 2
        gain = None if weights is None else decibels(signal.gain(weights[data.live])[0])
        sources.append(Source(way and way.azimuth_deg, way and way.elevation_deg, snr, number, gain))

    spatial = SpatialSpectrum((), (), ())
    if scene.manifold is not None:
        azimuths, elevations = (axis.ravel() for axis in np.meshgrid(*view_of(scene.manifold)))
        power = capon_db(spectrum, scene.manifold, azimuths, elevations).round(2)
        spatial = SpatialSpectrum(tuple(azimuths.tolist()), tuple(elevations.tolist()), tuple(power.tolist()))
    # The warning follows the list, unless a faulty channel is the cause.
    faults = [fault for fault in faults if fault.code != "no_direction"]
    strays = [source.snr_db for source in sources if source.azimuth_deg is None]
    if sky is not None and strays and not any("channel" in fault.code for fault in faults):
        faults.insert(0, diagnosis.no_direction(max(strays), None if data.unused else better_order(sky, spectrum)))
    notices = [*(n for n in scene.notices if n.code not in ("diagonal_loading", "no_model")), *observation.notices]
    return Survey(
        noise_power=noise * data.level,
        sources=tuple(sorted(sources, key=lambda source: -source.snr_db)),
        spectrum=spatial,
        channels=_channels(scene),
        warnings=(*notices, *faults),
    )


def _place_of(
    scene: Scene, signal: WantedSignal, vector: Complex, found: tuple[float, float] | None
) -> tuple[float, float] | None:
    """A wanted signal's stated direction, if the one that was found is only its alias or misses its range."""
    way = signal.direction
    if way is None or scene.manifold is None:
        return found
    stated = way.azimuth_deg, way.elevation_deg
    if way.distance or found is None:
        return stated if search.likeness(vector[None], signal.steering[None]) > 0.8 else found
    alike = search.likeness(scene.manifold.steer(*found, strict=False)[None], signal.steering[None]) > 0.9
    apart = np.linalg.norm(unit_vectors(*found) - unit_vectors(*stated)) * (scene.manifold.aperture + 1) > 2
    return stated if alike and apart else found


def _channels(scene: Scene) -> tuple[Channel, ...]:
    data = scene.covariance
    states, typical = diagnosis.channel_states(scene), float(np.median(data.powers[data.live]))
    delays = np.full(data.elements, np.nan)
    delays[data.live] = diagnosis.channel_delays(scene).samples
    return tuple(
        Channel(decibels(power / typical) / 2, state, None if math.isnan(delay) else delay)
        for power, state, delay in zip(data.powers.tolist(), states, delays.tolist(), strict=True)
    )
