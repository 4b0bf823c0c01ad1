"""What a worker does with a ticket: claim its task, solve, and store the outcome."""

import operator
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import orjson
import redis

from schemas import limits
from schemas.batches import BatchReader
from schemas.estimates import JobCost
from schemas.kinds import KINDS_BY_NAME, read_job
from schemas.kinds.base import Order, Parts
from steadybeam.errors import InfeasibleError, SolverFailedError, SolverUnavailableError, SteadybeamError
from steadybeam.result import Band, Result
from steadybeam.wire.results import decode_result, encode_error, encode_result
from worker import logs, records
from worker.metrics import Tally
from worker.records import QueueName
from worker.store import AWAY, Store, is_demotion

# A batch stores results this often. A design expected to take longer is announced first, so it can be blamed alone.
_FLUSH_SECONDS = 0.05
# The least time for the step that all parts of a job share, and for joining them. lua/jobs.lua has it too.
_SHARED_SECONDS = 600.0
# No setting of Redis refuses a value of this many bytes. A larger one is offered this often.
_ALWAYS_TAKEN, _TRIES = 1_000_000, 4
_Value = TypeVar("_Value")


class Outcome(NamedTuple):
    status: str
    body: bytes


class Work(NamedTuple):
    """One solve. `label` names it in the metrics."""

    run: Callable[[], Any]
    label: str
    timeout_seconds: float | None
    cost: JobCost


class Session:
    """One worker process's dealings with the store."""

    def __init__(self, store: Store, name: str, queue: QueueName) -> None:
        self.store, self.name, self.queue = store, name, queue
        self.tally = Tally()
        self._shared: tuple[str, Any] | None = None

    def call(self, operation: str, *arguments: Any) -> Any:
        return self.persist(lambda: self.store.call(operation, self.name, *arguments))

    def shared(self, job_id: str, read: Callable[[Any], _Value]) -> _Value:
        """What all of a job's chunks share, read once from its request."""
        if self._shared is None or self._shared[0] != job_id:
            self._shared = job_id, read(orjson.loads(self.persist(lambda: self.store.request(job_id)) or b"{}"))
        value: _Value = self._shared[1]
        return value

    def persist(self, action: Callable[[], _Value]) -> _Value:
        """Repeat until the store takes it, so that no outage, full disk or refused command costs a result."""
        logged = False
        while True:
            try:
                return action()
            except redis.RedisError as error:
                if is_demotion(error):
                    self.store.reconnect()
                if not logged:
                    what = "is away for" if isinstance(error, AWAY) else "refuses"
                    logs.warning(f"the store {what} a worker's command, which is being repeated", cause=str(error))
                    logged = True
                time.sleep(0.25)


def run(session: Session, job_id: str, task: int) -> bool:
    """False if the store did not hand the task over."""
    claim = session.call("claim", session.queue, job_id, task, records.VERSION)
    if claim == b"exit":
        raise SystemExit
    if claim:
        _run_claimed(session, job_id, task, claim)
    return bool(claim)


def _run_claimed(session: Session, job_id: str, task: int, claim: list[Any]) -> None:
    version, kind, payload, timeout, waited, cursor, end, lost_before = claim
    if waited >= 0:
        session.tally.observe("wait", session.queue, waited / 1e6)

    def read(item: Any) -> Work:
        records.require_readable(version)
        return _read_work(session, job_id, kind.decode(), item)

    item, started = orjson.loads(payload), time.perf_counter()
    if session.queue == "batches" and kind != b"batch":
        # The claim allows this much time for what the parts share. Their own time starts after it.
        _attempt(job_id, read, 0)
        if session.call("progress", job_id, task, float(timeout), 0, b"{}") is None:
            return
    if session.queue == "batches":
        remaining = [(index, each) for index, each in enumerate(item, int(end) - len(item)) if index >= int(cursor)]
        if not _run_chunk(session, job_id, task, remaining, read, float(timeout), bool(lost_before)):
            return
        item, timeout = None, max(float(timeout), _SHARED_SECONDS)  # the task goes on, to join the parts
    status, body = _solve(_attempt(job_id, read, item), float(timeout), session.tally, job_id)
    status = _finish(session, job_id, task, Outcome(status, body))
    logs.info("design ended", job=job_id, status=status, seconds=round(time.perf_counter() - started, 6))


def _run_chunk(
    session: Session,
    job_id: str,
    task: int,
    designs: list[tuple[int, Any]],
    read: Callable[[Any], Work],
    timeout: float,
    announce_each: bool,
) -> bool:
    """Whether the task has more to do. `designs` come with their indices in the request.

    After a worker has died on the chunk, each is announced.
    """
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
            return False
        work = _attempt(job_id, read, design)
        own = work.timeout_seconds if isinstance(work, Work) else None
        exact = announce_each or bool(own) or (isinstance(work, Work) and work.cost.seconds > _FLUSH_SECONDS)
        due = exact or announced or time.monotonic() - flushed > _FLUSH_SECONDS
        if due and not flush(own or timeout, exact):
            return False
        announced = exact
        status, body = _solve(work, own or timeout, session.tally, job_id)
        results += index, status, records.result_line(index, status, body)
    logs.info("chunk ended", job=job_id, chunk=task, designs=len(designs))
    return flush(max(timeout, _SHARED_SECONDS), True)


