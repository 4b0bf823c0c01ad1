"""The primal-dual interior-point loop: Nesterov-Todd scaling and Mehrotra's predictor and corrector."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Real
from steadybeam.jit.marks import fast_part
from steadybeam.solvers.native import cones, newton
from steadybeam.solvers.native.certificate import lower_bounds
from steadybeam.solvers.native.layout import (
    BUDGET,
    END_DISC,
    FIRST_DISC,
    FIRST_SLACK,
    Layout,
    backward,
    dual_residual,
    forward,
    image,
)
from steadybeam.solvers.native.routines import add, borrow, dot, keep

SOLVED, INFEASIBLE, STALLED = range(3)
_MOST_ITERATIONS, _MOST_PASSES = 150, 16
# What the loop aims for, and what it settles for once rounding stops its progress.
_ERROR, _LOOSE_ERROR = 1e-9, 5e-7
# Weights that need this many times the norm of a plain beam count as impossible.
_NORM, _LOOSE_NORM = 1e8, 1e6


class Point(NamedTuple):
    x: Real
    y: Real  # multiplies E x = 0
    s: Real  # tends to G x
    z: Real  # multiplies the cones


@fast_part
def _zeros(layout: Layout) -> Point:
    size = layout.cones[-1]
    x = np.zeros(layout.heads.shape[1] + layout.slacks)
    return Point(x, np.zeros(len(layout.equalities)), np.zeros(size), np.zeros(size))


@fast_part
def _start(layout: Layout) -> Point:
    """A point on the cones' axes whose dual weights share each margin's weight among its samples."""
    point, margins = _zeros(layout), layout.margins
    s, z = point.s, point.z
    for c in range(len(layout.cones) - 1):
        s[layout.cones[c]], z[layout.cones[c]] = 1.0, 1.0
    for m in range(len(margins)):
        first, end = margins[m, FIRST_DISC], margins[m, END_DISC]
        for j in range(first, end):
            z[layout.cones[len(margins) + j]] = 1 / (end - first)
        if margins[m, BUDGET] >= 0:
            s[margins[m, BUDGET]], z[margins[m, BUDGET]] = 1.0, 1.0
            for slack in range(margins[m, FIRST_SLACK], margins[m, FIRST_SLACK] + end - first):
                s[slack], z[slack] = 1.0, layout.caps[m]
    return point


@fast_part
def _residuals(layout: Layout, point: Point) -> Point:
    """How far the point is from the dual equation (x), from E x = 0 (y) and from s = G x (s)."""
    x, y, s = dual_residual(layout, point.x, point.y, point.z), np.empty(len(point.y)), np.empty(len(point.s))
    x[2 * len(layout.matrix)] += 1.0
    for e in range(len(y)):
        y[e] = -dot(layout.equalities[e], point.x)
    forward(layout, point.x, s)
    add(s, -1.0, point.s)
    return Point(x, y, s, s)


@fast_part
def _direction(
    layout: Layout, scaling: cones.Scaling, system: newton.System, residual: Point, target: Real, allowed: float
) -> tuple[Point, Real, Real]:
    """The Newton step whose scaled ds and dz add up to `target`, and those two. It may miss by `allowed`."""
    step, size = _zeros(layout), len(target)
    ds, dz, change, scaled = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    add(step.s, 1.0, residual.s)
    cones.unscale(layout.cones, scaling, step.s, ds)
    for i in range(size):
        dz[i] = target[i] - ds[i]
    cones.unscale(layout.cones, scaling, dz, step.z)
    # Each pass solves for what the step still leaves of the equations. Its effect on ds and dz is added, not
    # recomputed from the whole dx, because W⁻² would magnify the rounding of G dx beyond any refinement.
    # Near the edge of feasibility the factor is wrong along w itself, so later passes are conjugate gradients.
    previous, previous_energy = step.x, math.inf
    for attempt in range(1 if allowed == math.inf else _MOST_PASSES):
        if attempt:
            left = dual_residual(layout, step.x, step.y, step.z)
        else:
            left = np.zeros(len(step.x))
            backward(layout, step.z, left)
        add(left, 1.0, residual.x)
        x, y = left.copy(), np.empty(len(step.y))
        for e in range(len(y)):
            y[e] = residual.y[e] - dot(layout.equalities[e], step.x) if attempt < 2 else 0.0
        if attempt and dot(x, x) + dot(y, y) < allowed**2:
            break
        newton.solve(layout, system, x, y)
        add(step.y, 1.0, y)
        length, energy = 1.0, 0.0
        if attempt >= 2:
            for e in range(len(y)):
                add(left, y[e], layout.equalities[e])
            energy = dot(left, x)
            if not energy > 0:
                break
            add(x, energy / previous_energy, previous)
            previous, previous_energy = x, energy
        forward(layout, x, change)
        cones.unscale(layout.cones, scaling, change, scaled)
        if attempt >= 2:
            length = energy / (dot(scaled, scaled) + layout.scale * dot(image(layout.matrix, x), x))
        add(step.x, length, x)
        add(step.s, length, change)
        add(ds, length, scaled)
        add(dz, -length, scaled)
        cones.unscale(layout.cones, scaling, scaled, scaled)
        add(step.z, -length, scaled)
    return step, ds, dz


@fast_part
def _error(layout: Layout, point: Point, residual: Point, bound: float) -> float:
    """The larger of the relative duality gap and the relative violation of the constraints, for w / τ."""
    tau = point.x[2 * len(layout.matrix)]
    if not (tau > 0 and bound > 0):
        return math.inf
    power = layout.scale * dot(image(layout.matrix, point.x), point.x) / tau**2
    violation = math.sqrt(dot(residual.s, residual.s) + dot(residual.y, residual.y)) / tau
    return float(max(abs(power / bound - 1), violation))


@fast_part
def iterate(layout: Layout, weights: Real, cautious: bool, tolerance: float) -> tuple[int, int, float]:
    """Fill `weights` (interleaved). Returns the status, the iterations, and a lower bound on the power.

    A `cautious` run keeps near the central path. It takes twice the steps, but rounding stops it later.
    A `tolerance` above zero ends it sooner.
    """
    size, count, tau = layout.cones[-1], len(layout.cones) - 1, 2 * len(layout.matrix)
    scaling = cones.Scaling(np.empty(size), np.empty(count), np.empty(size), np.empty(count))
    owners = _start(layout), newton.allocate(layout), scaling
    point, system, scaling = borrow(owners[0]), borrow(owners[1]), borrow(owners[2])
    target, degree = np.empty(size), layout.cones[0] + count
    best, bound, norm, damping, idle, iteration = math.inf, 0.0, 0.0, 0.0, 0, 0
    while iteration < _MOST_ITERATIONS:
        residual, gap = _residuals(layout, point), dot(point.s, point.z)
        close = gap < 1e-5 * max(abs(point.x[tau]), 1e-2)
        if close or gap < 3 * tolerance * point.x[tau]:
            new_bound, new_norm = lower_bounds(layout, point.y, point.z)
            bound = max(bound, new_bound)
            error = _error(layout, point, residual, bound)
            idle = 0 if error < 0.9 * best or new_norm > 1.1 * norm else idle + 1
            norm = max(norm, new_norm)
            if error < best:
                best = error
                weights[:] = 0.0
                add(weights, layout.unit / point.x[tau], point.x[:tau])
            if best < max(_ERROR, tolerance) or norm > _NORM or idle > (1 if best < _LOOSE_ERROR else 8):
                break
        if not cones.update(layout.cones, point.s, point.z, scaling):
            break
        while damping < 1e-8 and not newton.factor(layout, scaling, system, damping):
            damping = max(30 * damping, 1e-15)
        if damping >= 1e-8:
            break

        for i in range(size):
            target[i] = -scaling.scaled[i]
        _, ds, dz = _direction(layout, scaling, system, residual, target, math.inf)
        reach = max(cones.overshoot(layout.cones, scaling, ds), cones.overshoot(layout.cones, scaling, dz))
        centring = max((1 - 1 / max(reach, 1.0)) ** 3, 0.3 * cautious)
        cones.corrector(layout.cones, scaling, ds, dz, centring * gap / degree, target)
        # The certificate is off by the dual residual over ‖Pw‖, which is about √τ.
        allowed = 1e-11 * math.sqrt(abs(point.x[tau])) if close else math.inf
        step, ds, dz = _direction(layout, scaling, system, residual, target, allowed)
        reach = max(cones.overshoot(layout.cones, scaling, ds), cones.overshoot(layout.cones, scaling, dz))
        length = min(1.0, (0.8 if cautious else 0.99) / reach)
        add(point.x, length, step.x)
        add(point.y, length, step.y)
        add(point.s, length, step.s)
        add(point.z, length, step.z)
        iteration += 1
    keep(owners)
    status = SOLVED if best < max(_LOOSE_ERROR, tolerance) else INFEASIBLE if norm > _LOOSE_NORM else STALLED
    return status, iteration, bound * layout.unit**2 / layout.scale
