"""What a worker does with a ticket: claim its task, solve, and store the outcome."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import orjson
import redis

from schemas.reading import Order, Reader
from steadybeam.errors import InfeasibleError, SolverFailedError, SolverUnavailableError, SteadybeamError
from steadybeam.result import Result
from steadybeam.wire.forms import encode_error, encode_result
from worker import logs, records
from worker.metrics import Tally
from worker.records import QueueName
from worker.store import AWAY, Store, is_demotion

# A batch stores results this often. A design expected to take longer is announced first, so it can be blamed alone.
_FLUSH_SECONDS = 0.05
_Value = TypeVar("_Value")


class Outcome(NamedTuple):
    status: str
    body: bytes


class Session:
    """One worker process's dealings with the store."""

    def __init__(self, store: Store, name: str, queue: QueueName) -> None:
        self.store, self.name, self.queue = store, name, queue
        self.tally = Tally()
        self._reader: tuple[str, Reader] | None = None

    def call(self, operation: str, *arguments: Any) -> Any:
        return self.persist(lambda: self.store.call(operation, self.name, *arguments))

    def reader(self, batch_id: str) -> Reader:
        if self._reader is None or self._reader[0] != batch_id:
            self._reader = batch_id, Reader(orjson.loads(self.persist(lambda: self.store.request(batch_id)) or b"{}"))
        return self._reader[1]

    def persist(self, action: Callable[[], _Value]) -> _Value:
        """Repeat until the store takes it, so that no outage, full disk or refused command costs a result."""
        logged = False
        while True:
            try:
                return action()
            except redis.RedisError as error:
                if is_demotion(error):
                    self.store.reconnect()
                if not logged and not isinstance(error, AWAY):
                    logs.warning("the store refuses a worker's command, which is being repeated", cause=str(error))
                    logged = True
                time.sleep(0.25)


def run(session: Session, job_id: str, task: int) -> None:
    claim = session.call("claim", session.queue, job_id, task)
    if claim == b"exit":
        raise SystemExit
    if not claim:
        return
    version, kind, payload, timeout, waited, cursor, end, lost_before = claim
    if waited >= 0:
        session.tally.observe("wait", session.queue, waited / 1e6)

    def read(document: Any) -> Order:
        records.require_readable(version)
        return session.reader(job_id).read(document) if kind == b"batch" else Reader().read(document, kind.decode())

    if kind == b"batch":
        chunk = orjson.loads(payload)
        remaining = [
            (index, design) for index, design in enumerate(chunk, int(end) - len(chunk)) if index >= int(cursor)
        ]
        _run_chunk(session, job_id, task, remaining, read, float(timeout), bool(lost_before))
        return
    started = time.perf_counter()
    status, body = _solve(_attempt(job_id, read, orjson.loads(payload)), float(timeout), session.tally, job_id)
    session.call("finish", job_id, status, body, session.tally.take())
    logs.info("design ended", job=job_id, status=status, seconds=round(time.perf_counter() - started, 6))


def _run_chunk(
    session: Session,
    job_id: str,
    task: int,
    designs: list[tuple[int, Any]],
    read: Callable[[Any], Order],
    timeout: float,
    announce_each: bool,
) -> None:
    """`designs` come with their indices in the request. After a worker has died on the chunk, each is announced."""
    results: list[int | str | bytes] = []
    flushed, announced = time.monotonic(), False

    def flush(seconds: float, exact: bool) -> bool:
        nonlocal flushed
        waiting = session.call("progress", job_id, task, seconds, int(exact), session.tally.take(), *results)
        results.clear()
        if waiting:  # single designs come first: give them half of this worker's time
            time.sleep(min(time.monotonic() - flushed, _FLUSH_SECONDS))
            waiting = session.call("progress", job_id, task, seconds, int(exact), b"{}")
        flushed = time.monotonic()
        return waiting is not None

    for index, design in designs:
        if announce_each and not flush(timeout, True):
            return
        order = _attempt(job_id, read, design)
        own = order.timeout_seconds if isinstance(order, Order) else None
        exact = announce_each or bool(own) or (isinstance(order, Order) and order.estimated_seconds > _FLUSH_SECONDS)
        due = exact or announced or time.monotonic() - flushed > _FLUSH_SECONDS
        if due and not flush(own or timeout, exact):
            return
        announced = exact
        status, body = _solve(order, own or timeout, session.tally, job_id)
        results += index, status, records.result_line(index, status, body)
    flush(timeout, False)
    logs.info("chunk ended", job=job_id, chunk=task, designs=len(designs))


def _attempt(job_id: str, step: Callable[[Any], Any], argument: Any) -> Any:
    """The step's value, or the error with which its design ends. A fault of ours ends one design, not the worker."""
    try:
        return step(argument)
    except (InfeasibleError, SolverFailedError, SolverUnavailableError) as error:
        return error
    except Exception as error:
        logs.exception("design raised", job=job_id)
        return SolverFailedError(f"the worker could not run this design: {type(error).__name__}: {error}")


def _solve(order: Order | SteadybeamError, timeout: float, tally: Tally, job_id: str) -> Outcome:
    started = time.perf_counter()
    result = _attempt(job_id, Order.run, order) if isinstance(order, Order) else order
    seconds = time.perf_counter() - started
    if isinstance(order, Order):
        models = {signal.uncertainty.tag[1] if signal.uncertainty else "nominal" for signal in order.request.signals}
        tally.observe(
            "solve", "survey" if order.kind == "survey" else models.pop() if len(models) == 1 else "mixed", seconds
        )
    if seconds > timeout:  # it ended between two of the supervisor's checks
        error = {"code": "timeout", "message": "the solve ran longer than its timeout_seconds"}
    elif isinstance(result, SteadybeamError):
        error = encode_error(result)
    else:
        tally.count("outcomes|succeeded")
        if isinstance(result, Result) and result.solver and result.solver.fallback:
            tally.count("fallbacks")
        return Outcome("succeeded", orjson.dumps(encode_result(result), option=orjson.OPT_SERIALIZE_NUMPY))
    tally.count(f"outcomes|{error['code']}")
    return Outcome("failed", orjson.dumps(error))
