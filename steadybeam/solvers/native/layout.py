"""A program as a homogeneous cone problem, and the linear map G that defines it.

    minimise ½ wᴴPw − τ   subject to   G x in K,   E x = 0

Every constant of the program is multiplied by τ. The problem is then always feasible, the weights are w / τ,
and τ tends to zero exactly when the program is infeasible.

x holds w with real and imaginary parts interleaved, then τ, then per margin with samples a bound q on their
tail mean and a threshold θ, then one slack s_j per sample. The cones of K are, in order:

    orthant   s_j ≥ 0, then per margin the budget q − θ − cap · Σ s_j ≥ 0, with cap = 1 / (tail · N)
    margins   ‖spread · w‖ ≤ Re(aᴴw) − level · τ − q
    discs     |dᴴw| ≤ θ + s_j for a sample, or level · τ for a ceiling

A tail of one sample or less is a maximum: its discs are |dᴴw| ≤ q, with no θ, slacks or budget.
"""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Indices, Real
from steadybeam.jit.marks import fast_part
from steadybeam.solvers.native.routines import add, dot, gram, inverse_form, multiply

DIAGONAL = -1
# Columns of `Layout.margins`. An absent index is −1.
ROWS, FIRST_ROW, FIRST_DISC, END_DISC, BOUND, FIRST_SLACK, BUDGET = range(7)


class Layout(NamedTuple):
    matrix: Complex  # P = scale · matrix
    root: Complex
    scale: float
    unit: float  # the caller's weights are unit · w / τ
    heads: Real  # (L, dense): the first row of each margin's cone
    diagonals: Real
    factors: Complex  # the dense spreads, stacked
    grams: Complex  # spreadᴴ spread for each dense spread
    discs: Complex  # rows dᴴ
    owners: Indices  # the variable in each disc's radius
    radii: Real  # and its coefficient
    caps: Real
    margins: Indices
    equalities: Real  # E
    cones: Indices  # where each second-order cone starts, and where the last one ends
    slacks: int


@fast_part
def _normalise(rows: Real, first: int, end: int, size: float, conjugate: bool) -> None:
    for row in range(first, end):
        for i in range(0, rows.shape[1], 2):
            rows[row, i] /= size
            rows[row, i + 1] /= -size if conjugate else size


@fast_part
def _length(vector: Real) -> float:
    return max(math.sqrt(dot(vector, vector)), 1e-150)


@fast_part
def build(
    matrix: Complex,
    root: Complex,
    steering: Complex,
    table: Real,
    diagonals: Real,
    factors: Complex,
    discs: Complex,
    ceilings: Real,
    equalities: Complex,
    responses: Complex,
) -> Layout:
    """Scale the arrays in place, so that steering vectors, levels and the least conceivable power are about 1.

    `table` has a row (level, tail, spread rows or DIAGONAL, samples) per margin. The ceilings' rows end `discs`.
    """
    count, tau = len(table), 2 * len(matrix)
    margins, caps, levels = np.empty((count, 7), np.int64), np.zeros(count), np.zeros(count)
    owners, radii = np.empty(len(discs), np.int64), np.zeros(len(discs))
    vectors, disc_rows = steering.view(np.float64), discs.view(np.float64)
    dense, row, disc, slacks, budgets, spreads, unit, least = tau + 1, 0, 0, 0, 0, 0, 0.0, 0.0
    for m in range(count):
        rows, samples, size = int(table[m, 2]), int(table[m, 3]), _length(vectors[m])
        if table[m, 0] < 0:  # a ceiling with a spread, which has no steering vector
            size = math.sqrt(dot(disc_rows[disc], disc_rows[disc]) + dot(diagonals[m], diagonals[m]) + table[m, 0] ** 2)
        sliding = table[m, 1] * samples > 1 + 1e-12
        margins[m, ROWS], margins[m, FIRST_ROW] = rows, row
        margins[m, FIRST_DISC], margins[m, END_DISC] = disc, disc + samples
        margins[m, BOUND] = dense if samples else -1
        margins[m, FIRST_SLACK], margins[m, BUDGET] = (slacks, budgets) if sliding else (-1, -1)
        caps[m], levels[m] = 1 / (table[m, 1] * samples) if sliding else 1.0, table[m, 0] / size
        for j in range(disc, disc + samples):
            owners[j], radii[j] = dense + sliding, 1.0
        for i in range(len(matrix)):
            diagonals[m, i] /= size
        _normalise(vectors, m, m + 1, size, False)
        _normalise(factors.view(np.float64), row, row + rows, size, False)
        _normalise(disc_rows, disc, disc + samples, size, True)
        if levels[m] > 0:
            unit, least = max(unit, levels[m]), max(least, levels[m] ** 2 / inverse_form(root, vectors[m]))
        row, disc, spreads = row + max(rows, 0), disc + samples, spreads + (rows > 0)
        dense, slacks, budgets = dense + (samples > 0) + sliding, slacks + samples * sliding, budgets + sliding
    for e in range(len(equalities)):
        response = abs(responses[e])
        unit, least = max(unit, response), max(least, response**2 / inverse_form(root, equalities[e].view(np.float64)))
    for j in range(disc, len(discs)):
        size = _length(disc_rows[j])
        _normalise(disc_rows, j, j + 1, size, True)
        owners[j], radii[j] = tau, ceilings[j - disc] / (size * unit)

    heads, grams = np.zeros((count, dense)), np.empty((spreads, len(matrix), len(matrix)), np.complex128)
    cones = np.empty(count + len(discs) + 1, np.int64)
    cones[0] = slacks + budgets
    _fill_cones(margins, vectors, levels, unit, factors, slacks, heads, grams, cones)
    planes = _build_planes(equalities, responses, unit, dense)
    return Layout(
        matrix, root, unit**2 / least, unit, heads, diagonals, factors, grams, discs, owners, radii, caps, margins,
        planes, cones, slacks,
    )  # fmt: skip


