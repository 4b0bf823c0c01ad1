"""A quick test that spares most designs an eigendecomposition: whether every strong source is a plane wave."""

import numpy as np
from scipy.linalg.lapack import zgeqrf, zpstrf, zungqr

from steadybeam._types import Complex
from steadybeam.arrays.sky import Sky
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FAINT

# A plane wave on the grid has this share inside the sources, with ordinary errors.
_INSIDE = 0.85


def are_all_plane_waves(matrix: Complex, inverse: Complex, snapshots: int | None, sky: Sky) -> bool:
    """False says nothing. A pivoted Cholesky factor of R less its noise spans the strong sources."""
    elements = len(matrix)
    # The inverse's eigenvalues, averaged with themselves as weights, are the noise's, which sampling lifts by this.
    lifted = max(1 - elements / (snapshots or np.inf), 0.5) ** -2
    noise = lifted * inverse.trace().real / length(inverse.ravel("K")) ** 2
    sources = matrix.T.copy("F")
    sources.flat[:: elements + 1] -= noise
    factor, order, rank, _ = zpstrf(sources, tol=FAINT / 2 * noise, lower=True, overwrite_a=True)
    if not 0 < rank < elements - 1:
        return bool(rank == 0)
    columns = np.zeros((elements, rank), np.complex128, "F")
    for column in range(rank):
        columns[order[column:] - 1, column] = factor[column:, column]
    # These span the conjugate subspace, so a product with them needs no conjugate.
    inside = sky.responses @ zungqr(*zgeqrf(columns, overwrite_a=True)[:2])[0]
    parts = inside.view(np.float64)
    shares = np.einsum("ij,ij->i", parts, parts)
    for _ in range(rank):
        best = shares.argmax()
        if shares[best] < _INSIDE * elements:
            return False
        # Those that have most of their energy in common with it are the same source.
        shares[np.abs(inside @ inside[best].conj()) > shares[best] / 2**0.5] = 0
    return True
