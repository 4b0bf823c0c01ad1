"""From a subband design's document to its checked plan."""

from typing import Any, NamedTuple

import numpy as np

from schemas import limits
from schemas.reading import arguments_of, validated
from schemas.requests import SubbandDesignRequest
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.request import Request
from steadybeam.wideband.plan import Plan
from steadybeam.wire.forms import OPTIONS


class SubbandOrder(NamedTuple):
    """The timeout and the estimate are for one band."""

    plan: Plan
    timeout_seconds: float | None
    estimated_seconds: float


def read_subbands(document: Any) -> SubbandOrder:
    arguments = arguments_of(validated(SubbandDesignRequest, document).arguments())
    subbands, timeout = arguments.pop("subbands"), arguments.pop("timeout_seconds", None)
    request = Request(**arguments)
    field = "snapshots" if request.covariance is None else "covariance"
    shape = np.shape(getattr(request, field))
    limits.check_size(request, field, min(shape) if len(shape) == 2 else shape[-1] if shape else 1)
    try:
        plan = Plan(request, subbands)
    except InputError as error:
        raise error.inside("options") if error.field in OPTIONS else error from None
    seconds = limits.checked_seconds(request, plan.typical)
    checks.at_most("subbands", seconds * plan.count, limits.WORK, "estimated core-seconds of work")
    return SubbandOrder(plan, timeout, seconds)
