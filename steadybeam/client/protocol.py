"""The conversation with the service, without I/O. The two clients carry out the steps that these generators yield."""

import os
import random
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote

import httpx
import orjson
from numpy.typing import ArrayLike

from steadybeam.arrays.geometry import Array
from steadybeam.client.addresses import is_loopback
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError, SolverUnavailableError, SteadybeamError
from steadybeam.jobs import JobKind
from steadybeam.request import Options, Signal
from steadybeam.result import Result
from steadybeam.wire.requests import OPTIONS, encode_arguments, encode_geometry
from steadybeam.wire.results import decode_result

DEFAULT_URL = "http://127.0.0.1:8000"
_POLL_SECONDS = 30
_TRANSIENT = (429, 502, 503, 504)


class ServiceError(SteadybeamError):
    """The service refused the call or could not be reached. `status` is None if there was no answer."""

    def __init__(self, message: str, code: str = "unreachable", status: int | None = None) -> None:
        super().__init__(message)
        self.code, self.status = code, status


class JobError(SteadybeamError):
    """The job ended without weights. `code` is `timeout`, `worker_lost` or `cancelled`."""

    def __init__(self, message: str, code: str = "cancelled") -> None:
        super().__init__(message)
        self.code = code


class Design(Options, total=False):
    """The arguments of `design`, as one item of a batch or as its defaults."""

    covariance: ArrayLike | None
    signals: Sequence[Signal]


@dataclass(frozen=True)
class Batch:
    id: str
    status: str
    total: int
    succeeded: int
    failed: int


@dataclass(frozen=True)
class BatchItem:
    """Exactly one of `result` and `error` is set."""

    index: int
    result: Result | None
    error: SteadybeamError | None


class Call(NamedTuple):
    method: str
    url: str
    content: bytes | None = None
    headers: dict[str, str] | None = None


_Value = TypeVar("_Value")
# A conversation yields a call to make or seconds to sleep, and is sent the response or the failure.
Steps = Generator[Call | float, Any, _Value]


def read_outcome(job: Mapping[str, Any], result_type: type = Result) -> Any:
    """The result of an ended job or batch item, or the error that the local library would raise."""
    if job["status"] == "succeeded":
        return decode_result(result_type, job["result"])
    error = job["error"] or {"code": "cancelled", "message": "the job was cancelled"}
    if error["code"] == InfeasibleError.code:
        return InfeasibleError(error["message"], error["max_reliability"], error.get("ease_db"))
    for kind in (SolverUnavailableError, SolverFailedError):
        if error["code"] == kind.code:
            return kind(error["message"])
    return JobError(error["message"], error["code"])


def batch_item(line: bytes) -> BatchItem:
    body = orjson.loads(line)
    ended = read_outcome(body)
    return BatchItem(body["index"], ended, None) if isinstance(ended, Result) else BatchItem(body["index"], None, ended)


class Retries:
    """How long to pause after each failure in a row, until `patience` seconds have gone."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self.reset()

    def reset(self) -> None:
        self._pause, self._deadline = 0.05, 0.0

    def after(self, failure: httpx.Response | httpx.TransportError) -> float:
        """The pause before the next try. Raises the failure's error if there is to be none."""
        self._pause, self._deadline = min(2 * self._pause, 2), self._deadline or time.monotonic() + self._patience
        pause = self._pause * random.uniform(0.5, 1)
        if isinstance(failure, httpx.Response):
            error, transient = _refusal(failure), failure.status_code in _TRANSIENT
            asked = failure.headers.get("retry-after", "")
            pause += int(asked) if asked.isdecimal() else 0
        else:
            error = ServiceError(f"no answer from the service: {failure or type(failure).__name__}")
            transient = not isinstance(failure, httpx.UnsupportedProtocol) and "CERTIFICATE_VERIFY" not in str(failure)
        if not transient or time.monotonic() + pause > self._deadline:
            raise error
        return pause


def _refusal(response: httpx.Response) -> SteadybeamError:
    """A gateway may answer in the service's place, with anything at all."""
    problem, status = None, response.status_code
    if response.headers.get("content-type", "").startswith("application/problem+json"):
        with suppress(ValueError):
            problem = response.json()
    if not isinstance(problem, dict):
        problem = {}
    code = str(problem.get("code", "http_error"))
    match problem.get("errors"):
        case [{"field": str(field), "message": str(message)}, *_] if status == 422:
            error = InputError(field.removeprefix("options.").removeprefix("stream."), message)
            error.code = code
            return error
    return ServiceError(str(problem.get("detail") or f"HTTP {status} from {response.url.host}"), code, status)


