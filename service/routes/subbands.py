"""Subband designs, and their gain over direction and frequency."""

import orjson
from fastapi import APIRouter, Depends, Request, Response

from schemas.responses import SubbandJob, SubbandPage
from schemas.subbands import read_subbands
from service.problems import Problem, documented
from service.routes.jobs import add_lifecycle, add_submit, backend_of, json, known_parameters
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
    backend = backend_of(request)
    job = (await backend.get(id, "subband-designs")).body

    def compute() -> WidebandPattern:
        if not (stored := job["result"] and backend.store.request(id)):
            raise Problem(409, "no_result", f"the design is {job['status']}, so it has no pattern")
        weights = decode_subbands(orjson.loads(orjson.dumps(job["result"]))).weights
        return wideband_pattern(read_subbands(orjson.loads(stored)).plan, weights)

    return json(await backend.run(compute, slow=True))
