"""The compiled function that Python calls, cached on disk."""

from typing import Any

import numpy as np

from steadybeam._types import Real
from steadybeam.jit.cache import compile_cached
from steadybeam.jit.marks import fast_part
from steadybeam.solvers.native.iteration import SOLVED, STALLED, iterate
from steadybeam.solvers.native.layout import Layout, build
from steadybeam.solvers.native.routines import borrow, keep
from steadybeam.solvers.native.smooth import applies, attempt


def _run(tolerance: float, *arrays: Any) -> tuple[int, int, float]:
    layout = build(*arrays[1:])
    outcome = _solve(borrow(layout), arrays[0].view(np.float64), tolerance)
    keep(layout)
    return outcome


@fast_part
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


run = compile_cached(_run)
