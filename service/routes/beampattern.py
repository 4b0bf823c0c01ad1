"""The beampattern of a design or an evaluation."""

from typing import Annotated

from fastapi import Depends, Query, Request, Response

from schemas.kinds.designs import BeamPlan
from service.problems import describe_errors
from service.routes.jobs import (
    backend_of,
    create_router,
    from_result,
    json,
)
from steadybeam.plots.azimuth_cut import MOST_POINTS, AzimuthCut, cut_pattern
from steadybeam.result import Result

router = create_router("designs")

_Azimuth = Annotated[float | None, Query(ge=-360, le=720)]


async def _cut(
    request: Request,
    id: str,
    from_deg: _Azimuth = None,
    to_deg: _Azimuth = None,
    points: Annotated[int | None, Query(ge=2, le=MOST_POINTS)] = None,
    elevation_deg: Annotated[float | None, Query(ge=-90, le=90, description="By default the first signal's")] = None,
) -> AzimuthCut:
    def pattern(plan: BeamPlan, result: Result) -> AzimuthCut:
        return cut_pattern(plan.request, result.weights, plan.inputs, from_deg, to_deg, points, elevation_deg)

    return await from_result(request, "designs", id, pattern)


@router.get(
    "/v1/designs/{id}/pattern",
    summary="The beampattern",
    response_model=AzimuthCut,
    responses=describe_errors(404, 409),
)
async def pattern(found: Annotated[AzimuthCut, Depends(_cut)]) -> Response:
    return json(found)


@router.get(
    "/v1/designs/{id}/pattern.png",
    summary="The beampattern as a picture",
    response_class=Response,
    responses={200: {"content": {"image/png": {}}}, **describe_errors(404, 409)},
)
async def pattern_picture(request: Request, found: Annotated[AzimuthCut, Depends(_cut)]) -> Response:
    def draw() -> bytes:
        from steadybeam.plots.picture import pattern_picture  # Matplotlib loads on first use, off the event loop

        return pattern_picture(found)

    return Response(await backend_of(request).run(draw, slow=True), media_type="image/png")
