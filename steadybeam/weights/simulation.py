"""A signal's gain on simulated arrays that err by its tolerances."""

from collections.abc import Collection, Iterator

import numpy as np
from scipy.special import bdtrik, betaincinv

from steadybeam._types import Complex, Real
from steadybeam.arrays.tolerances import PerturbedArray
from steadybeam.constraints.signals import WantedSignal
from steadybeam.models.ces import EllipticalModel
from steadybeam.numerics.blas import inner
from steadybeam.specification.types import MOST_RAISED
from steadybeam.weights.problem import Problem

# How often a bound that is taken from the simulation may be wrong.
_RISK = 1e-3


def simulate_gains(signal: WantedSignal, arrays: PerturbedArray, weights: Complex) -> Real:
    mean = signal.model.stated_mean
    return arrays.gains(weights, 0 if mean is None else inner(weights, mean))


def bound_gain(signal: WantedSignal, arrays: PerturbedArray, weights: Complex) -> float:
    """The highest gain for which `bound_rate` reaches the target. Zero if the draws are too few to show that."""
    drawn = simulate_gains(signal, arrays, weights)
    failures = int(bdtrik(_RISK, len(drawn), 1 - signal.target)) - 1
    return float(np.partition(drawn, failures)[failures]) if failures >= 0 else 0.0


def bound_rate(drawn: Real, gain: float) -> float:
    """Clopper and Pearson's lower bound on the probability of this gain."""
    held = int(np.count_nonzero(drawn >= gain))
    return float(betaincinv(held, len(drawn) - held + 1, _RISK)) if held else 0.0


def find_pointing_shortfalls(problem: Problem, weights: Complex, seen: Collection[int]) -> Iterator[WantedSignal]:
    """A beam's peak falls with the square of a pointing error, and that tail can outlast a family's."""
    for signal in problem.signals:
        model, arrays = signal.model, signal.perturbed
        at_risk = isinstance(model, EllipticalModel) and model.from_tolerances and signal.number not in seen
        if at_risk and arrays is not None and arrays.pointing_loss:
            gain = bound_gain(signal, arrays, weights)
            if signal.gain / MOST_RAISED < gain < signal.threshold:
                kept = signal.response(weights).real - model.deviation(weights, signal.target)
                yield signal._replace(gain=float(1.002 * np.abs(kept) * signal.gain / gain))
