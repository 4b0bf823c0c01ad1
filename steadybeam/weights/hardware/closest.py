"""A closest-point search among the codes of a small array: a sphere decoder with a bounded number of nodes.

With few elements and strong jammers the good codes are isolated points, which no local search finds.
"""

import math
from functools import lru_cache

import numpy as np

from steadybeam._types import Complex, Indices, Real
from steadybeam.constraints.lattice import Codes, Lattice

_FEWEST_CHILDREN, _KEPT, _MOST_OFFSETS = 4, 4, 30_000


def find_closest_codes(lattice: Lattice, ideal: Complex, metric: Complex, bound: float, nodes: int) -> list[Codes]:
    """The codes with the least vᴴHv / |idealᴴHv|² that it finds, of those with a relative excess under `bound`.

    A common phase or attenuation changes nothing, so the largest weight is held at 1 and the rest count from it.
    """
    first = int(np.abs(ideal).argmax())
    ideal = ideal / ideal[first]
    pull = metric @ ideal
    power = float(np.vdot(ideal, pull).real)
    order, factor = _order_elements(metric / power - np.outer(pull, pull.conj()) / power**2, np.abs(ideal), first)
    nepers, radians = lattice.step_db * math.log(10) / 20, 2 * math.pi / lattice.phases
    offsets = _offsets(lattice.phases, lattice.deepest, nepers / radians)
    phases, steps = np.zeros((2, 1, 1), np.int32)
    errors, costs = np.zeros((1, 0), np.complex128), np.zeros(1)
    for level, element in enumerate(order):
        stiffness = float(factor[level, level].real)
        aims = ideal[element] - errors @ (factor[level, :level] / stiffness)
        cells = stiffness**2 * np.maximum(np.abs(aims), 1e-3) ** 2 * radians * (nepers if lattice.deepest else 1)
        counts = _children(costs, cells, bound, len(offsets), nodes)
        parent = np.repeat(np.arange(len(costs)), counts)
        nth = np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)
        low, high = steps.max(axis=1) - lattice.deepest, steps.min(axis=1) + lattice.deepest
        nearest = np.clip(np.rint(-np.log(np.maximum(np.abs(aims), 1e-30)) / nepers), low, high).astype(np.int64)
        phase = np.rint(-np.angle(aims) / radians).astype(np.int64)[parent] + offsets[nth, 0]
        step = nearest[parent] + offsets[nth, 1]
        values = lattice.weights(Codes(phase, step))
        costs = costs[parent] + stiffness**2 * np.abs(values - aims[parent]) ** 2
        kept = (costs < bound) & (step >= low[parent]) & (step <= high[parent])
        if not kept.any():
            return []
        parent, costs = parent[kept], costs[kept]
        errors = np.column_stack([errors[parent], values[kept] - ideal[element]])
        phases, steps = (
            np.column_stack([phases[parent], phase[kept].astype(np.int32)]),
            np.column_stack([steps[parent], step[kept].astype(np.int32)]),
        )

    back = np.argsort([first, *order])
    phases, steps = phases[:, back] % lattice.phases, (steps - steps.min(axis=1, keepdims=True))[:, back]
    shapes = lattice.weights(Codes(phases, steps))
    merits = np.abs(shapes @ pull.conj()) ** 2 / np.sum(shapes.conj() * (shapes @ metric.T), axis=1).real
    return [Codes(phases[index], steps[index]) for index in np.argsort(-merits)[:_KEPT]]


def _order_elements(excess: Complex, sizes: Real, first: int) -> tuple[list[int], Complex]:
    """The other elements in the order of decision, and a lower triangular F with FᴴF = `excess` in that order.

    The last to be decided must absorb the others' errors, so it is the one whose own rounding costs least.
    """
    left, order, rows = [element for element in range(len(sizes)) if element != first], list[int](), list[Complex]()
    rest = excess + 1e-13 * np.abs(excess).max() * np.eye(len(sizes))
    while left:
        last = min(left, key=lambda element: rest[element, element].real * max(float(sizes[element]), 0.05) ** 2)
        row = rest[last] / math.sqrt(max(rest[last, last].real, 1e-300))
        rest, order, rows = rest - np.outer(row.conj(), row), [last, *order], [row, *rows]
        left.remove(last)
    return order, np.reshape(rows, (len(order), len(sizes)))[:, order]


def _children(costs: Real, cells: Real, bound: float, most: int, nodes: int) -> Indices:
    """How many codes each node tries: those in the largest sphere, up to `bound`, that the budget of nodes allows."""

    def within(radius: float) -> Indices:
        inside = np.minimum(math.pi * (radius - costs) / cells + _FEWEST_CHILDREN, most)
        return np.where(costs < radius, inside, 0).astype(np.int64)

    low, high = float(costs.min()), bound
    for _ in range(0 if within(high).sum() <= nodes else 14):
        middle = low + (high - low) / 3
        low, high = (middle, high) if within(middle).sum() <= nodes else (low, middle)
    return within(high)


@lru_cache(maxsize=4)
def _offsets(phases: int, deepest: int, aspect: float) -> Indices:
    """Changes of phase and attenuation code (n, 2), nearest first."""
    reach = math.sqrt(_MOST_OFFSETS * aspect / 2) if deepest else _MOST_OFFSETS / 2
    turns = min(math.ceil(reach), phases // 2)
    steps = min(math.ceil(_MOST_OFFSETS / (4 * turns)), deepest)
    grid = np.reshape(np.meshgrid(np.arange(1 - turns, turns + 1), np.arange(-steps, steps + 1)), (2, -1)).T
    return np.asarray(grid[np.argsort(grid[:, 0] ** 2 + (aspect * grid[:, 1]) ** 2, kind="stable")])
