"""An objective whose interferers are spread over where they may move, so that their nulls are wide."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold, angles, unit_vectors
from steadybeam.arrays.sky import sky_of
from steadybeam.estimation.directions import search
from steadybeam.estimation.directions.self_calibration import calibrated
from steadybeam.estimation.signals.presence import MOST_UNEXPLAINED
from steadybeam.noise.spectrum import Spectrum, decompose
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.solvers.program import Objective
from steadybeam.specification.types import Scene
from steadybeam.weights.sinr import lcmv

# The SINR that the motion may cost without a warning, in dB.
_AFFORDABLE_DB = 3.0


class _Sources(NamedTuple):
    """Rows whose outer products add up to the matrix, less its noise. A plane wave has directions that look alike."""

    waves: Complex
    directions: list[Real]
    wanted: Complex
    others: Complex


def widened(scene: Scene) -> Scene:
    """Each interferer that is a plane wave moves with the array's errors that it has. Any other is tapered."""
    manifold, matrix = scene.manifold, scene.objective.matrix
    if not scene.motion_deg or manifold is None:
        return scene
    steering = [signal.steering for signal in scene.signals]
    spectrum = decompose(matrix, scene.covariance.snapshot_count if scene.goal == "power" else None)
    sources = _sources(spectrum, manifold, np.array(steering))
    moving = [
        _moved(manifold, wave, azimuth, elevation, scene.motion_deg)
        for wave, aliases in zip(sources.waves, sources.directions, strict=True)
        for azimuth, elevation in aliases.tolist()
    ]
    tapered = (sources.others.T @ sources.others.conj()) * _taper(manifold, scene.motion_deg)
    wide = scene._replace(
        objective=Objective.of(matrix + tapered + sum(rows.T @ rows.conj() / len(rows) for rows in moving))
    )

    def unwanted_power(weights: Complex) -> float:
        power = scene.objective.power(weights) - float(np.sum(np.abs(sources.wanted @ weights.conj()) ** 2))
        return max(power, float(spectrum.channel_noise @ np.abs(weights) ** 2))

    weights = lcmv(wide, steering)
    worst = unwanted_power(weights) + float(np.vdot(weights, tapered @ weights).real)
    worst += sum(float(np.max(np.abs(rows @ weights.conj()) ** 2)) for rows in moving)
    if (cost := decibels(worst / unwanted_power(lcmv(scene, steering))) / 2) > _AFFORDABLE_DB:
        message = (
            f"the array has too little freedom to null interferers over ±{scene.motion_deg:g}°: "
            f"that costs up to {cost:.0f} dB of SINR. Design more often, for less motion"
        )
        wide = wide._replace(notices=(*wide.notices, Notice("costly_motion", message)))
    return wide


def _sources(spectrum: Spectrum, manifold: Manifold, steering: Complex) -> _Sources:
    rank, sky = spectrum.sources, sky_of(manifold)
    amplitudes = spectrum.amplitudes
    wanted = spectrum.coordinates(steering)
    present = (
        np.linalg.norm(wanted[:, :rank], axis=1) ** 2 > (1 - MOST_UNEXPLAINED) * np.linalg.norm(wanted, axis=1) ** 2
    )
    known, found = wanted[present, :rank][:rank], list[Real]()
    if sky is not None and len(points := search.find(sky, spectrum, rank, known)):
        own = search.nearest(sky, steering[present][:rank])
        points = search.refine(sky, spectrum, rank, np.vstack([own, points]))
        waves = spectrum.coordinates(sky.steer(points))
        if len(spectrum.values) - rank > 1:
            fits = calibrated(sky, spectrum, points, np.zeros((1, len(spectrum.values)), np.complex128), 1e-9)
            waves = max(fits, key=lambda fit: fit.evidence).vectors @ spectrum.vectors.conj()
        known = np.vstack([waves[len(own) :, :rank], known])
        found = [search.aliases(sky, point) for point in points[len(own) :]]
    factor, shares = (spectrum.basis[:, :rank] * amplitudes).T, np.linalg.pinv(known / amplitudes, 1e-3)
    rows = np.linalg.norm(shares, axis=0)[:, None] * (known / amplitudes) @ factor
    return _Sources(
        rows[: len(found)], found, rows[len(found) :], (np.eye(rank) - shares @ (known / amplitudes)) @ factor
    )


def _moved(manifold: Manifold, source: Complex, azimuth: float, elevation: float, motion_deg: float) -> Complex:
    """The source's vector at points that crowd towards the edges of its range, where a null is hardest to keep."""
    motion = math.radians(motion_deg)
    offsets = motion * np.cos(np.linspace(0, np.pi, 5 + math.ceil(4 * motion * (manifold.aperture + 1))))
    across, upward = (axis.reshape(-1, 1) for axis in np.meshgrid(offsets, 0.0 if manifold.on_line else offsets))
    centre, east, up = unit_vectors([azimuth, azimuth + 90, azimuth], [elevation, 0, elevation + 90])
    there = manifold.steer(*angles(centre + np.tan(across) * east + np.tan(upward) * up), strict=False)
    here = manifold.steer(azimuth, elevation, strict=False)
    # The real vector over the nominal one is each channel's error, where the channel receives enough to tell.
    energy = np.vdot(here, here).real + 1e-300
    scale, powers, floor = np.vdot(here, source) / energy, np.abs(here) ** 2, (0.01 * energy / len(here)) ** 2
    return np.asarray(source + (there - here) * (source * here.conj() * powers + floor * scale) / (powers**2 + floor))


def _taper(manifold: Manifold, motion_deg: float) -> Complex:
    """Mailloux and Zatman's sinc, from the distances between the channels' phase centres."""
    shares = np.abs(manifold.combined(manifold.mixed(np.eye(len(manifold.positions)) + 0j))).T
    centres = shares @ manifold.positions / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    distances = np.linalg.norm(centres[:, None] - centres, axis=-1)
    return np.asarray(np.sinc(2.4 * math.radians(motion_deg) * distances), np.complex128)
