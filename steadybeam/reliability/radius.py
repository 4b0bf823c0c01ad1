"""The Wasserstein radius, chosen by cross-validation.

Weights do better on the samples that they were fitted on than on fresh ones. The radius is the allowance
that covers this optimism: the least one tried with which the design's own tail constraint still holds
on the rows left out. Counting held-out failures instead would be far too noisy on 25 rows.
"""

from dataclasses import replace

import numpy as np

from steadybeam._types import Indices
from steadybeam.errors import SolverFailedError
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.numerics.blas import length
from steadybeam.reliability import folds
from steadybeam.scene import Scene
from steadybeam.solvers.program import tail_mean
from steadybeam.weights.solve import solve_scene

_ROUNDS = 3


def choose_radii(scene: Scene) -> Scene:
    """The scene with a number for every automatic radius."""
    radii = dict.fromkeys(scene.automatic_radii, 0.0)
    if not radii:
        return scene
    assigned = folds.assign(scene)
    enough: dict[int, float] = {}
    for _ in range(_ROUNDS):
        needed = _needed(_with_radii(scene, radii), assigned, radii)
        if needed is None:
            if enough or not any(radii.values()):
                break
            # Too large to solve. The smaller radius that follows counts only if it proves enough.
            halves = {number: radius / 2 for number, radius in radii.items()}
            needed = _needed(_with_radii(scene, halves), assigned, radii)
            if needed is not None:
                radii = {number: max(halves[number], needed[number]) for number in radii}
            break
        for number, radius in radii.items():
            if needed[number] <= radius:
                enough[number] = min(radius, enough.get(number, radius))
        # Optimism falls as the radius grows, so after an ample radius the answer lies between the two.
        radii = {number: max(needed[number], (needed[number] + radius) / 2) for number, radius in radii.items()}
    return _with_radii(scene, radii | enough)


def _with_radii(scene: Scene, radii: dict[int, float]) -> Scene:
    signals = [
        signal._replace(model=replace(signal.model, radius=radii[signal.number]))
        if isinstance(signal.model, WassersteinModel) and signal.number in radii
        else signal
        for signal in scene.signals
    ]
    return scene._replace(signals=signals)


def _needed(scene: Scene, assigned: dict[int, Indices], radii: dict[int, float]) -> dict[int, float] | None:
    """The radius that would have covered each signal's held-out rows. None if a fold cannot be solved."""
    excess: dict[int, list[float]] = {number: [] for number in radii}
    for part, held_out in folds.split(scene, assigned):
        try:
            fitted = solve_scene(part)
        except SolverFailedError:
            return None
        if fitted is None:
            return None
        weights = fitted.weights
        for number in radii.keys() & held_out.keys():
            signal = part.signals[number]
            in_sample = signal.model.deviation(weights, signal.target) - radii[number] * length(weights) / (
                1 - signal.target
            )
            excess[number].extend((np.abs(held_out[number] @ weights.conj()) - in_sample) / length(weights))
    tails = {number: 1 - scene.signals[number].target for number in radii}
    return {
        number: max(tail * tail_mean(np.array(excess[number] or [0.0]), tail), 0.0) for number, tail in tails.items()
    }
