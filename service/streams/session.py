"""One stream's state, and its answer to each message."""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import orjson

from schemas.streams import Opened, read_stream
from service.problems import Problem
from steadybeam.arrays.sky import build_sky
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError, SteadybeamError
from steadybeam.numerics import interruption
from steadybeam.result import BeamsResult, Result
from steadybeam.solvers import compilation
from steadybeam.weights.design import require_feasible
from steadybeam.wire import documents, frames
from steadybeam.wire.results import encode_error, encode_result
from worker import logs, records
from worker.arrays import ArrayShelf

_Value = TypeVar("_Value")
# A frame is solved on the event loop if it is this small and the last was this quick, because the way to a thread and
# back would cost as much again.
_SMALL_BYTES, _FEW_ELEMENTS, _QUICK_SECONDS = 1 << 16, 32, 0.003
# Any frame may have to search the sky, whose grid must then have no more entries than this.
_SMALL_SKY = 100_000
# A request that is estimated to take less than this is tried at once.
_TRIAL_SECONDS = 10


class Session:
    def __init__(self, reserve: Callable[["Session", int], None], arrays: ArrayShelf) -> None:
        self._arrays = arrays
        self.memory_bytes, self._reserve, self._gone = 0, partial(reserve, self), threading.Event()
        self.id, self.frames, self.skipped = records.new_id(), 0, 0
        self.opened: Opened | None = None
        self.result: Result | BeamsResult | None = None
        self._document: dict[str, Any] = {}
        self._last: tuple[int, Result | BeamsResult | SteadybeamError] | None = None
        self._thread = ThreadPoolExecutor(1, initializer=interruption.STOP.set, initargs=(self._gone,))
        self._seconds, self._bounded, self._told = math.inf, False, 0

    def abandon(self) -> None:
        """The client has gone, so the frame in hand stops at its next step."""
        self._gone.set()

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    async def text(self, message: str) -> bytes:
        """Raises if the stream is to be closed."""
        return await self._in_thread(self._text, message)

    async def frame(self, message: bytes) -> tuple[bytes, str]:
        """The answer, and the outcome's name."""
        if self.opened is None:
            raise InputError("body", "the first message must be text: a design request without data")
        outcome, skipped, self._told = None, self.skipped > self._told, self.skipped
        if self._bounded and len(message) < _SMALL_BYTES and self._seconds < _QUICK_SECONDS:
            outcome = None if compilation.is_under_way() else self._solve(self.opened, message, "native")
        if outcome is None or isinstance(outcome, SolverFailedError):
            outcome = await self._in_thread(self._solve, self.opened, message, None)
        sequence = frames.sequence_of(message)
        self.frames, self._last = self.frames + 1, (sequence, outcome)
        name = outcome.code if isinstance(outcome, SteadybeamError) else "succeeded"
        return frames.answer(sequence, outcome, self.opened.dtype, skipped), name

    async def _in_thread(self, work: Callable[..., _Value], *arguments: Any) -> _Value:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    def _solve(self, opened: Opened, message: bytes, solver: str | None) -> Result | BeamsResult | SteadybeamError:
        started, track = time.perf_counter(), opened.track
        try:
            values = frames.values_of(
                message, opened.dtype, track.spec.channels.total, track.frames, opened.has_attitude
            )
            track = track.turn(frames.attitude_of(message)) if opened.has_attitude else track
            covariance, snapshots = (values, None) if track.frames == "covariance" else (None, values)
            track, self.result = track.advance(covariance, snapshots, solver)
        except SteadybeamError as error:
            return error
        except Exception as error:  # a fault of ours ends one frame, not the stream
            logs.exception("frame raised", stream=self.id)
            return SolverFailedError(f"this frame could not be solved: {type(error).__name__}: {error}")
        finally:
            self._seconds = time.perf_counter() - started
        self.opened = opened._replace(track=track)
        return self.result

    def _text(self, message: str) -> bytes:
        changes = documents.parse(message.removeprefix("\ufeff").encode())
        if not isinstance(changes, dict):
            raise InputError("body", "must be a JSON object")
        if changes == {"report": True} and self.opened:
            return self._report()
        opened = read_stream(document := self._document | self._arrays.resolve(changes)[0], self._reserve)
        spec = opened.track.spec
        compilation.start()
        if (
            not (opened.track.reads_frames or opened.track.separate or opened.has_attitude)
            and opened.estimate.seconds < _TRIAL_SECONDS
        ):
            try:
                require_feasible(spec)
            except InfeasibleError as error:
                raise Problem(
                    422,
                    error.code,
                    str(error),
                    extra={"max_reliability": error.max_reliability, "ease_db": error.ease_db},
                ) from None
        simple = not (spec.lattice or spec.limits or any(signal.samples is not None for signal in spec.signals))
        small = spec.channels.total <= _FEW_ELEMENTS and len(spec.signals) <= 8
        small = small and ((sky := build_sky(spec.manifold)) is None or sky.responses.size <= _SMALL_SKY)
        self._bounded = simple and small and not opened.track.reads_frames and spec.solver in ("auto", "native")
        self._seconds = math.inf  # no frame of this request has been timed
        track = opened.track.continue_from(self.opened.track) if self.opened else opened.track
        self.opened, self._document, self.result = opened._replace(track=track), document, None
        return orjson.dumps({"status": "ready", "elements": spec.channels.total})

    def _report(self) -> bytes:
        if self._last is None:
            return orjson.dumps(Problem(409, "no_result", "no frame has been answered yet").body())
        sequence, outcome = self._last
        body = {"error": encode_error(outcome)} if isinstance(outcome, SteadybeamError) else encode_result(outcome)
        counts = {"sequence": sequence, "frames": self.frames, "skipped": self.skipped}
        return orjson.dumps(body | counts, option=orjson.OPT_SERIALIZE_NUMPY)
