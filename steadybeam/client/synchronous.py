"""The blocking client."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self, TypeVar, Unpack, cast

import httpx

from steadybeam.arrays.geometry import Array
from steadybeam.client.calls import BlockingCalls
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
from steadybeam.client.streams import Stream
from steadybeam.request import Signal
from steadybeam.wire.geometry import decode_geometry

_Value = TypeVar("_Value")


class Client(BlockingCalls):
    """Use it in a `with` block, or call `close`.

    Args:
        url: where the service is.
        api_key: by default the variable STEADYBEAM_API_KEY.
        retry_seconds: how long to keep trying a service that is busy or away.
        timeout_seconds: the longest that each solve may run; by default the service's setting.
    """

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        api_key: str | None = None,
        retry_seconds: float = 60,
        timeout_seconds: float | None = None,
    ) -> None:
        self._protocol = Protocol(url, api_key, retry_seconds, timeout_seconds)
        self._http = httpx.Client(**self._protocol.connection)

    def stream(self, signals: Sequence[Signal], **options: Any) -> Stream:
        """Open a stream, with the arguments of `steadybeam.Tracker` and a `dtype`: complex64, or complex128."""
        return Stream(Conversation(self._protocol, {"signals": signals, **options}))

    def submit_batch(self, designs: Iterable[Design], **defaults: Unpack[Design]) -> Batch:
        """Queue many designs. Each is a dict of `design`'s arguments, which replace the shared `defaults`."""
        return self._run(self._protocol.submit_batch(designs, defaults))

    def batch(self, batch_id: str, *, wait: float = 0) -> Batch:
        """A batch's progress, after waiting up to `wait` seconds for its end."""
        return self._run(self._protocol.batch(batch_id, wait))

    def cancel_batch(self, batch_id: str) -> Batch:
        return self._run(self._protocol.cancel_batch(batch_id))

    def results(self, batch_id: str, *, start: int = 0) -> Iterator[BatchItem]:
        """A batch's items in order, each as soon as it is ready. A broken connection is picked up again."""
        return map(batch_item, self._lines(batch_id, start))

    def put_array(self, name: str, array: Array) -> int:
        """Store it as a new version, and give that version's number. `StoredArray(name)` then stands for it."""
        return self._run(self._protocol.put_array(name, array))

    def array(self, name: str, version: int | None = None) -> Array:
        """A stored array; by default its newest version."""
        return cast(Array, decode_geometry((self._run(self._protocol.array(name, version)))["array"]))

    def arrays(self) -> dict[str, int]:
        """The newest version of each name."""
        return self._run(self._protocol.arrays())

    def delete_array(self, name: str) -> None:
        self._run(self._protocol.delete_array(name))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _lines(self, batch_id: str, start: int) -> Iterator[bytes]:
        stream = ResultStream(batch_id, start, self._protocol.retry_seconds)
        while True:
            try:
                with self._http.stream("GET", stream.reopen()) as response:
                    if response.is_success:
                        for data in response.iter_bytes():
                            yield from stream.feed(data)
                        return
                    response.read()
                time.sleep(stream.retries.after(response))
            except httpx.TransportError as failure:
                time.sleep(stream.retries.after(failure))

    def _run(self, steps: Steps[_Value]) -> _Value:
        answer: object = None
        while True:
            try:
                step = steps.send(answer)
            except StopIteration as end:
                value: _Value = end.value
                return value
            if not isinstance(step, Call):
                time.sleep(step)
                continue
            try:
                answer = self._http.request(step.method, step.url, content=step.content, headers=step.headers)
            except httpx.TransportError as failure:
                answer = failure
