"""From a problem to verified weights that meet it, before any hardware codes."""

import time
from typing import NamedTuple

from steadybeam import solvers
from steadybeam._types import Complex
from steadybeam.errors import SolverFailedError
from steadybeam.result import SolverReport
from steadybeam.solvers.program import Program
from steadybeam.weights.budget import minimise_usage
from steadybeam.weights.problem import Problem, build_program, extend_program
from steadybeam.weights.verify import find_breaches, verify_gains

_MOST_ROUNDS = 40
_WIDEST_GAP = 1e-6
# Scaling weights up to their margins widens a tolerance by at most this factor.
_MENDED = 30


class Continuous(NamedTuple):
    weights: Complex
    report: SolverReport
    program: Program


def solve_continuous(problem: Problem, start: Complex | None = None) -> Continuous | None:
    """Verified weights, or None if the problem is infeasible."""
    started = time.perf_counter()
    failures: list[str] = []
    for solver in solvers.candidates(problem.solver, problem.has_cones):
        try:
            return _solve_by_exchange(problem, start, solver, started, bool(failures))
        except SolverFailedError as error:
            failures.append(str(error))
    raise SolverFailedError("; then ".join(failures))


def _solve_by_exchange(
    problem: Problem, start: Complex | None, solver: str, started: float, fallback: bool
) -> Continuous | None:
    """Solve, and constrain the peaks that rise between grid points until none is left."""
    program, iterations = build_program(problem, start), 0
    for _ in range(_MOST_ROUNDS):
        answer = minimise_usage(program, problem.budget, solver) if problem.budget else solvers.solve(program, solver)
        iterations += answer.iterations
        if answer.weights is None:
            return None
        weights = verify_gains(problem, answer.weights)
        peaks = find_breaches(problem.limits, weights)
        if not peaks:
            gap = None if answer.bound is None else max(1 - answer.bound / problem.cost.power(weights), 0.0)
            if not (gap or 0) <= _WIDEST_GAP + _MENDED * problem.tolerance:
                raise SolverFailedError(f"{answer.solver} could not certify that its weights are optimal")
            report = SolverReport(answer.solver, iterations, gap, time.perf_counter() - started, fallback)
            return Continuous(weights, report, program)
        if not all(breach.constraints for breach in peaks.values()):
            break
        program = extend_program(
            program, (constraint for breach in peaks.values() for constraint in breach.constraints)
        )
    raise SolverFailedError(f"the solver's weights break {next(iter(peaks))}")