class Protocol:
    def __init__(self, url: str, api_key: str | None, retry_seconds: float, timeout_seconds: float | None) -> None:
        try:
            host = httpx.URL(url).host
        except httpx.InvalidURL as error:
            raise InputError("url", f"is not the address of a service: {error}") from None
        key = api_key or os.environ.get("STEADYBEAM_API_KEY")
        self.connection: dict[str, Any] = {
            "base_url": url,
            "headers": {"Authorization": f"Bearer {key}".encode()} if key else {},
            # Checking a large batch may take minutes.
            "timeout": httpx.Timeout(600, connect=5),
        }
        if is_loopback(host):  # a proxy's loopback is another machine's
            self.connection["mounts"] = {f"all://[{host}]" if ":" in host else f"all://{host}": None}
        self.retry_seconds = retry_seconds
        self._timeout = {"timeout_seconds": timeout_seconds} if timeout_seconds is not None else {}

    def call(self, kind: JobKind[..., _Value], arguments: Mapping[str, Any]) -> Steps[_Value]:
        """A job from the arguments of its library call."""
        return self.run_job(
            kind, encode_arguments({**arguments, **self._timeout}, kind.parameters.keys() - {"options"})
        )

    def run_job(
        self, kind: JobKind[..., _Value], body: Mapping[str, Any], watch: Callable[[Any], object] | None = None
    ) -> Steps[_Value]:
        """Submit it and wait for the result. Raises the error with which the job ends.

        `watch` is shown the open job twice a second.
        """
        wait = 0.5 if watch else _POLL_SECONDS
        job = yield from self._post(f"/v1/{kind.route}?wait={wait}", body)
        while job["status"] in ("queued", "running"):
            if watch:
                watch(job)
            job = yield from self._ask(Call("GET", f"/v1/{kind.collection}/{job['id']}?wait={wait}"))
        ended: _Value = read_outcome(job, kind.result_type)
        if isinstance(ended, SteadybeamError):
            raise ended
        return ended

    def submit_batch(self, designs: Iterable[Design], defaults: Mapping[str, Any]) -> Steps[Batch]:
        shared = {**defaults, **self._timeout}
        # An item's `options` replace the defaults' as a whole, so one that sets any carries the rest along.
        options = {name: shared[name] for name in OPTIONS if name in shared}
        items = [
            encode_arguments({**options, **design} if design.keys() & set(OPTIONS) else design) for design in designs
        ]
        return (yield from self.post_batch({"defaults": encode_arguments(shared), "designs": items}))

    def post_batch(self, body: Mapping[str, Any]) -> Steps[Batch]:
        return decode_result(Batch, (yield from self._post("/v1/batches", body)))

    def batch(self, batch_id: str, wait: float) -> Steps[Batch]:
        return decode_result(Batch, (yield from self._ask(Call("GET", f"{batch_url(batch_id)}?wait={wait}"))))

    def cancel_batch(self, batch_id: str) -> Steps[Batch]:
        return decode_result(Batch, (yield from self._ask(Call("POST", f"{batch_url(batch_id)}/cancel"))))

    def put_array(self, name: str, array: Array) -> Steps[int]:
        entry = yield from self._ask(Call("PUT", _array_url(name), orjson.dumps(encode_geometry(array))))
        return int(entry["version"])

    def array(self, name: str, version: int | None) -> Steps[Any]:
        """The entry, with its array as JSON."""
        return (yield from self._ask(Call("GET", _array_url(name) + f"?version={version}" * (version is not None))))

    def arrays(self) -> Steps[dict[str, int]]:
        return {entry["name"]: entry["version"] for entry in (yield from self._ask(Call("GET", "/v1/arrays")))["items"]}

    def delete_array(self, name: str) -> Steps[None]:
        yield from self._ask(Call("DELETE", _array_url(name)))

    def _post(self, url: str, body: Mapping[str, Any]) -> Steps[Any]:
        """Every try carries the same key, so a lost answer cannot make a second job."""
        headers = {"Idempotency-Key": uuid.uuid4().hex, "Content-Type": "application/json"}
        return (yield from self._ask(Call("POST", url, orjson.dumps(body), headers)))

    def _ask(self, call: Call) -> Steps[Any]:
        retries = Retries(self.retry_seconds)
        while True:
            answer = yield call
            if isinstance(answer, httpx.Response) and answer.is_success:
                try:
                    return None if answer.status_code == 204 else orjson.loads(answer.content)
                except orjson.JSONDecodeError:
                    raise ServiceError(
                        f"{answer.url.host} is not a steadybeam service", "http_error", answer.status_code
                    ) from None
            yield retries.after(answer)


def _array_url(name: str) -> str:
    return f"/v1/arrays/{quote(name, safe='')}"


def batch_url(batch_id: str) -> str:
    return f"/v1/batches/{quote(batch_id, safe='')}"


class ResultStream:
    """A batch's result lines across broken connections. Only whole lines count, so none is lost or repeated."""

    def __init__(self, batch_id: str, start: int, patience: float) -> None:
        self._batch_id, self._next, self._partial = batch_id, start, b""
        self.retries = Retries(patience)

    def reopen(self) -> str:
        self._partial = b""
        return f"{batch_url(self._batch_id)}/results?start={self._next}"

    def feed(self, data: bytes) -> list[bytes]:
        *lines, self._partial = (self._partial + data).split(b"\n")
        self._next += len(lines)
        self.retries.reset()
        return lines
