"""Directions from all bands together.

In each band a direction scores by how nearly its plane wave lies among the sources, from 0 to 1, as in incoherent
MUSIC. Grating lobes and chance fall elsewhere in each band, so the mean score peaks only where a source is.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.ndimage import maximum_filter

from steadybeam._types import Real
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.errors import InputError
from steadybeam.estimation.directions.spatial import choose_view, compute_capon_db
from steadybeam.estimation.health.channels import classify_channels
from steadybeam.modes.intake import Inputs
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import ERRORS
from steadybeam.result import Channel, Source, SpatialSpectrum, Survey
from steadybeam.specification.types import Specification

MOST_SURVEYED = 96
_MOST_POINTS = 6000
# A peak must rise this share as far above the median as the highest does, and this far in any case.
_PROMINENT, _LEAST = 0.25, 0.02
# Between two sources the score falls by at least this share of the lower one's rise.
_VALLEY = 0.25
# One band's warnings that hold for all.
_OF_THE_ARRAY = ("dead_channel", "weak_channel", "tiny_aperture", "huge_aperture")


def survey_bands(plan: BandPlan) -> Survey:
    inputs = []
    for band in plan.usable[:: -(-len(plan.usable) // MOST_SURVEYED)].tolist():
        with suppress(InputError):  # a band with bad data of its own
            inputs.append(plan.read_band(band))
    inputs = inputs or [plan.typical]
    bands = [(spec.manifold, covariance.spectrum) for spec, covariance in inputs if spec.manifold is not None]
    if not bands:
        raise InputError("array", "is needed for a survey over bands, which finds sources by their directions")
    axes = choose_view(bands[-1][0])
    step = max(int(np.ceil(np.sqrt(axes[0].size * axes[1].size / _MOST_POINTS))), 1) if axes[1].size > 1 else 1
    grid = np.stack(np.meshgrid(axes[0][::step], axes[1][::step]), axis=-1)

    def score(points: Real) -> Real:
        return np.asarray(np.mean([_score_directions(*band, points) for band in bands], axis=0))

    def power_db(points: Real) -> Real:
        return np.array([compute_capon_db(spectrum, manifold, *points.T) for manifold, spectrum in bands])

    places, flat = _find_peaks(grid, score, np.abs(grid[0, 1, 0] - grid[0, 0, 0])), grid.reshape(-1, 2)
    levels = 10 * np.log10(np.mean(10 ** (power_db(places) / 10), axis=0)) if len(places) else np.empty(0)
    owners = _match_signals(plan.typical.spec, places)
    sources = [
        Source(place[0], place[1], level, owners.get(n), None)
        for n, (place, level) in enumerate(zip(places.tolist(), levels.tolist(), strict=True))
    ]
    noise = np.mean([np.median(covariance.spectrum.channel_noise) * covariance.level for _, covariance in inputs])
    notices = (*plan.typical.covariance.notices, *plan.typical.spec.notices)
    return Survey(
        noise_power=float(noise),
        sources=tuple(sorted(sources, key=lambda source: -source.snr_db)),
        spectrum=SpatialSpectrum(*(tuple(part.tolist()) for part in (*flat.T, power_db(flat).mean(axis=0).round(2)))),
        channels=_report_channels(plan, inputs),
        warnings=(*plan.data.notices, *(n for n in notices if n.code in _OF_THE_ARRAY)),
    )


def _score_directions(manifold: Manifold, spectrum: Spectrum, points: Real) -> Real:
    """Echoes fill every dimension, and then the strongest half stand for the sources."""
    waves, elements = manifold.steer(points[:, 0], points[:, 1], strict=False), len(spectrum.values)
    rank = spectrum.sources if 2 * spectrum.sources <= elements or not spectrum.is_slope else elements // 2
    return np.asarray(ERRORS / (ERRORS + spectrum.outside(min(rank, max(elements - 3, 1)), waves)))


def _find_peaks(grid: Real, score: Callable[[Real], Real], step_deg: float) -> Real:
    """Azimuths and elevations (n, 2), highest first."""
    scores = score(grid.reshape(-1, 2)).reshape(grid.shape[:2])
    base, found = float(np.median(scores)), list[Real]()
    is_peak = (scores == maximum_filter(scores, 3)) & (scores > base + max(_PROMINENT * (scores.max() - base), _LEAST))
    for height, point in sorted(zip(scores[is_peak].tolist(), grid[is_peak].tolist(), strict=True), reverse=True)[:32]:
        ways = [(np.array(other) - point + 180) % 360 - 180 for other in found]
        valleys = [score(point + np.outer(np.linspace(0, 1, 12), way)).min() for way in ways]
        if all(valley < height - _VALLEY * (height - base) for valley in valleys):
            offsets = np.linspace(-step_deg, step_deg, 11)
            near = point + np.stack(np.meshgrid(offsets, offsets * (len(grid) > 1)), axis=-1).reshape(-1, 2)
            near[:, 1] = np.clip(near[:, 1], grid[0, 0, 1], grid[-1, 0, 1])
            found.append(near[score(near).argmax()])
    return np.reshape(found, (-1, 2))


def _match_signals(spec: Specification, places: Real) -> dict[int, int]:
    """For each source within half a beamwidth of a wanted direction, that signal."""
    owners = {}
    for signal in spec.signals:
        if (way := signal.direction) and len(places) and signal.in_data is not False:
            apart = np.linalg.norm(unit_vectors(*places.T) - unit_vectors(way.azimuth_deg, way.elevation_deg), axis=1)
            if apart.min() * (way.manifold.aperture + 1) < 0.5:
                owners[int(apart.argmin())] = signal.number
    return owners


def _report_channels(plan: BandPlan, inputs: list[Inputs]) -> tuple[Channel, ...]:
    """A channel has the state that it has in most bands."""
    powers = np.einsum("fmm->m", plan.data.covariances).real + 1e-300
    states = np.array([classify_channels(covariance, spec.manifold) for spec, covariance in inputs]).T.tolist()
    levels = (10 * np.log10(powers / np.median(powers))).tolist()
    return tuple(Channel(level, max(each, key=each.count)) for level, each in zip(levels, states, strict=True))
