"""Designs and surveys over the bands of a record or a stack."""

from functools import partial
from typing import Annotated, Any

import numpy as np

import steadybeam as sb
from schemas import estimates
from schemas.arrays import Numbers, Stack
from schemas.base import Wire, limit_count
from schemas.estimates import JobCost
from schemas.kinds.base import Kind, Parts, Pattern
from schemas.requests import DesignRequest
from steadybeam.modes.survey import SURVEY
from steadybeam.modes.wideband.bands import design_band, match_beam
from steadybeam.modes.wideband.designs import SUBBAND_DESIGN, join_bands
from steadybeam.modes.wideband.directions import MOST_SURVEYED, survey_bands
from steadybeam.modes.wideband.grid import MOST_BANDS
from steadybeam.modes.wideband.plan import BandPlan, count_band_channels
from steadybeam.modes.wideband.taps import count_taps
from steadybeam.plots.wideband import WidebandPattern, wideband_pattern
from steadybeam.request import Request


class Subbands(Wire):
    """`count` and `sample_rate_hz` for a time record, or `frequencies_hz` for data that is already in bands."""

    builds = sb.Subbands
    count: Annotated[int, limit_count(MOST_BANDS)] | None = None
    sample_rate_hz: float | None = None
    from_hz: float | None = None
    """An absolute frequency. By default the bands cover all that the record holds."""
    to_hz: float | None = None
    frequencies_hz: Numbers | None = None
    real: bool | None = None
    """Whether the record was real, if its bands' covariances come in its place."""
    bundle: Annotated[int, limit_count(MOST_BANDS)] | None = None
    """This many neighbouring bands of a stack pool their pilots and data."""
    channel_delays: Numbers | None = None
    """How late each channel of a time record is, in samples. The taps take that out."""


class SubbandDesignRequest(DesignRequest):
    """Steering vectors, calibration rows, pilots and channel gains may have a first axis of bands."""

    subbands: Subbands
    covariance: Stack | None = None
    """F × M × M."""
    snapshots: Stack | None = None
    """A time record, K × M, or with `frequencies_hz` F × K × M."""


class WidebandSurveyRequest(SubbandDesignRequest):
    """A survey with `subbands` finds directions in all the bands together."""


def _plan_bands(subbands: sb.Subbands, needs_signals: bool = True, **fields: Any) -> BandPlan:
    request = Request(**fields)
    field = "snapshots" if request.covariance is None else "covariance"
    shape, stated = np.shape(getattr(request, field)), count_band_channels(request)
    estimates.check_size(request, field, stated if stated and stated in shape else shape[-1] if shape else 1)
    return BandPlan(request, subbands, needs_signals)


def _estimate_band(plan: BandPlan) -> JobCost:
    return estimates.estimate_beam(plan.requests.request, plan.typical)


def _estimate_bands(plan: BandPlan) -> JobCost:
    """Each band is stored by itself, and again in the whole."""
    band, elements = _estimate_band(plan), plan.typical.spec.channels.total
    taps = count_taps(plan.grid.sampling, plan.count) if plan.grid.sampling else 0
    whole = plan.count * band.result_bytes + estimates.WRITTEN * (taps + plan.count) * elements
    memory = band.memory_bytes + estimates.NUMBER * 4 * plan.data.covariances.size + 4 * whole
    joining = JobCost(plan.count * (1e-3 + 1e-9 * elements**3) + 2e-6 * taps * elements, memory, whole, whole)
    return band.times(plan.count).then(joining).admit("subbands")


def _estimate_survey(plan: BandPlan) -> JobCost:
    band, elements = estimates.estimate_survey(plan.requests.request, plan.typical), plan.typical.spec.channels.total
    seconds = min(plan.count, MOST_SURVEYED) * (estimates.estimate_source_seconds(elements, 0) + 1e-3 * elements)
    return band.then(JobCost(seconds, estimates.NUMBER * (2 * plan.data.covariances.size + 200_000 * elements), 0, 0))


_BANDS: Parts[BandPlan] = Parts(
    unit="band",
    result_type=sb.Band,
    count=lambda plan: plan.count,
    estimate=_estimate_band,
    prepare=BandPlan.prepare,
    run=design_band,
    fall_back=lambda plan, band, cause: match_beam(plan, band, "failed", cause),
    join=join_bands,
)
KINDS = (
    Kind(
        SUBBAND_DESIGN,
        "Design per band, with filter taps",
        SubbandDesignRequest,
        _plan_bands,
        _estimate_bands,
        _BANDS.run_all,
        selector="subbands",
        label=lambda plan: "taps",
        parts=_BANDS,
        pattern=Pattern("Gain over direction and frequency", WidebandPattern, wideband_pattern),
    ),
    Kind(
        SURVEY,
        "See what is in all bands together",
        WidebandSurveyRequest,
        partial(_plan_bands, needs_signals=False),
        _estimate_survey,
        survey_bands,
        command="survey",
        selector="subbands",
    ),
)
