"""What the library and a service must agree on about a kind of job."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class JobKind(Generic[_Arguments, _Result]):
    """A call of the library that a service can run too.

    Attributes:
        name: under which its jobs are stored. It must never change.
        route: to which its requests are posted, below /v1.
        function: the call. Its parameters are those of the clients' methods, and it returns a dataclass.
        read_as: the route under which its jobs are read, if that is another kind's.
    """

    name: str
    route: str
    function: Callable[_Arguments, _Result]
    read_as: str | None = None

    @property
    def collection(self) -> str:
        return self.read_as or self.route

    @property
    def result_type(self) -> type[_Result]:
        return cast(type[_Result], self.function.__annotations__["return"])

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters
