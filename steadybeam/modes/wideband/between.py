"""Whether the taps keep the wanted responses and the limits between the bands' centres."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.constraints.nulls import PointLimit
from steadybeam.errors import InputError
from steadybeam.estimation.directions.search import likeness
from steadybeam.modes.wideband.across import retune_limit, retune_steering
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.modes.wideband.taps import compute_response
from steadybeam.numerics.units import decibels
from steadybeam.result import Band, Notice
from steadybeam.specification.types import Specification

# In dB: the gain that a signal may lose, what a limit may be exceeded by, and the level of an exact null.
_LOST_DB, _RISEN_DB, _EXACT_DB = 0.5, 3.0, -40.0
# The taps go from one band's weights to the edge's and on to the next band's at the first and last of these.
_PLACES = (0.25, 0.5, 0.75)
_FEWEST_BANDS = 8
# Vectors that are given by band must share this much with the next band's, and turn by less than this together.
_ALIKE, _MOST_TURN = 0.9, math.pi / 2


def check_between_centres(plan: BandPlan, bands: Sequence[Band], taps: Complex | Real, delay: int) -> Iterator[Notice]:
    if len(bands) < _FEWEST_BANDS:
        message = f"the taps fade over the outer half bands, which are 1/{len(bands)} of the whole range"
        yield Notice("rough_taps", f"{message}: use more bands, unless the signal stays clear of them")
    pairs = [band for band in range(len(bands) - 1) if not (bands[band].error or bands[band + 1].error)]
    if pairs and _collect_given_vectors(plan.typical.spec):
        yield from _check_vectors(plan, pairs)
    if pairs and plan.typical.spec.manifold is not None:
        yield from _check_directions(plan, pairs, taps, delay)


def _check_directions(plan: BandPlan, pairs: list[int], taps: Complex | Real, delay: int) -> Iterator[Notice]:
    spec, centres, sampling = plan.typical.spec, plan.grid.frequencies_hz, plan.grid.sampling
    assert sampling is not None
    width, live = centres[1] - centres[0], spec.channels.live
    first, step = (centres[0] - sampling.carrier_hz) / sampling.rate_hz, width / sampling.rate_hz
    places = _PLACES if spec.limits else _PLACES[1:2]
    responses = np.vstack(
        [compute_response(taps, delay, first + place * step, step, plan.count - 1)[pairs] for place in places]
    )
    points = [(float(centres[band] + place * width), band) for place in places for band in pairs]
    arrays = [
        (plan.manifold(*point).select_channels(live), row[live].conj())
        for point, row in zip(points, responses, strict=True)
    ]

    def worst(excess: list[float], allowed: float, what: str) -> Iterator[Notice]:
        if max(excess, default=0) > allowed:
            where = f"at {points[int(np.argmax(excess))][0]:.6g} Hz, between two bands,"
            yield Notice("rough_taps", f"{where} the taps miss {what} by {max(excess):.1f} dB: use more bands")

    for signal in spec.signals:
        if way := signal.direction:
            gains = (abs(np.vdot(weights, retune_steering(way, manifold))) for manifold, weights in arrays)
            yield from worst(
                [decibels(signal.gain) - decibels(gain) for gain in gains], _LOST_DB, f"the gain of {signal.label}"
            )
    for stated, _, _ in (*spec.nulls, *spec.sidelobes):
        moved = ((retune_limit(stated, manifold), weights) for manifold, weights in arrays)
        peaks = (float(limit.gains(limit.first_rows(), weights).max()) for limit, weights in moved if limit)
        level = decibels(stated.level) if stated.level else _EXACT_DB
        yield from worst([decibels(peak) - level for peak in peaks], _RISEN_DB, f"the level of {stated.label}")


def _check_vectors(plan: BandPlan, pairs: list[int]) -> Iterator[Notice]:
    """Nothing is known between vectors that are given by band, so they must change little from one to the next."""
    for band in sorted({pairs[0], pairs[len(pairs) // 2], pairs[-1]}):
        with suppress(InputError):
            lower, upper = (_collect_given_vectors(plan.read_band(each).spec) for each in (band, band + 1))
            for label in lower.keys() & upper.keys():
                overlap = np.vdot(lower[label], upper[label])
                alike = likeness(lower[label][None], upper[label][None]).item() >= _ALIKE
                if not alike or (label.startswith("signals") and abs(np.angle(overlap)) > _MOST_TURN):
                    message = (
                        f"the vector of {label} changes too fast from band to band to tell its delay, or the response "
                        "between them: use more bands, or refer its phases to the array's centre"
                    )
                    yield Notice("rough_taps", message)
                    return


def _collect_given_vectors(spec: Specification) -> dict[str, Complex]:
    """By label, over all the elements."""
    vectors = {signal.label: signal.steering for signal in spec.signals if not signal.direction}
    vectors |= {
        null.label: null.elements for null, _, _ in spec.nulls if isinstance(null, PointLimit) and not null.direction
    }
    return {label: spec.channels.expand(vector) for label, vector in vectors.items()}