@fast_part
def _fill_cones(
    margins: Indices,
    vectors: Real,
    levels: Real,
    unit: float,
    factors: Complex,
    slacks: int,
    heads: Real,
    grams: Complex,
    cones: Indices,
) -> None:
    """Write each margin's first row to `heads`, its factor's Gram matrix to `grams`, and each cone's end to `cones`."""
    count, tau, spreads = len(margins), vectors.shape[1], 0
    for m in range(count):
        rows = margins[m, ROWS]
        add(heads[m], 1.0, vectors[m])
        heads[m, tau] = -levels[m] / unit
        if margins[m, BOUND] >= 0:
            heads[m, margins[m, BOUND]] = -1.0
        if margins[m, BUDGET] >= 0:
            margins[m, BUDGET] += slacks
        if rows > 0:
            gram(factors[margins[m, FIRST_ROW] : margins[m, FIRST_ROW] + rows], grams[spreads])
            spreads += 1
        cones[m + 1] = cones[m] + 1 + (tau if rows == DIAGONAL else 2 * rows)
    for j in range(count, len(cones) - 1):
        cones[j + 1] = cones[j] + 3


@fast_part
def _build_planes(equalities: Complex, responses: Complex, unit: float, dense: int) -> Real:
    """Each complex equality as two real rows."""
    tau = 2 * equalities.shape[1]
    planes = np.zeros((2 * len(equalities), dense))
    for e in range(len(equalities)):
        for i in range(equalities.shape[1]):
            planes[2 * e, 2 * i], planes[2 * e, 2 * i + 1] = equalities[e, i].real, equalities[e, i].imag
            planes[2 * e + 1, 2 * i], planes[2 * e + 1, 2 * i + 1] = -equalities[e, i].imag, equalities[e, i].real
        planes[2 * e, tau], planes[2 * e + 1, tau] = -responses[e].real / unit, -responses[e].imag / unit
    return planes


@fast_part
def image(matrix: Complex, x: Real) -> Real:
    """matrix · w, interleaved, for the w at the start of x."""
    out = np.empty(2 * len(matrix))
    multiply(matrix, x, out, False)
    return out


@fast_part
def add_adjoint(out: Real, matrix: Complex, conjugates: Real) -> None:
    """Add matrixᴴ · y to the w at the start of `out`, given conj(y) interleaved."""
    if len(matrix):
        product = np.empty(2 * matrix.shape[1])
        multiply(matrix, conjugates, product, True)
        for i in range(0, len(product), 2):
            out[i] += product[i]
            out[i + 1] -= product[i + 1]


