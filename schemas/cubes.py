"""From a space-time design's document to its checked plan."""

import math
from typing import Any, NamedTuple

from schemas import estimates, limits
from schemas.reading import arguments_of, in_options, validated
from schemas.requests import SpaceTimeDesignRequest
from steadybeam.modes.space_time.plan import Plan, plan_of
from steadybeam.numerics.checks import at_most
from steadybeam.request import Request


class CubeOrder(NamedTuple):
    request: Request
    plan: Plan
    timeout_seconds: float | None
    estimate: estimates.Estimate


def read_cube(document: Any) -> CubeOrder:
    arguments = arguments_of(validated(SpaceTimeDesignRequest, document).arguments())
    space_time, timeout = arguments.pop("space_time"), arguments.pop("timeout_seconds", None)
    request = Request(**arguments)
    shape: Any = getattr(request.snapshots, "shape", ())
    at_most("snapshots", math.prod(shape), limits.ENTRIES, "values")
    estimates.check_size(request, "snapshots", shape[1] if len(shape) == 3 else 1)
    with in_options():
        plan = plan_of(request, space_time)
    return CubeOrder(request, plan, timeout, estimates.of_cube(request, plan))
