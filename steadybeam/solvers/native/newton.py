"""The Newton system (P + GᵀW⁻²G) dx − Eᵀdy = r, E dx = e, reduced to the dense variables.

Each sample's slack appears in its own disc, its own sign constraint and one budget. The slacks are
therefore a diagonal block plus rank one, and leave by a Schur complement at linear cost.
"""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Real
from steadybeam.jit.marks import fast_part
from steadybeam.solvers.native.cones import Scaling
from steadybeam.solvers.native.layout import (
    BOUND,
    BUDGET,
    END_DISC,
    FIRST_DISC,
    FIRST_SLACK,
    Layout,
    add_adjoint,
    add_spread_adjoint,
    curvature_row,
    image,
)
from steadybeam.solvers.native.routines import add, add_outer, dot, factorise, substitute

_BLOCK = 384


class System(NamedTuple):
    factor: Real  # of the reduced matrix
    rows: Real  # a block of the outer products that go into it
    links: Real  # per slack: 1 / its diagonal entry, then its coupling to θ, Re dᴴw and Im dᴴw over that entry
    budgets: Real  # each budget's row once the slacks are gone
    stiffness: Real  # and its weight
    planes: Real  # E U⁻¹
    penalty: Real  # the multiple of EᵀE in H. One of H's own size keeps E H⁻¹ Eᵀ well conditioned
    schur: Real  # the factor of E H⁻¹ Eᵀ


@fast_part
def allocate(layout: Layout) -> System:
    count, dense = layout.heads.shape
    equalities = len(layout.equalities)
    rows = np.empty((max(min(2 * len(layout.discs), _BLOCK), 2 * count, 1), dense))
    return System(
        np.empty((dense, dense)), rows, np.empty((layout.slacks, 4)), np.empty((count, dense)), np.zeros(count),
        np.empty((equalities, dense)), np.empty(1), np.empty((equalities, equalities)),
    )  # fmt: skip


@fast_part
def _start(layout: Layout, scaling: Scaling, matrix: Real) -> None:
    """matrix = P + Σ spreadᴴspread / η², in real form."""
    elements = len(layout.matrix)
    tail, weights = np.empty(2 * elements), np.empty(len(layout.margins))
    for m in range(len(weights)):
        weights[m] = scaling.shrink[m] ** 2
    for i in range(elements):
        curvature_row(layout, weights, i, tail)
        real, imaginary = matrix[2 * i, 2 * i :], matrix[2 * i + 1, 2 * i :]
        for j in range(elements - i):
            real[2 * j], real[2 * j + 1] = tail[2 * j], -tail[2 * j + 1]
            imaginary[2 * j], imaginary[2 * j + 1] = tail[2 * j + 1], tail[2 * j]
    matrix[:, 2 * elements :] = 0.0


