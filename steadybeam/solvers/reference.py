"""The reference back end: a `Program` stated in CVXPY, for Clarabel or MOSEK."""

import copy
from typing import Any

import cvxpy as cp
import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import SolverFailedError
from steadybeam.solvers.equalities import orthonormalise
from steadybeam.solvers.program import Answer, Program

_SETTINGS: dict[str, dict[str, Any]] = {
    "clarabel": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10, "max_threads": 1},
    # An idle worker gives its licence token back.
    "mosek": {"mosek_params": {"MSK_IPAR_CACHE_LICENSE": 0}},
}


def solve(program: Program, solver: str) -> Answer:
    """Solve for x = (Re w, Im w) / unit, with each constraint divided by its vector's norm, so units cancel."""
    root = program.cost.root
    elements = len(root)
    planes = orthonormalise(program.equalities, elements)
    if planes is None:
        return Answer(None, solver)
    beams = [item.steering * item.level / np.linalg.norm(item.steering) ** 2 for item in program.responses]
    plain = max(beams, key=np.linalg.norm)
    unit = float(np.linalg.norm(plain))
    x = cp.Variable(2 * elements)
    constraints = _state_cones(program, x, unit)
    if program.equalities:
        rows, responses = planes
        constraints.append(_real_form(rows.conj()) @ x == np.concatenate([responses.real, responses.imag]) / unit)

    # The least power that the strongest constraint allows on its own puts the optimum at 1 or a little above.
    whitened = np.linalg.solve(root.conj().T, plain / unit)
    problem = cp.Problem(cp.Minimize(cp.norm(_real_form(root * np.linalg.norm(whitened)) @ x)), constraints)
    try:
        # These are the steps of `solve` without its warning, which no filter can hold back safely among threads.
        settings = copy.deepcopy(_SETTINGS[solver])
        data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=settings)
        found = chain.invert(chain.solve_via_data(problem, data, solver_opts=settings), inverse)
    except Exception as error:  # CVXPY lets each solver's own errors through
        raise SolverFailedError(f"{solver} stopped without an answer: {str(error)[:200]}") from error
    iterations = found.attr.get("num_iters") or 0
    if found.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        return Answer(None, solver, iterations)
    if found.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverFailedError(f"{solver} ended with status {found.status}")
    parts = np.ravel(found.primal_vars[x.id])
    return Answer(unit * (parts[:elements] + 1j * parts[elements:]), solver, iterations)


def _state_cones(program: Program, x: Any, unit: float) -> list[Any]:
    """The margins and the ceilings."""

    def magnitudes(rows: Complex) -> Any:
        return cp.norm(cp.reshape(_real_form(rows.conj()) @ x, (2, len(rows)), order="C"), axis=0)

    def norm(spread: Complex | Real) -> Any:
        return cp.norm(cp.multiply(np.tile(spread, 2), x) if spread.ndim == 1 else _real_form(spread) @ x)

    constraints = []
    for steering, level, spread, samples, tail in program.margins:
        size = np.linalg.norm(steering)
        spare = _real_form(steering.conj()[None] / size)[0] @ x - level / (size * unit)
        if spread is not None and spread.size:
            spare -= norm(spread / size)
        if samples is not None and tail * len(samples) <= 1:
            spare -= cp.max(magnitudes(samples / size))
        elif samples is not None:
            threshold = cp.Variable()
            spare -= threshold + cp.sum(cp.pos(magnitudes(samples / size) - threshold)) / (tail * len(samples))
        constraints.append(spare >= 0)
    for rows, level, spread in program.ceilings:
        allowance = 0 if spread is None else norm(spread * (unit / level))
        constraints.append(magnitudes(rows * (unit / level)) + allowance <= 1)
    return constraints


def _real_form(matrix: Complex | Real) -> Real:
    """The real matrix that maps (Re w, Im w) to (Re, Im) of matrix · w."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
