"""An objective whose interferers are spread over where they may move, so that their nulls are wide."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold, angles, unit_vectors
from steadybeam.arrays.sky import build_sky
from steadybeam.estimation.directions import search
from steadybeam.estimation.directions.self_calibration import fit_gains_and_directions
from steadybeam.estimation.signals.presence import MOST_UNEXPLAINED
from steadybeam.noise.spectrum import Spectrum, decompose_covariance
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.solvers.program import Cost
from steadybeam.weights.problem import Problem
from steadybeam.weights.sinr import compute_lcmv_weights

# The SINR that the motion may cost without a warning, in dB.
_AFFORDABLE_DB = 3.0


class _Sources(NamedTuple):
    """Rows whose outer products add up to the matrix, less its noise. A plane wave has directions that look alike."""

    waves: Complex
    directions: list[Real]
    wanted: Complex
    others: Complex


def broaden_nulls(
    problem: Problem, manifold: Manifold | None, motion_deg: float, snapshot_count: int | None
) -> Problem:
    """The problem with each interferer in its cost spread over ±`motion_deg`.

    A plane wave moves with the array's errors that it has. Any other source gets a covariance taper, C ∘ T, where T is
    the sinc of Mailloux and of Zatman. `snapshot_count` is that of the cost, if that is a sample covariance.
    """
    if not motion_deg or manifold is None:
        return problem
    matrix = problem.cost.matrix
    steering = [signal.steering for signal in problem.signals]
    spectrum = decompose_covariance(matrix, snapshot_count)
    sources = _split_sources(spectrum, manifold, np.array(steering))
    moving = [
        _move_source(manifold, wave, azimuth, elevation, motion_deg)
        for wave, aliases in zip(sources.waves, sources.directions, strict=True)
        for azimuth, elevation in aliases.tolist()
    ]
    tapered = (sources.others.T @ sources.others.conj()) * _build_taper(manifold, motion_deg)
    wide = problem._replace(cost=Cost.of(matrix + tapered + sum(rows.T @ rows.conj() / len(rows) for rows in moving)))

    def unwanted_power(weights: Complex) -> float:
        power = problem.cost.power(weights) - float(np.sum(np.abs(sources.wanted @ weights.conj()) ** 2))
        return max(power, float(spectrum.channel_noise @ np.abs(weights) ** 2))

    weights = compute_lcmv_weights(wide, steering)
    worst = unwanted_power(weights) + float(np.vdot(weights, tapered @ weights).real)
    worst += sum(float(np.max(np.abs(rows @ weights.conj()) ** 2)) for rows in moving)
    if (cost := decibels(worst / unwanted_power(compute_lcmv_weights(problem, steering))) / 2) > _AFFORDABLE_DB:
        message = (
            f"the array has too little freedom to null interferers over ±{motion_deg:g}°: "
            f"that costs up to {cost:.0f} dB of SINR. Design more often, for less motion"
        )
        wide = wide._replace(notices=(*wide.notices, Notice("costly_motion", message)))
    return wide


def _split_sources(spectrum: Spectrum, manifold: Manifold, steering: Complex) -> _Sources:
    rank, sky = spectrum.sources, build_sky(manifold)
    amplitudes = spectrum.amplitudes
    wanted = spectrum.coordinates(steering)
    present = (
        np.linalg.norm(wanted[:, :rank], axis=1) ** 2 > (1 - MOST_UNEXPLAINED) * np.linalg.norm(wanted, axis=1) ** 2
    )
    known, found = wanted[present, :rank][:rank], list[Real]()
    if sky is not None and len(points := search.find_directions(sky, spectrum, rank, known)):
        own = search.find_nearest_points(sky, steering[present][:rank])
        points = search.refine_directions(sky, spectrum, rank, np.vstack([own, points]))
        waves = spectrum.coordinates(sky.steer(points))
        if len(spectrum.values) - rank > 1:
            fits = fit_gains_and_directions(
                sky, spectrum, points, np.zeros((1, len(spectrum.values)), np.complex128), 1e-9
            )
            waves = max(fits, key=lambda fit: fit.evidence).vectors @ spectrum.vectors.conj()
        known = np.vstack([waves[len(own) :, :rank], known])
        found = [search.find_aliases(sky, point) for point in points[len(own) :]]
    factor, shares = (spectrum.basis[:, :rank] * amplitudes).T, np.linalg.pinv(known / amplitudes, 1e-3)
    rows = np.linalg.norm(shares, axis=0)[:, None] * (known / amplitudes) @ factor
    return _Sources(
        rows[: len(found)], found, rows[len(found) :], (np.eye(rank) - shares @ (known / amplitudes)) @ factor
    )


def _move_source(manifold: Manifold, source: Complex, azimuth: float, elevation: float, motion_deg: float) -> Complex:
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


def _build_taper(manifold: Manifold, motion_deg: float) -> Complex:
    """Mailloux and Zatman's sinc, from the distances between the channels' phase centres."""
    shares = np.abs(manifold.combine_subarrays(manifold.apply_mixing(np.eye(len(manifold.positions)) + 0j))).T
    centres = shares @ manifold.positions / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    distances = np.linalg.norm(centres[:, None] - centres, axis=-1)
    return np.asarray(np.sinc(2.4 * math.radians(motion_deg) * distances), np.complex128)
