"""Which problems are solved for a design: the choice of its objective, and corrections while a promise falls short."""

from collections.abc import Sequence

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.emitters import sum_emitters
from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.estimation.estimate import Estimate
from steadybeam.solvers.program import Cost
from steadybeam.specification.types import Specification
from steadybeam.weights import sinr
from steadybeam.weights.hardware.quantise import CodesError
from steadybeam.weights.infeasibility import explain_infeasibility
from steadybeam.weights.loading import load_short_capture
from steadybeam.weights.motion import broaden_nulls
from steadybeam.weights.problem import Criterion, Problem, formulate, minimise_interference, minimise_power
from steadybeam.weights.radius import choose_radii
from steadybeam.weights.simulation import find_pointing_shortfalls
from steadybeam.weights.solve import Solution, solve

_MOST_CORRECTIONS = 4


def design_weights(
    spec: Specification,
    covariance: SampleCovariance,
    estimate: Estimate | None,
    extra: Sequence[WantedSignal] = (),
    start: Complex | None = None,
) -> Solution:
    """Formulate and solve under the specification's objective. `extra` and `start` go to those two stages.

    `auto` minimises the power, unless that breaks a promise on a signal that is in the data.
    """
    if estimate is not None and spec.wants_sinr:
        return _design_for_sinr(spec, covariance, estimate, extra, start)
    problem = formulate(spec, minimise_power(covariance, spec.neighbours), extra)
    if spec.objective == "auto" and any(signal.model.robust for signal in spec.signals):
        problem = load_short_capture(problem, covariance)
    problem = choose_radii(broaden_nulls(problem, spec.manifold, spec.motion_deg, covariance.snapshot_count))
    solution = solve_or_explain(spec, problem, start)
    if spec.objective == "power":
        return solution
    if estimate is not None and any(sinr.find_shortfalls(problem, estimate, solution.weights, spec.max_boost)):
        return _design_for_sinr(spec, covariance, estimate, extra, start)
    return _correct_shortfalls(spec, estimate, solution, start)


def formulate_for_sinr(
    spec: Specification, covariance: SampleCovariance, interference: Complex, extra: Sequence[WantedSignal] = ()
) -> Problem:
    """The specification's own constraints on this covariance (M, M) of all that is not wanted."""
    interference = interference + sum_emitters(spec.neighbours) if spec.neighbours else interference
    problem = formulate(spec, minimise_interference(covariance, interference), extra)
    return broaden_nulls(problem, spec.manifold, spec.motion_deg, None)


def solve_or_explain(spec: Specification, problem: Problem, start: Complex | None = None) -> Solution:
    """As `solve`, but raises `InfeasibleError`, with the cause and what could be had, if there are no weights."""
    try:
        solution = solve(problem, start)
    except CodesError as error:
        if error.by_limits:
            raise InfeasibleError(str(error)) from None
        raise explain_infeasibility(problem, spec.joint_reliability, str(error)) from None
    if solution is None:
        raise explain_infeasibility(problem, spec.joint_reliability)
    return solution


def require_feasible(spec: Specification) -> None:
    """Raises if no continuous weights exist. That does not depend on the cost, so the shortest ones are sought."""
    shortest = Criterion("power", Cost.of(np.eye(spec.channels.live_count, dtype=np.complex128)))
    solve_or_explain(spec, choose_radii(formulate(spec._replace(lattice=None), shortest)))


def _design_for_sinr(
    spec: Specification,
    covariance: SampleCovariance,
    estimate: Estimate,
    extra: Sequence[WantedSignal],
    start: Complex | None,
) -> Solution:
    problem = choose_radii(formulate_for_sinr(spec, covariance, estimate.interference, extra))
    for constraints in sinr.propose_constraints(problem, estimate, spec.max_boost):
        if solution := _try_to_solve(problem._replace(extra=[*extra, *constraints]), start):
            return _correct_shortfalls(spec, estimate, solution, start)
    return _correct_shortfalls(spec, estimate, solve_or_explain(spec, problem, start), start)


def _correct_shortfalls(
    spec: Specification, estimate: Estimate | None, solution: Solution, start: Complex | None
) -> Solution:
    """Solve again with higher levels while a promise falls short. What cannot be mended, the report warns of."""
    for _ in range(_MOST_CORRECTIONS):
        problem, weights = solution.problem, solution.weights
        higher = [*find_pointing_shortfalls(problem, weights, estimate.signals if estimate else ())]
        higher += sinr.find_shortfalls(problem, estimate, weights, spec.max_boost) if estimate else []
        if not higher:
            break
        latest = {constraint.number: constraint for constraint in (*problem.extra, *higher)}
        if (better := _try_to_solve(problem._replace(extra=list(latest.values())), start)) is None:
            break
        solution = better
    return solution


def _try_to_solve(problem: Problem, start: Complex | None) -> Solution | None:
    try:
        return solve(problem, start)
    except (CodesError, SolverFailedError):
        return None
