"""Check a request, and lay out its tasks. One with a pilot is checked in a helper process, since that is a search."""

import math
import multiprocessing
import os
import random
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, NamedTuple

import orjson

from schemas import limits
from schemas.batches import BatchReader, read_batch
from schemas.estimates import JobCost
from schemas.kinds import read_job
from schemas.kinds.base import Order
from schemas.reading import validate
from schemas.requests import BatchRequest
from steadybeam.errors import InputError, LimitError
from steadybeam.numerics import checks

# A chunk is short enough that all workers share a batch evenly, and long enough that queueing costs little.
_CHUNK_SECONDS, _CHUNK_DESIGNS, _FEWEST_CHUNKS = 0.25, 200, 64
# A long batch is first judged by this many designs, taken at random.
_SAMPLED = 16
_HELPERS = 2


class Plan(NamedTuple):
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


def _plan_job(order: Order, data: bytes, timeout_seconds: float) -> Plan:
    fields, tasks = dict[str, Any](), 1
    if parts := order.kind.parts:
        count, seconds = parts.count(order.plan), parts.estimate(order.plan).seconds
        fields, tasks = _split_into_chunks(list(range(count)), [seconds] * count, _FEWEST_CHUNKS // 4)
    return Plan(fields | {"request": data, "timeout": order.timeout_seconds or timeout_seconds}, tasks, order.cost)


def _plan_batch(document: Any, timeout_seconds: float) -> Plan:
    batch, seconds, total = validate(BatchRequest, document), [], JobCost(0, 0, 0, 0)
    checks.at_most("designs", estimate_least_seconds(batch), limits.WORK, "estimated core-seconds of work")
    for index, order in enumerate(read_batch(batch)):
        seconds.append(order.cost.seconds)
        total = total.then(order.cost)
        checks.at_most("designs", total.seconds, limits.WORK, f"estimated core-seconds of work by design {index}")
    fields, tasks = _split_into_chunks(batch.designs, seconds, _FEWEST_CHUNKS)
    return Plan(fields | {"request": orjson.dumps(batch.defaults), "timeout": timeout_seconds}, tasks, total)


def plan_request(kind: str, document: Any, data: bytes, timeout_seconds: float) -> Plan:
    """`data` is the document as it came. Raises `InputError`."""
    if kind == "batch":
        return _plan_batch(document, timeout_seconds)
    return _plan_job(read_job(kind, document), data, timeout_seconds)


class Planner:
    """Its helpers start when the first pilot comes, and end with this process."""

    def __init__(self) -> None:
        self._helpers = _create_helpers()

    def plan(self, kind: str, document: Any, data: bytes, timeout_seconds: float) -> Plan:
        if b'"pilot"' not in data:
            return plan_request(kind, document, data, timeout_seconds)
        try:
            return self._helpers.submit(plan_request, kind, document, data, timeout_seconds).result()
        except BrokenProcessPool:
            self._helpers = _create_helpers()
            raise LimitError(
                "signals", "the search for the pilot was killed: try again, or with fewer snapshots"
            ) from None


def _create_helpers() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(_HELPERS, multiprocessing.get_context("spawn"), _end_with_parent)


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
