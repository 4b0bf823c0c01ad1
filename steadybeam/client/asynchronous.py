"""The client for asyncio."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Sequence
from typing import Any, Self, TypeVar, Unpack, cast

import httpx

from steadybeam.arrays.geometry import Array
from steadybeam.client.calls import AsyncCalls
from steadybeam.client.conversation import Conversation
from steadybeam.client.protocol import (
    DEFAULT_URL,
    Batch,
    BatchItem,
    Call,
    Design,
    Protocol,
    ResultStream,
    Steps,
    batch_item,
)
from steadybeam.client.streams import AsyncStream
from steadybeam.request import Signal
from steadybeam.wire.geometry import decode_geometry

_Value = TypeVar("_Value")


class AsyncClient(AsyncCalls):
    """`Client` for asyncio, with the same arguments and methods. Use it in an `async with` block."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        api_key: str | None = None,
        retry_seconds: float = 60,
        timeout_seconds: float | None = None,
    ) -> None:
        self._protocol = Protocol(url, api_key, retry_seconds, timeout_seconds)
        self._http = httpx.AsyncClient(**self._protocol.connection)

    def stream(self, signals: Sequence[Signal], **options: Any) -> AsyncStream:
        return AsyncStream(Conversation(self._protocol, {"signals": signals, **options}))

    async def submit_batch(self, designs: Iterable[Design], **defaults: Unpack[Design]) -> Batch:
        return await self._run(self._protocol.submit_batch(designs, defaults))

    async def batch(self, batch_id: str, *, wait: float = 0) -> Batch:
        return await self._run(self._protocol.batch(batch_id, wait))

    async def cancel_batch(self, batch_id: str) -> Batch:
        return await self._run(self._protocol.cancel_batch(batch_id))

    async def results(self, batch_id: str, *, start: int = 0) -> AsyncIterator[BatchItem]:
        stream = ResultStream(batch_id, start, self._protocol.retry_seconds)
        while True:
            try:
                async with self._http.stream("GET", stream.reopen()) as response:
                    if response.is_success:
                        async for data in response.aiter_bytes():
                            for line in stream.feed(data):
                                yield batch_item(line)
                        return
                    await response.aread()
                await asyncio.sleep(stream.retries.after(response))
            except httpx.TransportError as failure:
                await asyncio.sleep(stream.retries.after(failure))

    async def put_array(self, name: str, array: Array) -> int:
        return await self._run(self._protocol.put_array(name, array))

    async def array(self, name: str, version: int | None = None) -> Array:
        return cast(Array, decode_geometry((await self._run(self._protocol.array(name, version)))["array"]))

    async def arrays(self) -> dict[str, int]:
        return await self._run(self._protocol.arrays())

    async def delete_array(self, name: str) -> None:
        await self._run(self._protocol.delete_array(name))

    async def close(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def _run(self, steps: Steps[_Value]) -> _Value:
        answer: object = None
        while True:
            try:
                step = steps.send(answer)
            except StopIteration as end:
                value: _Value = end.value
                return value
            if not isinstance(step, Call):
                await asyncio.sleep(step)
                continue
            try:
                answer = await self._http.request(step.method, step.url, content=step.content, headers=step.headers)
            except httpx.TransportError as failure:
                answer = failure
