"""Diagonal loading for a capture that is regular, but too short for its smallest eigenvalues to mean anything."""

import numpy as np

from steadybeam.noise.spectrum import decompose
from steadybeam.result import Notice
from steadybeam.solvers.program import Objective
from steadybeam.specification.types import Scene

# The load at one snapshot per element, in powers of white noise. It tapers to nothing at two.
_LOAD = 10.0


def loaded_if_short(scene: Scene) -> Scene:
    data, elements = scene.covariance, len(scene.objective.root)
    count = data.snapshot_count
    if count is None or count >= 2 * elements or data.loading or data.stated_loading is not None:
        return scene
    spectrum = decompose(scene.objective.matrix, count)
    # No direction holds less than the noise. Where eigenvalues slope down to it, a load far above would hide them.
    noise = spectrum.held_out()[-1] * np.mean(spectrum.whitening**-2) * (1 - min(spectrum.sources / count, 0.5))
    white = (1 - spectrum.colour) * max(1 - 2 * spectrum.sources / elements, 0)
    loading = _LOAD**white * noise * min(2 - count / elements, 1)
    message = (
        f"{count} snapshots are few, so {loading:.3g} times the covariance's mean diagonal was added to the diagonal"
    )
    return scene._replace(
        objective=Objective.of(scene.objective.matrix + loading * np.eye(elements)),
        covariance=data._replace(loading=float(loading)),
        notices=(*scene.notices, Notice("diagonal_loading", message)),
    )
