"""The hardware's codes by element, and what they cost."""

import cmath
import math

from steadybeam._types import Indices
from steadybeam.arrays.channels import Channels
from steadybeam.models.nominal import NominalModel
from steadybeam.numerics.units import decibels
from steadybeam.result import HardwareCodes, Notice
from steadybeam.weights.budget import measure_cost
from steadybeam.weights.solve import Solution

# The loss that is worth a warning.
_QUANTISATION_DB = 3.0


def report_codes(channels: Channels, solution: Solution, notices: list[Notice]) -> HardwareCodes | None:
    if solution.quantised is None or solution.continuous is None:
        return None
    (weights, codes, factor), problem = solution.quantised, solution.problem

    def spread(values: Indices) -> tuple[int | None, ...]:
        by_element = dict(zip(channels.numbers.tolist(), values.tolist(), strict=True))
        return tuple(by_element.get(element) for element in range(channels.total))

    for signal in problem.signals:
        response = signal.response(weights) / signal.gain
        gain, phase = decibels(abs(response)), math.degrees(cmath.phase(response))
        drifts = [f"{phase:.1f}° off its phase"] if abs(phase) > 5 else []
        # A robust signal is meant to respond above its gain.
        drifts += [f"{gain:.2f} dB above its gain"] if isinstance(signal.model, NominalModel) and gain > 0.5 else []
        if drifts:
            notices.append(Notice("quantised_response", f"quantised, {signal.label} responds {' and '.join(drifts)}"))
    loss = 10 * math.log10(measure_cost(problem, weights) / measure_cost(problem, solution.continuous.weights))
    if loss > _QUANTISATION_DB:
        effect = "give {:.0f} dB less EIRP" if problem.budget else "pass {:.0f} dB more power"
        message = f"the codes {effect.format(loss)} than continuous weights: the hardware is too coarse to null this"
        notices.append(Notice("quantisation_loss", message))
    return HardwareCodes(spread(codes.phase), spread(codes.attenuation), factor.conjugate(), loss)
