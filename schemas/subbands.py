"""From a subband design's document to its checked plan."""

from typing import Any, NamedTuple

import numpy as np

from schemas import estimates
from schemas.reading import arguments_of, in_options, validated
from schemas.requests import SubbandDesignRequest
from steadybeam.modes.wideband.plan import Plan, channels_of
from steadybeam.request import Request


class SubbandOrder(NamedTuple):
    """The timeout is for one band."""

    plan: Plan
    timeout_seconds: float | None
    band: estimates.Estimate
    estimate: estimates.Estimate


def read_subbands(document: Any, surveying: bool = False) -> SubbandOrder:
    arguments = arguments_of(validated(SubbandDesignRequest, document).arguments())
    subbands, timeout = arguments.pop("subbands"), arguments.pop("timeout_seconds", None)
    request = Request(**arguments)
    field = "snapshots" if request.covariance is None else "covariance"
    shape = np.shape(getattr(request, field))
    stated = channels_of(request)
    estimates.check_size(request, field, stated if stated and stated in shape else shape[-1] if shape else 1)
    with in_options():
        plan = Plan(request, subbands, needs_signals=not surveying)
    return SubbandOrder(
        plan, timeout, *(estimates.of_wide_survey if surveying else estimates.of_subbands)(request, plan)
    )
