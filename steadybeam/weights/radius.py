"""The Wasserstein radius, chosen by cross-validation.

Weights do better on the samples that they were fitted on than on fresh ones. The radius is the allowance
that covers this optimism: the least one tried with which the design's own tail constraint still holds
on the rows left out. Counting held-out failures instead would be far too noisy on 25 rows.

A prediction needs the radius that would have been chosen without each fold. The same solves give that, by leaving the
fold's rows out of the tail: a jackknife.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import SolverFailedError
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.numerics.blas import length
from steadybeam.solvers.program import tail_mean
from steadybeam.weights import folds
from steadybeam.weights.continuous import solve_continuous
from steadybeam.weights.hardware.quantise import CodesError
from steadybeam.weights.problem import Problem
from steadybeam.weights.solve import solve

_ROUNDS = 3
# By signal number and fold: how far each held-out row's loss exceeds the in-sample tail, per unit of ‖w‖.
_Excess = dict[int, dict[int, Real]]


def list_automatic_radii(signals: Sequence[WantedSignal]) -> list[int]:
    """The numbers of the signals whose Wasserstein radius is chosen by cross-validation."""
    return [s.number for s in signals if isinstance(s.model, WassersteinModel) and s.model.automatic]


def choose_radii(problem: Problem) -> Problem:
    """The problem with a number for every automatic radius."""
    radii = dict.fromkeys(list_automatic_radii(problem.signals), 0.0)
    if not radii:
        return problem
    assigned, last = folds.assign_folds(problem), _Excess()
    enough: dict[int, float] = {}
    for _ in range(_ROUNDS):
        excess = _measure_excess(problem, assigned, radii)
        if excess is None:
            if enough or not any(radii.values()):
                break
            # Too large to solve. The smaller radius that follows counts only if it proves enough.
            halves = {number: radius / 2 for number, radius in radii.items()}
            if (excess := _measure_excess(problem, assigned, halves)) is not None:
                radii, last = {n: max(halves[n], _compute_needed_radius(problem, excess, n)) for n in radii}, excess
            break
        needed, last = {number: _compute_needed_radius(problem, excess, number) for number in radii}, excess
        for number, radius in radii.items():
            if needed[number] <= radius:
                enough[number] = min(radius, enough.get(number, radius))
        # Optimism falls as the radius grows, so after an ample radius the answer lies between the two.
        radii = {number: max(needed[number], (needed[number] + radius) / 2) for number, radius in radii.items()}
    return _apply_radii(problem, radii | enough, last)


def apply_fold_radii(problem: Problem, fold: int) -> Problem:
    """A fold's problem with the radii that were chosen without that fold, where they are known."""
    signals = [
        signal._replace(model=WassersteinModel(model.samples, model.fold_radii[fold]))
        if isinstance(model := signal.model, WassersteinModel) and model.fold_radii
        else signal
        for signal in problem.signals
    ]
    return problem._replace(signals=signals)


def _apply_radii(problem: Problem, radii: dict[int, float], excess: _Excess) -> Problem:
    signals = list(problem.signals)
    for number, radius in radii.items():
        model, by_fold = signals[number].model, list[float]()
        assert isinstance(model, WassersteinModel)
        if excess:
            spare = radius - _compute_needed_radius(problem, excess, number)
            by_fold = [
                max(spare + _compute_needed_radius(problem, excess, number, fold), 0.0) for fold in range(folds.FOLDS)
            ]
        signals[number] = signals[number]._replace(model=replace(model, radius=radius, fold_radii=tuple(by_fold)))
    return problem._replace(signals=signals)


def _measure_excess(problem: Problem, assigned: dict[int, folds.Assigned], radii: dict[int, float]) -> _Excess | None:
    """None if a fold cannot be solved with these radii."""
    excess: _Excess = {number: {} for number in radii}
    for fold, part, held_out in folds.split_folds(_apply_radii(problem, radii, {}), assigned):
        try:
            fitted = solve_continuous(part)
        except SolverFailedError:
            return None
        if fitted is None:
            return None
        weights = fitted.weights
        for number in radii.keys() & held_out.keys():
            signal, size = part.signals[number], length(weights)
            in_sample = signal.model.deviation(weights, signal.target) - radii[number] * size / (1 - signal.target)
            excess[number][fold] = (np.abs(held_out[number] @ weights.conj()) - in_sample) / size
    return excess


def _compute_needed_radius(problem: Problem, excess: _Excess, number: int, without: int | None = None) -> float:
    """The radius that would have covered this signal's held-out rows."""
    rows = [values for fold, values in excess[number].items() if fold != without] or [np.zeros(1)]
    tail = 1 - problem.signals[number].target
    return max(tail * tail_mean(np.concatenate(rows), tail), 0.0)


def attempt_weights(problem: Problem) -> Complex | None:
    """Choose the radii and fit, as cross-validation does in each fold. None however that fails."""
    try:
        solution = solve(choose_radii(problem))
    except (CodesError, SolverFailedError):
        return None
    return None if solution is None else solution.weights
