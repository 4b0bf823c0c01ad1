"""NumPy functions that run compiled once the solver is loaded, and as they stand until then.

A kernel keeps to the part of NumPy that Numba knows. Its annotations are its compiled signature, so they give each
array's number of dimensions. It takes arrays of any layout, and changes none of them.
"""

import hashlib
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeVar, cast

from steadybeam._types import Complex, Real

Vector = Annotated[Complex, "complex128", 1]
Matrix = Annotated[Complex, "complex128", 2]
Matrices = Annotated[Complex, "complex128", 3]
RealVector = Annotated[Real, "float64", 1]
RealMatrix = Annotated[Real, "float64", 2]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_kernels: dict[Callable[..., Any], Callable[..., Any]] = {}
_parts: list[Callable[..., Any]] = []
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}


def kernel(function: _Function) -> _Function:
    """For a function that Python calls. Other kernels may call it too."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _compiled.get(function, function)(*arguments)

    _kernels[call] = function
    return cast(_Function, call)


def part(function: _Function) -> _Function:
    """For a function that is compiled only as a part of the kernels that call it."""
    _parts.append(function)
    return function


def load() -> None:
    """From Numba's cache, or else by compiling. All kernels change over at once."""
    import numba

    from steadybeam.jit.cache import cached

    if _compiled:
        return
    options, loaded = {"error_model": "numpy"}, {}
    for called, function in (*_kernels.items(), *zip(_parts, _parts, strict=True)):
        numba.extending.overload(called, options, strict=False)(_always(function))
    # Their loops are short, and vectorising them would take a third of the time to compile.
    stated, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, False
    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaPerformanceWarning):
            for function in _kernels.values():
                function.__qualname__ = f"{function.__name__}_{_fingerprint(function)}"
                loaded[function] = cached(function, _signature(function), **options)
    finally:
        numba.config.LOOP_VECTORIZE = stated
    _compiled.update(loaded)


def _always(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_: function


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    from numba import types

    scalars = {float: types.float64, int: types.int64}
    return tuple(
        scalars.get(hint) or types.Array(getattr(types, hint.__metadata__[0]), hint.__metadata__[1], "A", readonly=True)
        for name, hint in function.__annotations__.items()
        if name != "return"
    )


def _fingerprint(function: Callable[..., Any]) -> str:
    """Numba notices edits to a function's own file only. This covers the constants and the kernels that it uses."""
    digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
    names = function.__code__.co_names
    used = [function.__globals__.get(name) for name in names]
    used += [vars(module).get(name) for module in used if isinstance(module, ModuleType) for name in names]
    for value in used:
        if isinstance(value, int | float):
            digest.update(repr(value).encode())
        elif callable(value) and (value in _kernels or value in _parts):
            digest.update(_fingerprint(_kernels.get(value, value)).encode())
    return digest.hexdigest()[:16]
