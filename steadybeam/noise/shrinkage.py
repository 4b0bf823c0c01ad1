"""Each eigenvalue replaced by the variance that fresh snapshots would have along its eigenvector.

Over white noise that has a closed form: an eigenvector with i stronger ones above it has been fitted to i of the K
snapshots, which lowers its eigenvalue by (1 − i / K)². Any other spectrum is cross-validated, which needs neither a
rank nor a noise level.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import isotonic_regression

from steadybeam._types import Complex, Real
from steadybeam.numerics.chance import AMPLE

# Each fold's eigenvectors then see all but an eighth of the snapshots.
_FOLDS = 8
# Beyond this many elements the folds take seconds, and the closed form has to serve.
_LARGEST = 400


def measure_spread(floor: Real) -> float:
    """The relative variance."""
    shares = floor * (len(floor) / floor.sum()) - 1
    return float(shares @ shares) / max(len(floor) - 1, 1)


def measure_colour(floor: Real, snapshots: float) -> float:
    """The share of the floor's spread in dB that sampling does not explain. That explains a variance of n / K."""
    chance, logs = len(floor) / max(snapshots, 1), np.log(floor)
    logs -= logs.sum() / len(logs)
    return 1 - chance / max(float(logs.dot(logs)) / max(len(floor) - 1, 1), chance)


def shrink_over_white_noise(values: Real, sources: int, snapshots: float) -> Real:
    """From eigenvalues whose floor is already drawn in, at the noise's own level."""
    above = np.minimum(np.arange(len(values)), sources)
    fitted = np.maximum(snapshots - above, 1) / snapshots
    return _make_monotone(values / np.where(above < sources, fitted**2, fitted))


def cross_validate_eigenvalues(values: Real, snapshots: int) -> Real | None:
    """None where the closed form serves.

    Given R, all Gaussian snapshots that sum to it are equally likely. So any such set will do for the folds, and the
    eigenvalues and their count are enough.
    """
    elements = len(values)
    if not _FOLDS <= snapshots < AMPLE * elements or elements > _LARGEST:
        return None
    rank = min(snapshots, elements)
    rows, variances = _frame(snapshots, rank) * np.sqrt(values[:rank]), np.zeros(elements)
    for held in np.array_split(rows, _FOLDS):
        vectors = np.linalg.eigh(np.diag(values[:rank]) - held.conj().T @ held)[1][:, ::-1]
        variances[:rank] += np.sum(np.abs(held @ vectors) ** 2, axis=0)
    # What lies outside all that a fold has seen is shared by all the dimensions there.
    seen = min(snapshots - -(-snapshots // _FOLDS), elements - 1)
    variances[seen:] = variances[seen:].mean()
    return _make_monotone(variances)


@lru_cache(maxsize=4)
def _frame(rows: int, columns: int) -> Complex:
    """Orthonormal columns, uniformly distributed, from a fixed seed."""
    return np.linalg.qr(np.random.default_rng(0).standard_normal((rows, 2 * columns)).view(np.complex128))[0]


def _make_monotone(variances: Real) -> Real:
    if (variances[1:] <= variances[:-1]).all():
        return variances
    return np.asarray(np.exp(isotonic_regression(np.log(variances), increasing=False).x))
