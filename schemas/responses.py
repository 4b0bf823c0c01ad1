"""What the routes return. These models document it: stored results are sent as they are, without re-parsing."""

from dataclasses import MISSING, fields, is_dataclass
from datetime import datetime
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, create_model

from steadybeam.arrays.geometry import Array
from steadybeam.result import (
    Result,
)
from steadybeam.wire.results import needs_encoding, split_union

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
# By its number of axes, the name of a complex array's model.
_COMPLEX = ("ComplexNumber", "ComplexVector", "ComplexMatrix", "ComplexStack", "ComplexBank")


class _Response(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class JobError(_Response):
    code: Literal["infeasible", "timeout", "solver_unavailable", "solver_failed", "worker_lost", "result_too_large"]
    message: str
    max_reliability: float | None = None
    """With `infeasible`: the highest common target that can be met."""
    ease_db: float | None = None
    """With `infeasible`: by how much the limits would have to be eased."""


class ArrayVersion(_Response):
    name: str
    version: int


class Provenance(_Response):
    """What made a job's result. A job that an earlier release stored has null for each."""

    version: str | None
    """Of the software that solved it. Null until it starts."""
    request_sha256: str | None
    """Of the bytes that the route `request` gives."""
    array: ArrayVersion | None
    """The stored array that it was accepted with. Of a batch's several, the first."""


class _Record(_Response):
    id: str
    status: Status
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    """Null until the job ends."""
    labels: dict[str, str] | None
    provenance: Provenance


class Batch(_Record):
    """A batch whose designs have all ended is `succeeded`, unless every one of them failed."""

    total: int
    succeeded: int
    failed: int


class BatchPage(_Response):
    items: list[Batch]
    next_cursor: str | None


class ArrayEntry(_Response):
    name: str
    version: int
    """Counted from 1. A version never changes."""
    created_at: datetime


class StoredArrayEntry(ArrayEntry):
    array: dict[str, Any]


class ArrayPage(_Response):
    items: list[ArrayEntry]


class WorkerState(_Response):
    name: str
    queue: Literal["designs", "batches"]
    job: str | None


class Health(_Response):
    status: Literal["ok"]


class FieldError(_Response):
    field: str
    message: str


class Problem(_Response):
    """RFC 9457."""

    type: str
    title: str
    status: int
    code: str
    detail: str
    errors: list[FieldError] = []


@cache
def model_job(result: Any, has_parts: bool) -> tuple[type[BaseModel], type[BaseModel]]:
    """The models of a job with this result, and of a page of such jobs."""
    stem, counts = result.__name__.removesuffix("Result"), dict[str, Any]()
    about = "The counts are of its parts. One that has a fallback counts as failed." if has_parts else None
    if has_parts:
        counts = dict.fromkeys(("total", "succeeded", "failed"), int)
    job: Any = create_model(
        f"{stem}Job",
        __base__=_Record,
        __doc__=about,
        **counts,
        error=JobError | None,
        result=_model_hint(result | None),
    )
    return job, create_model(f"{stem or 'Job'}Page", items=list[job], next_cursor=str | None)


def _model_hint(hint: Any) -> Any:
    """The type of the JSON that `encode_result` makes of a value with this annotation."""
    first, *others = split_union(hint)
    if first is not hint:
        models = map(_model_hint, [first] if get_origin(first) is Annotated else [first, *others])
        return reduce(or_, models) | None
    if hint is complex or get_origin(hint) is Annotated:
        return _model_array(*(("complex128", 0) if hint is complex else hint.__metadata__[0]))
    if get_origin(hint) is tuple and get_args(hint)[-1] is ...:
        return list[_model_hint(get_args(hint)[0])]  # type: ignore[misc]
    if isinstance(hint, type) and issubclass(hint, Array):
        return dict[str, Any]  # a request's array
    record: Any = hint
    return _model_record(record) if is_dataclass(hint) else hint


@cache
def _model_array(dtype: str, axes: int) -> Any:
    nested: Any = float
    for _ in range(axes):
        nested = list[nested]
    return nested if dtype == "float64" else create_model(_COMPLEX[axes], re=nested, im=nested)


@cache
def _model_record(record: Any) -> Any:
    """A dataclass that JSON holds as it is describes itself."""
    if not needs_encoding(record):
        return record
    about: dict[str, Any] = {
        field.name: (_model_hint(field.type), ... if field.default is MISSING else field.default)
        for field in fields(record)
    }
    return create_model(record.__name__, __doc__=record.__doc__, **about)


BatchItem = create_model(
    "BatchItem", index=int, status=Status, result=_model_hint(Result | None), error=JobError | None
)
