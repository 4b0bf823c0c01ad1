"""A short cut for programs whose margins are a norm and at most one modulus: sequential quadratic programming.

At the current w, with n = ‖spread · w‖ and g its gradient, the margin is replaced by its tangent plane
Re((a − g)ᴴw) ≥ level and its curvature λ (spreadᴴspread − g gᵀ) / n joins P. That matrix is complex M × M
less one real outer product per margin, so a step costs half an interior-point one, and about five are needed.

A modulus |z| = |μᴴw| has a kink at 0, where the optimum often lies. With the phase p of its multiplier it becomes
Re(p̄z) in the margin, a plane Re(p̄z) ≥ 0, and a spring on Im(p̄z) that is rigid at the kink.
The answer must pass the same dual bound. If it does not, the interior-point loop takes over.
"""

import math

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.jit.marks import fast_part
from steadybeam.solvers.native.layout import (
    DIAGONAL,
    END_DISC,
    FIRST_DISC,
    FIRST_ROW,
    ROWS,
    Layout,
    add_adjoint,
    curvature_row,
    image,
)
from steadybeam.solvers.native.routines import add, dot, factorise_complex, inverse_form, substitute_complex

_MOST_STEPS = 24
# Above this many elements a factor is kept until a curvature has moved by this share. That only slows convergence.
_LARGE, _MOVED = 128, 0.3
_GAP = 1e-9


@fast_part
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


@fast_part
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


@fast_part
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


@fast_part
def _step(layout: Layout, rows: Real, springs: Real, factor: Complex, multipliers: Real, w: Real) -> bool:
    """Minimise the quadratic model over the tangent planes.

    `rows` holds the normals of the margins and the moduli, then the scaled g and the directions of the `springs`.
    """
    count, planes = len(layout.margins), len(rows) // 2
    table = np.zeros((len(rows), len(rows) + 1))
    for j in range(len(rows)):
        substitute_complex(factor, rows[j], True)
        for k in range(j + 1):
            table[j, k] = table[k, j] = dot(rows[j], rows[k])
    for m in range(planes):
        table[m, -1] = layout.heads[m, len(w)] if m < count else 0.0
        table[planes + m, planes + m] += -1.0 if m < count else springs[m - count]
    if not _multipliers(table, planes, multipliers):
        return False
    w[:] = 0.0
    for j in range(len(rows)):
        add(w, multipliers[j], rows[j])
    substitute_complex(factor, w, False)
    return True


@fast_part
def _factorise(layout: Layout, curvatures: Real, factor: Complex) -> bool:
    for i in range(len(factor)):
        curvature_row(layout, curvatures, i, factor[i, i:].view(np.float64))
    return factorise_complex(factor)


@fast_part
def _turn_row(disc: Complex, phase: complex, out: Real) -> None:
    """The gradient of Re(conj(phase) · disc · w)."""
    for i in range(len(disc)):
        entry = disc[i].conjugate() * phase
        out[2 * i], out[2 * i + 1] = entry.real, entry.imag


@fast_part
def applies(layout: Layout) -> bool:
    moduli = 0
    for m in range(len(layout.margins)):
        own = layout.margins[m, END_DISC] - layout.margins[m, FIRST_DISC]
        moduli += own if own <= 1 and layout.heads[m, 2 * len(layout.matrix)] <= 0 else -len(layout.discs) - 1
    return moduli == len(layout.discs) and len(layout.equalities) == 0


@fast_part
def attempt(layout: Layout, weights: Real) -> tuple[int, float]:
    """Fill `weights` and return the steps and a lower bound on the power, or a bound of zero on giving up.

    Weights that are not zero are the start.
    """
    count, tau = len(layout.margins), 2 * len(layout.matrix)
    planes, warm = count + len(layout.discs), dot(weights, weights) > 0
    w, rows, multipliers = np.zeros(tau), np.empty((2 * planes, tau)), np.zeros(2 * planes)
    wanted, curvatures, factor = np.empty(count), np.zeros(count), np.empty_like(layout.matrix)
    phases, springs = np.empty(len(layout.discs), np.complex128), np.empty(len(layout.discs))
    add(w, 1 / layout.unit, weights)
    for m in range(0 if warm else count):
        add(w, -layout.heads[m, tau], layout.heads[m, :tau])
    for step in range(_MOST_STEPS):
        power, responses = layout.scale * dot(image(layout.matrix, w), w), image(layout.discs, w)
        kept, level, combined, moved = math.inf, 0.0, np.zeros(tau), len(factor) <= _LARGE
        for m in range(count):
            normal, gradient, j = rows[m], rows[planes + m], layout.margins[m, FIRST_DISC]
            weight = multipliers[m] if step else power / count
            wanted[m] = weight / _gradient(layout, m, w, gradient)
            moved |= dot(gradient, gradient) > 0 and abs(wanted[m] - curvatures[m]) > _MOVED * curvatures[m]
            _subtract(layout.heads[m], gradient, normal)
            spare = dot(normal, w)
            level -= multipliers[m] * layout.heads[m, tau]
            add(combined, multipliers[m], normal)
            if j < layout.margins[m, END_DISC]:
                response, pull = complex(responses[2 * j], responses[2 * j + 1]), 0j
                if step and weight > 0:
                    pull = phases[j] * complex(weight - multipliers[count + j], -multipliers[planes + count + j])
                towards = pull if pull != 0 else response if response != 0 else 1 + 0j
                phases[j], springs[j] = towards / abs(towards), abs(response) / (weight + 1e-30)
                _turn_row(layout.discs[j], phases[j], rows[count + j])
                _turn_row(layout.discs[j], 1j * phases[j], rows[planes + count + j])
                spare -= abs(response)
                add(normal, -1.0, rows[count + j])
                add(combined, -min(abs(pull), multipliers[m]), rows[count + j])
            kept = min(kept, spare / -layout.heads[m, tau])
        if step and kept > 0.99:
            bound = level**2 * layout.scale / inverse_form(layout.root, combined)
            if power / kept**2 <= bound * (1 + _GAP):
                weights[:] = 0.0
                add(weights, layout.unit / kept, w)
                return step, bound * layout.unit**2 / layout.scale
        if moved or not step:
            curvatures[:] = 0.0
            add(curvatures, 1.0, wanted)
            if not _factorise(layout, curvatures, factor):
                break
        for m in range(count):
            _scale(rows[planes + m], math.sqrt(curvatures[m]))
        if not _step(layout, rows, springs, factor, multipliers, w):
            break
    return 0, 0.0


@fast_part
def _subtract(left: Real, right: Real, out: Real) -> None:
    for i in range(len(out)):
        out[i] = left[i] - right[i]


@fast_part
def _scale(vector: Real, factor: float) -> None:
    for i in range(len(vector)):
        vector[i] *= factor
