"""All that the service and the command need to know of a kind of job."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from schemas.base import Wire
from schemas.estimates import JobCost
from schemas.reading import flatten_options, in_options, validate
from steadybeam.jobs import JobKind

_Plan = TypeVar("_Plan")


@dataclass(frozen=True)
class Parts(Generic[_Plan]):
    """How a job falls into parts that workers share, and that are then joined.

    Attributes:
        unit: what one part is called.
        result_type: of one part. One whose `status` is not `succeeded` counts as failed.
        count, estimate: how many parts a plan has, and what one of them costs.
        prepare: does what all parts share, so that it counts against none of them.
        run, join: give one part's result, and the whole from all of those.
        fall_back: gives the result of a part that timed out or killed its workers, for this cause.
    """

    unit: str
    result_type: type
    count: Callable[[_Plan], int]
    estimate: Callable[[_Plan], JobCost]
    prepare: Callable[[_Plan], None]
    run: Callable[[_Plan, int], Any]
    fall_back: Callable[[_Plan, int, str], Any]
    join: Callable[[_Plan, Sequence[Any]], Any]

    def run_all(self, plan: _Plan) -> Any:
        return self.join(plan, [self.run(plan, index) for index in range(self.count(plan))])


@dataclass(frozen=True)
class Pattern(Generic[_Plan]):
    """What the route `pattern` shows of a job. `compute` takes its plan and its result, and gives a `model`."""

    summary: str
    model: type
    compute: Callable[[_Plan, Any], Any]


@dataclass(frozen=True)
class Kind(Generic[_Plan]):
    """The routes, the worker's dispatch and the command follow from this.

    Attributes:
        job: its name, its route, and the library's call with its result.
        summary: of its route.
        request: the schema of its body.
        plan: checks the request's fields, which come by name. It runs in the API, and again in the worker.
        estimate, run: give a plan's cost and its result.
        command: of `steadybeam`, that runs it.
        selector: the field that tells its requests from others of the same command or route.
        label: names a plan in the metrics. By default the job's name does.
        is_large: whether it is checked on the threads for slow work, and listed without its result.
    """

    job: JobKind[..., Any]
    summary: str
    request: type[Wire]
    plan: Callable[..., _Plan]
    estimate: Callable[[_Plan], JobCost]
    run: Callable[[_Plan], Any]
    command: str = "design"
    selector: str | None = None
    label: Callable[[_Plan], str] | None = None
    is_large: bool = True
    parts: Parts[_Plan] | None = None
    pattern: Pattern[_Plan] | None = None

    def read(self, document: Any) -> "Order":
        """Raises `InputError` for what is wrong with the request, and `LimitError` if it is too large."""
        return self.read_fields(validate(self.request, document).arguments())

    def read_fields(self, fields: dict[str, Any]) -> "Order":
        arguments = flatten_options(fields)
        timeout, _ = arguments.pop("timeout_seconds", None), arguments.pop("labels", None)
        with in_options():
            plan = self.plan(**arguments)
        return Order(self, plan, timeout, self.estimate(plan))


class Order(NamedTuple):
    """A job that is checked, and ready to run. With parts, the timeout is for one of them."""

    kind: Kind[Any]
    plan: Any
    timeout_seconds: float | None
    cost: JobCost

    def run(self) -> Any:
        return self.kind.run(self.plan)

    @property
    def label(self) -> str:
        return self.kind.label(self.plan) if self.kind.label else self.kind.job.name.removesuffix("_design")
