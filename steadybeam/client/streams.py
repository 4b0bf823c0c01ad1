"""Streams for both clients, which carry out a `Conversation`."""

import asyncio
import time
from contextlib import suppress
from typing import Any, Self, TypeVar

from numpy.typing import ArrayLike
from websockets.asyncio import client as asynchronous
from websockets.exceptions import ConnectionClosed, WebSocketException
from websockets.sync import client as synchronous

from steadybeam.client.conversation import Conversation, Steps
from steadybeam.errors import SteadybeamError
from steadybeam.wire.frames import StreamAnswer

_Value = TypeVar("_Value")
_FAILURES = (OSError, EOFError, WebSocketException)


class Stream:
    """From `Client.stream`. It reconnects by itself, and then flags that the service has started afresh."""

    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        self._socket: synchronous.ClientConnection | None = None
        try:
            self.change()
        except SteadybeamError:
            self.close()
            raise

    def update(self, frame: ArrayLike, *, attitude_deg: ArrayLike | None = None) -> StreamAnswer:
        """The weights for this frame. Raises as `Tracker.update` does, and the stream stays open."""
        return self._run(self._conversation.update(frame, attitude_deg))

    def change(self, **fields: Any) -> None:
        """Replace any of the stream's arguments, such as `signals`."""
        self._run(self._conversation.change(fields))

    def report(self) -> Any:
        """The whole `Result` of the last frame, or its `BeamsResult` if the beams are separate."""
        return self._run(self._conversation.report())

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _run(self, steps: Steps[_Value]) -> _Value:
        reply: object = None
        while True:
            try:
                step, reply = steps.send(reply), None
            except StopIteration as end:
                value: _Value = end.value
                return value
            try:
                if isinstance(step, float):
                    time.sleep(step)
                elif step is None or self._socket is None:
                    self.close()
                    self._socket = synchronous.connect(self._conversation.url, **self._conversation.options).__enter__()
                else:
                    with suppress(ConnectionClosed):  # its last message may say why
                        self._socket.send(step)
                    reply = self._socket.recv()
            except _FAILURES as failure:
                reply = failure


class AsyncStream:
    """`Stream` for asyncio. Use it in an `async with` block."""

    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        self._socket: asynchronous.ClientConnection | None = None

    async def update(self, frame: ArrayLike, *, attitude_deg: ArrayLike | None = None) -> StreamAnswer:
        return await self._run(self._conversation.update(frame, attitude_deg))

    async def change(self, **fields: Any) -> None:
        await self._run(self._conversation.change(fields))

    async def report(self) -> Any:
        return await self._run(self._conversation.report())

    async def close(self) -> None:
        if self._socket:
            await self._socket.close()

    async def __aenter__(self) -> Self:
        try:
            await self.change()
        except SteadybeamError:
            await self.close()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def _run(self, steps: Steps[_Value]) -> _Value:
        reply: object = None
        while True:
            try:
                step, reply = steps.send(reply), None
            except StopIteration as end:
                value: _Value = end.value
                return value
            try:
                if isinstance(step, float):
                    await asyncio.sleep(step)
                elif step is None or self._socket is None:
                    await self.close()
                    self._socket = await asynchronous.connect(self._conversation.url, **self._conversation.options)
                else:
                    with suppress(ConnectionClosed):
                        await self._socket.send(step)
                    reply = await self._socket.recv()
            except _FAILURES as failure:
                reply = failure
