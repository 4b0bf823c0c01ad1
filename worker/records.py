"""The stored form of a job, and how it reads over HTTP.

Format 1 is one hash, `sb:job:<id>`. Times are microseconds since 1970 on the store's clock. JSON is that of the API.

    all       format, kind, queue, status, created_at, started_at, finished_at, expires_at, retention, timeout, tasks,
              once (the key that holds its idempotency claim), owner:<task>, losses:<task>,
              labels, version (of the worker), sha256 and array, which the earliest releases did not write
    design    request, and then result or error; so too any other kind that has no parts
    batch     request (the defaults), whole (as posted),
              total, succeeded, failed, item:<index> (a result line),
              and per task chunk:<task> (its designs), cursor:<task> and end:<task>
    in parts  as a batch whose request is whole and whose chunks list the parts' numbers, and then result or error

An ended job is erased when its score in `sb:expiry` falls due: see lua/clock.lua.
"""

import secrets
import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from typing import Any, Literal, NamedTuple

import orjson

from schemas.kinds import KINDS_BY_NAME

FORMAT = 1
VERSION = version("steadybeam")
CHANNEL = "sb:changed"
ID_PATTERN = "^[0-9a-f]{32}$"

QueueName = Literal["designs", "batches"]
QUEUES: tuple[QueueName, ...] = ("designs", "batches")

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIMES = ("created_at", "started_at", "finished_at", "expires_at")
# Where over HTTP each kind of job is read.
COLLECTIONS = {name.encode(): kind.job.collection for name, kind in KINDS_BY_NAME.items()} | {b"batch": "batches"}
_TRACES = ("labels", "version", "sha256", "array")
FIELDS = ("format", "kind", "queue", "status", *_TIMES, "error", "result", "total", "succeeded", "failed", *_TRACES)


class NewerFormatError(Exception):
    """The record was written by a later release."""


class Record(NamedTuple):
    """`body` is the job or batch as the API shows it."""

    collection: str
    body: dict[str, Any]

    @property
    def ended(self) -> bool:
        return self.body["status"] not in ("queued", "running")


def choose_queue(name: str) -> QueueName:
    """For the kind of job of this name. What workers share goes with the batches."""
    return "batches" if name == "batch" or KINDS_BY_NAME[name].parts else "designs"


def is_large(name: str) -> bool:
    """Whether jobs of this kind are slow to check, and have results of megabytes."""
    return name == "batch" or KINDS_BY_NAME[name].is_large


def new_id() -> str:
    """Ids sort by age, which is what the listings page through."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def key(job_id: str) -> str:
    return f"sb:job:{job_id}"


def require_readable(stored: bytes) -> None:
    if int(stored) > FORMAT:
        raise NewerFormatError(f"the job is stored in format {int(stored)}, and this release reads up to {FORMAT}")


def decode(job_id: str, values: Sequence[Any]) -> Record | None:
    """The record from the values of `FIELDS`, or None if there is no such job."""
    fields = dict(zip(FIELDS, values, strict=True))
    if fields["format"] is None:
        return None
    require_readable(fields["format"])
    body = {"id": job_id, "status": fields["status"].decode()}
    body |= {name: fields[name] and _EPOCH + timedelta(microseconds=int(fields[name])) for name in _TIMES}
    if fields["kind"] != b"batch":
        body |= {name: fields[name] and orjson.Fragment(fields[name]) for name in ("error", "result")}
    if fields["total"] is not None:
        body |= {name: int(fields[name]) for name in ("total", "succeeded", "failed")}
    body["labels"] = fields["labels"] and orjson.loads(fields["labels"])
    body["provenance"] = {
        "version": fields["version"] and fields["version"].decode(),
        "request_sha256": fields["sha256"] and fields["sha256"].decode(),
        "array": fields["array"] and orjson.loads(fields["array"]),
    }
    return Record(COLLECTIONS.get(fields["kind"], "unknown"), body)


def result_line(index: int, status: str, outcome: bytes | None = None) -> bytes:
    """One line of a batch's results. `outcome` is the JSON of its result or its error."""
    body = outcome and orjson.Fragment(outcome)
    result, error = (body, None) if status == "succeeded" else (None, body)
    return orjson.dumps({"index": index, "status": status, "result": result, "error": error})