@fast_part
def add_spread_adjoint(out: Real, layout: Layout, m: int, cone: Real, factor: float) -> None:
    """Add factor · spreadᴴ · (the vector part of margin m's cone) to the w at the start of `out`."""
    rows, at = layout.margins[m, ROWS], layout.cones[m] + 1
    if rows == DIAGONAL:
        for i in range(layout.diagonals.shape[1]):
            out[2 * i] += factor * layout.diagonals[m, i] * cone[at + 2 * i]
            out[2 * i + 1] += factor * layout.diagonals[m, i] * cone[at + 2 * i + 1]
    elif rows:
        conjugates, first = np.empty(2 * rows), layout.margins[m, FIRST_ROW]
        for i in range(0, 2 * rows, 2):
            conjugates[i], conjugates[i + 1] = factor * cone[at + i], -factor * cone[at + i + 1]
        add_adjoint(out, layout.factors[first : first + rows], conjugates)


@fast_part
def forward(layout: Layout, x: Real, out: Real) -> None:
    """out = G x."""
    margins, cones, dense = layout.margins, layout.cones, layout.heads.shape[1]
    spread, response, base = image(layout.factors, x), image(layout.discs, x), cones[len(margins)]
    for j in range(len(layout.discs)):
        out[base + 3 * j] = layout.radii[j] * x[layout.owners[j]]
        out[base + 3 * j + 1], out[base + 3 * j + 2] = response[2 * j], response[2 * j + 1]
    for m in range(len(margins)):
        at = cones[m]
        out[at] = dot(layout.heads[m], x)
        if margins[m, ROWS] == DIAGONAL:
            for i in range(layout.diagonals.shape[1]):
                out[at + 1 + 2 * i] = layout.diagonals[m, i] * x[2 * i]
                out[at + 2 + 2 * i] = layout.diagonals[m, i] * x[2 * i + 1]
        for i in range(2 * margins[m, ROWS]):
            out[at + 1 + i] = spread[2 * margins[m, FIRST_ROW] + i]
        if margins[m, BUDGET] >= 0:
            total, shift = 0.0, margins[m, FIRST_SLACK] - margins[m, FIRST_DISC]
            for j in range(margins[m, FIRST_DISC], margins[m, END_DISC]):
                slack = out[j + shift] = x[dense + j + shift]
                out[base + 3 * j] += slack
                total += slack
            out[margins[m, BUDGET]] = x[margins[m, BOUND]] - x[margins[m, BOUND] + 1] - layout.caps[m] * total


@fast_part
def backward(layout: Layout, z: Real, out: Real) -> None:
    """out += Gᵀ z."""
    margins, dense = layout.margins, layout.heads.shape[1]
    conjugates, base = np.empty(2 * len(layout.discs)), layout.cones[len(margins)]
    for j in range(len(layout.discs)):
        out[layout.owners[j]] += layout.radii[j] * z[base + 3 * j]
        conjugates[2 * j], conjugates[2 * j + 1] = z[base + 3 * j + 1], -z[base + 3 * j + 2]
    add_adjoint(out, layout.discs, conjugates)
    for m in range(len(margins)):
        add(out, z[layout.cones[m]], layout.heads[m])
        add_spread_adjoint(out, layout, m, z, 1.0)
        if margins[m, BUDGET] >= 0:
            budget, shift = z[margins[m, BUDGET]], margins[m, FIRST_SLACK] - margins[m, FIRST_DISC]
            out[margins[m, BOUND]] += budget
            out[margins[m, BOUND] + 1] -= budget
            for j in range(margins[m, FIRST_DISC], margins[m, END_DISC]):
                out[dense + j + shift] += z[j + shift] + z[base + 3 * j] - layout.caps[m] * budget


@fast_part
def dual_residual(layout: Layout, x: Real, y: Real, z: Real) -> Real:
    """Gᵀz + Eᵀy − Px: the part of the dual residual that is linear in the variables."""
    out = np.zeros(len(x))
    add(out, -layout.scale, image(layout.matrix, x))
    backward(layout, z, out)
    for e in range(len(y)):
        add(out, y[e], layout.equalities[e])
    return out


@fast_part
def curvature_row(layout: Layout, weights: Real, i: int, out: Real) -> None:
    """out = row i, from the diagonal on and interleaved, of P + Σ weights[m] · spreadᴴspread."""
    source, spread = layout.matrix[i, i:].view(np.float64), 0
    for j in range(len(source)):
        out[j] = layout.scale * source[j]
    for m in range(len(weights)):
        if layout.margins[m, ROWS] == DIAGONAL:
            out[0] += weights[m] * layout.diagonals[m, i] ** 2
        elif layout.margins[m, ROWS]:
            add(out, weights[m], layout.grams[spread, i, i:].view(np.float64))
            spread += 1
