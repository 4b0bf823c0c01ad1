"""The two marks for code that Numba compiles. Numba itself is imported only when something is compiled or loaded.

Such code keeps to the part of NumPy that Numba knows.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Mark(NamedTuple):
    """A marked `function`. With `fast_math` the compiler may reorder its arithmetic."""

    function: Callable[..., Any]
    is_kernel: bool
    fast_math: bool = False


# By the object that callers see.
MARKS: dict[Callable[..., Any], Mark] = {}
# The kernels that are loaded, by their plain functions.
COMPILED: dict[Callable[..., Any], Callable[..., Any]] = {}


def kernel(function: _Function) -> _Function:
    """For a function that Python calls. It runs as it stands until the kernels are loaded.

    Its annotations are its compiled signature, so they give each array's number of axes. It takes arrays of any
    layout, and changes none of them.
    """

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return COMPILED.get(function, function)(*arguments)

    MARKS[call] = Mark(function, is_kernel=True)
    return cast(_Function, call)


def part(function: _Function, fast_math: bool = False) -> _Function:
    """For a function that is compiled, and cached, only as a part of those that call it."""
    MARKS[function] = Mark(function, is_kernel=False, fast_math=fast_math)
    return function


def fast_part(function: _Function) -> _Function:
    """A `part` whose loops may be reordered, as the solver's are."""
    return part(function, fast_math=True)
