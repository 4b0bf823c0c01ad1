"""Batches and their streamed results."""

from typing import Annotated

from fastapi import Query, Request
from fastapi.responses import StreamingResponse

from schemas.requests import BatchRequest
from schemas.responses import Batch, BatchPage
from service.problems import describe_errors
from service.routes.jobs import add_lifecycle, add_submit, backend_of, create_router

_JSON_LINES = "application/x-ndjson"
_LINES = {"description": "One BatchItem per line", "content": {_JSON_LINES: {"schema": {"type": "string"}}}}

router = create_router("batches")
add_submit(router, "/v1/batches", "batch", BatchRequest, Batch, "Design many")
add_lifecycle(router, "batch", Batch, BatchPage)


@router.get(
    "/v1/batches/{id}/results",
    summary="Results as JSON Lines, in input order",
    response_class=StreamingResponse,
    responses={200: _LINES, **describe_errors(404, 409)},
)
async def results(
    request: Request, id: str, start: Annotated[int, Query(ge=0, description="The first index to send")] = 0
) -> StreamingResponse:
    """On a running batch the stream follows the work. It ends cleanly only after the last line."""
    backend = backend_of(request)
    await backend.get(id, "batches")
    lines = () if request.scope.get("head") else backend.lines(id, start)
    return StreamingResponse(lines, media_type=_JSON_LINES)
