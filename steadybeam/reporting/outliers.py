"""What a few calibration rows far from the rest cost a design that is fitted on them."""

from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.numerics import checks
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.specification.types import Scene
from steadybeam.weights.radius import attempt

_WORTH_SAYING_DB = 1.0


def outlier_costs(scene: Scene, weights: Complex) -> Iterator[Notice]:
    """The rows stay in the design, since they may be real. `weights` are its continuous ones."""
    affected = [signal for signal in scene.signals if signal.outliers and signal.model.fitted]
    if not affected:
        return
    without = attempt(scene._replace(signals=list(map(_without_outliers, scene.signals)), lattice=None))
    if without is None:
        return
    power = decibels(scene.objective.power(weights) / scene.objective.power(without)) / 2
    for signal in affected:
        gain = decibels(abs(signal.response(weights))) - decibels(abs(signal.response(without)))
        if max(gain, power) > _WORTH_SAYING_DB and signal.outliers:
            message = (
                f"calibration rows {checks.listed(signal.outliers.values())} of {signal.label} lie far from the rest. "
                f"They raise its nominal gain by {gain:.1f} dB and cost {max(power - gain, 0):.1f} dB of SINR: "
                "remove them if they are faulty captures"
            )
            yield Notice("outlying_calibration", message)


def _without_outliers(signal: WantedSignal) -> WantedSignal:
    if not signal.outliers or signal.samples is None:
        return signal
    kept = np.delete(signal.samples, list(signal.outliers), axis=0)
    return signal._replace(samples=kept, model=signal.model.refit(kept))
