"""The worker process: a warm, non-forking RQ worker on one queue."""

import gc
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from types import FrameType

import redis
from rq import Queue, SimpleWorker
from rq.exceptions import DequeueTimeout, StopRequested
from rq.serializers import JSONSerializer
from rq.suspension import WORKERS_SUSPENDED
from rq.worker import WorkerStatus

from worker import logs, tasks
from worker.processes import child_settings
from worker.store import Store
from worker.warmup import warm

# Seconds: between heartbeats, until RQ forgets a silent worker, and of one wait for a ticket.
_HEARTBEAT, _FORGOTTEN, _DEQUEUE = 3, 20, 2


class Solver(SimpleWorker):
    """RQ's registration, states, suspension and reliable dequeue, in a loop that outlasts any fault of the store.

    RQ's job registries are left out. They take some fifteen round trips a job, and cannot keep an ended state or
    notice a dead worker quickly. The job's own record and the supervisor's leases do both.
    """

    def __init__(self, session: tasks.Session) -> None:
        queue = session.store.queues[session.queue]
        super().__init__(
            [queue], name=session.name, serializer=JSONSerializer, worker_ttl=_FORGOTTEN, prepare_for_work=False
        )
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        self.session, self.announced, self.leaving = session, 0.0, False

    def serve(self) -> None:
        signal.signal(signal.SIGTERM, self.request_stop)
        self.keep_registered()
        threading.Thread(target=self.beat, daemon=True).start()
        with suppress(StopRequested):
            while not self.leaving:
                if ticket := self.session.persist(self.next_ticket):
                    self._state = WorkerStatus.BUSY  # the claim tells the store, which saves a round trip
                    if not tasks.run(self.session, *ticket):
                        self.announced = 0.0  # the workers may have been suspended
                    self.enter(WorkerStatus.IDLE, finished=True)

    def next_ticket(self) -> tuple[str, int] | None:
        """Only a ticket's id is used, so the store cannot choose what code runs."""
        if time.monotonic() - self.announced > 1.5:
            self.session.call("announce", self.session.queue)
            state = WorkerStatus.SUSPENDED if self.connection.exists(WORKERS_SUSPENDED) else WorkerStatus.IDLE
            if state != self.get_state():
                self.enter(state)
            if state == WorkerStatus.SUSPENDED:
                time.sleep(0.5)
                return None
            self.announced = time.monotonic()
        try:
            _, ticket = Queue.lmove(self.connection, self.queues[0].key, _DEQUEUE)
        except DequeueTimeout:
            return None
        except redis.OutOfMemoryError:
            if not (ticket := self.session.call("dequeue", self.session.queue)):
                time.sleep(0.1)
                return None
        job_id, _, task = ticket.decode(errors="replace").rpartition("-")
        return (job_id, int(task)) if task.isdecimal() else None

    def enter(self, state: WorkerStatus, finished: bool = False) -> None:
        """Only `rq info` reads this, so a store that refuses it stops no job."""
        with suppress(redis.RedisError), self.connection.pipeline(transaction=False) as pipeline:
            self.set_state(state, pipeline)
            if finished:
                self.increment_successful_job_count(pipeline)
            pipeline.execute()

    def beat(self) -> None:
        while True:
            time.sleep(_HEARTBEAT)
            self.keep_registered()

    def keep_registered(self) -> None:
        """The registration expires in an outage, and when the store's clock jumps."""
        with suppress(redis.RedisError):
            if not self.connection.hexists(self.key, "birth"):
                self.connection.delete(self.key)
                self.register_birth()  # type: ignore[no-untyped-call]
                self.connection.sadd(Queue.redis_queues_keys, self.queues[0].key)
            with self.connection.pipeline(transaction=False) as pipeline:
                self.heartbeat(_FORGOTTEN, pipeline)
                pipeline.hset(self.key, "state", self.get_state())
                pipeline.execute()

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        self.leaving = True
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested


def main() -> None:
    settings = child_settings()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warm(patient=False)
    if settings["queue"] == "batches":
        # Its share of the processor is the usual one, but it never takes a core from a process that has just woken.
        with suppress(AttributeError, OSError):  # Linux only
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    gc.freeze()
    logs.info("worker ready", worker=settings["name"], queue=settings["queue"])
    Solver(tasks.Session(Store(settings["url"]), settings["name"], settings["queue"])).serve()


if __name__ == "__main__":
    main()
