"""Constraints on the wanted signals as they are in the data.

Each signal that is seen gets one more constraint, on the vector that is really there. Its level keeps the promised
gain. Where that vector is far from the steering vector, the level is raised until the beam points at it.
"""

import math
from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.estimate import Estimate, SeenSignal
from steadybeam.estimation.output import Output
from steadybeam.models.worst_case import WorstCaseModel
from steadybeam.numerics import blas
from steadybeam.numerics.blas import inner
from steadybeam.numerics.hermitian import solve_with_root
from steadybeam.specification.types import MOST_RAISED
from steadybeam.weights.problem import Problem

# Pointing at the real vectors must promise this ratio of SINR, which is 0.1 dB.
_WORTHWHILE = 1.023
# The observed reliability that is aimed at fails this share as often as the target allows, since it is an estimate.
_CAUTION = 0.5


def propose_constraints(problem: Problem, estimate: Estimate, max_boost: float) -> Iterator[list[WantedSignal]]:
    """Sets of constraints on the real vectors, from the most demanding to the least."""
    if estimate.signals:
        plain = compute_lcmv_weights(problem, [signal.model.centre(signal.steering) for signal in problem.signals])
        aimed, most = compute_ideal_weights(problem, estimate), _limit_boost(estimate, max_boost)
        if Output(estimate, aimed).sinr > _WORTHWHILE * Output(estimate, plain).sinr:
            yield list(_point_at_vectors(problem, estimate, aimed, most, max_boost))
        if protecting := list(_protect_vectors(problem, estimate, plain, most)):
            yield protecting


def _limit_boost(estimate: Estimate, max_boost: float) -> float:
    """How far a response may be raised to keep a promise. One whose model the data refutes is not sound."""
    is_refuted = any(notice.code in ("model_exceeded", "stale_calibration") for notice in estimate.notices)
    return max_boost if is_refuted else MOST_RAISED


def find_shortfalls(problem: Problem, estimate: Estimate, weights: Complex, max_boost: float) -> Iterator[WantedSignal]:
    """A constraint for each robust signal whose real vector these weights keep less surely than promised."""
    most = _limit_boost(estimate, max_boost)
    for number, seen in estimate.signals.items():
        signal = problem.signals[number]
        if signal.model.robust and seen.gain(weights).holds(signal.threshold) < signal.target:
            yield _constrain_vector(signal, seen, weights, _compute_needed_level(signal, seen, weights, most))


def protect_last_seen(signal: WantedSignal, seen: SeenSignal) -> WantedSignal:
    """A constraint on the vector that a signal had when it was last in the data."""
    return _constrain_vector(signal, seen, seen.vector, _compute_needed_level(signal, seen, seen.vector, MOST_RAISED))


def compute_ideal_weights(problem: Problem, estimate: Estimate, matrix: Complex | None = None) -> Complex:
    """The weights that give each real vector its gain and phase exactly, with no other constraint."""
    seen = estimate.signals
    return compute_lcmv_weights(
        problem, [seen[s.number].vector if s.number in seen else s.steering for s in problem.signals], matrix
    )


def compute_lcmv_weights(problem: Problem, vectors: list[Complex], matrix: Complex | None = None) -> Complex:
    """On the problem's cost, unless another `matrix` is given."""
    if len(vectors) == 1:
        vector, signal = vectors[0], problem.signals[0]
        along = solve_with_root(problem.cost.root, vector) if matrix is None else blas.solve(matrix, vector)
        return np.asarray(along * (signal.gain * signal.turn / inner(vector, along).real))
    columns = np.transpose(vectors)
    alongs = blas.solve(problem.cost.matrix if matrix is None else matrix, columns)
    responses = np.array([signal.gain * signal.turn for signal in problem.signals])
    return np.asarray(alongs @ (blas.pseudo_inverse(columns.conj().T @ alongs, 1e-6) @ responses))


def _point_at_vectors(
    problem: Problem, estimate: Estimate, aimed: Complex, most: float, max_boost: float
) -> Iterator[WantedSignal]:
    """The levels that the ideal weights have once they are scaled to meet each signal's own constraint."""
    for number, seen in estimate.signals.items():
        signal = problem.signals[number]
        kept = abs(signal.response(aimed)) - signal.model.deviation(aimed, signal.target)
        level = abs(inner(aimed, seen.vector)) * signal.gain / max(kept, signal.gain / max_boost)
        yield _constrain_vector(
            signal,
            seen,
            aimed,
            max(level, _compute_needed_level(signal, seen, aimed, most)) if signal.model.robust else level,
        )


def _protect_vectors(problem: Problem, estimate: Estimate, weights: Complex, most: float) -> Iterator[WantedSignal]:
    for number, seen in estimate.signals.items():
        if (signal := problem.signals[number]).model.robust:
            yield _constrain_vector(signal, seen, weights, _compute_needed_level(signal, seen, weights, most))


def _compute_needed_level(signal: WantedSignal, seen: SeenSignal, weights: Complex, most: float) -> float:
    """The response to the estimated vector at which weights of this shape keep the gain on the true one."""
    gain = seen.gain(weights)
    share = gain.floor(1 - _CAUTION * (1 - signal.target)) / max(gain.mean, 1e-300)
    return signal.gain / min(max(share, 1 / most), 1.0)


def _constrain_vector(signal: WantedSignal, seen: SeenSignal, weights: Complex, level: float) -> WantedSignal:
    """A constraint on the real vector, in the phase that it has when these weights give the signal its own."""
    offset = signal.response(weights) * inner(weights, seen.vector).conjugate()
    turn = offset / abs(offset) if offset and math.isfinite(abs(offset)) else signal.turn
    return WantedSignal(signal.number, signal.name, seen.vector, level, turn, signal.target, WorstCaseModel(0.0))
