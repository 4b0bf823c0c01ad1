"""The worker process: a warm, non-forking RQ worker on one queue."""

import gc
import os
import signal
import time
from contextlib import suppress
from types import FrameType
from typing import Any

from rq import Queue, SimpleWorker
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer

from worker import logs, tasks
from worker.processes import child_settings
from worker.store import Store
from worker.warmup import warm


class Solver(SimpleWorker):
    """RQ's loop and its reliable dequeue, without its registries.

    Those take some fifteen round trips a job, and cannot keep an ended state or notice a dead worker quickly.
    The job's own record and the supervisor's leases do both.
    """

    max_connection_wait_time = 1.0

    def __init__(self, session: tasks.Session) -> None:
        queue = session.store.queues[session.queue]
        super().__init__([queue], name=session.name, serializer=JSONSerializer, worker_ttl=17, prepare_for_work=False)
        self._session, self._announced, self._busy = session, 0.0, False
        self.log.setLevel("WARNING")

    def execute_job(self, job: Job, queue: Queue) -> None:
        """A ticket's arguments are used and its function name is not, so the store cannot choose what code runs."""
        self._busy = True
        job_id, task = job.args
        tasks.run(self._session, job_id, task)
        self._busy = False

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        if time.monotonic() - self._announced > 1.5:
            self._session.call("announce", self._session.queue)
            self._announced = time.monotonic()

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        self._stop_requested = True
        if not self._busy:
            raise StopRequested

    def _skip(self, *arguments: Any, **options: Any) -> None:
        pass

    bootstrap = teardown = set_state = check_for_suspension = run_maintenance_tasks = _skip


def _yield_the_processor() -> None:
    """Batches take only the processor time that single designs and the API leave."""
    os.nice(19)
    with suppress(AttributeError, OSError):  # Linux only
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def main() -> None:
    settings = child_settings()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warm()
    if settings["queue"] == "batches":
        _yield_the_processor()
    gc.freeze()
    logs.info("worker ready", worker=settings["name"], queue=settings["queue"])
    Solver(tasks.Session(Store(settings["url"]), settings["name"], settings["queue"])).work()


if __name__ == "__main__":
    main()
