"""Which source, if any, is a wanted signal."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.arrays.sky import Sky
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.directions import listing, search
from steadybeam.estimation.signals import presence
from steadybeam.estimation.signals.presence import Match
from steadybeam.estimation.signals.prior import Prior, Scale, build_prior
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import DEVIATIONS, ERRORS, GROSS_ERRORS
from steadybeam.result import Notice

# A main lobe's radius, in beamwidths.
_MAIN_LOBE = 0.85
# A main beam holds no source if all its plane waves have this share outside the sources.
_EMPTY = 0.8
# A plane wave that fits far better, and comes from this far away, is no pointing error.
_WIDEST_DEG = 25.0


class Attribution(NamedTuple):
    """The signal's `match`, if it has one, and the `prior` by which it was found."""

    prior: Prior
    match: Match | None
    notice: Notice | None = None


def match_signal_to_source(
    signal: WantedSignal, prior: Prior, spectrum: Spectrum, sky: Sky | None, expected: bool
) -> Attribution:
    """Find the leading eigenvectors that hold the signal, if any do.

    The questions come in this order. Does the signal's own prior explain a match? Does it, once it is turned within its
    pointing tolerance? Is the nearest peak of the spatial spectrum so close that only the model can be at fault?
    `expected` says that the caller takes the signal to be in the data, which decides a close case.
    """
    match = presence.match_subspace(spectrum, prior, presence.LIKELY if expected else presence.CHANCE)
    if match and match.explained:
        return Attribution(prior, match)
    if not spectrum.sources:
        return Attribution(prior, None)
    start = None if sky is None else search.find_nearest_points(sky, signal.steering[None])
    # A source at close range, or a steering vector of the caller's own, may be no plane wave to begin with.
    if sky is None or start is None or search.likeness(sky.steer(start), signal.steering[None]) < 1 - GROSS_ERRORS:
        if match and match.outside <= presence.MOST_UNEXPLAINED and match.chance < presence.CHANCE / 10:
            return Attribution(prior, match, warn_beyond_model(signal, prior, match.outside))
        return Attribution(
            prior, None, _warn_of_main_beam_source(signal) if _resembles(spectrum, prior, match) else None
        )

    beam = sky.responses[np.linalg.norm(sky.grid - start, axis=1) < 1]
    if not match and spectrum.outside(spectrum.sources, beam).min() > _EMPTY:
        return Attribution(prior, None)

    # An echo or a wrong calibration leaves the peak where it is. An interferer's peak is elsewhere.
    rank = match.rank if match else spectrum.sources
    point = search.refine_directions(sky, spectrum, rank, start)
    peak, near = sky.steer(point), np.linalg.norm(point - start) < _MAIN_LOBE
    apart, misfit = 1 - search.likeness(peak, signal.steering[None]).item(), spectrum.outside(rank, peak).item()
    if near and signal.perturbed is not None and (turned := signal.perturbed.turn_towards(peak[0], DEVIATIONS)):
        moved = build_prior(signal._replace(steering=turned.steering, perturbed=turned)).to_coordinates(spectrum)
        if (found := presence.match_subspace(spectrum, moved, presence.CHANCE)) and found.explained:
            return Attribution(moved, found, _warn_off_centre(signal) if apart > presence.MOST_OUTSIDE else None)
    allowed = presence.MOST_UNEXPLAINED
    if signal.perturbed is not None and signal.perturbed.pointing_loss:
        allowed = min(allowed, 2 * DEVIATIONS**2 * signal.perturbed.pointing_loss + ERRORS)
    # A very small array's main beam is so wide that an interferer from quite another side lies in it.
    is_elsewhere = match and misfit < match.outside / 10 and _measure_angle_deg(sky, start, point) > _WIDEST_DEG
    if match and apart <= allowed and match.chance < presence.CHANCE and not is_elsewhere:
        if any(_are_all_elsewhere(sky, spectrum, each, peak) for each in {rank, spectrum.sources}):
            return Attribution(prior, None)
        return Attribution(prior, match, warn_beyond_model(signal, prior, match.outside))
    resembles = near and spectrum.surely_noise and (misfit < GROSS_ERRORS or _resembles(spectrum, prior, match))
    return Attribution(prior, None, _warn_of_main_beam_source(signal) if resembles else None)


def match_last_seen(signal: WantedSignal, vector: Complex, spectrum: Spectrum) -> Attribution | None:
    """A signal that has drifted out of its model is still near the `vector` that a tracker last saw."""
    stated = build_prior(signal)
    drift = np.eye(len(vector), dtype=np.complex128) * (ERRORS / 4 * length(vector) ** 2 / len(vector))
    scale = Scale(vector, length(vector), length(vector), stated.scale.deviation)
    prior = Prior(vector, drift, scale, True).to_coordinates(spectrum)
    if (match := presence.match_subspace(spectrum, prior, presence.LIKELY)) is None or not match.explained:
        return None
    apart = 1 - search.likeness(vector[None], stated.mean[None]).item()
    return Attribution(prior, match, warn_beyond_model(signal, stated, apart))


