"""A dense cone solver for `Program`, compiled with Numba over BLAS and LAPACK."""

from collections.abc import Sequence

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import SolverFailedError
from steadybeam.solvers.equalities import orthonormalise
from steadybeam.solvers.native.entry import run
from steadybeam.solvers.native.iteration import INFEASIBLE, STALLED
from steadybeam.solvers.native.layout import DIAGONAL
from steadybeam.solvers.program import Answer, Program
from steadybeam.solvers.screening import solve_screened

NAME = "native"


def solve(program: Program) -> Answer:
    return solve_screened(program, _solve)


def _solve(program: Program) -> Answer:
    matrix, root = program.cost
    if program.ceilings and any(ceiling.spread is not None for ceiling in program.ceilings):
        margins = [*program.margins, *(c.as_margin() for c in program.ceilings if c.spread is not None)]
        program = program._replace(margins=margins, ceilings=[c for c in program.ceilings if c.spread is None])
    elements, count = len(matrix), len(program.margins)
    planes = orthonormalise(program.equalities, elements)
    if planes is None:
        return Answer(None, NAME)
    steering, diagonals = np.empty((count, elements), np.complex128), np.zeros((count, elements))
    table, factors, discs = [], [], []
    for index, (vector, level, spread, samples, tail) in enumerate(program.margins):
        steering[index], rows = vector, 0
        if spread is not None and spread.ndim == 1:
            diagonals[index], rows = spread, DIAGONAL
        elif spread is not None:
            factors.append(spread)
            rows = len(spread)
        if samples is not None:
            discs.append(samples)
        table.append((level, tail, rows, 0 if samples is None else len(samples)))
    discs += [ceiling.rows for ceiling in program.ceilings]
    ceilings = np.array([ceiling.level for ceiling in program.ceilings for _ in ceiling.rows], np.float64)
    weights = np.zeros(elements, np.complex128) if program.start is None else program.start.copy()
    status, iterations, bound = run(
        program.tolerance, weights, matrix, root, steering, np.array(table, np.float64).reshape(count, 4), diagonals,
        _stack(factors, elements), _stack(discs, elements), ceilings, *planes,
    )  # fmt: skip
    if status == STALLED:
        raise SolverFailedError(f"the native solver could certify nothing after {iterations} iterations")
    return Answer(None if status == INFEASIBLE else weights, NAME, iterations, bound)


def _stack(blocks: Sequence[Complex | Real], elements: int) -> Complex:
    """A fresh C-ordered copy, which the kernel may scale in place."""
    out = np.empty((sum(map(len, blocks)), elements), np.complex128)
    return np.concatenate(blocks, out=out) if blocks else out
