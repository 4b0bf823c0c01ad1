"""The WebSocket at /v1/streams: its limits, the mailbox in which the newest frame wins, and its metrics."""

import asyncio
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress

import orjson
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Receive, Scope, Send

from service.problems import Problem, as_problem
from service.settings import Settings
from service.streams.session import Session
from steadybeam.errors import LimitError, SteadybeamError
from worker import logs
from worker.arrays import ArrayShelf

PATH = "/v1/streams"
_MOST_WAITING, _FAREWELL_SECONDS = 8, 1
# WebSocket close codes.
_NORMAL, _REFUSED, _TRY_LATER = 1000, 1008, 1013


class Streams(Collector):
    """The streams of this process."""

    def __init__(self, settings: Settings, arrays: ArrayShelf) -> None:
        self.arrays = arrays
        self.settings, self.sessions, self.outcomes = settings, dict[str, Session](), Counter[str]()
        self._reserving = threading.Lock()

    def reserve(self, session: Session, size: int) -> None:
        """Any thread may ask."""
        with self._reserving:
            others = sum(each.memory_bytes for each in list(self.sessions.values()) if each is not session)
            needs, budget = f"the stream needs {size / 1e6:.0f} MB", self.settings.stream_memory_mb * 1e6
            if size > budget:
                raise LimitError("body", f"{needs}, and all together may have {budget / 1e6:.0f} (--stream-memory-mb)")
            if others + size > budget:
                detail = f"{needs}, and others hold {others / 1e6:.0f} of {budget / 1e6:.0f} (--stream-memory-mb)"
                raise Problem(429, "too_many_streams", detail)
            session.memory_bytes = size

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("steadybeam_streams", "Open streams in this API process", len(self.sessions))
        frames = CounterMetricFamily("steadybeam_stream_frames", "Frames in this API process", labels=["outcome"])
        for outcome, count in ({"succeeded": 0, "skipped": 0} | self.outcomes).items():
            frames.add_metric([outcome], count)
        yield frames


class Endpoint:
    """Plain ASGI in front of the routes, so that a frame passes through nothing else."""

    def __init__(self, app: ASGIApp, streams: Streams) -> None:
        self._app, self._streams = app, streams

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            return await self._app(scope, receive, send)
        if scope["path"] != PATH:
            return await Problem(404, "not_found", f"the only WebSocket is {PATH}").response()(scope, receive, send)
        await receive()
        with suppress(OSError):  # the client has gone, or reads nothing
            await send({"type": "websocket.accept"})
            await _Connection(self._streams, receive, send).run()
        return None


class _Connection:
    def __init__(self, streams: Streams, receive: Receive, send: Send) -> None:
        self._streams, self._receive, self._send = streams, receive, send
        self._session, self._waiting = Session(streams.reserve, streams.arrays), deque[bytes | str | None]()
        self._arrived, self._taken = asyncio.Event(), asyncio.Event()
        self._active = time.monotonic()

    async def run(self) -> None:
        session, sessions, most = self._session, self._streams.sessions, self._streams.settings.max_streams
        if len(sessions) >= most:
            detail = f"{most} streams are open, which is the limit (--max-streams)"
            return await self._refuse(Problem(429, "too_many_streams", detail), _TRY_LATER)
        sessions[session.id] = session
        helpers = [asyncio.create_task(self._read())]
        try:
            async with asyncio.timeout(None) as idle:
                helpers.append(asyncio.create_task(self._watch(idle)))
                await self._answer()
        except TimeoutError:
            detail = f"it was idle for {self._streams.settings.stream_idle_seconds:g} s (--stream-idle-seconds)"
            await self._refuse(Problem(408, "idle_timeout", detail), _NORMAL)
        except Problem as problem:
            await self._refuse(problem, _TRY_LATER if problem.status == 429 else _REFUSED)
        except SteadybeamError as error:
            await self._refuse(as_problem(error), _REFUSED)
        finally:
            for helper in helpers:
                helper.cancel()
            del sessions[session.id]
            session.close()
            logs.info("stream ended", stream=session.id, frames=session.frames, skipped=session.skipped)
        return None

    async def _answer(self) -> None:
        while True:
            while not self._waiting:
                self._arrived.clear()
                await self._arrived.wait()
            message, self._active = self._waiting.popleft(), float("inf")
            self._taken.set()
            if message is None:
                return
            if isinstance(message, str):
                event = {"type": "websocket.send", "text": (await self._session.text(message)).decode()}
                self._active = time.monotonic()
                await self._send(event)
                continue
            answer, outcome = await self._session.frame(message)
            self._streams.outcomes[outcome] += 1
            self._active = time.monotonic()
            await self._send({"type": "websocket.send", "bytes": answer})

    async def _read(self) -> None:
        """A frame replaces one that is still waiting. Text keeps its place among them."""
        while (event := await self._receive())["type"] == "websocket.receive":
            message = event["text"] if event.get("bytes") is None else event["bytes"]
            if isinstance(message, bytes) and self._waiting and isinstance(self._waiting[-1], bytes):
                self._waiting.pop()
                self._session.skipped += 1
                self._streams.outcomes["skipped"] += 1
            self._waiting.append(message)
            self._arrived.set()
            while len(self._waiting) >= _MOST_WAITING:
                self._taken.clear()
                await self._taken.wait()
        self._session.abandon()
        self._waiting.clear()
        self._waiting.append(None)
        self._arrived.set()

    async def _watch(self, idle: asyncio.Timeout) -> None:
        """A client that neither sends nor reads is idle. Time spent solving is not."""
        patience = self._streams.settings.stream_idle_seconds
        while (left := self._active + patience - time.monotonic()) > 0:
            await asyncio.sleep(min(left, patience))
        idle.reschedule(0)

    async def _refuse(self, problem: Problem, code: int) -> None:
        async with asyncio.timeout(_FAREWELL_SECONDS):
            await self._send({"type": "websocket.send", "text": orjson.dumps(problem.body()).decode()})
            await self._send({"type": "websocket.close", "code": code, "reason": problem.code})
