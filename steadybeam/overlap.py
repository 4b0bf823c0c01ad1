"""Which validation rows are calibration rows again, perhaps after a trip through a file that rounded them."""

import numpy as np

from steadybeam._types import Complex, Flags, Real

_EXACT, _TELLING, _NEAR = 1e-12, 1e-3, 0.05


def repeats(samples: Complex, validation: Complex, scale: float) -> Flags:
    """For each validation row, whether it repeats a sample. `scale` is the length of the steering vector.

    A rounded copy lies a thousand times closer to one sample than to any other. When the mismatch has a single
    parameter, one fresh row in a thousand does so too, so it takes more than chance can explain. Once
    that shows the rows to be copies, all that lie near a sample are taken for one.
    """
    from scipy.spatial import KDTree

    # Four real coordinates tell rows apart, and keep the search quick for any number of elements.
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((samples.shape[1], 2)))
    known = np.unique(np.round((samples @ probes).view(np.float64) / scale, 13), axis=0)
    distances, _ = KDTree(known).query((validation @ probes).view(np.float64) / scale, k=2)
    nearest, second = np.transpose(distances)
    exact: Flags = nearest <= _EXACT
    closeness: Real = nearest / np.maximum(np.minimum(second, np.abs(known).max()), _EXACT)
    if np.sum(~exact & (closeness <= _TELLING)) <= 2 + len(validation) / 100:
        return exact
    return exact | (closeness <= _NEAR)
