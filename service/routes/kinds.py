"""The routes of each kind of job, from its declaration."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Request, Response

from schemas.kinds import KINDS, KINDS_BY_NAME
from schemas.kinds.base import Pattern
from schemas.responses import model_job
from service.problems import describe_errors
from service.routes.jobs import add_lifecycle, add_submit, create_router, from_result, json
from steadybeam.jobs import JobKind


def create_routers() -> Iterator[APIRouter]:
    for kind in KINDS:
        job = kind.job
        if kind is not KINDS_BY_NAME[job.name]:
            continue
        router = create_router(job.collection.replace("-designs", " designs"))
        result: Any = job.result_type
        shown, paged = model_job(result, bool(kind.parts))
        add_submit(router, f"/v1/{job.route}", job.name, kind.request, shown, kind.summary)
        if job.read_as is None:
            add_lifecycle(router, job.name, shown, paged)
        if kind.pattern:
            _add_pattern(router, job, kind.pattern)
            _add_picture(router, job, kind.pattern)
        yield router


def _add_pattern(router: APIRouter, job: JobKind[..., Any], pattern: Pattern[Any]) -> None:
    @router.get(
        f"/v1/{job.collection}/{{id}}/pattern",
        name=f"{job.name.removesuffix('_design')}_pattern",
        summary=pattern.summary,
        response_model=pattern.model,
        responses=describe_errors(404, 409),
    )
    async def show(request: Request, id: str) -> Response:
        return json(await from_result(request, job.collection, id, pattern.compute))


def _add_picture(router: APIRouter, job: JobKind[..., Any], pattern: Pattern[Any]) -> None:
    def draw(plan: Any, result: Any) -> bytes:
        from steadybeam.plots.picture import draw_pattern  # Matplotlib loads on first use, off the event loop

        return draw_pattern(pattern.compute(plan, result), result, "png")

    @router.get(
        f"/v1/{job.collection}/{{id}}/pattern.png",
        name=f"{job.name}_picture",
        summary="The same as a picture",
        response_class=Response,
        responses={200: {"content": {"image/png": {}}}, **describe_errors(404, 409)},
    )
    async def show(request: Request, id: str) -> Response:
        return Response(await from_result(request, job.collection, id, draw), media_type="image/png")
