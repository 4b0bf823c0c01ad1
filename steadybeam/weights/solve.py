"""Formulate, solve and verify: from a scene to continuous weights that meet it."""

import time
from typing import NamedTuple

from steadybeam import solvers
from steadybeam._types import Complex
from steadybeam.errors import SolverFailedError
from steadybeam.result import SolverReport
from steadybeam.solvers.program import Program
from steadybeam.specification.types import Scene
from steadybeam.weights.problem import extended, formulate
from steadybeam.weights.verify import breaches, verified

_MOST_ROUNDS = 40
_WIDEST_GAP = 1e-6
# Scaling weights up to their margins widens a tolerance by at most this factor.
_MENDED = 30


class Solved(NamedTuple):
    weights: Complex
    report: SolverReport
    program: Program


def solve_scene(scene: Scene) -> Solved | None:
    """Verified weights, or None if the scene is infeasible."""
    started = time.perf_counter()
    failures: list[str] = []
    for solver in solvers.candidates(scene.solver, scene.has_cones):
        try:
            return _exchange(scene, solver, started, bool(failures))
        except SolverFailedError as error:
            failures.append(str(error))
    raise SolverFailedError("; then ".join(failures))


def _exchange(scene: Scene, solver: str, started: float, fallback: bool) -> Solved | None:
    """Solve, and constrain the peaks that rise between grid points until none is left."""
    program, iterations = formulate(scene), 0
    for _ in range(_MOST_ROUNDS):
        solution = solvers.solve(program, solver)
        iterations += solution.iterations
        if solution.weights is None:
            return None
        weights = verified(scene, solution.weights)
        peaks = breaches(scene, weights)
        if not peaks:
            gap = None if solution.bound is None else max(1 - solution.bound / scene.objective.power(weights), 0.0)
            if not (gap or 0) <= _WIDEST_GAP + _MENDED * scene.tolerance:
                raise SolverFailedError(f"{solution.solver} could not certify that its weights are optimal")
            report = SolverReport(solution.solver, iterations, gap, time.perf_counter() - started, fallback)
            return Solved(weights, report, program)
        if not all(breach.constraints for breach in peaks.values()):
            break
        program = extended(program, (constraint for breach in peaks.values() for constraint in breach.constraints))
    raise SolverFailedError(f"the solver's weights break {next(iter(peaks))}")
