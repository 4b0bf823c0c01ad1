"""Small operations straight from BLAS and LAPACK. On a dozen elements NumPy's dispatch costs four times the call."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg.blas import dznrm2, zdotc
from scipy.linalg.lapack import dgesv, zgeqrf, zgesdd, zgesv, zungqr

from steadybeam._types import Complex, Real

# aᴴb, for two vectors of one length.
inner: Callable[[Complex, Complex], complex] = zdotc
# The 2-norm of all the entries.
length: Callable[[Complex], float] = dznrm2


def solve(matrix: Complex | Real, right: Complex | Real) -> Any:
    """As `np.linalg.solve`, for one matrix."""
    if not right.size:
        return right
    *_, solution, singular = (zgesv if "c" in (matrix.dtype.kind, right.dtype.kind) else dgesv)(matrix, right)
    if singular:
        raise np.linalg.LinAlgError("Singular matrix")
    return solution


def inverse(matrix: Complex | Real) -> Any:
    return solve(matrix, np.eye(len(matrix)))


def unitary(columns: Complex) -> Complex:
    """The complete Q of `np.linalg.qr`, for at most as many columns as rows."""
    square = np.zeros((len(columns),) * 2, np.complex128, "F")
    square[:, : columns.shape[1]], scales = zgeqrf(columns)[:2]
    return np.asarray(zungqr(square, scales, overwrite_a=True)[0])


def pseudo_inverse(matrix: Complex, cutoff: float = 1e-15) -> Complex:
    """As `np.linalg.pinv`, for one matrix."""
    if not matrix.size:
        return matrix.T
    if matrix.shape[1] == 1 and (size := length(matrix[:, 0])):
        return np.asarray(matrix.conj().T / size**2)
    left, values, right, failed = zgesdd(matrix, full_matrices=False)
    if failed:
        raise np.linalg.LinAlgError("SVD did not converge")
    rank = np.count_nonzero(values > cutoff * values[0])
    return np.asarray((left[:, :rank] / values[:rank]) @ right[:rank]).conj().T
