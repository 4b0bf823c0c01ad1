"""Validate a job, and queue it atomically if there is room."""

import hashlib
import threading
from dataclasses import dataclass
from typing import Any

import orjson
import redis

from steadybeam.errors import InputError
from steadybeam.wire import documents
from worker import records
from worker.arrays import ArrayShelf
from worker.planning import Plan, Planner
from worker.records import QUEUES, QueueName, Record
from worker.store import Store

# Past this share of the store's memory nothing new is taken, counting the room kept for open jobs' results.
_FULL = 0.8


class QueueFullError(Exception):
    pass


class StoreFullError(Exception):
    pass


class KeyReusedError(InputError):
    code = "idempotency_key_reused"


@dataclass
class Submitter:
    store: Store
    retention_seconds: float
    timeout_seconds: float
    max_queue: int

    def __post_init__(self) -> None:
        self._planner, self.arrays = Planner(), ArrayShelf(self.store.redis)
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
        queue, (document, arrays) = records.choose_queue(kind), self.arrays.resolve(document)
        data = orjson.dumps(document) if arrays else data
        plan = self._planner.plan(kind, document, data, self.timeout_seconds)
        plan.estimate.admit("body")
        traces = {
            "sha256": hashlib.sha256(data).hexdigest().encode(),
            "labels": orjson.dumps(document.get("labels") or {}),
        }
        traces |= ({"array": orjson.dumps(arrays[0])} if arrays else {}) | ({"whole": data} if kind == "batch" else {})
        while True:
            try:
                with self._admitting[queue], self.store.redis.pipeline() as pipeline:
                    if once:
                        pipeline.watch(once)
                        if earlier := self._earlier(pipeline.get(once), fingerprint):
                            return earlier
                    now = self._admit(queue, len(data) + len(traces.get("whole", b"")) + plan.estimate.stored_bytes)
                    pipeline.multi()
                    if once:
                        pipeline.set(once, job_id.encode() + fingerprint)
                    fields = {"kind": kind.encode(), "created_at": now} | traces | ({"once": once} if once else {})
                    return self._enqueue(pipeline, job_id, queue, plan, fields)
            except redis.WatchError:
                continue

    def _earlier(self, claim: bytes | None, fingerprint: bytes) -> Record | None:
        if claim is not None and not claim.endswith(fingerprint):
            raise KeyReusedError("Idempotency-Key", "was already used for a different request")
        return self.store.read(claim.removesuffix(fingerprint).decode()) if claim else None

    def put_array(self, name: str, data: bytes) -> dict[str, Any]:
        """Raises as `submit` does if the store has no room for it."""
        _, _, used, most = self.store.call("load", "designs")
        self._check_memory(used, most, len(data))
        return self.arrays.put(name, documents.parse(documents.as_utf8(data)))

    def check_room(self) -> None:
        """Raises as `submit` does if a queue or the store is full."""
        for queue in QUEUES:
            self._admit(queue, 0)

    def _admit(self, queue: QueueName, size: int) -> bytes:
        now, depth, used, most = self.store.call("load", queue)
        if depth >= self.max_queue:
            raise QueueFullError(f"{depth} {queue} are waiting, which is the limit (--max-queue)")
        self._check_memory(used, most, size)
        return bytes(now)

    def _check_memory(self, used: bytes, most: bytes, size: int) -> None:
        if int(most) and int(used) + size > _FULL * int(most):
            raise StoreFullError(
                f"the job needs {size / 1e6:.1f} MB, and the store holds {int(used) / 1e6:.1f} MB of the "
                f"{_FULL * int(most) / 1e6:.1f} MB that it may: delete jobs, keep them less long or add memory"
            )

    def _enqueue(self, pipeline: Any, job_id: str, queue: QueueName, plan: Plan, fields: dict[str, Any]) -> Record:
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
