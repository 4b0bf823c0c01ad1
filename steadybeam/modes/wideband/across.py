"""What a band of a time record must keep across its width, and in step with its neighbours."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.tolerances import Direction
from steadybeam.constraints.nulls import GainLimit, Limit, PointLimit, SectorLimit
from steadybeam.constraints.phases import PhaseLimit
from steadybeam.specification.types import Specification

# The taps have a band's weights over a quarter of its width either way, and a little more through their skirts.
REACH = 0.3
# The gain to which an exact null is held beside a band's centre: 60 dB down.
DEEPEST = 1e-3
_PHASE = math.radians(3)


def build_band_limits(spec: Specification, beside: Sequence[Manifold]) -> Iterator[Limit]:
    """The nulls and sidelobe limits on the array at the frequencies `beside` the centre, and the signals' phases."""
    for manifold in beside:
        moved = (retune_limit(limit, manifold) for limit in spec.limits if isinstance(limit, GainLimit))
        yield from (replace(limit, level=limit.level or DEEPEST) for limit in moved if limit)
    # One signal alone takes its phase by itself.
    robust = [signal.model.centre(signal.steering) * signal.turn for signal in spec.signals if signal.model.robust]
    if robust and len(spec.signals) > 1:
        yield PhaseLimit("the signals' phases", _PHASE, np.array(robust))


def retune_limit(limit: GainLimit, manifold: Manifold) -> GainLimit | None:
    """The same place's limit on the array at another frequency. One that is given as a vector has no place."""
    if isinstance(limit, SectorLimit):
        return replace(limit, manifold=manifold, distance=_rescale_distance(limit.distance, limit.manifold, manifold))
    if isinstance(limit, PointLimit) and limit.direction:
        way = _retune_direction(limit.direction, manifold)
        return replace(limit, elements=way.elements(), direction=way)
    return None


def retune_steering(way: Direction, manifold: Manifold) -> Complex:
    """The same place's steering vector on the array at another frequency."""
    return manifold.combine_subarrays(_retune_direction(way, manifold).elements())


def _retune_direction(way: Direction, manifold: Manifold) -> Direction:
    return way._replace(manifold=manifold, distance=_rescale_distance(way.distance, way.manifold, manifold))


def _rescale_distance(distance: float | None, old: Manifold, new: Manifold) -> float | None:
    return distance and distance * (old.wavelength_m or 1) / (new.wavelength_m or 1)
