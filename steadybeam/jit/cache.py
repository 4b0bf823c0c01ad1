"""Compile with Numba's cache, also where that can be read but not written, as in a container with a read-only root."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numba
from numba.core.caching import InTreeCacheLocator, UserProvidedCacheLocator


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


def cached(function: Callable[..., Any], signature: tuple[Any, ...] = (), **options: Any) -> Callable[..., Any]:
    """It is compiled now if its `signature` is given, and otherwise at its first call."""
    stated = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = stated or ",".join(_LOCATORS)
    compiled: Any
    try:
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # there is no cache and no folder for one, so each process compiles for itself
        compiled = numba.njit(nogil=True, **options)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = stated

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
