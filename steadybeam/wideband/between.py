"""Whether the taps keep the wanted responses and the nulls midway between the bands' centres."""

from collections.abc import Iterator, Sequence

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.tolerances import Direction
from steadybeam.constraints.nulls import SectorLimit
from steadybeam.numerics.units import decibels
from steadybeam.result import Band, Notice
from steadybeam.wideband.plan import Plan, steering_at
from steadybeam.wideband.taps import response_of

# In dB: the gain that a signal may lose, and what a null may rise above its neighbours' or, if exact, above this level.
_LOST_DB, _RISEN_DB, _DEEP_DB = 0.5, 3.0, -40.0


def between_centres(plan: Plan, bands: Sequence[Band], taps: Complex | Real, delay: int) -> Iterator[Notice]:
    scene, frequencies, sampling = plan.typical, plan.grid.frequencies_hz, plan.grid.sampling
    pairs = [band for band in range(len(bands) - 1) if not (bands[band].error or bands[band + 1].error)]
    if scene.manifold is None or sampling is None or not pairs:
        return
    width, live = frequencies[1] - frequencies[0], scene.covariance.live
    first = frequencies[0] + width / 2 - sampling.carrier_hz
    responses = response_of(taps, delay, first / sampling.rate_hz, width / sampling.rate_hz, len(bands) - 1)[:, live]
    manifolds = [plan.manifold(float(frequencies[band] + width / 2), band).restricted(live) for band in pairs]

    def gains_db(way: Direction) -> Real:
        steering = np.array([steering_at(way, manifold) for manifold in manifolds])
        return np.asarray(20 * np.log10(np.abs(np.sum(responses[pairs] * steering, axis=1)) + 1e-20))

    def worst(excess: Real, allowed: float, what: str) -> Iterator[Notice]:
        if excess.max() > allowed:
            where = f"at {frequencies[pairs[excess.argmax()]] + width / 2:.6g} Hz, between two bands,"
            yield Notice("rough_taps", f"{where} the taps miss {what} by {excess.max():.1f} dB: use more bands")

    for signal in scene.signals:
        if signal.direction:
            yield from worst(
                decibels(signal.gain) - gains_db(signal.direction), _LOST_DB, f"the gain of {signal.label}"
            )
    for index, (limit, _, _) in enumerate(scene.nulls):
        levels = np.array([max(_DEEP_DB, *(side.nulls[index].gain_db for side in bands[b : b + 2])) for b in pairs])
        ways = limit.corners() if isinstance(limit, SectorLimit) else [getattr(limit, "direction", None)]
        if gains := [gains_db(way) for way in ways if way]:
            yield from worst(np.max(gains, axis=0) - levels, _RISEN_DB, f"the depth of {limit.label}")
