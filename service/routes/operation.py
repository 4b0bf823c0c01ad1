"""Health, readiness, workers and metrics."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from schemas.responses import Health, WorkerState
from service.problems import describe_errors, unavailable
from service.routes.jobs import backend_of, json
from worker.metrics import StoreCollector
from worker.submission import QueueFullError

router = APIRouter(tags=["operation"])


@router.get("/healthz", summary="The API is alive", openapi_extra={"security": []})
async def health() -> Health:
    return Health(status="ok")


@router.get(
    "/readyz",
    summary="The service can take work",
    responses=describe_errors(503),
    openapi_extra={"security": []},
)
async def readiness(request: Request) -> Health:
    backend = backend_of(request)
    if not any(worker["queue"] == "designs" for worker in await backend.run(backend.store.workers)):
        raise unavailable("no_worker", "no worker is warm yet; jobs are accepted and will wait")
    try:
        await backend.check_ready()
    except QueueFullError as error:
        raise unavailable("queue_full", str(error)) from None
    return Health(status="ok")


@router.get(
    "/v1/workers",
    summary="Live worker processes",
    response_model=list[WorkerState],
    responses=describe_errors(401, 403, 503),
)
async def workers(request: Request) -> Response:
    backend = backend_of(request)
    return json(await backend.run(backend.store.workers))


@router.get(
    "/metrics", summary="Prometheus metrics", response_class=PlainTextResponse, responses=describe_errors(401, 403, 503)
)
async def metrics(request: Request) -> Response:
    backend = backend_of(request)
    text = await backend.run(generate_latest, StoreCollector(backend.store))
    text += generate_latest(request.app.state.streams)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
