"""What a few calibration rows far from the rest cost a design that is fitted on them."""

from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.numerics import checks
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.weights.problem import Problem
from steadybeam.weights.radius import attempt_weights

_WORTH_SAYING_DB = 1.0


def warn_of_outliers(problem: Problem, weights: Complex) -> Iterator[Notice]:
    """The rows stay in the design, since they may be real. `weights` are its continuous ones."""
    affected = [signal for signal in problem.signals if signal.outliers and signal.model.fitted]
    if not affected:
        return
    without = attempt_weights(problem._replace(signals=list(map(_drop_outliers, problem.signals)), lattice=None))
    if without is None:
        return
    power = decibels(problem.cost.power(weights) / problem.cost.power(without)) / 2
    for signal in affected:
        gain = decibels(abs(signal.response(weights))) - decibels(abs(signal.response(without)))
        if max(gain, power) > _WORTH_SAYING_DB and signal.outliers:
            message = (
                f"calibration rows {checks.format_list(signal.outliers.values())} of {signal.label} lie far from "
                f"the rest. They raise its nominal gain by {gain:.1f} dB and "
                f"cost {max(power - gain, 0):.1f} dB of SINR: remove them if they are faulty captures"
            )
            yield Notice("outlying_calibration", message)


def _drop_outliers(signal: WantedSignal) -> WantedSignal:
    if not signal.outliers or signal.samples is None:
        return signal
    kept = np.delete(signal.samples, list(signal.outliers), axis=0)
    return signal._replace(samples=kept, model=signal.model.refit(kept))
