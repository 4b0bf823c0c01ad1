"""A stream's side of the conversation with the service, without I/O."""

from collections.abc import Generator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import httpx
import numpy as np
import orjson
from numpy.typing import ArrayLike
from websockets.exceptions import ConnectionClosed, InvalidStatus, InvalidURI

from steadybeam.arrays.attitude import build_rotation
from steadybeam.client.addresses import is_loopback
from steadybeam.client.protocol import Protocol, Retries, ServiceError, read_outcome
from steadybeam.errors import InfeasibleError, InputError
from steadybeam.numerics import checks
from steadybeam.result import BeamsResult, Result
from steadybeam.wire import frames
from steadybeam.wire.frames import StreamAnswer
from steadybeam.wire.requests import OPTIONS, encode_arguments
from steadybeam.wire.results import decode_result

_Value = TypeVar("_Value")
# A conversation yields None to connect anew, a message to exchange, or seconds to sleep. It is sent the reply.
Steps = Generator[bytes | str | float | None, Any, _Value]
_SETTINGS, _TOO_BIG = {"frames": "covariance", "dtype": "complex64", "forgetting": 0}, 1009


# These are sent only once they are named, so that an earlier service still takes the request.
_SWITCHES = ("separate", "attitude")


class Conversation:
    def __init__(self, protocol: Protocol, arguments: Mapping[str, Any]) -> None:
        url = httpx.URL(protocol.connection["base_url"])
        self.url = str(
            url.copy_with(scheme=url.scheme.replace("http", "ws"), path=f"{url.path.rstrip('/')}/v1/streams")
        )
        # A header holds bytes, and the service compares the key's UTF-8.
        headers = {name: value.decode("latin-1") for name, value in protocol.connection["headers"].items()}
        self.options: dict[str, Any] = {"additional_headers": headers, "compression": None, "max_size": None}
        self.options |= {"open_timeout": 5, "close_timeout": 1, "proxy": None if is_loopback(url.host) else True}
        self._patience, self._arguments = protocol.retry_seconds, {**_SETTINGS, **arguments}
        self._elements, self._sequence, self._is_open = 0, 0, False
        self._connections = self._answered_on = 0

    def change(self, fields: Mapping[str, Any]) -> Steps[None]:
        """After a refusal the stream opens again as it was, but without its R."""
        arguments = {**self._arguments, **fields}
        if self._is_open:
            names = {*fields, *_SETTINGS, *_SWITCHES, *(OPTIONS if fields.keys() & set(OPTIONS) else ())}
            message = _request({name: value for name, value in arguments.items() if name in names})
        else:
            message = _request(arguments)
        self._elements = orjson.loads((yield from self._exchange(message, opening=not fields)))["elements"]
        self._arguments = arguments

    def update(self, frame: ArrayLike, attitude_deg: ArrayLike | None = None) -> Steps[StreamAnswer]:
        dtype, field = (checks.keyword(self._arguments[name]) for name in ("dtype", "frames"))
        try:
            values = np.ascontiguousarray(np.ma.filled(frame, np.nan), frames.DTYPES[dtype])
        except (TypeError, ValueError):
            raise InputError(field, "must be a rectangular array of numbers") from None
        if values.shape[-1] != self._elements or values.ndim > 2:
            raise InputError(field, f"must have {self._elements} columns, but has shape {checks.shape_of(values)}")
        if field == "covariance" and values.size != self._elements**2:
            shape = f"{self._elements} × {self._elements}, not {checks.shape_of(values)}"
            raise InputError(field, f'must be {shape}: to send snapshots, open the stream with frames="snapshots"')
        attitude = self._pack_attitude(attitude_deg)
        self._sequence += 1
        reply = yield from self._exchange(frames.SEQUENCE.pack(self._sequence) + attitude + values.tobytes())
        if frames.HEAD.unpack_from(reply)[1] != frames.SUCCESS:
            yield from self.report()
        beams = len(self._arguments["signals"]) if self._arguments.get("separate") else None
        answer = frames.decode_answer(reply, dtype, self._elements, beams)
        has_lost, self._answered_on = self._answered_on not in (0, self._connections), self._connections
        return replace(answer, flags=answer.flags | frames.RESTARTED) if has_lost else answer

    def report(self) -> Steps[Any]:
        body = orjson.loads((yield from self._exchange('{"report": true}')))
        if (error := body.get("error")) is None:
            return decode_result(BeamsResult if "beams" in body else Result, body)
        if error["code"] == InputError.code:
            raise InputError(*error["message"].split(": ", 1))
        raise read_outcome({"status": "failed", "error": error})

    def _pack_attitude(self, attitude_deg: ArrayLike | None) -> bytes:
        if (attitude_deg is not None) != bool(self._arguments.get("attitude")):
            raise InputError("attitude_deg", "goes with every frame of a stream that has attitude=True, and no other")
        if attitude_deg is None:
            return b""
        build_rotation(attitude_deg)
        return frames.ATTITUDE.pack(*np.ravel(attitude_deg))

    def _exchange(self, message: bytes | str, opening: bool = False) -> Steps[Any]:
        retries = None
        while True:
            reply, was_open, self._is_open = None, self._is_open, False  # an interrupted exchange leaves it closed
            self._connections += not was_open
            if not was_open and (reply := (yield None)) is None and not opening:
                reply = yield _request(self._arguments)
                reply = reply if _failure(reply) else None
            reply = (yield message) if reply is None else reply
            if (failure := _failure(reply)) is None:
                self._is_open = True
                return reply
            retries = retries or Retries(self._patience)
            idle = isinstance(failure, httpx.Response) and failure.status_code == 408
            self._is_open = isinstance(failure, httpx.Response) and failure.status_code == 409
            yield 0.0 if idle and was_open else retries.after(failure)


def _request(arguments: Mapping[str, Any]) -> str:
    settings = {name: value for name, value in arguments.items() if name in (*_SETTINGS, *_SWITCHES)}
    body = encode_arguments({name: value for name, value in arguments.items() if name not in settings})
    return orjson.dumps(body | {"stream": settings}).decode()


def _failure(reply: object) -> httpx.Response | httpx.TransportError | None:
    """In the terms of HTTP, so that the same rules say what is tried again. Raises what never is."""
    problem_type = {"content-type": "application/problem+json"}
    if isinstance(reply, str) and "code" in (problem := orjson.loads(reply)):
        if problem["code"] == InfeasibleError.code:
            raise InfeasibleError(problem["detail"], problem.get("max_reliability"), problem.get("ease_db"))
        return httpx.Response(problem["status"], headers=problem_type, content=reply)
    if isinstance(reply, InvalidStatus):
        refusal, request = reply.response, httpx.Request("GET", "ws://service")
        headers = list(refusal.headers.raw_items())
        return httpx.Response(refusal.status_code, headers=headers, content=bytes(refusal.body), request=request)
    if isinstance(reply, ConnectionClosed) and reply.rcvd and reply.rcvd.code == _TOO_BIG:
        raise ServiceError("the message is over the service's size limit (--max-body-mb)", "body_too_large", 413)
    if isinstance(reply, InvalidURI):
        raise InputError("url", f"is not the address of a service: {reply}")
    return httpx.TransportError(str(reply) or type(reply).__name__) if isinstance(reply, Exception) else None
