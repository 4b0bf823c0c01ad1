"""Every HTTP error, as RFC 9457 problem details with a stable code."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import orjson
import redis
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from schemas.errors import InputErrors
from steadybeam.errors import InputError, SteadybeamError
from worker.records import NewerFormatError
from worker.submission import QueueFullError, StoreFullError

MEDIA_TYPE = "application/problem+json"


class Problem(Exception):
    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        headers: Mapping[str, str] | None = None,
        errors: Sequence[InputError] = (),
        extra: Mapping[str, Any] | None = None,
    ) -> None:
        self.status, self.code, self.detail, self.headers, self.errors = status, code, detail, headers, errors
        self.extra = extra or {}

    def body(self) -> dict[str, Any]:
        body: dict[str, Any] = {"type": "about:blank", "title": HTTPStatus(self.status).phrase, "status": self.status}
        body |= {"code": self.code, "detail": self.detail, **self.extra}
        if self.errors:
            body["errors"] = [{"field": error.field or "body", "message": error.message} for error in self.errors]
        return body

    def response(self) -> Response:
        return Response(orjson.dumps(self.body()), self.status, self.headers, MEDIA_TYPE)


def unavailable(code: str, detail: str, seconds: int = 1) -> Problem:
    return Problem(503, code, detail, {"Retry-After": str(seconds)})


def as_problem(error: Exception) -> Problem:
    if isinstance(error, RequestValidationError):
        error = InputErrors([InputError(str(item["loc"][-1]), item["msg"]) for item in error.errors()])
    match error:
        case Problem():
            return error
        case InputError():
            return Problem(422, error.code, str(error), errors=getattr(error, "errors", [error]))
        case SteadybeamError():
            return Problem(422, error.code, str(error))
        case HTTPException():
            return Problem(error.status_code, HTTPStatus(error.status_code).name.lower(), error.detail, error.headers)
        case ClientDisconnect():
            return Problem(400, "incomplete_body", "the connection closed before the whole body had arrived")
        case QueueFullError():
            return Problem(429, "queue_full", str(error), {"Retry-After": "1"})
        case NewerFormatError():
            return Problem(409, "newer_format", str(error))
        case StoreFullError():
            return unavailable("store_full", str(error), 30)
        case redis.RedisError() if isinstance(error, redis.OutOfMemoryError) or "MISCONF" in str(error):
            return unavailable("store_full", "the job store is out of memory or disk space", 30)
        case redis.RedisError():
            return unavailable("store_unavailable", "the job store is away or refuses us; accepted jobs will still end")
    return Problem(500, "internal_error", "the service failed; its log has the cause")


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        return as_problem(error).response()

    for kind in (
        Problem, InputError, RequestValidationError, HTTPException, ClientDisconnect, QueueFullError, NewerFormatError,
        StoreFullError, redis.RedisError, Exception,
    ):  # fmt: skip
        app.add_exception_handler(kind, handle)


def describe_errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """OpenAPI entries for these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}
