"""The report on weights from elsewhere."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError
from steadybeam.modes.narrowband import designed, observed
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.blas import length
from steadybeam.numerics.units import decibels
from steadybeam.reporting.report import assess
from steadybeam.request import Options, Request, Signal
from steadybeam.result import Notice, Result
from steadybeam.specification.specify import prepare
from steadybeam.specification.types import Scene
from steadybeam.weights.verify import breaches


def evaluate(
    weights: ArrayLike, covariance: ArrayLike | None = None, signals: Sequence[Signal] = (), **options: Unpack[Options]
) -> Result:
    """The report of `design` for given weights (M,)."""
    scene = prepare(Request(covariance, signals, **options))
    return evaluate_scene(scene, checked_weights(scene, weights))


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
