"""Diagonal loading for a capture that is regular, but too short for its smallest eigenvalues to mean anything."""

import numpy as np

from steadybeam.result import Notice
from steadybeam.scene import Scene
from steadybeam.solvers.program import Objective
from steadybeam.sources.noise.spectrum import decompose

# The load at one snapshot per element, in noise powers. It tapers to nothing at two.
_LOAD = 10.0


def loaded_if_short(scene: Scene) -> Scene:
    data, elements = scene.covariance, len(scene.objective.root)
    count = data.snapshot_count
    if count is None or count >= 2 * elements or data.loading or data.stated_loading is not None:
        return scene
    spectrum = decompose(scene.objective.matrix, count)
    loading = _LOAD * spectrum.channel_noise.mean() * min(2 - count / elements, 1)
    message = (
        f"{count} snapshots are few, so {loading:.3g} times the covariance's mean diagonal was added to the diagonal"
    )
    return scene._replace(
        objective=Objective.of(scene.objective.matrix + loading * np.eye(elements)),
        covariance=data._replace(loading=float(loading)),
        notices=(*scene.notices, Notice("diagonal_loading", message)),
    )
