"""What all kinds of job share: submit, list, read, cancel and delete."""

import re
from collections.abc import Callable
from typing import Annotated, Any, TypeVar
from urllib.request import parse_http_list

import orjson
from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from schemas import limits
from schemas.kinds import read_job
from schemas.responses import Status
from service import bodies
from service.backend import Backend
from service.problems import Problem, describe_errors
from steadybeam.errors import InputError
from steadybeam.numerics.checks import nearest
from steadybeam.wire.results import decode_result
from worker import records
from worker.records import COLLECTIONS, ID_PATTERN

Wait = Annotated[float, Query(ge=0, le=limits.WAIT_SECONDS, description="Seconds to wait for the job to end")]
_PREFERRED_WAIT = re.compile(r'wait\s*=\s*"?(\d+(?:\.\d+)?)', re.IGNORECASE | re.ASCII)
_Label = Annotated[str, Field(pattern=":")]
_Value = TypeVar("_Value")
_LONGEST_KEY = 255
_HEADERS = {
    "Idempotency-Key": "A repeat with the same key and body returns the same job",
    "Prefer": "`wait=S` does the same as `?wait=S`",
}


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


def json(body: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(body, option=orjson.OPT_UTC_Z), status, headers, "application/json")


async def known_parameters(request: Request) -> None:
    """Refuse a mistyped query parameter, whose default would silently answer another question."""
    described = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
    known = [item["name"] for item in described.get("parameters", ()) if item["in"] == "query"]
    for name in request.query_params:
        if name not in known and name != "_":  # browsers' libraries add _ to defeat caches
            hint = f'the nearest is "{nearest(name, known)}"' if known else "this route takes none"
            raise InputError(name[:60], f"is not a known query parameter; {hint}")


def _patience(request: Request, wait: float) -> float:
    """By RFC 7240 several Prefer headers are one list, and the first `wait` in it counts."""
    preferences = parse_http_list(",".join(request.headers.getlist("prefer")))
    preferred = next(filter(None, map(_PREFERRED_WAIT.match, preferences)), None)
    return wait or (min(float(preferred[1]), limits.WAIT_SECONDS) if preferred else 0)


async def read_body(request: Request) -> bytes:
    backend, codings = backend_of(request), bodies.codings(request)
    data = await bodies.receive(request, backend.settings.max_body_mb)
    return await backend.run(bodies.inflate, data, codings, backend.settings.max_body_mb) if codings else data


def create_router(tag: str) -> APIRouter:
    return APIRouter(
        tags=[tag], dependencies=[Depends(known_parameters)], responses=describe_errors(401, 403, 422, 503)
    )


def add_submit(
    router: APIRouter, path: str, kind: str, body: type[BaseModel], shown: type[BaseModel], summary: str
) -> None:
    """The body is read here and not by FastAPI, which would parse it on the event loop, as UTF-8 JSON only."""
    schema = {"$ref": f"#/components/schemas/{body.__name__}"}
    described = {
        "requestBody": {"required": True, "content": {"application/json": {"schema": schema}}},
        "parameters": [
            {"name": name, "in": "header", "description": text, "schema": {"type": "string"}}
            for name, text in _HEADERS.items()
        ],
    }
    responses = {200: {"model": shown, "description": "Ended within the wait"}, **describe_errors(400, 413, 415, 429)}

    @router.post(
        path, name=f"submit_{kind}", summary=summary, status_code=202, response_model=shown,
        response_description="Accepted", responses=responses, openapi_extra=described,
    )  # fmt: skip
    async def submit(request: Request, wait: Wait = 0) -> Response:
        backend, key = backend_of(request), request.headers.get("idempotency-key")
        if key is not None and not 0 < len(key) <= _LONGEST_KEY:
            raise InputError("Idempotency-Key", f"must have 1 to {_LONGEST_KEY} characters")
        patience = _patience(request, wait)
        record = await backend.submit(kind, await read_body(request), key, patience)
        location = {"Location": f"/v1/{record.collection}/{record.body['id']}"}
        return json(record.body, 200 if record.ended and patience else 202, location)


def add_lifecycle(router: APIRouter, kind: str, shown: type[BaseModel], paged: type[BaseModel]) -> None:
    collection = COLLECTIONS[kind.encode()]
    one, missing, noun = f"/v1/{collection}/{{id}}", describe_errors(404, 409), collection.replace("-", "_")

    @router.get(f"/v1/{collection}", name=f"list_{noun}", summary="List, newest first", response_model=paged)
    async def page(
        request: Request,
        status: Status | None = None,
        limit: Annotated[int, Query(ge=1, le=200)] = 50,
        cursor: Annotated[str | None, Query(pattern=ID_PATTERN, description="`next_cursor` of the page before")] = None,
        label: Annotated[
            list[_Label] | None, Query(description="Only jobs with this key:value. Repeat for more")
        ] = None,
    ) -> Response:
        backend = backend_of(request)
        found, following = await backend.run(backend.store.page, kind, status, cursor, limit, label or ())
        return json({"items": [record.body for record in found], "next_cursor": following})

    @router.get(one, name=f"read_{noun}", summary="Read, or wait for the end", response_model=shown, responses=missing)
    async def read(request: Request, id: str, wait: Wait = 0) -> Response:
        return json((await backend_of(request).get(id, collection, _patience(request, wait))).body)

    @router.get(f"{one}/request", name=f"read_{noun}_request", summary="Its request, to post again", responses=missing)
    async def read_request(request: Request, id: str) -> Response:
        """A stored array is written out, so the same weights follow whatever has become of its name."""
        backend = backend_of(request)
        await backend.get(id, collection)
        if (posted := await backend.run(backend.store.read_posted, id)) is None:
            raise Problem(404, "not_found", "the release that accepted this job did not keep its request")
        return Response(posted, media_type="application/json")

    @router.post(f"{one}/cancel", name=f"cancel_{noun}", summary="Stop it", response_model=shown, responses=missing)
    async def cancel(request: Request, id: str) -> Response:
        """A job that has already ended stays as it is."""
        backend = backend_of(request)
        await backend.get(id, collection)
        await backend.run(backend.store.call, "cancel", id)
        return json((await backend.get(id, collection)).body)

    @router.delete(one, name=f"delete_{noun}", summary="Stop and forget it", status_code=204, responses=missing)
    async def delete(request: Request, id: str) -> Response:
        backend = backend_of(request)
        await backend.get(id, collection)
        await backend.run(backend.store.call, "delete", id)
        return Response(status_code=204)


async def from_result(request: Request, collection: str, job_id: str, work: Callable[[Any, Any], _Value]) -> _Value:
    """What `work` makes of a job's plan and its result, off the event loop."""
    backend = backend_of(request)
    job = (await backend.get(job_id, collection)).body

    def compute() -> _Value:
        name, stored = backend.store.redis.hmget(records.key(job_id), ["kind", "request"])
        if not (job["result"] and stored):
            raise Problem(409, "no_result", f"the design is {job['status']}, so it has no pattern")
        order = read_job(name.decode(), orjson.loads(stored))
        return work(order.plan, decode_result(order.kind.job.result_type, orjson.loads(orjson.dumps(job["result"]))))

    return await backend.run(compute, slow=True)
