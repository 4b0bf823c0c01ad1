"""The routes' way to the store. Nothing here blocks the event loop, and waits are woken by the store."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from service.problems import Problem, unavailable
from service.settings import Settings
from worker import logs, records
from worker.records import Record
from worker.store import CONNECTION, Store
from worker.submission import Submitter

_Value = TypeVar("_Value")
_LARGE_BODY, _STREAMED_BYTES = 1 << 20, 1 << 18
# A waiter also looks for itself this often, in case a connection has died without a sign.
_RECHECK_SECONDS = 5.0
_ROLE_SECONDS = 2.0
_BUSY_SECONDS = 2.0


class Backend:
    def __init__(self, settings: Settings) -> None:
        assert settings.redis_url is not None
        self.settings, self.store = settings, Store(settings.redis_url)
        self.submitter = Submitter(self.store, settings.retention_seconds, settings.timeout_seconds, settings.max_queue)
        self._redis: Any = redis.asyncio.Redis.from_url(
            settings.redis_url, retry=Retry(NoBackoff(), 1), socket_timeout=5, **CONNECTION
        )
        # Slow work has its own threads, so that it neither delays small designs nor multiplies memory.
        self._quick, self._slow = ThreadPoolExecutor(4), ThreadPoolExecutor(2)
        self._waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._closing = False

    async def run(self, work: Callable[..., _Value], *arguments: Any, slow: bool = False) -> _Value:
        return await asyncio.get_running_loop().run_in_executor(self._slow if slow else self._quick, work, *arguments)

    async def submit(self, kind: str, data: bytes, idempotency_key: str | None, wait: float) -> Record:
        job_id = records.new_id()
        with self._watch(job_id) as changed:
            slow = records.is_large(kind) or len(data) > _LARGE_BODY
            record = await self.run(self.submitter.submit, job_id, kind, data, idempotency_key, slow=slow)
            repeated = record.body["id"] != job_id
            # The job is accepted, so whatever goes wrong while waiting, the caller must still learn its id.
            with suppress(redis.RedisError, Problem):
                if wait and repeated:
                    record = await self.get(record.body["id"], record.collection, wait)
                elif wait:
                    record = await self._until_ended(record, changed, wait)
        asyncio.get_running_loop().call_soon(
            lambda: logs.info("accepted", job=record.body["id"], kind=kind, repeated=repeated)
        )
        return record

    async def check_ready(self) -> None:
        """Raises what a new job would be refused with."""
        await self.run(self.submitter.check_room)
        try:
            await asyncio.wait_for(self.run(int, slow=True), _BUSY_SECONDS)
        except TimeoutError:
            raise unavailable("busy", "large requests are being checked, and another would have to wait") from None

    async def get(self, job_id: str, collection: str, wait: float = 0) -> Record:
        with self._watch(job_id) as changed:
            return await self._until_ended(await self._read(job_id, collection), changed, wait)

    async def lines(self, job_id: str, start: int) -> AsyncIterator[bytes]:
        """A batch's result lines in order, as they come, a bounded block at a time."""
        block = 8
        with self._watch(job_id) as changed:
            while True:
                changed.clear()
                batch = await self._read(job_id, "batches")
                indices = range(start, min(start + block, batch.body["total"]))
                if not indices:
                    return
                lines = await self._redis.hmget(
                    records.key(job_id), ["format", *(f"item:{index}" for index in indices)]
                )
                if lines.pop(0) is None:
                    continue  # deleted meanwhile, which the next read reports
                if batch.ended:
                    lines = [
                        line or records.result_line(i, "cancelled") for i, line in zip(indices, lines, strict=True)
                    ]
                ready = lines[: lines.index(None)] if None in lines else lines
                if ready:
                    text = b"\n".join([*ready, b""])
                    start, block = start + len(ready), max(_STREAMED_BYTES * len(ready) // len(text), 1)
                    yield text
                elif self._closing:
                    raise ConnectionAbortedError("the service is stopping")
                else:
                    await _await_change(changed, _RECHECK_SECONDS)

    async def listen(self) -> None:
        """Wake each job's waiters when the store says that it changed, and all of them when the store comes or goes."""
        while True:
            with suppress(redis.RedisError, OSError):
                await self._follow_primary()
            await self._redis.connection_pool.disconnect(inuse_connections=False)
            self.store.reconnect()
            self._wake(*self._waiters)
            await asyncio.sleep(0.25)

    async def _follow_primary(self) -> None:
        """Until the server becomes a replica. That goes on answering reads, so a connection of its own asks it."""
        async with self._redis.client() as probe, self._redis.pubsub() as subscription:
            await subscription.subscribe(records.CHANNEL)
            while (await probe.info("replication"))["role"] == "master":
                until = time.monotonic() + _ROLE_SECONDS
                while time.monotonic() < until:
                    message = await subscription.get_message(timeout=_ROLE_SECONDS)
                    if message is None:
                        await subscription.ping()
                    elif message["type"] == "message":
                        self._wake(message["data"].decode())
                    elif message["type"] == "subscribe":
                        self._wake(*self._waiters)

    def close(self) -> None:
        """Answer all long polls now."""
        self._closing = True
        self._wake(*self._waiters)

    async def _read(self, job_id: str, collection: str) -> Record:
        record = records.decode(job_id, await self._redis.hmget(records.key(job_id), records.FIELDS))
        if record is None or record.collection != collection:
            raise Problem(
                404, "not_found", f"none of the {collection} has this id; it may have expired or been deleted"
            )
        return record

    async def _until_ended(self, record: Record, changed: asyncio.Event, wait: float) -> Record:
        clock = asyncio.get_running_loop().time
        deadline = clock() + wait
        while not record.ended and not self._closing and clock() < deadline:
            await _await_change(changed, min(deadline - clock(), _RECHECK_SECONDS))
            changed.clear()
            record = await self._read(record.body["id"], record.collection)
        return record

    @contextmanager
    def _watch(self, job_id: str) -> Iterator[asyncio.Event]:
        self._waiters[job_id].add(changed := asyncio.Event())
        try:
            yield changed
        finally:
            self._waiters[job_id].discard(changed)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for changed in self._waiters.get(job_id, ()):
                changed.set()


async def _await_change(changed: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await changed.wait()
