"""Long work stops between its steps once nobody waits for it."""

import threading
from contextvars import ContextVar

from steadybeam.errors import SolverFailedError

# Whoever runs a design in a thread may put an event here, and set it from another.
STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def check() -> None:
    if (stop := STOP.get()) is not None and stop.is_set():
        raise SolverFailedError("the design was abandoned")
