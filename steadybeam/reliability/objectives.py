"""Which objective a design takes, and the further constraints that make its promise true."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.models.ces import EllipticalModel
from steadybeam.reliability.fit import Fit, attempt, fit_with_radii
from steadybeam.reliability.radius import choose_radii
from steadybeam.reliability.simulation import assured_gain
from steadybeam.scene import Scene
from steadybeam.sources.observation import Observation
from steadybeam.sources.observe import may_hold_signals, observe
from steadybeam.weights import sinr
from steadybeam.weights.hardware.quantise import CodesError
from steadybeam.weights.infeasibility import explain
from steadybeam.weights.loading import loaded_if_short
from steadybeam.weights.motion import widened

_MOST_CORRECTIONS = 4


def observed(scene: Scene) -> Observation | None:
    """None if the data plainly holds no wanted signal, and the objective has no use for the rest."""
    return observe(scene) if scene.goal == "sinr" or may_hold_signals(scene) else None


def designed(scene: Scene, observation: Observation | None) -> tuple[Scene, Fit]:
    """The weights, and the scene as it was solved: its `goal` is the objective that was used."""
    piloted = any(signal.pilot is not None for signal in scene.signals)
    if observation is not None and (scene.goal == "sinr" or (scene.goal == "auto" and piloted)):
        return _for_sinr(scene, observation)
    plain = scene._replace(goal="power")
    if scene.goal == "auto" and any(signal.model.robust for signal in scene.signals):
        plain = loaded_if_short(plain)
    solved, found = _required(choose_radii(widened(plain)))
    if scene.goal == "power":
        return solved, found
    if observation is not None and any(sinr.shortfalls(solved, observation, found.weights)):
        return _for_sinr(scene, observation)
    return _corrected(solved, found, observation)


def _for_sinr(scene: Scene, observation: Observation) -> tuple[Scene, Fit]:
    plain = choose_radii(widened(sinr.without_signals(scene, observation)))
    for candidate in sinr.constrained(plain, observation):
        if found := _optional(candidate):
            return _corrected(candidate, found, observation)
    return _corrected(*_required(plain), observation)


def _corrected(scene: Scene, found: Fit, observation: Observation | None) -> tuple[Scene, Fit]:
    """Solve again with higher levels while a promise falls short. What cannot be mended, the report warns of."""
    for _ in range(_MOST_CORRECTIONS):
        seen = observation.signals if observation else {}
        higher = [*_pointing_shortfalls(scene, found.weights, set(seen))]
        higher += sinr.shortfalls(scene, observation, found.weights) if observation else []
        if not higher:
            break
        raised = scene._replace(extra=list({each.number: each for each in (*scene.extra, *higher)}.values()))
        if (better := _optional(raised)) is None:
            break
        scene, found = raised, better
    return scene, found


def _pointing_shortfalls(scene: Scene, weights: Complex, seen: set[int]) -> Iterator[WantedSignal]:
    """A beam's peak falls with the square of a pointing error, and that tail can outlast a family's."""
    for signal in scene.signals:
        model, arrays = signal.model, signal.perturbed
        at_risk = isinstance(model, EllipticalModel) and model.from_tolerances and signal.number not in seen
        if at_risk and arrays is not None and arrays.pointing_loss:
            gain = assured_gain(signal, arrays, weights)
            if signal.gain / sinr.MOST_RAISED < gain < signal.threshold:
                kept = signal.response(weights).real - model.deviation(weights, signal.target)
                yield signal._replace(gain=float(1.002 * np.abs(kept) * signal.gain / gain))


def _optional(scene: Scene) -> Fit | None:
    with suppress(CodesError, SolverFailedError):
        return fit_with_radii(scene)
    return None


def _required(scene: Scene) -> tuple[Scene, Fit]:
    try:
        found = fit_with_radii(scene)
    except CodesError as error:
        raise InfeasibleError(str(error)) if error.by_limits else explain(scene, attempt, str(error)) from None
    if found is None:
        raise explain(scene, attempt)
    return scene, found
