"""Diagonal loading for a capture that is regular, but too short for its smallest eigenvalues to mean anything."""

import numpy as np

from steadybeam.data.covariance import SampleCovariance
from steadybeam.noise.spectrum import decompose_covariance
from steadybeam.result import Notice
from steadybeam.solvers.program import Cost
from steadybeam.weights.problem import Problem

# The load at one snapshot per element, in powers of white noise. It tapers to nothing at two.
_LOAD = 10.0


def load_short_capture(problem: Problem, covariance: SampleCovariance) -> Problem:
    """Below two snapshots per element, add up to ten times the noise to the diagonal of the cost."""
    count, elements = covariance.snapshot_count, len(covariance.matrix)
    if count is None or count >= 2 * elements or covariance.loading or covariance.stated_loading is not None:
        return problem
    spectrum = decompose_covariance(problem.cost.matrix, count)
    # No direction holds less than the noise. Where eigenvalues slope down to it, a load far above would hide them.
    noise = (
        spectrum.compute_held_out_variances()[-1]
        * np.mean(spectrum.whitening**-2)
        * (1 - min(spectrum.sources / count, 0.5))
    )
    white = (1 - spectrum.colour) * max(1 - 2 * spectrum.sources / elements, 0)
    loading = _LOAD**white * noise * min(2 - count / elements, 1)
    message = (
        f"{count} snapshots are few, so {loading:.3g} times the covariance's mean diagonal was added to the diagonal"
    )
    return problem._replace(
        cost=Cost.of(problem.cost.matrix + loading * np.eye(elements)),
        loading=float(loading),
        notices=(*problem.notices, Notice("diagonal_loading", message)),
    )
