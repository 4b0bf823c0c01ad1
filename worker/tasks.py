"""What a worker does with a ticket: claim its task, solve, and hand in the outcome."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import orjson
import redis

from schemas.reading import Order, Reader
from steadybeam.errors import InfeasibleError, SolverFailedError, SolverUnavailableError, SteadybeamError
from steadybeam.wire.forms import encode_error, encode_result
from worker import logs, records
from worker.metrics import Tally
from worker.records import QueueName
from worker.store import AWAY, Store

# A batch hands in results this often. A design expected to take longer is announced first, so it can be blamed alone.
_HAND_IN_SECONDS = 0.05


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
        return persist(lambda: self.store.call(operation, self.name, *arguments))

    def reader(self, batch_id: str) -> Reader:
        if self._reader is None or self._reader[0] != batch_id:
            self._reader = batch_id, Reader(orjson.loads(persist(lambda: self.store.request(batch_id)) or b"{}"))
        return self._reader[1]


def persist(action: Callable[[], Any]) -> Any:
    """Repeat until the store is back and its disk has room, so that an outage costs no result."""
    while True:
        try:
            return action()
        except (*AWAY, redis.ResponseError) as error:
            if isinstance(error, redis.ResponseError) and "MISCONF" not in str(error):
                raise
            time.sleep(0.25)


def run(session: Session, job_id: str, task: int) -> None:
    claim = session.call("claim", session.queue, job_id, task)
    if claim == b"doomed":
        raise SystemExit
    if not claim:
        return
    version, kind, payload, timeout, waited, cursor, end, careful = claim
    if waited >= 0:
        session.tally.observe("wait", session.queue, waited / 1e6)

    def read(document: Any) -> Order:
        records.require_readable(version)
        reader = session.reader(job_id) if kind == b"batch" else Reader()
        return reader.read(document, evaluation=kind == b"evaluation")

    if kind == b"batch":
        remaining = orjson.loads(payload)[int(cursor) - int(end) :]
        _run_chunk(session, job_id, task, int(cursor), remaining, read, float(timeout), bool(careful))
        return
    started = time.perf_counter()
    status, body = _solve(_attempt(job_id, read, orjson.loads(payload)), float(timeout), session.tally, job_id)
    session.call("finish", job_id, status, body, session.tally.take())
    logs.info("design ended", job=job_id, status=status, seconds=round(time.perf_counter() - started, 6))


def _run_chunk(
    session: Session,
    job_id: str,
    task: int,
    cursor: int,
    designs: list[Any],
    read: Callable[[Any], Order],
    timeout: float,
    careful: bool,
) -> None:
    """`careful` means that a worker has died on this chunk, so every design is announced."""
    lines: list[bytes] = []
    failures, handed_in, announced = 0, time.monotonic(), False

    def hand_in(seconds: float, exact: bool) -> bool:
        nonlocal cursor, failures, handed_in
        going = session.call(
            "progress", job_id, task, cursor, seconds, int(exact), failures, session.tally.take(), *lines
        )
        cursor, failures, handed_in = cursor + len(lines), 0, time.monotonic()
        lines.clear()
        return bool(going)

    for design in designs:
        if careful and not hand_in(timeout, True):
            return
        order = _attempt(job_id, read, design)
        own = order.timeout_seconds if isinstance(order, Order) else None
        exact = careful or bool(own) or (isinstance(order, Order) and order.estimated_seconds > _HAND_IN_SECONDS)
        due = exact or announced or time.monotonic() - handed_in > _HAND_IN_SECONDS
        if due and not hand_in(own or timeout, exact):
            return
        announced = exact
        status, body = _solve(order, own or timeout, session.tally, job_id)
        lines.append(records.result_line(cursor + len(lines), status, body))
        failures += status == "failed"
    hand_in(timeout, False)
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
        tally.observe("solve", models.pop() if len(models) == 1 else "mixed", seconds)
    if seconds > timeout:  # it ended between two of the supervisor's checks
        error = {"code": "timeout", "message": "the solve ran longer than its timeout_seconds"}
    elif isinstance(result, SteadybeamError):
        error = encode_error(result)
    else:
        tally.count("outcomes|succeeded")
        if result.solver and result.solver.fallback:
            tally.count("fallbacks")
        return Outcome("succeeded", orjson.dumps(encode_result(result), option=orjson.OPT_SERIALIZE_NUMPY))
    tally.count(f"outcomes|{error['code']}")
    return Outcome("failed", orjson.dumps(error))
