"""Designs of a beam for each signal."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

import steadybeam as sb
from schemas import estimates, limits
from schemas.arrays import Numbers
from schemas.base import Wire, limit_list
from schemas.estimates import JobCost
from schemas.kinds.base import Kind, Parts, Pattern
from schemas.kinds.designs import sample_within_limits
from schemas.requests import DesignRequest, Signal
from steadybeam.modes.beams.designs import BEAM_DESIGN
from steadybeam.modes.beams.joining import mute_beam
from steadybeam.modes.beams.plan import BeamsPlan
from steadybeam.modes.beams.receiving import isolate_signal
from steadybeam.numerics.checks import at_most
from steadybeam.plots.coverage import Coverage, compute_coverage
from steadybeam.request import Request
from steadybeam.result import Beam

_SEARCH_BYTES = 50_000_000


class Transmit(Wire):
    """Element m sends conj(wₘ) s. The weights are absolute, and no data is needed."""

    builds = sb.Transmit
    max_element_power: float = 1
    max_total_power: float | None = None
    together: bool = False
    """Send all beams at once, each to a user with a `min_sinr_db`. Otherwise they are used one at a time."""
    noise_power: Numbers | None = None
    """At the users: one value, or one each. It goes with `together`."""


class BeamDesignRequest(DesignRequest):
    """Each signal gets a beam of its own."""

    signals: Annotated[list[Signal], limit_list(limits.BEAMS)] = Field(default_factory=list)
    transmit: Transmit | None = None
    max_sidelobe_db: float | None = None
    """Relative to each beam's floor, everywhere outside its main lobe."""
    mask_reliability: float | None = None
    """The probability that the whole of that mask holds at once."""
    frequencies_hz: Numbers | None = None
    """A table for each."""


TABLE_FIELDS = BeamDesignRequest.model_fields.keys() - DesignRequest.model_fields.keys()


def _plan_beams(**fields: Any) -> BeamsPlan:
    table = {name: fields.pop(name) for name in TABLE_FIELDS & fields.keys()}
    request, tables = Request(**fields), np.size(table.get("frequencies_hz", 0))
    sized = request
    if table.get("frequencies_hz") is not None and request.array and not request.array.frequency_hz:
        # An array in metres may leave its frequency to the tables, and has as many elements at any.
        sized = replace(request, array=replace(request.array, frequency_hz=1.0))
    elements = estimates.check_stated_size(sized)
    at_most(
        "frequencies_hz",
        (tables - 1) * elements * (elements + len(request.signals)),
        limits.ENTRIES,
        "numbers in tables",
    )
    return BeamsPlan(request, **table, sample=sample_within_limits)


def _estimate_beam(plan: BeamsPlan) -> JobCost:
    """Of the beam with the most calibration rows."""
    spec = plan.inputs.spec
    number = max(spec.signals, key=lambda signal: 0 if signal.samples is None else len(signal.samples)).number
    # A signal among others in the data may be estimated again by itself.
    may_be_seen = sum(signal.in_data is not False for signal in spec.signals) > 1
    cost = estimates.estimate_design(plan.request, isolate_signal(spec, number), may_be_seen)
    # A transmitter or a mask adds a row for each element, and a sector repeats the whole design.
    shaped = (0.01 + 2e-4 * plan.elements**2 / 16 + 1e-7 * plan.elements**3) * bool(plan.transmitter or plan.sidelobe)
    seconds = (cost.seconds + shaped) * (100 if any(plan.tables[0].widths) else 1)
    seconds += len(spec.signals) * (0.01 if plan.transmitter and plan.transmitter.noise is not None else 3e-5)
    return cost._replace(seconds=seconds, memory_bytes=cost.memory_bytes + _SEARCH_BYTES * bool(shaped or spec.lattice))


def _estimate_beams(plan: BeamsPlan) -> JobCost:
    """Each beam is stored by itself, and again in the whole."""
    beam, shared = _estimate_beam(plan), estimates.estimate_beam(plan.request, plan.inputs).times(len(plan.tables))
    whole = plan.count * (beam.result_bytes + estimates.WRITTEN * plan.elements)
    memory = shared.memory_bytes + estimates.NUMBER * plan.count * plan.elements**2 * (not plan.transmitter) + 4 * whole
    return beam.times(plan.count).then(JobCost(shared.seconds, memory, whole, whole)).admit("signals")


_BEAMS: Parts[BeamsPlan] = Parts(
    unit="beam",
    result_type=Beam,
    count=lambda plan: plan.count,
    estimate=_estimate_beam,
    prepare=lambda plan: plan.tables[0].prepare(),
    run=lambda plan, index: plan.run(index),
    fall_back=lambda plan, index, cause: mute_beam(plan.elements, "failed", cause),
    join=lambda plan, beams: plan.join(beams),
)
BEAMS = Kind(
    BEAM_DESIGN, "Design a beam for each signal", BeamDesignRequest, _plan_beams, _estimate_beams, _BEAMS.run_all,
    selector="transmit", parts=_BEAMS, pattern=Pattern("What the beams cover", Coverage, compute_coverage),
)  # fmt: skip
KINDS = (BEAMS,)
