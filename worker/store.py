"""The connection to Redis or Valkey, the RQ queues on it, and reading and changing jobs."""

from collections.abc import Sequence
from importlib.resources import files
from itertools import chain
from typing import Any

import orjson
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from rq import Queue
from rq.job import Job
from rq.serializers import JSONSerializer

from worker import records
from worker.records import QUEUES, QueueName, Record

# What redis-py raises while the store is away or still loading.
AWAY = (redis.ConnectionError, redis.TimeoutError)
# Callers decide what to repeat, so the client repeats nothing.
CONNECTION: dict[str, Any] = {"protocol": 2, "socket_connect_timeout": 2, "max_connections": 10_000}
_MOST_SCANS = 50
# A page ends early once its results are this large.
_PAGE_BYTES = 8_000_000
_SCRIPT = ("transaction", "clock", "jobs", "upkeep")


def is_demotion(error: Exception) -> bool:
    """Whether the server has become a replica. Its sockets stay open, while its address may lead to the new primary."""
    return isinstance(error, redis.ReadOnlyError) or any(word in str(error) for word in ("READONLY", "UNBLOCKED"))


class Store:
    def __init__(self, url: str, patience: float = 10) -> None:
        self.redis: Any = redis.Redis.from_url(url, retry=Retry(NoBackoff(), 0), socket_timeout=patience, **CONNECTION)
        self.queues = {name: Queue(f"steadybeam-{name}", self.redis, serializer=JSONSerializer) for name in QUEUES}
        source = b"\n".join(files("worker").joinpath(f"lua/{name}.lua").read_bytes() for name in _SCRIPT)
        self._script = self.redis.register_script(source)

    def call(self, operation: str, *arguments: Any) -> Any:
        """Run one of the operations in the folder lua."""
        try:
            return self._script(args=[operation, *arguments])
        except redis.RedisError as error:
            if is_demotion(error):
                self.reconnect()
            raise

    def reconnect(self) -> None:
        self.redis.connection_pool.disconnect(inuse_connections=False)

    def ticket(self, queue: QueueName, job_id: str, task: int) -> Job:
        """The RQ job that stands for one task. It is not yet saved."""
        return self.queues[queue].create_job(
            "worker.tasks.run", args=(job_id, task), job_id=f"{job_id}-{task}", description=queue
        )

    def reissue_lost_tickets(self) -> int:
        lost = [
            (queue, job_id.decode(), task) for queue in QUEUES for job_id, task in self.call("without_ticket", queue)
        ]
        # Each goes to the front of its queue, so the oldest goes last.
        for queue, job_id, task in reversed(lost):
            self.call("reissue", queue, job_id, task, *chain(*self.ticket(queue, job_id, task).to_dict().items()))
        return len(lost)

    def read(self, job_id: str) -> Record | None:
        return records.decode(job_id, self.redis.hmget(records.key(job_id), records.FIELDS))

    def request(self, job_id: str) -> bytes | None:
        """A design's request, or a batch's defaults."""
        stored: bytes | None = self.redis.hget(records.key(job_id), "request")
        return stored

    def read_posted(self, job_id: str) -> bytes | None:
        """The whole request, with any stored array written out. The earliest releases kept none of a batch."""
        kind, request, whole = self.redis.hmget(records.key(job_id), ["kind", "request", "whole"])
        posted: bytes | None = whole if kind == b"batch" else request
        return posted

    def page(
        self, kind: str, status: str | None, cursor: str | None, limit: int, labels: Sequence[str] = ()
    ) -> tuple[list[Record], str | None]:
        """The jobs of this kind's collection that are older than `cursor`, newest first, and the next cursor.

        Each has all the `labels`, which are written key:value.
        """
        queue, collection = records.choose_queue(kind), records.COLLECTIONS[kind.encode()]
        index, jobs = f"sb:index:{queue}:{status}" if status else f"sb:index:{queue}", list[Record]()
        brief = records.is_large(kind)  # its result is read by its id
        fields, room = ["" if brief and name == "result" else name for name in records.FIELDS], _PAGE_BYTES
        for _ in range(_MOST_SCANS):
            names = self.redis.zrevrangebylex(index, f"({cursor}" if cursor else "+", "-", 0, limit + 1)
            for job_id in map(bytes.decode, names):
                if len(jobs) == limit or room < 0:
                    return jobs, cursor
                cursor = job_id
                stored_kind, stored = self.redis.hmget(records.key(job_id), ["kind", "labels"])
                pairs = {f"{name}:{text}" for name, text in orjson.loads(stored or b"{}").items()}
                if records.COLLECTIONS.get(stored_kind) != collection or not pairs.issuperset(labels):
                    continue
                values = self.redis.hmget(records.key(job_id), fields)
                if (job := records.decode(job_id, values)) and status in (None, job.body["status"]):
                    jobs.append(job)
                    room -= sum(map(len, filter(None, values)))
            if len(names) <= limit:
                return jobs, None
        return jobs, cursor

    def workers(self) -> list[dict[str, str | None]]:
        """The workers that are warm and alive, on any machine."""
        states = self.call("workers")
        return [
            {"name": name.decode(), "queue": queue.decode(), "job": job.decode() or None} for name, queue, job in states
        ]