@fast_part
def _add_discs(layout: Layout, scaling: Scaling, system: System) -> None:
    """Add each disc as two outer products, along and across its scaling point, with its slack eliminated."""
    matrix, rows, links, point = system.factor, system.rows, system.links, scaling.point
    margins, discs, count = layout.margins, layout.discs.view(np.float64), len(layout.margins)
    used, m = 0, 0
    rows[:, discs.shape[1] :] = 0.0
    for j in range(len(discs)):
        while m < count and j >= margins[m, END_DISC]:
            m += 1
        at, shrink, owner = layout.cones[count + j], scaling.shrink[count + j], layout.owners[j]
        v0, v1, v2 = point[at], point[at + 1], point[at + 2]
        length = math.sqrt(v1 * v1 + v2 * v2)
        cos, sin = (v1 / length, v2 / length) if length > 0 else (1.0, 0.0)
        stretch, shear, kept = 1 + 2 * length**2, -2 * v0 * length, 1.0
        if m < count and margins[m, BUDGET] >= 0:
            slack = j - margins[m, FIRST_DISC] + margins[m, FIRST_SLACK]
            over = 1 / (shrink**2 * stretch + point[slack] ** 2)
            kept, pull = point[slack] ** 2 * over, shrink**2 * shear * over
            links[slack, 0], links[slack, 1] = over, shrink**2 * stretch * over
            links[slack, 2], links[slack, 3] = pull * cos, pull * sin
        along = math.sqrt((1 + shear**2 * kept) / stretch)
        for i in range(discs.shape[1] // 2):
            real = shrink * (cos * discs[j, 2 * i] + sin * discs[j, 2 * i + 1])
            imaginary = shrink * (cos * discs[j, 2 * i + 1] - sin * discs[j, 2 * i])
            rows[used, 2 * i], rows[used, 2 * i + 1] = along * real, -along * imaginary
            rows[used + 1, 2 * i], rows[used + 1, 2 * i + 1] = imaginary, real
        rows[used, owner] = layout.radii[j] * shrink * shear * kept / along
        matrix[owner, owner] += (layout.radii[j] * shrink / along) ** 2 * kept
        used += 2
        if used + 2 > len(rows) or j == len(discs) - 1:
            add_outer(matrix, rows, used, 1.0)
            rows[:, discs.shape[1] :] = 0.0
            used = 0


@fast_part
def _add_margins(layout: Layout, scaling: Scaling, system: System) -> None:
    """Add what remains of each margin's cone, 2uuᵀ − head·headᵀ over η², and its budget."""
    rows, links, margins = system.rows, system.links, layout.margins
    used = len(margins)
    rows[: 2 * used] = 0.0
    for m in range(len(margins)):
        add(rows[m], scaling.shrink[m], layout.heads[m])
    add_outer(system.factor, rows, used, -1.0)
    rows[:used] = 0.0
    for m in range(len(margins)):
        size = math.sqrt(2) * scaling.shrink[m]
        add(rows[m], size * scaling.point[layout.cones[m]], layout.heads[m])
        add_spread_adjoint(rows[m], layout, m, scaling.point, -size)
        if margins[m, BUDGET] >= 0:
            first, end, cap = margins[m, FIRST_DISC], margins[m, END_DISC], layout.caps[m]
            budget, conjugates, give = system.budgets[m], np.empty(2 * (end - first)), 0.0
            budget[:] = 0.0
            budget[margins[m, BOUND]], budget[margins[m, BOUND] + 1] = 1.0, -1.0
            for k in range(end - first):
                slack = margins[m, FIRST_SLACK] + k
                give += links[slack, 0]
                budget[margins[m, BOUND] + 1] += cap * links[slack, 1]
                conjugates[2 * k], conjugates[2 * k + 1] = cap * links[slack, 2], -cap * links[slack, 3]
            add_adjoint(budget, layout.discs[first:end], conjugates)
            system.stiffness[m] = 1 / (scaling.point[margins[m, BUDGET]] ** -2 + cap**2 * give)
            add(rows[used], math.sqrt(system.stiffness[m]), budget)
            used += 1
    add_outer(system.factor, rows, used, 1.0)


@fast_part
def factor(layout: Layout, scaling: Scaling, system: System, damping: float) -> bool:
    """Assemble and factor, with the diagonal raised by the share `damping`. False if that is too little."""
    matrix, planes, schur = system.factor, system.planes, system.schur
    _start(layout, scaling, matrix)
    _add_discs(layout, scaling, system)
    _add_margins(layout, scaling, system)
    system.penalty[0] = 0.0
    for i in range(2 * len(layout.matrix)):
        system.penalty[0] += matrix[i, i] / len(layout.matrix)
    add_outer(matrix, layout.equalities, len(planes), system.penalty[0])
    for i in range(len(matrix)):
        matrix[i, i] *= 1 + damping
    if not factorise(matrix):
        return False
    planes[:] = 0.0
    for e in range(len(planes)):
        add(planes[e], 1.0, layout.equalities[e])
        substitute(matrix, planes[e], True)
        for other in range(e + 1):
            schur[other, e] = dot(planes[other], planes[e])
        schur[e, e] *= 1 + damping
    return len(planes) == 0 or factorise(schur)


@fast_part
def solve(layout: Layout, system: System, x: Real, y: Real) -> None:
    """Overwrite the right-hand sides r and e with dx and dy."""
    debts = np.zeros(len(layout.margins))
    if layout.slacks:
        _eliminate_slacks(layout, system, x, debts)
    for e in range(len(y)):
        add(x, system.penalty[0] * y[e], layout.equalities[e])
    substitute(system.factor, x, True)
    if len(y):
        for e in range(len(y)):
            y[e] -= dot(system.planes[e], x)
        substitute(system.schur, y, True)
        substitute(system.schur, y, False)
        for e in range(len(y)):
            add(x, y[e], system.planes[e])
    substitute(system.factor, x, False)
    if layout.slacks:
        _recover_slacks(layout, system, x, debts)


@fast_part
def _eliminate_slacks(layout: Layout, system: System, x: Real, debts: Real) -> None:
    """Move the slacks' right-hand sides onto the dense variables. `debts` get what each margin's budget is owed."""
    margins, links, dense = layout.margins, system.links, len(system.factor)
    conjugates = np.zeros(2 * len(layout.discs))
    for m in range(len(margins)):
        if margins[m, BUDGET] >= 0:
            for j in range(margins[m, FIRST_DISC], margins[m, END_DISC]):
                slack = j - margins[m, FIRST_DISC] + margins[m, FIRST_SLACK]
                right = x[dense + slack]
                debts[m] += layout.caps[m] * links[slack, 0] * right
                x[margins[m, BOUND] + 1] -= links[slack, 1] * right
                conjugates[2 * j], conjugates[2 * j + 1] = -links[slack, 2] * right, links[slack, 3] * right
            add(x, system.stiffness[m] * debts[m], system.budgets[m])
    add_adjoint(x, layout.discs, conjugates)


@fast_part
def _recover_slacks(layout: Layout, system: System, x: Real, debts: Real) -> None:
    """The slacks' steps, from those of the dense variables."""
    margins, links, dense = layout.margins, system.links, len(system.factor)
    response = image(layout.discs, x)
    for m in range(len(margins)):
        if margins[m, BUDGET] >= 0:
            relief = layout.caps[m] * system.stiffness[m] * (dot(system.budgets[m], x) - debts[m])
            for j in range(margins[m, FIRST_DISC], margins[m, END_DISC]):
                slack = j - margins[m, FIRST_DISC] + margins[m, FIRST_SLACK]
                x[dense + slack] = (
                    links[slack, 0] * (x[dense + slack] + relief)
                    - links[slack, 1] * x[margins[m, BOUND] + 1]
                    - links[slack, 2] * response[2 * j]
                    - links[slack, 3] * response[2 * j + 1]
                )
