"""Space-time designs, and their pictures."""

from typing import Any

from fastapi import APIRouter, Depends, Request, Response

from schemas.cubes import read_cube
from schemas.responses import SpaceTimeJob, SpaceTimePage
from service.problems import documented
from service.routes.jobs import add_lifecycle, add_submit, from_result, json, known_parameters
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
    def maps(document: Any, result: Any) -> RadarMaps:
        return radar_maps(read_cube(document).plan, decode_space_time(result))

    return json(await from_result(request, "space-time-designs", id, maps))
