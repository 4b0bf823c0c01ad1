"""Checks and factors for matrices that should be Hermitian and positive semidefinite."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.blas import ztrsv
from scipy.linalg.lapack import zpotrf

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length

# Covers single precision, and entries printed to six digits.
ROUNDING = 2e-5


def check_hermitian(field: str, value: ArrayLike, elements: int | None = None) -> Complex:
    """The Hermitian part of a square matrix that is Hermitian within rounding."""
    matrix = checks.complex_array(field, value)
    if matrix.size == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.shape != (elements or len(matrix),) * 2:
        wanted = f"{elements} × {elements}" if elements else "square (rows of raw data go in snapshots)"
        raise InputError(field, f"must be {wanted}, but has shape {checks.shape_of(matrix)}")
    skew = np.conjugate(matrix.T, order="C")
    skew -= matrix
    asymmetry = length(skew.ravel())
    if not asymmetry:
        return matrix
    # The first test is a quick bound on the second.
    if asymmetry * len(matrix) > ROUNDING * length(matrix.ravel()) and np.abs(skew).max() > (
        slack := ROUNDING * np.abs(matrix).max()
    ):
        if np.abs(matrix - matrix.T).max() <= slack:
            raise InputError(
                field,
                "is symmetric but not Hermitian, so it was built without the conjugate: for snapshots as rows "
                "use X.T @ X.conj() / K in NumPy, or X.' * conj(X) / K in MATLAB",
            )
        row, column = np.unravel_index(np.abs(skew).argmax(), skew.shape)
        raise InputError(field, f"is not Hermitian: entry [{row}, {column}] is not the conjugate of [{column}, {row}]")
    skew *= 0.5
    skew += matrix
    return skew


def cholesky(matrix: Complex) -> Complex | None:
    """The upper triangular U with Uᴴ U = matrix, or None if the matrix is not positive definite."""
    # LAPACK reads C order as the transpose, so its lower factor is our upper one.
    root, failed = zpotrf(matrix.T, lower=True)
    return None if failed else root.T


def solve_with_root(root: Complex, vector: Complex) -> Complex:
    """(UᴴU)⁻¹ times the vector, for the upper triangular `root` U."""
    half = ztrsv(root.T, vector.conj(), lower=True, overwrite_x=True).conj()
    return np.asarray(ztrsv(root.T, half, lower=True, trans=1, overwrite_x=True))


def least_eigenvalue(root: Complex) -> float:
    """Of UᴴU, by one step of inverse iteration. Where others are as small it is lower, by up to the root of M."""
    return 1 / length(solve_with_root(root, _probe(len(root))))


@lru_cache(maxsize=8)
def _probe(elements: int) -> Complex:
    """Its component along any one unit vector is about 1."""
    return np.asarray(np.exp(2j * np.pi * np.random.default_rng(0).random(elements)))


def require_semidefinite(field: str, eigenvalues: Real) -> None:
    """Refuse ascending eigenvalues whose lowest is more negative than rounding explains."""
    if eigenvalues[0] < -ROUNDING * np.linalg.norm(eigenvalues):
        share = eigenvalues[0] / np.abs(eigenvalues).max()
        raise InputError(field, f"is not positive semidefinite: it has an eigenvalue of {share:.3g} times the largest")


def square_root(field: str, matrix: Complex) -> Complex:
    """A matrix F (k, M) with Fᴴ F = matrix, which may be singular."""
    root = cholesky(matrix)
    if root is not None:
        return root
    values, vectors = np.linalg.eigh(matrix)
    require_semidefinite(field, values)
    keep = values > 1e-14 * values[-1]
    return np.ascontiguousarray((vectors[:, keep] * np.sqrt(values[keep])).conj().T)


def rounding_level(eigenvalues: Real) -> float:
    """The size below which these ascending eigenvalues are rounding. A negative one shows how coarse that is."""
    return float(max(-10 * eigenvalues[0], 1e-13 * eigenvalues[-1]))


def numerical_rank(eigenvalues: Real) -> int:
    return int(np.sum(eigenvalues > rounding_level(eigenvalues)))
