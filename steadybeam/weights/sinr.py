"""The objective `sinr`: the scene's own constraints on the covariance without the wanted signals.

Each signal that is seen gets one more constraint, on the vector that is really there. Its level keeps the promised
gain. Where that vector is far from the steering vector, the level is raised until the beam points at it.
"""

import math
from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.estimate import Observation, SeenSignal
from steadybeam.estimation.output import Output
from steadybeam.models.worst_case import WorstCaseModel
from steadybeam.numerics import blas
from steadybeam.numerics.blas import inner
from steadybeam.numerics.hermitian import solved
from steadybeam.solvers.program import Objective
from steadybeam.specification.types import Scene

# Pointing at the real vectors must promise this ratio of SINR, 0.1 dB, and may raise a gain by this factor, 12 dB.
_WORTHWHILE, MOST_RAISED = 1.023, 4.0
_FLAT = 1.26  # 2 dB
# The observed reliability that is aimed at fails this share as often as the target allows, since it is an estimate.
_CAUTION = 0.5


def without_signals(scene: Scene, observation: Observation) -> Scene:
    """Only loading that the caller stated stays. A singular R needs none, since its noise is now level."""
    data, loading = scene.covariance, scene.covariance.stated_loading or 0.0
    interference = observation.interference if data.pauses is None else data.pauses
    matrix = interference + loading * data.level * np.eye(len(interference)) if loading else interference
    notices = tuple(notice for notice in scene.notices if notice.code != "diagonal_loading")
    return scene._replace(
        objective=Objective.of(matrix),
        covariance=data if data.loading == loading else data._replace(loading=loading),
        notices=notices,
        goal="sinr",
    )


def constrained(scene: Scene, observation: Observation) -> Iterator[Scene]:
    """The scene with constraints on the real vectors, from the most demanding set to the least."""
    if observation.signals:
        plain = lcmv(scene, [signal.model.centre(signal.steering) for signal in scene.signals])
        aimed = ideal(scene, observation)
        if Output(observation, aimed).sinr > _WORTHWHILE * Output(observation, plain).sinr:
            yield scene._replace(extra=[*scene.extra, *_pointing(scene, observation, aimed)])
        if protecting := list(_protecting(scene, observation, plain)):
            yield scene._replace(extra=[*scene.extra, *protecting])


def shortfalls(scene: Scene, observation: Observation, weights: Complex) -> Iterator[WantedSignal]:
    """A constraint for each robust signal whose real vector these weights keep less surely than promised."""
    for number, seen in observation.signals.items():
        signal = scene.signals[number]
        if signal.model.robust and seen.gain(weights).holds(signal.threshold) < signal.target:
            yield _on(signal, seen, weights, _needed(signal, seen, weights, _most_raised(scene, observation)))


def as_remembered(signal: WantedSignal, seen: SeenSignal) -> WantedSignal:
    """A constraint on the vector that a signal had when it was last in the data."""
    return _on(signal, seen, seen.vector, _needed(signal, seen, seen.vector, MOST_RAISED))


def ideal(scene: Scene, observation: Observation, matrix: Complex | None = None) -> Complex:
    """The weights that give each real vector its gain and phase exactly, with no other constraint."""
    seen = observation.signals
    return lcmv(scene, [seen[s.number].vector if s.number in seen else s.steering for s in scene.signals], matrix)


def lcmv(scene: Scene, vectors: list[Complex], matrix: Complex | None = None) -> Complex:
    """On the scene's objective, unless another `matrix` is given."""
    if len(vectors) == 1:
        vector, signal = vectors[0], scene.signals[0]
        along = solved(scene.objective.root, vector) if matrix is None else blas.solve(matrix, vector)
        return np.asarray(along * (signal.gain * signal.turn / inner(vector, along).real))
    columns = np.transpose(vectors)
    alongs = blas.solve(scene.objective.matrix if matrix is None else matrix, columns)
    responses = np.array([signal.gain * signal.turn for signal in scene.signals])
    return np.asarray(alongs @ (blas.pseudo_inverse(columns.conj().T @ alongs, 1e-6) @ responses))


def _most_raised(scene: Scene, observation: Observation) -> float:
    """Where the data refutes the model, as echoes do, no promise is worth colouring a wideband signal for."""
    refuted = any(notice.code in ("model_exceeded", "stale_calibration") for notice in observation.notices)
    return _FLAT if scene.flat and refuted else MOST_RAISED


def _pointing(scene: Scene, observation: Observation, aimed: Complex) -> Iterator[WantedSignal]:
    """The levels that the ideal weights have once they are scaled to meet each signal's own constraint."""
    most, turning = _most_raised(scene, observation), _FLAT if scene.flat else MOST_RAISED
    for number, seen in observation.signals.items():
        signal = scene.signals[number]
        kept = abs(signal.response(aimed)) - signal.model.deviation(aimed, signal.target)
        level = abs(inner(aimed, seen.vector)) * signal.gain / max(kept, signal.gain / turning)
        yield _on(signal, seen, aimed, max(level, _needed(signal, seen, aimed, most)) if signal.model.robust else level)


def _protecting(scene: Scene, observation: Observation, weights: Complex) -> Iterator[WantedSignal]:
    for number, seen in observation.signals.items():
        if (signal := scene.signals[number]).model.robust:
            yield _on(signal, seen, weights, _needed(signal, seen, weights, _most_raised(scene, observation)))


def _needed(signal: WantedSignal, seen: SeenSignal, weights: Complex, most: float) -> float:
    """The response to the estimated vector at which weights of this shape keep the gain on the true one."""
    gain = seen.gain(weights)
    share = gain.floor(1 - _CAUTION * (1 - signal.target)) / max(gain.mean, 1e-300)
    return signal.gain / min(max(share, 1 / most), 1.0)


def _on(signal: WantedSignal, seen: SeenSignal, weights: Complex, level: float) -> WantedSignal:
    """A constraint on the real vector, in the phase that it has when these weights give the signal its own."""
    offset = signal.response(weights) * inner(weights, seen.vector).conjugate()
    turn = offset / abs(offset) if offset and math.isfinite(abs(offset)) else signal.turn
    return WantedSignal(signal.number, signal.name, seen.vector, level, turn, signal.target, WorstCaseModel(0.0))
