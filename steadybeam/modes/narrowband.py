"""A design, step by step: check the request, observe the data, solve for an objective, correct, and report."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Unpack

from numpy.typing import ArrayLike

from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.estimation.estimate import Observation
from steadybeam.estimation.health.absence import unseen
from steadybeam.estimation.sources import may_hold_signals, observe
from steadybeam.reporting.report import assess
from steadybeam.request import Options, Request, Signal
from steadybeam.result import Result
from steadybeam.solvers import compilation
from steadybeam.specification.specify import prepare
from steadybeam.specification.types import Scene
from steadybeam.weights import sinr
from steadybeam.weights.fit import Fit, fit_with_radii
from steadybeam.weights.hardware.quantise import CodesError
from steadybeam.weights.infeasibility import explain
from steadybeam.weights.loading import loaded_if_short
from steadybeam.weights.motion import widened
from steadybeam.weights.radius import attempt, choose_radii
from steadybeam.weights.simulation import pointing_shortfalls

_MOST_CORRECTIONS = 4


def design(covariance: ArrayLike | None = None, signals: Sequence[Signal] = (), **options: Unpack[Options]) -> Result:
    """Weights that keep each signal's gain with its stated probability, and reject all else.

    Args:
        covariance: R = E[x xᴴ], (M, M), in any units.
        signals: the signals to keep.
        snapshots: (K, M), in place of `covariance`.
        snapshot_count: how many independent snapshots `covariance` came from, if that is known.
        excerpt: some consecutive ones of those snapshots, (K, M). They show what a covariance cannot.
        remove_dc: subtract each channel's mean from the snapshots.
        objective: `sinr` takes the wanted signals out of R before the output power is minimised, and `power` does
            not. `auto` is `power` unless that would break a promise on a signal that is in the data.
        use_waveform: `sinr` may learn from the order and the distribution of the snapshots.
        array: the geometry, needed only for directions.
        nulls, sidelobes: where the gain must be low.
        interferer_motion_deg: how far interferers may move either way before the next design.
        min_white_noise_gain_db: a floor under the white-noise gain.
        disabled_elements: zero-based indices whose weight is zero.
        hardware: the codes that the weights must be made of.
        joint_reliability: the probability that all signals hold at once.
        solver: `auto`, `native`, `clarabel` or `mosek`.
        diagonal_loading: a multiple of the mean of R's diagonal; `auto` loads only a singular R.
        cross_validate: False skips the extra solves, and a prediction that needs them is None.

    Raises:
        InputError: the request is wrong; `field` says where.
        InfeasibleError: no weights meet it; `max_reliability` says what would work.
        SolverUnavailableError, SolverFailedError: there are no verified weights to return.
    """
    return design_scene(prepare(Request(covariance, signals, **options)))


def design_scene(scene: Scene) -> Result:
    observation = observed(scene)
    solved, found = designed(scene, observation)
    return assess(solved, found.weights, observation, found, ours=True)


def observed(scene: Scene) -> Observation | None:
    """None if the data plainly holds no wanted signal, and the objective has no use for the rest."""
    if scene.goal != "sinr" and not may_hold_signals(scene):
        return None
    if scene.has_cones and scene.solver in ("auto", "native"):
        compilation.is_ready()  # the kernels load with the solver, and a first call should round as later ones do
    observation = observe(scene)
    return observation._replace(notices=(*observation.notices, *unseen(scene, observation.signals.keys())))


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
    if scene.covariance.pauses is not None:
        return _required(plain)  # the pauses show the interference itself, with no guess at which source is which
    for candidate in sinr.constrained(plain, observation):
        if found := _optional(candidate):
            return _corrected(candidate, found, observation)
    return _corrected(*_required(plain), observation)


def _corrected(scene: Scene, found: Fit, observation: Observation | None) -> tuple[Scene, Fit]:
    """Solve again with higher levels while a promise falls short. What cannot be mended, the report warns of."""
    for _ in range(_MOST_CORRECTIONS):
        seen = observation.signals if observation else {}
        higher = [*pointing_shortfalls(scene, found.weights, set(seen))]
        higher += sinr.shortfalls(scene, observation, found.weights) if observation else []
        if not higher:
            break
        raised = scene._replace(extra=list({each.number: each for each in (*scene.extra, *higher)}.values()))
        if (better := _optional(raised)) is None:
            break
        scene, found = raised, better
    return scene, found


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
