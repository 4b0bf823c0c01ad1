"""Keeps a machine's workers running, renews their leases, and kills those whose solve must stop."""

import secrets
import socket
import time
from contextlib import suppress
from functools import partial

import redis
from rq import SimpleWorker
from rq.serializers import JSONSerializer

from worker import logs
from worker.processes import Child, Process, spawn
from worker.records import QUEUES, QueueName
from worker.store import Store

TICK_SECONDS = 0.2
_TICKET_CHECK_SECONDS = 2


class Supervisor:
    """Each worker is two processes, one per queue, so that a batch never stands in a single design's way."""

    def __init__(self, url: str, workers: int, threads: int) -> None:
        self.store = Store(url, patience=2)
        self._url, self._threads, self._reachable = url, threads, True
        self._tickets_checked = time.monotonic()
        self._named: dict[str, Process] = {}
        self._children = [Child(f"{queue} worker", partial(self._start, queue)) for queue in QUEUES * workers]

    def tend(self) -> None:
        for child in self._children:
            child.tend()
        self._report("lost")

    def is_warm(self) -> bool:
        """Whether all of this machine's workers take jobs."""
        try:
            return self._named.keys() <= {worker["name"] for worker in self.store.workers()}
        except redis.RedisError:
            return False

    def stop(self, grace: float) -> None:
        """Let running solves end for `grace` seconds. Any that is then cut short runs again elsewhere or later."""
        for child in self._children:
            child.process.terminate()
        deadline = time.monotonic() + grace
        while time.monotonic() < deadline and any(child.process.poll() is None for child in self._children):
            self._report("shutdown")
            time.sleep(0.05)
        for child in self._children:
            child.stop(0)
        self._report("shutdown")

    def _start(self, queue: QueueName) -> Process:
        name = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._named[name] = spawn("worker.solver", {"url": self._url, "name": name, "queue": queue}, self._threads)
        return self._named[name]

    def _report(self, reason: str) -> None:
        """Tell the store who has gone, for this reason, and who lives."""
        try:
            for name in [name for name, process in self._named.items() if process.poll() is not None]:
                self.store.call("retire", name, reason)
                del self._named[name]
                self._unregister(name)
            to_kill = self.store.call("tick", *self._named)
            for name in map(bytes.decode, to_kill):
                logs.info("stopping a solve that was cancelled or timed out", worker=name)
                self._named[name].kill()
            self._check_tickets()
        except redis.RedisError as error:
            if self._reachable:
                logs.warning("the store is unavailable", cause=str(error))
            self._reachable = False
            return
        if not self._reachable:
            logs.info("the store is back")
        self._reachable = True

    def _unregister(self, name: str) -> None:
        """On a connection of its own, because RQ lengthens the timeouts of any that it is given."""
        store = Store(self._url)
        with store.redis, suppress(redis.RedisError):  # the entry also expires by itself
            queues = list(store.queues.values())
            SimpleWorker(queues, name, serializer=JSONSerializer, prepare_for_work=False).register_death()

    def _check_tickets(self) -> None:
        if time.monotonic() - self._tickets_checked > _TICKET_CHECK_SECONDS:
            self._tickets_checked = time.monotonic()
            if count := self.store.reissue_lost_tickets():
                logs.warning("jobs whose RQ tickets had gone were queued again", tickets=count)
