"""The Wasserstein radius, chosen by cross-validation.

Weights do better on the samples that they were fitted on than on fresh ones. The radius is the allowance
that covers this optimism: the least one tried with which the design's own tail constraint still holds
on the rows left out. Counting held-out failures instead would be far too noisy on 25 rows.

A prediction needs the radius that would have been chosen without each fold. The same solves give that, by leaving the
fold's rows out of the tail: a jackknife.
"""

from dataclasses import replace

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import SolverFailedError
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.numerics.blas import length
from steadybeam.solvers.program import tail_mean
from steadybeam.specification.types import Scene
from steadybeam.weights import folds
from steadybeam.weights.fit import fit_with_radii
from steadybeam.weights.hardware.quantise import CodesError
from steadybeam.weights.solve import solve_scene

_ROUNDS = 3
# By signal number and fold: how far each held-out row's loss exceeds the in-sample tail, per unit of ‖w‖.
_Excess = dict[int, dict[int, Real]]


def choose_radii(scene: Scene) -> Scene:
    """The scene with a number for every automatic radius."""
    radii = dict.fromkeys(scene.automatic_radii, 0.0)
    if not radii:
        return scene
    assigned, last = folds.assign(scene), _Excess()
    enough: dict[int, float] = {}
    for _ in range(_ROUNDS):
        excess = _excess(scene, assigned, radii)
        if excess is None:
            if enough or not any(radii.values()):
                break
            # Too large to solve. The smaller radius that follows counts only if it proves enough.
            halves = {number: radius / 2 for number, radius in radii.items()}
            if (excess := _excess(scene, assigned, halves)) is not None:
                radii, last = {n: max(halves[n], _needed(scene, excess, n)) for n in radii}, excess
            break
        needed, last = {number: _needed(scene, excess, number) for number in radii}, excess
        for number, radius in radii.items():
            if needed[number] <= radius:
                enough[number] = min(radius, enough.get(number, radius))
        # Optimism falls as the radius grows, so after an ample radius the answer lies between the two.
        radii = {number: max(needed[number], (needed[number] + radius) / 2) for number, radius in radii.items()}
    return _with_radii(scene, radii | enough, last)


def in_fold(scene: Scene, fold: int) -> Scene:
    """A fold's scene with the radii that were chosen without that fold, where they are known."""
    signals = [
        signal._replace(model=WassersteinModel(model.samples, model.fold_radii[fold]))
        if isinstance(model := signal.model, WassersteinModel) and model.fold_radii
        else signal
        for signal in scene.signals
    ]
    return scene._replace(signals=signals)


def _with_radii(scene: Scene, radii: dict[int, float], excess: _Excess) -> Scene:
    signals = list(scene.signals)
    for number, radius in radii.items():
        model, by_fold = signals[number].model, list[float]()
        assert isinstance(model, WassersteinModel)
        if excess:
            spare = radius - _needed(scene, excess, number)
            by_fold = [max(spare + _needed(scene, excess, number, fold), 0.0) for fold in range(folds.FOLDS)]
        signals[number] = signals[number]._replace(model=replace(model, radius=radius, fold_radii=tuple(by_fold)))
    return scene._replace(signals=signals)


def _excess(scene: Scene, assigned: dict[int, folds.Assigned], radii: dict[int, float]) -> _Excess | None:
    """None if a fold cannot be solved with these radii."""
    excess: _Excess = {number: {} for number in radii}
    for fold, part, held_out in folds.split(_with_radii(scene, radii, {}), assigned):
        try:
            fitted = solve_scene(part)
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


def _needed(scene: Scene, excess: _Excess, number: int, without: int | None = None) -> float:
    """The radius that would have covered this signal's held-out rows."""
    rows = [values for fold, values in excess[number].items() if fold != without] or [np.zeros(1)]
    tail = 1 - scene.signals[number].target
    return max(tail * tail_mean(np.concatenate(rows), tail), 0.0)


def attempt(scene: Scene) -> Complex | None:
    """Choose the radii and fit, as cross-validation does in each fold. None however that fails."""
    try:
        found = fit_with_radii(choose_radii(scene))
    except (CodesError, SolverFailedError):
        return None
    return None if found is None else found.weights
