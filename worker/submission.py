"""Validate a job, and queue it atomically if there is room."""

import hashlib
import math
import random
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
import redis

from schemas import limits
from schemas.batches import BatchReader, read_batch
from schemas.estimates import JobCost
from schemas.kinds import read_job
from schemas.kinds.base import Order
from schemas.reading import validate
from schemas.requests import BatchRequest
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.wire import documents
from worker import records
from worker.records import QUEUES, QueueName, Record
from worker.store import Store

# A chunk is short enough that all workers share a batch evenly, and long enough that queueing costs little.
_CHUNK_SECONDS, _CHUNK_DESIGNS, _FEWEST_CHUNKS = 0.25, 200, 64
# Past this share of the store's memory nothing new is taken, counting the room kept for open jobs' results.
_FULL = 0.8
# A long batch is first judged by this many designs, taken at random.
_SAMPLED = 16


class QueueFullError(Exception):
    pass


class StoreFullError(Exception):
    pass


class KeyReusedError(InputError):
    code = "idempotency_key_reused"


class _Plan(NamedTuple):
    fields: dict[str, Any]
    tasks: int
    estimate: JobCost


def _split_into_chunks(items: Sequence[Any], seconds: Iterable[float], fewest: int) -> tuple[dict[str, Any], int]:
    """The fields of the chunks, and their number. `seconds` is each item's estimated work."""
    total = len(items)
    fields: dict[str, Any] = {"total": total, "succeeded": 0, "failed": 0}
    longest, tasks, start, work = min(_CHUNK_DESIGNS, math.ceil(total / fewest)), 0, 0, 0.0
    for end, more in enumerate(seconds, 1):
        work += more
        if end == total or end - start == longest or work > _CHUNK_SECONDS:
            fields |= {f"chunk:{tasks}": orjson.dumps(items[start:end]), f"cursor:{tasks}": start, f"end:{tasks}": end}
            tasks, start, work = tasks + 1, end, 0.0
    return fields, tasks


def estimate_least_seconds(batch: BatchRequest) -> float:
    """If all designs were as cheap as the cheapest of a sample. Reading them all can take minutes."""
    if len(batch.designs) // _SAMPLED > _SAMPLED:
        with suppress(InputError):  # the whole reading names the first design at fault
            reader, sample = BatchReader(batch.defaults), random.Random(0).sample(batch.designs, _SAMPLED)
            return len(batch.designs) * min(reader.read(item).cost.seconds for item in sample)
    return 0.0


@dataclass
class Submitter:
    store: Store
    retention_seconds: float
    timeout_seconds: float
    max_queue: int

    def __post_init__(self) -> None:
        self._admitting = {queue: threading.Lock() for queue in QUEUES}

    def submit(self, job_id: str, kind: str, data: bytes, idempotency_key: str | None) -> Record:
        """Queue the request in `data` under `job_id`, or return the job that the idempotency key already made."""
        data = documents.as_utf8(data)
        document, once, fingerprint = documents.parse(data), None, b""
        if idempotency_key is not None:
            once = f"sb:once:{hashlib.sha256(idempotency_key.encode()).hexdigest()}"
            fingerprint = (
                hashlib.sha256(orjson.dumps([kind, document], option=orjson.OPT_SORT_KEYS)).hexdigest().encode()
            )
            if earlier := self._earlier(self.store.redis.get(once), fingerprint):
                return earlier
        queue = records.choose_queue(kind)
        plan = self._plan_batch(document) if kind == "batch" else self._plan_job(read_job(kind, document), data)
        plan.estimate.admit("body")
        while True:
            try:
                with self._admitting[queue], self.store.redis.pipeline() as pipeline:
                    if once:
                        pipeline.watch(once)
                        if earlier := self._earlier(pipeline.get(once), fingerprint):
                            return earlier
                    now = self._admit(queue, len(data) + plan.estimate.stored_bytes)
                    pipeline.multi()
                    if once:
                        pipeline.set(once, job_id.encode() + fingerprint)
                    fields = {"kind": kind.encode(), "created_at": now} | ({"once": once} if once else {})
                    return self._enqueue(pipeline, job_id, queue, plan, fields)
            except redis.WatchError:
                continue

    def _earlier(self, claim: bytes | None, fingerprint: bytes) -> Record | None:
        if claim is not None and not claim.endswith(fingerprint):
            raise KeyReusedError("Idempotency-Key", "was already used for a different request")
        return self.store.read(claim.removesuffix(fingerprint).decode()) if claim else None

    def _plan_job(self, order: Order, data: bytes) -> _Plan:
        fields, tasks = dict[str, Any](), 1
        if parts := order.kind.parts:
            count, seconds = parts.count(order.plan), parts.estimate(order.plan).seconds
            fields, tasks = _split_into_chunks(list(range(count)), [seconds] * count, _FEWEST_CHUNKS // 4)
        return _Plan(
            fields | {"request": data, "timeout": order.timeout_seconds or self.timeout_seconds}, tasks, order.cost
        )

    def _plan_batch(self, document: Any) -> _Plan:
        batch, seconds, total = validate(BatchRequest, document), [], JobCost(0, 0, 0, 0)
        checks.at_most("designs", estimate_least_seconds(batch), limits.WORK, "estimated core-seconds of work")
        for index, order in enumerate(read_batch(batch)):
            seconds.append(order.cost.seconds)
            total = total.then(order.cost)
            checks.at_most("designs", total.seconds, limits.WORK, f"estimated core-seconds of work by design {index}")
        fields, tasks = _split_into_chunks(batch.designs, seconds, _FEWEST_CHUNKS)
        return _Plan(fields | {"request": orjson.dumps(batch.defaults), "timeout": self.timeout_seconds}, tasks, total)

    def check_room(self) -> None:
        """Raises as `submit` does if a queue or the store is full."""
        for queue in QUEUES:
            self._admit(queue, 0)

    def _admit(self, queue: QueueName, size: int) -> bytes:
        now, depth, used, most = self.store.call("load", queue)
        if depth >= self.max_queue:
            raise QueueFullError(f"{depth} {queue} are waiting, which is the limit (--max-queue)")
        if int(most) and int(used) + size > _FULL * int(most):
            raise StoreFullError(
                f"the job needs {size / 1e6:.1f} MB, and the store holds {int(used) / 1e6:.1f} MB of the "
                f"{_FULL * int(most) / 1e6:.1f} MB that it may: delete jobs, keep them less long or add memory"
            )
        return bytes(now)

    def _enqueue(self, pipeline: Any, job_id: str, queue: QueueName, plan: _Plan, fields: dict[str, Any]) -> Record:
        fields = fields | plan.fields | {"format": records.FORMAT, "queue": queue.encode(), "status": b"queued"}
        pipeline.hset(records.key(job_id), mapping=fields | {"retention": self.retention_seconds, "tasks": plan.tasks})
        pipeline.zadd(f"sb:index:{queue}", {job_id: 0})
        pipeline.zadd(f"sb:index:{queue}:queued", {job_id: 0})
        pipeline.hset(f"sb:reserved:{queue}", job_id, plan.estimate.stored_bytes)
        if queue == "designs":
            pipeline.hincrby("sb:reserved", queue, plan.estimate.stored_bytes)
        for task in range(plan.tasks):
            self.store.queues[queue].enqueue_job(self.store.ticket(queue, job_id, task), pipeline=pipeline)
        pipeline.execute()
        record = records.decode(job_id, [fields.get(name) for name in records.FIELDS])
        assert record is not None
        return record
