"""The first compilation of the native solver and the kernels. Meanwhile `auto` can use the reference solver."""

import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam.solvers.program import Cost, Margin, Program

NOTICE = "First start: the solver is being compiled, which takes some minutes. Until then a slower one is used."
_under_way, _loaded, _starting = threading.Event(), threading.Event(), threading.Lock()


class _NotCachedError(Exception):
    pass


def is_under_way() -> bool:
    return _under_way.is_set()


def start(outliving: bool = False) -> bool:
    """Load the solver, or else begin to compile it and return True.

    That is done in a thread or, for a program that may soon end, in a process that is `outliving` it.
    """
    with _starting:
        if is_under_way() or _load_from_cache():
            return is_under_way()
        _under_way.set()
    process = None
    if outliving:
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):  # an embedded interpreter may have no program to run
            process = subprocess.Popen([sys.executable, "-P", "-m", __name__], start_new_session=True, **quiet)

    def complete() -> None:
        if process:
            process.wait()
        finish()

    threading.Thread(target=complete, daemon=True).start()
    return True


def is_ready() -> bool:
    """Whether the kernels can run now. The first call in a process loads them, or begins to compile them."""
    return _loaded.is_set() or not start(outliving=True)


def finish(wait: bool = True) -> None:
    """Compile now. A lock makes one process do so while the others wait for its cache, or leave it to that one."""
    import fcntl

    with Path(__file__).open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            return
        _load()
    _under_way.clear()


def _load_from_cache() -> bool:
    from numba.core import event

    class Refuser(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: object) -> None:
            raise _NotCachedError

        def on_end(self, happening: object) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Refuser()):
            _load()
    except _NotCachedError:
        return False
    return True


def _load() -> None:
    from steadybeam.jit.cache import load_kernels

    load_solver()
    load_kernels()
    _loaded.set()


def load_solver() -> None:
    """The native solver alone, from its cache or by compiling."""
    from steadybeam.solvers import native

    identity = np.eye(2, dtype=np.complex128)
    native.solve(Program(Cost.of(identity), [Margin(identity[0], 1.0)], (), ()))


if __name__ == "__main__":
    finish(wait=False)
