"""Native parsers run in a child process, where a damaged file can crash or hang them and harm nothing else."""

import faulthandler
import os
import pickle
import signal
from collections.abc import Callable
from typing import TypeVar

from steadybeam.errors import InputError

_Value = TypeVar("_Value")


def run_isolated(work: Callable[[], _Value], size: int) -> _Value:
    """The value of `work`, or its exception. It reads up to `size` bytes, and may take as long as a slow disk does."""
    if not hasattr(os, "fork"):
        return work()
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.close(reading)
            faulthandler.disable()
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(20 + size // 2_000_000)
            try:
                outcome: object = work()
            except Exception as error:
                outcome = error
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(outcome, pipe, pickle.HIGHEST_PROTOCOL)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            value: _Value = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise InputError("", "is damaged: its reader crashed on it, or did not finish") from None
    finally:
        os.waitpid(child, 0)
    if isinstance(value, Exception):
        raise value
    return value
