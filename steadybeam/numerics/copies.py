"""Which rows are one capture again: exactly, or after alignment or a trip through a file has rounded them."""

import numpy as np

from steadybeam._types import Complex, Indices

_PROBES, _NEIGHBOURS, _EXACT = 4, 6, 1e-10
# Distances at which copies are looked for, as shares of the rows' spread. Many rows lie closer, so they shrink these.
_RADII, _MANY_ROWS = np.array([0.05, 1e-2, 1e-3, 1e-4, 1e-5]), 2000


def rank_distinct_rows(rows: Complex) -> Indices:
    """For each row, the rank of its first occurrence among the different rows.

    Rounded copies show as a gap: a few rows lie within some radius of each other, and five times that radius adds
    hardly any. Fresh rows have no such gap, even those of a pure pointing error, which crowd along one curve.
    """
    from scipy.spatial import KDTree

    # A few projections tell rows apart, and keep the search quick for any number of elements.
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((rows.shape[1], _PROBES)))
    points = (rows @ probes).view(np.float64)
    points /= np.abs(points).max() or 1.0
    seen: dict[bytes, int] = {}
    ranks = np.array([seen.setdefault(cell.tobytes(), len(seen)) for cell in np.rint(points / _EXACT) + 0.0])
    points = points[np.unique(ranks, return_index=True)[1]]
    count, tree = len(points), KDTree(points)
    spread = np.median(np.linalg.norm(points - np.median(points, axis=0), axis=1))
    radii = _RADII * spread * min(_MANY_ROWS / count, 1)
    surveyed = points[:: 1 + count // _MANY_ROWS]
    distances = tree.query(surveyed, _NEIGHBOURS + 1, distance_upper_bound=5 * radii[0])[0][:, 1:].reshape(-1, 1)
    within, around = (np.sum(distances <= factor * radii, axis=0) / 2 for factor in (1, 5))
    # Far more close pairs than rows are clusters, such as an array's few states, and fresh rows fall into those too.
    gaps = (within >= 5) & (within >= 0.8 * around) & (within <= 2 * len(surveyed))
    if not gaps.any():
        return ranks
    leaders = tree.query(points, _NEIGHBOURS + 1, distance_upper_bound=2 * radii[gaps][0])[1].min(axis=1)
    merged: Indices = np.unique(leaders, return_inverse=True)[1][ranks]
    return merged
