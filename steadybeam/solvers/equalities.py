"""Equality constraints: their independent form, and the closed-form LCMV design."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from steadybeam._types import Complex
from steadybeam.solvers.program import Answer, Equality, Program

NAME = "closed_form"


def orthonormalise(equalities: Sequence[Equality], elements: int) -> tuple[Complex, Complex] | None:
    """Orthonormal rows c_k and responses f_k, with c_kᴴw = f_k saying the same. None if they contradict."""
    if not equalities:
        return np.empty((0, elements), np.complex128), np.empty(0, np.complex128)
    rows = np.array([equality.steering for equality in equalities])
    sizes = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)  # a null may lie where the elements receive nothing
    levels = np.array([equality.level for equality in equalities]) / sizes
    left, values, right = np.linalg.svd(rows / sizes[:, None], full_matrices=False)
    rank = int(np.sum(values > 1e-9 * values[0]))
    along = left[:, :rank].T @ levels
    if np.linalg.norm(left[:, :rank].conj() @ along - levels) > 1e-8 * np.linalg.norm(levels):
        return None
    return np.ascontiguousarray(right[:rank]), along / values[:rank]


def solve(program: Program) -> Answer:
    """w = R⁻¹C (CᴴR⁻¹C)⁻¹ f, as the shortest solution in whitened coordinates."""
    root = program.cost.root
    planes = orthonormalise(program.equalities, len(root))
    if planes is None:
        return Answer(None, NAME)
    rows, responses = planes
    basis, triangle = np.linalg.qr(solve_triangular(root, rows.T, trans="C", check_finite=False))
    whitened = basis @ solve_triangular(triangle, responses, trans="C", check_finite=False)
    weights = solve_triangular(root, whitened, check_finite=False)
    weights += rows.T @ (responses - rows.conj() @ weights)
    return Answer(weights, NAME, bound=float(np.vdot(whitened, whitened).real))