def _read_work(session: Session, job_id: str, name: str, item: Any) -> Work:
    """`item` is a request. For a job in parts it is a part's number, or None to join them."""
    if name == "batch":
        order = session.shared(job_id, BatchReader).read(item)
    elif (parts := KINDS_BY_NAME[name].parts) is None:
        order = read_job(name, item)
    else:
        order, cost = session.shared(job_id, partial(_prepare_parts, name, parts))
        if item is not None:
            return Work(partial(parts.run, order.plan, item), parts.unit, order.timeout_seconds, cost)
        return Work(
            lambda: parts.join(order.plan, _load_parts(session, job_id, parts, order.plan)),
            order.label,
            None,
            order.cost,
        )
    return Work(order.run, order.label, order.timeout_seconds, order.cost)


def _prepare_parts(name: str, parts: Parts[Any], document: Any) -> tuple[Order, JobCost]:
    """Also the cost of one part."""
    order = read_job(name, document)
    parts.prepare(order.plan)
    return order, parts.estimate(order.plan)


def _finish(session: Session, job_id: str, task: int, outcome: Outcome) -> str:
    """Store the outcome, and give its status. One that the store refuses for its size ends the job with an error."""
    increments, (status, body) = session.tally.take(), outcome
    if len(body) > _ALWAYS_TAKEN:
        cause = f"the limit is {limits.RESULT / 1e6:.0f} MB"
        for _ in range(_TRIES if len(body) <= limits.RESULT else 0):
            # A store that takes a small write, and then not this one, refuses it for what it is.
            session.call("announce", session.queue)
            try:
                session.store.call("finish", session.name, job_id, status, body, increments, task)
                return status
            except redis.RedisError as error:
                logs.warning("the store refused a result", job=job_id, bytes=len(body), cause=str(error))
                if not isinstance(error, AWAY) and "length" not in str(error):
                    break
                cause = "the store refuses a value of that size"
                time.sleep(0.25)
        else:
            message = f"the result of {len(body) / 1e6:.0f} MB cannot be stored, since {cause}: ask for less"
            status, body = "failed", orjson.dumps({"code": "result_too_large", "message": message})
    session.call("finish", job_id, status, body, increments, task)
    return status


def _load_parts(session: Session, job_id: str, parts: Parts[Any], plan: Any) -> list[Any]:
    """A part that timed out or killed its workers gets its fallback."""
    fields, results = [f"item:{index}" for index in range(parts.count(plan))], list[Any]()
    for line in map(orjson.loads, session.persist(lambda: session.store.redis.hmget(records.key(job_id), fields))):
        body = line["result"] or line["error"]
        if body.get("code") == SolverUnavailableError.code:
            raise SolverUnavailableError(body["message"])
        is_error = "code" in body
        results.append(
            parts.fall_back(plan, line["index"], body["message"])
            if is_error
            else decode_result(parts.result_type, body)
        )
    return results


def _attempt(job_id: str, step: Callable[[Any], Any], argument: Any) -> Any:
    """The step's value, or the error with which its design ends. A fault of ours ends one design, not the worker."""
    try:
        return step(argument)
    except (InfeasibleError, SolverFailedError, SolverUnavailableError) as error:
        return error
    except Exception as error:
        logs.exception("design raised", job=job_id)
        return SolverFailedError(f"the worker could not run this design: {type(error).__name__}: {error}")


def _solve(work: Work | SteadybeamError, timeout: float, tally: Tally, job_id: str) -> Outcome:
    started = time.perf_counter()
    result = _attempt(job_id, operator.call, work.run) if isinstance(work, Work) else work
    seconds = time.perf_counter() - started
    if isinstance(work, Work):
        tally.observe("solve", work.label, seconds)
    if seconds > timeout:  # it ended between two of the supervisor's checks
        error = {"code": "timeout", "message": "the solve ran longer than its timeout_seconds"}
    elif isinstance(result, SteadybeamError):
        error = encode_error(result)
    else:
        status = getattr(result, "status", "succeeded")
        tally.count(f"outcomes|{status}")
        if isinstance(result, Result) and result.solver and result.solver.fallback:
            tally.count("fallbacks")
        for code in () if isinstance(result, Band) else {notice.code for notice in getattr(result, "warnings", ())}:
            tally.count(f"warnings|{code}")
        body = orjson.dumps(encode_result(result), option=orjson.OPT_SERIALIZE_NUMPY)
        return Outcome("succeeded" if status == "succeeded" else "failed", body)
    tally.count(f"outcomes|{error['code']}")
    return Outcome("failed", orjson.dumps(error))
