"""Arrays that are stored by name and version."""

from typing import Annotated

from fastapi import Path, Query, Request, Response

from schemas import limits
from schemas.geometry import ARRAY_NAME
from schemas.responses import ArrayEntry, ArrayPage, StoredArrayEntry
from service.problems import Problem, describe_errors
from service.routes.jobs import backend_of, create_router, json, read_body

router = create_router("arrays")

_Name = Annotated[str, Path(pattern=ARRAY_NAME, description="Up to 64 letters, digits, dots, dashes and underscores")]
_BODY = {"required": True, "content": {"application/json": {"schema": {"type": "object"}}}}
_UNKNOWN = "no stored array has this name and version"


@router.get("/v1/arrays", summary="List the newest version of each", response_model=ArrayPage)
async def list_arrays(request: Request) -> Response:
    backend = backend_of(request)
    return json({"items": await backend.run(backend.submitter.arrays.list_newest)})


@router.put(
    "/v1/arrays/{name}",
    summary="Store an array as a new version",
    response_model=ArrayEntry,
    responses=describe_errors(400, 413, 415),
    openapi_extra={"requestBody": _BODY},
)
async def put_array(request: Request, name: _Name) -> Response:
    """The body is any array, or a calibration's result, or what GET gave."""
    backend = backend_of(request)
    return json(await backend.run(backend.submitter.put_array, name, await read_body(request), slow=True))


@router.get("/v1/arrays/{name}", summary="Read one", response_model=StoredArrayEntry, responses=describe_errors(404))
async def read_array(
    request: Request, name: _Name, version: Annotated[int | None, Query(ge=1, le=limits.ENTRIES)] = None
) -> Response:
    backend = backend_of(request)
    if (entry := await backend.run(backend.submitter.arrays.get, name, version)) is None:
        raise Problem(404, "not_found", _UNKNOWN)
    return json(entry)


@router.delete("/v1/arrays/{name}", summary="Delete all its versions", status_code=204, responses=describe_errors(404))
async def delete_array(request: Request, name: _Name) -> Response:
    backend = backend_of(request)
    if not await backend.run(backend.submitter.arrays.delete, name):
        raise Problem(404, "not_found", _UNKNOWN)
    return Response(status_code=204)
