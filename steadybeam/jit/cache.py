"""Compile marked code through Numba's cache, also where that can be read but not written, as in a container."""

import hashlib
import inspect
import os
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import numba
from numba.core.caching import InTreeCacheLocator, UserProvidedCacheLocator

from steadybeam.jit.marks import COMPILED, MARKS

_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_registered: set[Callable[..., Any]] = set()


class _ReadOnly:
    """Numba passes over a folder that it cannot write. This takes one that already holds the function."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._name = function.__qualname__

    def ensure_cache_path(self) -> None:
        folder = Path(self.get_cache_path())  # type: ignore[attr-defined]
        if not any(os.access(index, os.R_OK) for index in folder.glob(f"*.{self._name}-*.nbi")):
            raise FileNotFoundError(folder)


class ReadOnlyStated(_ReadOnly, UserProvidedCacheLocator):  # type: ignore[misc]
    pass


class ReadOnlyInTree(_ReadOnly, InTreeCacheLocator):  # type: ignore[misc]
    pass


_LOCATORS = (
    f"{__name__}.ReadOnlyStated", "UserProvidedCacheLocator", f"{__name__}.ReadOnlyInTree", "InTreeCacheLocator",
    "UserWideCacheLocator",
)  # fmt: skip


def load_kernels() -> None:
    """From the cache, or else by compiling. All kernels change over at once."""
    if COMPILED:
        return
    # Their loops are short, and vectorising them would take a third of the time to compile.
    stated, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, False
    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaPerformanceWarning):
            functions = [mark.function for mark in list(MARKS.values()) if mark.is_kernel]
            loaded = {function: compile_cached(function, _read_signature(function)) for function in functions}
    finally:
        numba.config.LOOP_VECTORIZE = stated
    COMPILED.update(loaded)


def compile_cached(function: Callable[..., Any], signature: tuple[Any, ...] = ()) -> Callable[..., Any]:
    """It is compiled now if its `signature` is given, and otherwise at its first call."""
    _register_marks()
    # Numba notices edits to a function's own file only, and names its cache after the function.
    function.__qualname__ = f"{function.__name__}_{compute_fingerprint(function)}"
    stated, options = numba.config.CACHE_LOCATOR_CLASSES, {"nogil": True, "error_model": "numpy"}
    numba.config.CACHE_LOCATOR_CLASSES = stated or ",".join(_LOCATORS)
    compiled: Any
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no cache and no folder for one, so each process compiles for itself
        compiled = numba.njit(**options)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = stated

    _forget_damaged_files(compiled._cache)
    # After an OSError it is compiled, but could not be saved: the folder is read-only or the disk is full.
    if signature:
        with suppress(OSError):
            compiled.compile(signature)
        compiled.disable_compile()
        return cast(Callable[..., Any], compiled)

    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except OSError:
            return compiled(*arguments)

    return call


def _forget_damaged_files(cache: Any) -> None:
    """A file of the cache that cannot be read back, as after a power cut, counts as absent."""

    def guard(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except (EOFError, ValueError, pickle.UnpicklingError):
                with suppress(OSError):
                    cache.flush()
                return None

        return call

    cache.load_overload, cache.save_overload = guard(cache.load_overload), guard(cache.save_overload)


def compute_fingerprint(function: Callable[..., Any]) -> str:
    """Of the files of a function and of all the marked code that it reaches, and of the constants that they use."""
    reached, constants = [function], []
    for each in reached:  # it grows as the calls are followed
        names = each.__code__.co_names
        used = [each.__globals__.get(name) for name in names]
        used += [vars(module).get(name) for module in used if isinstance(module, ModuleType) for name in names]
        constants += [value for value in used if isinstance(value, int | float)]
        called = [MARKS[value].function for value in used if inspect.isfunction(value) and value in MARKS]
        reached += [callee for callee in dict.fromkeys(called) if callee not in reached]
    files = [Path(name).read_bytes() for name in dict.fromkeys(each.__code__.co_filename for each in reached)]
    return hashlib.sha256(b"".join(files) + repr(constants).encode()).hexdigest()[:16]


def _register_marks() -> None:
    """Tell Numba of each marked function, so that compiled code can call it."""
    for called in MARKS.keys() - _registered:
        _registered.add(called)
        function, _, fast_math = MARKS[called]
        options = {"error_model": "numpy", "fastmath": fast_math and _FAST_MATH}
        numba.extending.overload(called, options, strict=False)(_implement_by(function))


def _implement_by(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_: function


def _read_signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    def translate(hint: Any) -> Any:
        if hint in (float, int):
            return numba.types.float64 if hint is float else numba.types.int64
        dtype, axes = hint.__metadata__[0]
        return numba.types.Array(getattr(numba.types, dtype), axes, "A", readonly=True)

    return tuple(translate(hint) for name, hint in function.__annotations__.items() if name != "return")
