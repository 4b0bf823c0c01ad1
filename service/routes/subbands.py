"""Subband designs, and their gain over direction and frequency."""

from typing import Any

from fastapi import APIRouter, Depends, Request, Response

from schemas.responses import SubbandJob, SubbandPage
from schemas.subbands import read_subbands
from service.problems import documented
from service.routes.jobs import add_lifecycle, add_submit, from_result, json, known_parameters
from steadybeam.plots.wideband import WidebandPattern, wideband_pattern
from steadybeam.wire.forms import decode_subbands

router = APIRouter(
    tags=["subband designs"], dependencies=[Depends(known_parameters)], responses=documented(401, 403, 422, 503)
)
add_submit(router, "/v1/subband-designs", "subband_design", SubbandJob, "Design per band, with filter taps")
add_lifecycle(router, "subband-designs", SubbandJob, SubbandPage)


@router.get(
    "/v1/subband-designs/{id}/pattern",
    summary="Gain over direction and frequency",
    response_model=WidebandPattern,
    responses=documented(404, 409),
)
async def subband_pattern(request: Request, id: str) -> Response:
    def pattern(document: Any, result: Any) -> WidebandPattern:
        return wideband_pattern(read_subbands(document).plan, decode_subbands(result).weights)

    return json(await from_result(request, "subband-designs", id, pattern))
