"""A short cut for programs whose margins are all a single norm: sequential quadratic programming.

At the current w, with n = ‖spread · w‖ and g its gradient, the margin is replaced by its tangent plane
Re((a − g)ᴴw) ≥ level and its curvature λ (spreadᴴspread − g gᵀ) / n joins P. That matrix is complex M × M
less one real outer product per margin, so a step costs half an interior-point one, and about five are needed.
The answer must pass the same dual bound. If it does not, the interior-point loop takes over.
"""

import math

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.solvers.native.compiler import (
    add,
    dot,
    factorise_complex,
    inverse_form,
    kernel,
    substitute_complex,
)
from steadybeam.solvers.native.layout import DIAGONAL, FIRST_ROW, ROWS, Layout, add_adjoint, curvature_row, image

_MOST_STEPS = 16
_GAP = 1e-9


@kernel
def _gradient(layout: Layout, m: int, w: Real, out: Real) -> float:
    """n = ‖spread · w‖ for margin m. Its gradient goes to `out`."""
    rows, first = layout.margins[m, ROWS], layout.margins[m, FIRST_ROW]
    out[:] = 0.0
    if rows == DIAGONAL:
        for i in range(len(w) // 2):
            square = layout.diagonals[m, i] ** 2
            out[2 * i], out[2 * i + 1] = square * w[2 * i], square * w[2 * i + 1]
    elif rows:
        conjugates = image(layout.factors[first : first + rows], w)
        for i in range(rows):
            conjugates[2 * i + 1] *= -1
        add_adjoint(out, layout.factors[first : first + rows], conjugates)
    norm = math.sqrt(max(dot(out, w), 1e-200))
    for i in range(len(out)):
        out[i] /= norm
    return norm


@kernel
def _pivot(table: Real, k: int) -> None:
    """The principal pivot on entry (k, k), which exchanges a variable with its complement."""
    over = 1 / table[k, k]
    for i in range(len(table)):
        if i != k:
            share = table[i, k] * over
            for j in range(table.shape[1]):
                table[i, j] -= share * table[k, j]
            table[i, k] = share
    for j in range(table.shape[1]):
        table[k, j] *= -over
    table[k, k] = over


@kernel
def _multipliers(table: Real, count: int, out: Real) -> bool:
    """Solve the step's dual, a small complementarity problem, by Murty's rule. The last column is its constant.

    The first `count` variables are the planes' multipliers. The rest carry the outer products and are free.
    """
    basic = np.zeros(count, np.bool_)
    for k in range(count, 2 * count):
        _pivot(table, k)
    for _ in range(20 * count):
        k = 0
        while k < count and table[k, -1] >= 0:
            k += 1
        if k == count:
            for j in range(2 * count):
                out[j] = table[j, -1] if j >= count or basic[j] else 0.0
            return True
        if not table[k, k] > 0:
            break
        _pivot(table, k)
        basic[k] = not basic[k]
    return False


@kernel
def _step(layout: Layout, rows: Real, curvatures: Real, factor: Complex, multipliers: Real, w: Real) -> bool:
    """Minimise the quadratic model over the tangent planes. `rows` holds the planes' normals, then the scaled g."""
    count, tau = len(curvatures), len(w)
    for i in range(len(factor)):
        curvature_row(layout, curvatures, i, factor[i, i:].view(np.float64))
    if not factorise_complex(factor):
        return False
    table = np.zeros((2 * count, 2 * count + 1))
    for j in range(2 * count):
        substitute_complex(factor, rows[j], True)
        for k in range(j + 1):
            table[j, k] = table[k, j] = dot(rows[j], rows[k])
    for m in range(count):
        table[m, -1] = layout.heads[m, tau]
        table[count + m, count + m] -= 1.0
    if not _multipliers(table, count, multipliers):
        return False
    w[:] = 0.0
    for j in range(2 * count):
        add(w, multipliers[j], rows[j])
    substitute_complex(factor, w, False)
    return True


@kernel
def attempt(layout: Layout, weights: Real) -> tuple[int, float]:
    """Fill `weights` and return the steps and a lower bound on the power, or a bound of zero on giving up."""
    count, tau = len(layout.margins), 2 * len(layout.matrix)
    w, rows, multipliers = np.zeros(tau), np.empty((2 * count, tau)), np.zeros(2 * count)
    curvatures, factor = np.empty(count), np.empty_like(layout.matrix)
    for m in range(count):
        add(w, -layout.heads[m, tau], layout.heads[m, :tau])
    for step in range(_MOST_STEPS):
        power = layout.scale * dot(image(layout.matrix, w), w)
        kept, level, combined = math.inf, 0.0, np.zeros(tau)
        for m in range(count):
            normal, gradient = rows[m], rows[count + m]
            norm = _gradient(layout, m, w, gradient)
            curvatures[m] = (multipliers[m] if step else power / count) / norm
            for i in range(tau):
                normal[i] = layout.heads[m, i] - gradient[i]
                gradient[i] *= math.sqrt(curvatures[m])
            kept = min(kept, dot(normal, w) / -layout.heads[m, tau])
            level -= multipliers[m] * layout.heads[m, tau]
            add(combined, multipliers[m], normal)
        if step and kept > 0.99:
            bound = level**2 * layout.scale / inverse_form(layout.root, combined)
            if power / kept**2 <= bound * (1 + _GAP):
                add(weights, layout.unit / kept, w)
                return step, bound * layout.unit**2 / layout.scale
        if not _step(layout, rows, curvatures, factor, multipliers, w):
            break
    return 0, 0.0
