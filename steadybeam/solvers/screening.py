"""Solve on the samples that matter. Only those in a margin's tail are active, and the rest cost time.

Dropping samples while keeping the tail's count relaxes the program. So the relaxed bound and a relaxed
infeasibility hold for the whole, and relaxed weights are optimal once no dropped sample enters a tail.
"""

import math
from collections.abc import Callable

import numpy as np

from steadybeam._types import Flags
from steadybeam.solvers.program import Answer, Margin, Program

_PILOT_STRIDE = 10


def solve_screened(program: Program, solve: Callable[[Program], Answer]) -> Answer:
    if all(margin.samples is None for margin in program.margins):
        return solve(program)
    elements = len(program.cost.root)
    large = {
        index: (margin.samples, margin.tail * len(margin.samples))
        for index, margin in enumerate(program.margins)
        if margin.samples is not None
        and len(margin.samples) >= 3 * _count_working_rows(margin.tail * len(margin.samples), elements)
    }
    if not large:
        return solve(program)

    def changed(replacements: dict[int, Margin]) -> Program:
        return program._replace(margins=[replacements.get(index, old) for index, old in enumerate(program.margins)])

    # A design on every tenth sample shows which samples are likely to matter.
    solution = solve(
        changed({i: program.margins[i]._replace(samples=rows[::_PILOT_STRIDE]) for i, (rows, _) in large.items()})
    )
    if solution.weights is None:
        return solve(program)
    kept: dict[int, Flags] = {index: np.zeros(len(rows), bool) for index, (rows, _) in large.items()}
    iterations = solution.iterations
    while solution.weights is not None:
        orders = {index: np.argsort(-np.abs(rows @ solution.weights.conj())) for index, (rows, _) in large.items()}
        if all(kept[index][orders[index][: math.ceil(count)]].all() for index, (_, count) in large.items()):
            break
        reduced = {}
        for index, (rows, count) in large.items():
            kept[index][orders[index][: _count_working_rows(count, elements)]] = True
            reduced[index] = program.margins[index]._replace(samples=rows[kept[index]], tail=count / kept[index].sum())
        solution = solve(changed(reduced))
        iterations += solution.iterations
    return solution._replace(iterations=iterations)


def _count_working_rows(count: float, elements: int) -> int:
    """The tail, and room for the samples that rise into it as the weights move."""
    return math.ceil(2 * count) + elements + 40
