"""The connection to Redis or Valkey, the RQ queues on it, and reading and changing jobs."""

from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from rq import Queue
from rq.serializers import JSONSerializer

from worker import records
from worker.records import QUEUES, QueueName, Record

# What redis-py raises while the store is away or still loading.
AWAY = (redis.ConnectionError, redis.TimeoutError)
# Callers decide what to repeat, so the client repeats nothing.
CONNECTION: dict[str, Any] = {"protocol": 2, "socket_connect_timeout": 2, "max_connections": 10_000}


class Store:
    def __init__(self, url: str, patience: float = 10) -> None:
        self.redis: Any = redis.Redis.from_url(url, retry=Retry(NoBackoff(), 0), socket_timeout=patience, **CONNECTION)
        self.queues = {name: Queue(f"steadybeam-{name}", self.redis, serializer=JSONSerializer) for name in QUEUES}
        self._script = self.redis.register_script(files("worker").joinpath("transitions.lua").read_bytes())

    def call(self, operation: str, *arguments: Any) -> Any:
        """Run one of the operations in transitions.lua."""
        return self._script(args=[operation, *arguments])

    def read(self, job_id: str) -> Record | None:
        return records.decode(job_id, self.redis.hmget(records.key(job_id), records.FIELDS))

    def request(self, job_id: str) -> bytes | None:
        """A design's request, or a batch's defaults."""
        stored: bytes | None = self.redis.hget(records.key(job_id), "request")
        return stored

    def page(
        self, queue: QueueName, status: str | None, cursor: str | None, limit: int
    ) -> tuple[list[Record], str | None]:
        """Jobs older than `cursor`, newest first, and the cursor of the next page."""
        index = f"sb:index:{queue}:{status}" if status else f"sb:index:{queue}"
        found = [
            name.decode()
            for name in self.redis.zrevrangebylex(index, f"({cursor}" if cursor else "+", "-", 0, limit + 1)
        ]
        jobs = [job for job in map(self.read, found[:limit]) if job and status in (None, job.body["status"])]
        return jobs, found[limit - 1] if len(found) > limit else None

    def workers(self) -> list[dict[str, str | None]]:
        """The workers that are warm and alive, on any machine."""
        states = self.call("workers")
        return [
            {"name": name.decode(), "queue": queue.decode(), "job": job.decode() or None} for name, queue, job in states
        ]
