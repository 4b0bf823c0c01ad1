"""What any dual point proves, however it was found.

Adding up the constraints with dual weights gives Re(vᴴw) ≥ d for all feasible w. By Cauchy-Schwarz,
wᴴPw ≥ d² / vᴴP⁻¹v, which bounds the optimum, and ‖w‖ ≥ d / ‖v‖, which for v → 0 shows infeasibility.
"""

import math

import numpy as np

from steadybeam._types import Real
from steadybeam.jit.marks import fast_part
from steadybeam.solvers.native.layout import END_DISC, FIRST_DISC, Layout, backward
from steadybeam.solvers.native.routines import add, dot, inverse_form


@fast_part
def lower_bounds(layout: Layout, y: Real, z: Real) -> tuple[float, float]:
    """Bounds from below on wᴴPw and on ‖w‖ for all feasible weights."""
    count, tau = len(layout.margins), 2 * len(layout.matrix)
    dual, base = np.zeros(len(z)), layout.cones[count]
    add(dual, 1.0, z)
    for j in range(len(layout.discs)):
        dual[base + 3 * j] = math.sqrt(z[base + 3 * j + 1] ** 2 + z[base + 3 * j + 2] ** 2)
    # A margin's weight must cover its samples' weights in sum and, through the cap, one by one.
    for m in range(count):
        total, largest = 0.0, 0.0
        for j in range(layout.margins[m, FIRST_DISC], layout.margins[m, END_DISC]):
            total, largest = total + dual[base + 3 * j], max(largest, dual[base + 3 * j])
        spread = z[layout.cones[m] + 1 : layout.cones[m + 1]]
        weight = max(z[layout.cones[m]], math.sqrt(dot(spread, spread)))
        dual[layout.cones[m]] = max(weight, max(total, largest / layout.caps[m]))
    sums = np.zeros(layout.heads.shape[1] + layout.slacks)
    backward(layout, dual, sums)
    for e in range(len(y)):
        add(sums, y[e], layout.equalities[e])
    level, direction = -sums[tau], sums[:tau]
    if not level > 0:
        return 0.0, 0.0
    power = level**2 * layout.scale / inverse_form(layout.root, direction)
    return power, level / math.sqrt(dot(direction, direction))
