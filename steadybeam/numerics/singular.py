"""Why a covariance is singular: for its wiring, for want of snapshots, or because it has no noise."""

import numpy as np

from steadybeam._types import Complex, Real

# A vector lies in the null space if no more than this share of it is outside.
_OUTSIDE = 1e-3
# A diagonal that scatters by less than this share of what sampling gives was not sampled so.
_STEADY = 0.1


def is_wiring(null: Complex) -> bool:
    """Whether a channel repeats another, or all add up to zero. The columns span the null space."""
    if np.sum(np.abs(null.sum(axis=0)) ** 2) > (1 - _OUTSIDE) * len(null):
        return True
    inside = np.eye(len(null)) - null @ null.conj().T
    sizes = inside.diagonal().real
    return bool(np.triu(np.abs(inside) ** 2 > (1 - _OUTSIDE) * np.outer(sizes, sizes), 1).any())


def may_be_few_snapshots(matrix: Complex, values: Real, stated: int | None) -> bool:
    """Whether the matrix may come from only as many snapshots as it has `values`, its ascending nonzero eigenvalues."""
    if stated is not None:
        return stated < len(matrix)
    # In K snapshots two waveforms correlate by 1 / √K, and their beat moves each channel's power.
    beat = np.sqrt(values[-1] * values[-2] / len(values)) / len(matrix)
    return bool(np.std(matrix.diagonal().real) > _STEADY * beat)
