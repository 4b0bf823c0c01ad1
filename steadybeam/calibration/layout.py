"""Which terms a set of measurements can support, and their variances before any is fitted."""

import numpy as np
from scipy.spatial.distance import cdist

from steadybeam._types import Indices, Real
from steadybeam.arrays.calibrated.basis import BROAD, FINE, KINDS, TONAL, Basis, Ripple

# Of each kind of term, on an ordinary array. The gain is free.
USUAL_VARIANCES = np.array([1.0, 1e-3, 4e-3, 1e-3, 1e-3, 1e-2])
_MOST_NEIGHBOURS, _MOST_TONES, _MOST_BROAD, _MOST_FINE, _MOST_CLASSES = 24, 12, 20, 64, 12
# A ripple has enough centres once they leave this share of its variance. With more terms, a polynomial is a line.
_LEFT, _FEW_TERMS = 1e-4, 64


def lay_basis(positions: Real, points: Real) -> Basis:
    """For channels at these `positions` (M, 3), and measurements at these `points` (N, 4)."""
    distances = cdist(positions, positions).round(6) - np.eye(len(positions))
    neighbours = np.argsort(distances, axis=1, kind="stable")[:, 1 : 1 + _MOST_NEIGHBOURS]
    broad, fine = _choose_centres(points[:, :3], BROAD, _MOST_BROAD), _choose_centres(points[:, :3], FINE, _MOST_FINE)
    frequencies = np.unique(points[:, 3])
    is_small = neighbours.shape[1] + len(broad.centres) + len(fine.centres) < _FEW_TERMS
    band, powers = (float(frequencies[0]), float(frequencies[-1])), min(len(frequencies), 2 + is_small)
    basis = Basis(neighbours, broad, broad, fine, band, powers)
    return basis._replace(tones=_choose_centres(basis.place_in_band(frequencies), TONAL, _MOST_TONES))


def list_usual_variances(basis: Basis) -> Real:
    """(D,). What changes with frequency is a tenth."""
    powers, kinds = np.divmod(basis.kinds, len(KINDS))
    return np.asarray(USUAL_VARIANCES[kinds] * 0.1**powers)


def compute_falloff(positions: Real, neighbours: Indices) -> Real:
    """(M, K): each pair's variance of coupling over the closest pairs', which falls with the square of distance."""
    distances = np.linalg.norm(positions[neighbours] - positions[:, None], axis=-1) + 1e-3
    return np.asarray(np.minimum(np.median(distances[:, 0]) / distances, 1) ** 2)


def classify_pairs(positions: Real, neighbours: Indices) -> tuple[Real, Indices]:
    """Pairs that share their coupling: those of one spacing, and those that also lie the same way.

    Returns which pairs belong to each of S classes, (M, K, S), and of which of the two kinds each class is.
    """
    steps = positions[neighbours] - positions[:, None]
    steps = steps / (np.median(np.linalg.norm(steps[:, 0], axis=-1)) + 1e-9)
    spacings = np.linalg.norm(steps, axis=-1, keepdims=True)
    members, kinds = [], []
    for kind, keys in enumerate((spacings, np.concatenate([spacings, np.abs(steps)], axis=-1))):
        _, classes, counts = np.unique(
            np.rint(keys * 16).reshape(-1, keys.shape[-1]), axis=0, return_inverse=True, return_counts=True
        )
        for each in np.flatnonzero(counts >= min(4, counts.max()))[:_MOST_CLASSES]:
            members.append(classes.reshape(neighbours.shape) == each)
            kinds.append(kind)
    return np.stack(members, axis=-1).astype(float), np.array(kinds)


def _choose_centres(points: Real, width: float, most: int) -> Ripple:
    """Greedily, each where the others leave the most variance."""
    ripple = Ripple(points[:1], width)
    while len(ripple.centres) < most and (left := 1 - np.sum(ripple.evaluate(points) ** 2, axis=1)).max() > _LEFT:
        ripple = Ripple(np.vstack([ripple.centres, points[left.argmax()]]), width)
    return ripple
