"""The two things that the library does: design weights, and judge weights from elsewhere."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError
from steadybeam.intake.prepare import prepare
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.blas import length
from steadybeam.numerics.units import decibels
from steadybeam.reliability.objectives import designed, observed
from steadybeam.reliability.report import assess
from steadybeam.request import Options, Request, Signal
from steadybeam.result import Notice, Result
from steadybeam.scene import Scene
from steadybeam.weights.verify import breaches


def design(covariance: ArrayLike | None = None, signals: Sequence[Signal] = (), **options: Unpack[Options]) -> Result:
    """Weights that keep each signal's gain with its stated probability, and reject all else.

    Args:
        covariance: R = E[x xᴴ], (M, M), in any units.
        signals: the signals to keep.
        snapshots: (K, M), in place of `covariance`.
        snapshot_count: how many snapshots `covariance` came from, if that is known.
        remove_dc: subtract each channel's mean from the snapshots.
        objective: `sinr` takes the wanted signals out of R before the output power is minimised, and `power` does
            not. `auto` is `power` unless that would break a promise on a signal that is in the data.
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


def evaluate(
    weights: ArrayLike, covariance: ArrayLike | None = None, signals: Sequence[Signal] = (), **options: Unpack[Options]
) -> Result:
    """The report of `design` for given weights (M,)."""
    scene = prepare(Request(covariance, signals, **options))
    return evaluate_scene(scene, checked_weights(scene, weights))


def design_scene(scene: Scene) -> Result:
    observation = observed(scene)
    solved, found = designed(scene, observation)
    return assess(solved, found.weights, observation, found, ours=True)


def checked_weights(scene: Scene, weights: ArrayLike) -> Complex:
    full = checks.vector("weights", gaps.closed("weights", weights, scene.covariance.unused), scene.covariance.elements)
    if length(full[scene.covariance.live]) < 1e-100:
        raise InputError("weights", "are zero on every working element")
    return full


def evaluate_scene(scene: Scene, full: Complex) -> Result:
    weights, observation, ours = full[scene.covariance.live], observed(scene), False
    if any(signal.model.fitted for signal in scene.signals):
        # Cross-validation speaks of a method, so it applies only if this request's own design gives these weights.
        with suppress(InfeasibleError, SolverFailedError):
            scene, found = designed(scene, observation)
            ours = length(found.weights - weights) <= 1e-4 * length(weights)
    return assess(scene._replace(notices=(*scene.notices, *_faults(scene, full))), weights, observation, None, ours)


def _faults(scene: Scene, full: Complex) -> Iterator[Notice]:
    """What is wrong with given weights even on the nominal array."""
    weights = full[scene.covariance.live]
    for signal in scene.signals:
        if (share := abs(signal.response(weights)) / signal.gain) < 0.99:
            message = f"{signal.label} responds {-decibels(share):.2f} dB below its gain, even with no mismatch"
            if abs(signal.response(weights.conj())) / signal.gain > 2 * share:
                message += "; their conjugate does better, so check that these are w for y = wᴴx"
            yield Notice("gain_missed", message)
    for label in breaches(scene, weights):
        yield Notice("limit_exceeded", f"these weights exceed {label}")
    if scene.lattice and not scene.lattice.realises(weights):
        yield Notice("not_realisable", "no codes of this hardware give these weights, which were evaluated unrounded")
    if np.count_nonzero(full) > np.count_nonzero(weights):
        yield Notice("ignored_weights", "the weights of dead or disabled elements were evaluated as zero")
