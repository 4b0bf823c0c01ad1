"""Space-time designs, and their pictures."""

import orjson
from fastapi import APIRouter, Depends, Request, Response

from schemas.cubes import read_cube
from schemas.responses import SpaceTimeJob, SpaceTimePage
from service.problems import Problem, documented
from service.routes.jobs import add_lifecycle, add_submit, backend_of, json, known_parameters
from steadybeam.plots.range_doppler import RadarMaps, radar_maps
from steadybeam.wire.forms import decode_space_time

router = APIRouter(
    tags=["space-time designs"], dependencies=[Depends(known_parameters)], responses=documented(401, 403, 422, 503)
)
add_submit(router, "/v1/space-time-designs", "space_time_design", SpaceTimeJob, "Design filters for a radar's cube")
add_lifecycle(router, "space-time-designs", SpaceTimeJob, SpaceTimePage)


@router.get(
    "/v1/space-time-designs/{id}/pattern",
    summary="Range against Doppler, and one filter's response",
    response_model=RadarMaps,
    responses=documented(404, 409),
)
async def space_time_pattern(request: Request, id: str) -> Response:
    backend = backend_of(request)
    job = (await backend.get(id, "space-time-designs")).body

    def compute() -> RadarMaps:
        if not (stored := job["result"] and backend.store.request(id)):
            raise Problem(409, "no_result", f"the design is {job['status']}, so it has no pattern")
        result = decode_space_time(orjson.loads(orjson.dumps(job["result"])))
        return radar_maps(read_cube(orjson.loads(stored)).plan, result)

    return json(await backend.run(compute, slow=True))
