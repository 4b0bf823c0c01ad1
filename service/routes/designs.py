"""Designs, evaluations and their beampatterns."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response

from schemas.reading import Reader
from schemas.responses import Job, JobPage
from service.problems import documented
from service.routes.jobs import add_lifecycle, add_submit, backend_of, from_result, json, known_parameters
from steadybeam.plots.azimuth_cut import MOST_POINTS, AzimuthCut, cut
from steadybeam.wire.forms import decode_result

router = APIRouter(tags=["designs"], dependencies=[Depends(known_parameters)], responses=documented(401, 403, 422, 503))
add_submit(router, "/v1/designs", "design", Job, "Design weights")
add_submit(router, "/v1/evaluations", "evaluation", Job, "Report on given weights; the job is read as a design")
add_lifecycle(router, "designs", Job, JobPage)

_Azimuth = Annotated[float | None, Query(ge=-360, le=720)]


async def _cut(
    request: Request,
    id: str,
    from_deg: _Azimuth = None,
    to_deg: _Azimuth = None,
    points: Annotated[int | None, Query(ge=2, le=MOST_POINTS)] = None,
    elevation_deg: Annotated[float | None, Query(ge=-90, le=90, description="By default the first signal's")] = None,
) -> AzimuthCut:
    def pattern(document: Any, result: Any) -> AzimuthCut:
        order = Reader().read(document, "evaluation" if "weights" in document else "design")
        return cut(order.request, decode_result(result).weights, order.scene, from_deg, to_deg, points, elevation_deg)

    return await from_result(request, "designs", id, pattern)


@router.get(
    "/v1/designs/{id}/pattern", summary="The beampattern", response_model=AzimuthCut, responses=documented(404, 409)
)
async def pattern(found: Annotated[AzimuthCut, Depends(_cut)]) -> Response:
    return json(found)


@router.get(
    "/v1/designs/{id}/pattern.png",
    summary="The beampattern as a picture",
    response_class=Response,
    responses={200: {"content": {"image/png": {}}}, **documented(404, 409)},
)
async def pattern_picture(request: Request, found: Annotated[AzimuthCut, Depends(_cut)]) -> Response:
    def draw() -> bytes:
        from steadybeam.plots.picture import pattern_picture  # Matplotlib loads on first use, off the event loop

        return pattern_picture(found)

    return Response(await backend_of(request).run(draw, slow=True), media_type="image/png")
