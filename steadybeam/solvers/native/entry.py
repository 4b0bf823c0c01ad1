"""The compiled function that Python calls, cached on disk."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam._types import Real
from steadybeam.jit.cache import cached
from steadybeam.solvers.native.compiler import borrowed, keep, kernel
from steadybeam.solvers.native.iteration import SOLVED, STALLED, iterate
from steadybeam.solvers.native.layout import Layout, build
from steadybeam.solvers.native.smooth import applies, attempt


def _run(tolerance: float, *arrays: Any) -> tuple[int, int, float]:
    layout = build(*arrays[1:])
    outcome = _solve(borrowed(layout), arrays[0].view(np.float64), tolerance)
    keep(layout)
    return outcome


@kernel
def _solve(layout: Layout, weights: Real, tolerance: float) -> tuple[int, int, float]:
    if applies(layout):
        steps, bound = attempt(layout, weights)
        if bound > 0:
            return SOLVED, steps, bound
    total = 0
    for cautious in (False, True):
        status, iterations, bound = iterate(layout, weights, cautious, tolerance)
        total += iterations
        if status != STALLED:
            break
    return status, total, bound


# Numba notices edits to this file only, and names its cache after the function. So the name covers the package.
_sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_run.__qualname__ = f"run_{hashlib.sha256(_sources).hexdigest()[:16]}"
run = cached(_run)
