"""Whether another direction looks just like a wanted signal's."""

import numpy as np

from steadybeam.arrays.manifold import unit_vectors
from steadybeam.arrays.sky import build_sky
from steadybeam.estimation.directions.search import likeness
from steadybeam.specification.types import Specification

# A grating lobe shares this much with the signal's beam, though its phases differ by this many turns.
_ALIKE, _TURNS = 0.93, 0.9


def has_grating_lobe(spec: Specification) -> bool:
    sky = build_sky(spec.manifold)
    steering = np.array([signal.steering for signal in spec.signals if signal.direction])
    if sky is None or not len(steering):
        return False
    for row in likeness(steering, sky.responses):
        places = sky.visible(sky.grid[row > _ALIKE * row.max()])
        turns = unit_vectors(*sky.directions(places)) @ sky.manifold.positions.T
        if np.ptp(turns - turns[0], axis=1).max() > _TURNS:
            return True
    return False
