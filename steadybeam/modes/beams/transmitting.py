"""One beam of a transmitter's table: the highest EIRP that holds with its reliability."""

import math
from dataclasses import replace

from steadybeam.constraints.nulls import Cap, PowerLimit
from steadybeam.constraints.shapes import SectorFloor
from steadybeam.data.covariance import SampleCovariance
from steadybeam.modes.beams.shaping import Shape, add_mask_report, shape_beam
from steadybeam.numerics.units import decibels
from steadybeam.reporting.rejections import report_rejections
from steadybeam.reporting.report import report
from steadybeam.result import Notice, RejectionReport, Result
from steadybeam.specification.transmission import Transmitter
from steadybeam.specification.types import Specification
from steadybeam.weights.budget import measure_usage
from steadybeam.weights.design import design_weights

# The power that other limits may leave unused without a warning.
_UNUSED_DB = 6.0


def design_transmit_beam(
    spec: Specification, white: SampleCovariance, transmitter: Transmitter, shape: Shape
) -> Result:
    """For the one signal of `spec`. The beam is shaped and judged at that signal's gain, and then scaled to the budget.

    `white` is the identity, whose output power is the total power.
    """
    elements = spec.channels.live_count
    powers: list[Cap] = [PowerLimit("max_element_power", math.sqrt(transmitter.element_power), elements)]
    if transmitter.total_power:
        powers.append(PowerLimit("max_total_power", math.sqrt(transmitter.total_power), elements, is_total=True))
    budget = [*powers, *(limit for limit in spec.limits if isinstance(limit, Cap) and limit.level)]
    relative = spec._replace(
        limits=[limit for limit in spec.limits if limit not in budget], budget=budget, nulls=(), sidelobes=()
    )
    solution = shape_beam(relative, shape, lambda shaped: design_weights(shaped, white, None))
    weights, signal = solution.weights, solution.problem.signals[0]
    scale = (1 - 1e-12) / measure_usage(budget, weights)
    sectors = [limit for limit in solution.problem.limits if isinstance(limit, SectorFloor)]
    floor = scale * min([signal.gain, *(float(sector.measure_floors(weights).min()) for sector in sectors)])
    result = _scale_result(add_mask_report(report(relative, white, None, solution), solution, shape), scale, floor)
    notices = list(result.warnings)
    if (unused := -decibels(scale * measure_usage(powers, weights))) > _UNUSED_DB:
        message = f"the protected directions hold {signal.label} {unused:.0f} dB under the power that it may have"
        notices.append(Notice("eirp_limited", f"{message}: they lie in or near its main lobe"))
    nulls, sidelobes = (report_rejections(each, scale * weights, notices) for each in (spec.nulls, spec.sidelobes))
    return replace(result, nulls=nulls, sidelobes=(*sidelobes, *result.sidelobes), warnings=tuple(notices))


def _scale_result(result: Result, scale: float, floor: float) -> Result:
    lift, signal, codes = decibels(scale), result.signals[0], result.hardware
    return replace(
        result,
        weights=result.weights * scale,
        output_power=result.output_power * scale**2,
        signals=(replace(signal, nominal_gain_db=signal.nominal_gain_db + lift, gain_floor_db=decibels(floor)),),
        hardware=codes and replace(codes, scale=codes.scale * scale),
        objective=None,
        sidelobes=tuple(
            RejectionReport(
                mask.gain_db + lift,
                None if mask.gain_ceiling_db is None else mask.gain_ceiling_db + lift,
                mask.predicted,
            )
            for mask in result.sidelobes
        ),
    )