def _are_all_elsewhere(sky: Sky, spectrum: Spectrum, rank: int, peak: Complex) -> bool:
    """Whether other plane waves, which fit better, account for every source. The peak then lies between them."""
    if rank < 2:
        return False
    leading, ones = replace(spectrum, sources=rank), np.ones(len(spectrum.values), np.complex128)
    points = np.empty((0, sky.dimensions))
    while len(points) < rank:
        if (point := search.find_next_direction(sky, leading, points, ones)) is None:
            break
        wave = sky.steer(point[None])
        if search.likeness(wave, peak) > 1 - presence.MOST_UNEXPLAINED:
            return False
        if spectrum.outside(rank, wave) > spectrum.outside(rank, peak):
            break
        points = np.vstack([points, point])
    # Interferers that are too close to be told apart leave a source over. Then the peak must lie along those found.
    inside = spectrum.coordinates(np.vstack([sky.steer(points), peak]))[:, :rank]
    return len(points) == rank or bool(np.abs(np.linalg.qr(inside.T).R[-1, -1]) < 0.5 * np.linalg.norm(inside[-1]))


def _measure_angle_deg(sky: Sky, first: Real, second: Real) -> float:
    ways = unit_vectors(*sky.directions(sky.visible(np.vstack([first, second]))))
    return math.degrees(math.acos(min(max(ways[0] @ ways[1], -1), 1)))


def _resembles(spectrum: Spectrum, prior: Prior, match: Match | None) -> bool:
    """Where the sources may fill all the elements, any vector lies near them."""
    return bool(spectrum.surely_noise) and (bool(match and match.outside < 0.5) or presence.resembles(spectrum, prior))


def warn_beyond_model(signal: WantedSignal, prior: Prior, outside: float) -> Notice | None:
    if not prior.stated:
        return None
    angle = math.degrees(math.asin(math.sqrt(min(max(outside, 0), 1))))
    seen = f"in the data, the vector of {signal.label} lies at an angle of {angle:.1f}° to the expected one"
    if signal.samples is not None:
        return Notice("stale_calibration", f"{seen}, far outside its calibration rows: calibrate again")
    message = (
        f"{seen}, far more than its model allows: widen the model or, if that source is an interferer, "
        'use the objective "power"'
    )
    return Notice("model_exceeded", message)


def _warn_of_main_beam_source(signal: WantedSignal) -> Notice:
    message = (
        f"a source resembles {signal.label}, but too little to be that signal, and counts as interference. If it is "
        "the signal, the weights null it and the prediction is void: correct its direction, widen its model or give "
        "its pilot"
    )
    return Notice("main_beam_source", message)


def _warn_off_centre(signal: WantedSignal) -> Notice:
    message = (
        f"a source at the edge of the main beam was taken for {signal.label}, since its pointing tolerance reaches "
        'that far. If it is an interferer, narrow the tolerance or use the objective "power"'
    )
    return Notice("main_beam_source", message)


def match_by_widening(signal: WantedSignal, spectrum: Spectrum, sky: Sky | None) -> Attribution | None:
    """For a signal that is stated to be in the data: its model is widened until the likeliest source fits.

    None if a random vector would lie as near to the sources, or if all are plane waves from outside the main lobe.
    """
    stated, rank, elements = build_prior(signal), spectrum.sources, len(spectrum.values)
    if not 0 < rank < elements:
        return None
    outside = float(spectrum.outside(rank, stated.mean[None])[0])
    chance = float(betainc(elements - rank, rank, min(max(outside, 0), 1)))
    if chance > 1 / 2 or outside > _EMPTY:
        return None
    if sky is not None:
        waves = listing.find_plane_waves(sky, spectrum)
        fitting = sky.steer(waves.points[waves.misfits < ERRORS])
        if len(fitting) >= rank and search.likeness(fitting, stated.mean[None]).max() < 1 - _EMPTY:
            return None
    variance = outside * length(stated.mean) ** 2 / (elements - rank)
    wider = stated._replace(covariance=stated.covariance + variance * np.eye(elements))
    message = (
        f"no source fits the model of {signal.label}, which is stated to be in the data. The model was widened by a "
        f"variance of {variance:.2g}, until the likeliest source fits, and that source is kept. Calibrate the "
        f"array or, "
        "if it is an interferer, leave in_data out"
    )
    return Attribution(
        wider.to_coordinates(spectrum), Match(rank, outside, False, chance), Notice("model_exceeded", message)
    )
