"""The least diagonal loading with which a covariance can be minimised over."""

import math

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.numerics.hermitian import cholesky, least_eigenvalue, require_semidefinite, rounding_level
from steadybeam.numerics.singular import is_wiring, may_be_few_snapshots
from steadybeam.result import Notice
from steadybeam.solvers.program import Cost

# R may be singular if its least eigenvalue seems to be below this share of its trace. That is a hundred times its
# rounding, in double and in single precision.
_SUSPECT, _SUSPECT_IN_SINGLE = 1e-11, 1e-4
# Single precision's rounding, as a share of the largest eigenvalue, and its 24 bits with some for taking a mean.
_SINGLE, _SINGLE_BITS = 1e-6, 30
# Automatic loading: against the weakest real eigenvalue; at most, of the mean diagonal; and at least, of the largest.
_ABOVE_NOISE, _BELOW_SOURCE, _MOST_LOADING, _LEAST_LOADING = 10, 1e-3, 0.1, 1e-10


def check_loading(setting: object) -> float | None:
    """A request's diagonal_loading. None is `auto`."""
    if not isinstance(setting, str):
        return checks.number("diagonal_loading", setting, 0, 1e12)
    if setting != "auto" and checks.keyword(setting) != "auto":
        raise InputError("diagonal_loading", 'must be a number or "auto"')
    return None


def load_covariance(
    field: str, given: Complex, level: float, setting: object, snapshots: int | None, notices: list[Notice]
) -> tuple[Cost, float, Complex]:
    """The cost matrix, its loading, and the `given` R without any eigenvalue that is only single precision's rounding.

    `setting` is the request's diagonal_loading, and `snapshots` its snapshot_count.
    """
    matrix = given * (1 / level)
    stated = check_loading(setting)
    automatic, loading = stated is None, stated or 0.0
    root = cholesky(matrix)
    spread = 0.0 if root is None else least_eigenvalue(root) / len(root)
    if spread < _SUSPECT_IN_SINGLE and _is_single(given) and _has_tiny_eigenvalue(matrix):
        values, vectors = np.linalg.eigh(matrix)
        if count := _count_rounded_zeros(matrix, values, vectors, snapshots):
            matrix = np.asarray((vectors[:, count:] * values[count:]) @ vectors[:, count:].conj().T, np.complex128)
            given, root, spread = matrix * level, None, 0.0
    if spread < _SUSPECT:
        values = np.linalg.eigvalsh(matrix)
        require_semidefinite(field, values)
        needed = _compute_needed_loading(values)
        if automatic and needed:
            loading = needed
            message = f"the covariance is singular, so {loading:.3g} times its mean diagonal was added to the diagonal"
            notices.append(Notice("diagonal_loading", message))
        elif needed and values[0] + loading < 1e-13 * values[-1]:
            raise InputError(
                "diagonal_loading", f'is too small for this singular covariance: use "auto", or {needed:.2g}'
            )
    if loading:
        matrix = np.asarray((matrix + loading * np.eye(len(matrix))) / (1 + loading), np.complex128)
        root = cholesky(matrix)
    if root is None:
        raise InputError("diagonal_loading", "is too small for this nearly singular covariance")
    return Cost(matrix, root), loading, given


def _count_rounded_zeros(matrix: Complex, values: Real, vectors: Complex, snapshots: int | None) -> int:
    """How many eigenvalues are zeros: a few at the level of rounding, far below the rest, that are not the noise."""
    count = int(np.sum(np.abs(values) < _SINGLE * values[-1]))
    if not 0 < 2 * count < len(values) or values[0] <= -_SINGLE * values[-1]:
        return 0
    if values[count] <= 30 * abs(values[count - 1]):
        return 0
    # Rounding scatters about zero, and the noise under strong jammers about its own level.
    is_level = count > 1 and values[0] > values[count - 1] / 3
    is_short = not is_level and may_be_few_snapshots(matrix, values[count:], snapshots)
    return count if is_short or is_wiring(vectors[:, :count]) else 0


def _is_single(matrix: Complex) -> bool:
    """Whether a few entries at either corner have no more bits than single precision gives."""
    entries = (*matrix[0, :4].tolist(), *matrix[-1, -4:].tolist())
    return all(math.ldexp(math.frexp(entry.real)[0], _SINGLE_BITS).is_integer() for entry in entries)


def _has_tiny_eigenvalue(matrix: Complex) -> bool:
    lowered = matrix.copy()
    lowered.flat[:: len(matrix) + 1] -= _SINGLE * length(matrix.ravel())
    return cholesky(lowered) is None


def _compute_needed_loading(values: Real) -> float:
    """Zero for a regular spectrum, and otherwise enough that the weights cannot hide in the null space.

    When most eigenvalues are real, the weakest is noise and the load sits 10 dB above it. When few are, they are
    sources, and the load sits 30 dB below the weakest so that its null stays deep.
    """
    rounding = rounding_level(values)
    real = values[values > rounding]
    if len(real) == len(values):
        return 0.0
    holds_noise = 2 * len(real) > len(values)
    wanted = min(_ABOVE_NOISE * real[0], _MOST_LOADING) if holds_noise else _BELOW_SOURCE * real[0]
    return float(max(wanted, rounding, _LEAST_LOADING * values[-1]))
