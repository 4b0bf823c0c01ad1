"""The report on weights from elsewhere."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.arrays.channels import Channels
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError
from steadybeam.estimation.health.diagnosis import diagnose_array
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.jobs import JobKind
from steadybeam.modes.intake import read_request
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.blas import length
from steadybeam.numerics.units import decibels
from steadybeam.reporting.report import report
from steadybeam.request import Options, Request, Signal
from steadybeam.result import Notice, Result
from steadybeam.specification.types import Specification
from steadybeam.weights.design import design_weights
from steadybeam.weights.problem import formulate, minimise_power
from steadybeam.weights.solve import Solution
from steadybeam.weights.verify import find_breaches


def evaluate(
    weights: ArrayLike, covariance: ArrayLike | None = None, signals: Sequence[Signal] = (), **options: Unpack[Options]
) -> Result:
    """The report of `design` for given weights (M,)."""
    spec, sample = read_request(Request(covariance, signals, **options))
    return evaluate_weights(spec, sample, check_weights(spec.channels, weights))


def check_weights(channels: Channels, weights: ArrayLike) -> Complex:
    """On all the channels."""
    full = checks.vector("weights", gaps.close_gaps("weights", weights, channels.unused), channels.total)
    if length(full[channels.live]) < 1e-100:
        raise InputError("weights", "are zero on every working element")
    return full


def evaluate_weights(spec: Specification, covariance: SampleCovariance, full: Complex) -> Result:
    weights, estimate = full[spec.channels.live], estimate_sources_if_needed(covariance, spec)
    solution = Solution(formulate(spec, minimise_power(covariance)), weights)
    if any(signal.model.fitted for signal in spec.signals):
        # Cross-validation speaks of a method, so it applies only if this request's own design gives these weights.
        with suppress(InfeasibleError, SolverFailedError):
            own = design_weights(spec, covariance, estimate)
            solution = Solution(own.problem, weights, is_own=length(own.weights - weights) <= 1e-4 * length(weights))
    faults = diagnose_array(covariance, spec, estimate.signals if estimate else (), solution.problem.loading)
    return report(spec, covariance, estimate, solution, [*_find_faults(spec, full), *faults])


def _find_faults(spec: Specification, full: Complex) -> Iterator[Notice]:
    """What is wrong with given weights even on the nominal array."""
    weights = full[spec.channels.live]
    for signal in spec.signals:
        if (share := abs(signal.response(weights)) / signal.gain) < 0.99:
            message = f"{signal.label} responds {-decibels(share):.2f} dB below its gain, even with no mismatch"
            if abs(signal.response(weights.conj())) / signal.gain > 2 * share:
                message += "; their conjugate does better, so check that these are w for y = wᴴx"
            yield Notice("gain_missed", message)
    for label in find_breaches(spec.limits, weights):
        yield Notice("limit_exceeded", f"these weights exceed {label}")
    if spec.lattice and not spec.lattice.realises(weights):
        yield Notice("not_realisable", "no codes of this hardware give these weights, which were evaluated unrounded")
    if np.count_nonzero(full) > np.count_nonzero(weights):
        yield Notice("ignored_weights", "the weights of dead or disabled elements were evaluated as zero")


EVALUATION = JobKind("evaluation", "evaluations", evaluate, read_as="designs")
