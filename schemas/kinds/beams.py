"""Designs of a beam for each signal."""

from typing import Any

from schemas import estimates
from schemas.estimates import JobCost
from schemas.kinds.base import Kind, Parts
from schemas.kinds.designs import sample_within_limits
from schemas.requests import DesignRequest
from steadybeam.modes.beams.designs import BEAM_DESIGN, BeamsPlan
from steadybeam.modes.beams.joining import mute_beam
from steadybeam.modes.beams.receiving import isolate_signal
from steadybeam.modes.intake import read_request
from steadybeam.request import Request
from steadybeam.result import Band


def _plan_beams(**fields: Any) -> BeamsPlan:
    return BeamsPlan(request := Request(**fields), read_request(request, sample_within_limits))


def _estimate_beam(plan: BeamsPlan) -> JobCost:
    """Of the beam with the most calibration rows."""
    spec = plan.inputs.spec
    number = max(spec.signals, key=lambda signal: 0 if signal.samples is None else len(signal.samples)).number
    cost = estimates.estimate_design(plan.request, isolate_signal(spec, number), False)
    return cost._replace(seconds=cost.seconds + plan.count * (3e-5 + 1e-8 * plan.elements**2))


def _estimate_beams(plan: BeamsPlan) -> JobCost:
    """Each beam is stored by itself, and again in the whole."""
    beam, shared = _estimate_beam(plan), estimates.estimate_beam(plan.request, plan.inputs)
    whole = plan.count * (beam.result_bytes + estimates.WRITTEN * plan.elements)
    memory = shared.memory_bytes + estimates.NUMBER * plan.count * plan.elements**2 + 4 * whole
    return beam.times(plan.count).then(JobCost(shared.seconds, memory, whole, whole)).admit("signals")


_BEAMS: Parts[BeamsPlan] = Parts(
    unit="beam",
    result_type=Band,
    count=lambda plan: plan.count,
    estimate=_estimate_beam,
    prepare=lambda plan: plan.prepare(),
    run=lambda plan, index: plan.run(index),
    fall_back=lambda plan, index, cause: mute_beam(plan.elements, "failed", cause),
    join=lambda plan, beams: plan.join(beams),
)
BEAMS = Kind(
    BEAM_DESIGN, "Design a beam for each signal", DesignRequest, _plan_beams, _estimate_beams, _BEAMS.run_all,
    selector="transmit", parts=_BEAMS,
)  # fmt: skip
KINDS = (BEAMS,)
