"""Child processes that are restarted when they die and that never outlive their parent."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from worker import logs

THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
Process = subprocess.Popen[bytes]


class StartupError(Exception):
    """Why the service cannot start, in words for its operator."""


def spawn(module: str, settings: Mapping[str, Any], threads: int = 1, descriptors: Sequence[int] = ()) -> Process:
    """Run a module that calls `child_settings`. Settings go down a pipe, so no process listing shows a secret."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        bufsize=0,
        env=os.environ | dict.fromkeys(THREAD_SETTINGS, str(threads)),
        pass_fds=descriptors,
        process_group=0,  # Ctrl-C reaches the parent alone, which then stops its children in order
    )
    assert process.stdin is not None
    with suppress(BrokenPipeError):
        process.stdin.write(json.dumps(settings).encode() + b"\n")
    return process


def child_settings() -> Any:
    """In a child: set up logging, read the settings, and exit when the parent's end of the pipe closes."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    logs.configure()
    settings = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=watch, daemon=True).start()
    return settings


class Child:
    """Keeps one process running. One that dies young is restarted after a pause, so a crash loop stays cheap."""

    def __init__(self, role: str, start: Callable[[], Process]) -> None:
        self._role, self._start = role, start
        self._started = time.monotonic()
        self.process = start()

    def tend(self) -> None:
        if self.process.poll() is not None and time.monotonic() - self._started > 1:
            logs.warning("process ended; starting another", role=self._role, exit_code=self.process.returncode)
            self.stop(0)
            self._started, self.process = time.monotonic(), self._start()

    def stop(self, patience: float) -> None:
        """Ask it to stop, and kill it if that takes longer than `patience` seconds."""
        self.process.terminate()
        try:
            self.process.wait(patience)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        if self.process.stdin:
            self.process.stdin.close()
