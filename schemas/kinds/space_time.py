"""Space-time designs on a radar's cube."""

import math
from typing import Annotated, Any

import steadybeam as sb
from schemas import estimates, limits
from schemas.arrays import Numbers, Stack
from schemas.base import Wire, limit_count
from schemas.estimates import JobCost
from schemas.kinds.base import Kind, Pattern
from schemas.requests import DesignRequest
from steadybeam.modes.space_time.bank import FEWEST_FOR_FULL, LARGEST_FULL
from steadybeam.modes.space_time.designs import MOST_DETECTIONS, SPACE_TIME_DESIGN, design_bank
from steadybeam.modes.space_time.plan import CubePlan, plan_cube
from steadybeam.modes.space_time.training import MOST_SEARCHED
from steadybeam.numerics.checks import at_most
from steadybeam.plots.range_doppler import RadarMaps, radar_maps
from steadybeam.request import Request


class SpaceTime(Wire):
    """A radar's pulses, and how its range cells are used."""

    builds = sb.SpaceTime
    prf_hz: float
    """A target of Doppler f turns by exp(+j 2π f p / PRF) over the pulses p."""
    dopplers_hz: Numbers | None = None
    """By default one per pulse, evenly spaced and including 0."""
    cell: Annotated[int, limit_count(limits.ENTRIES)] | None = None
    """The cell under test, from 0. Without it, the weights serve the whole cube."""
    guard_cells: Annotated[int, limit_count(limits.ENTRIES)] = 4
    """Over both sides of a tested cell."""
    training_cells: Annotated[int, limit_count(limits.ENTRIES)] | None = None
    """Over both sides of a tested cell. By default all the rest."""
    false_alarm: float = 1e-6
    """Per cell, look and Doppler."""


class SpaceTimeDesignRequest(DesignRequest):
    """Each signal is a look direction, and is designed for by itself."""

    space_time: SpaceTime
    snapshots: Stack | None = None
    """A pulse-compressed cube of range cells × channels × pulses."""


def _plan_cube(space_time: sb.SpaceTime, **fields: Any) -> CubePlan:
    request = Request(**fields)
    shape: Any = getattr(request.snapshots, "shape", ())
    at_most("snapshots", math.prod(shape), limits.ENTRIES, "values")
    estimates.check_size(request, "snapshots", shape[1] if len(shape) == 3 else 1)
    return plan_cube(request, space_time)


def _estimate_cube(plan: CubePlan) -> JobCost:
    (cells, channels, pulses), filters = plan.cube.shape, len(plan.dopplers_hz) * len(plan.spec.signals)
    each = estimates.estimate_design(plan.request, plan.spec._replace(signals=plan.spec.signals[:1]), False)
    full = channels * pulses * (channels * pulses <= min(LARGEST_FULL, cells / FEWEST_FOR_FULL))
    space = 3e-4 + 1.5e-9 * cells * 3 * channels * (6 * channels + pulses) + 1e-9 * (3 * channels) ** 3
    searched = min(pulses, MOST_SEARCHED)
    seconds = 1e-7 * plan.cube.size + 1e-5 * cells * filters * plan.false_alarm**0.25 * (plan.cell is None)
    seconds += (3 * searched + 2 * len(plan.dopplers_hz)) * space + 1e-9 * full**2 * (cells + full)
    seconds += filters * each.seconds + (4 * filters + 3 * searched * len(plan.spec.signals)) * (
        1e-4 + 2e-8 * cells * channels
    )
    if plan.cell is None and plan.training_cells:
        seconds += 2 * seconds + 2 * cells / plan.training_cells * (
            5 * searched * 4e-4 + filters * (each.seconds + 1e-3)
        )
    result = filters * (estimates.WRITTEN * channels * pulses + each.result_bytes) + 100 * min(
        cells * filters, MOST_DETECTIONS
    )
    memory = (
        estimates.NUMBER
        * (8 * plan.cube.size + 3 * searched * pulses + 4 * full**2 + 20 * cells * channels + cells * filters)
        + 4 * result
    )
    return JobCost(seconds, memory, result, result).admit("space_time")


KINDS = (
    Kind(
        SPACE_TIME_DESIGN,
        "Design filters for a radar's cube",
        SpaceTimeDesignRequest,
        _plan_cube,
        _estimate_cube,
        design_bank,
        selector="space_time",
        pattern=Pattern("Range against Doppler, and one filter's response", RadarMaps, radar_maps),
    ),
)
