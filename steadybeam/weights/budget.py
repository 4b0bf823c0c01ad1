"""The highest gain under a transmitter's limits, in the solvers' own form.

Hold the gain at its level, let every limit of the budget grow by a factor t, and minimise t. With t as one more weight,
each ceiling becomes a margin. The weights over t then meet the budget, with the highest gain that it allows.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from steadybeam import solvers
from steadybeam._types import Complex
from steadybeam.constraints.nulls import Cap, Constraint
from steadybeam.solvers.program import Answer, Ceiling, Cost, Margin, Program
from steadybeam.weights.problem import Problem

# The cost of the total power beside t². It makes the optimum unique, and moves it by under 0.005 dB.
_TIE_BREAK = 1e-3
_MOST_ROUNDS = 20


def measure_usage(budget: Sequence[Cap], weights: Complex) -> float:
    """The factor by which the weights must be divided to meet the budget exactly."""
    return max(cap.measure_peak(weights) / cap.level for cap in budget)


def minimise_usage(program: Program, budget: Sequence[Cap], solver: str) -> Answer:
    """The program's constraints with the least usage of the budget, whose first limit is on each element."""
    elements, unit = len(program.cost.matrix), budget[0].level
    cost = Cost.of(np.diag(np.append(np.full(elements, _TIE_BREAK / elements), 1)) + 0j)
    margins = [
        m._replace(steering=_pad(m.steering), spread=_pad(m.spread), samples=_pad(m.samples)) for m in program.margins
    ]
    equalities = [each._replace(steering=_pad(each.steering)) for each in program.equalities]
    ceilings = [each._replace(rows=_pad(each.rows), spread=_pad(each.spread)) for each in program.ceilings]
    margins += _lift_ceilings((constraint for cap in budget for constraint in cap.constraints()), unit)
    for _ in range(_MOST_ROUNDS):
        answer = solvers.solve(Program(cost, margins, equalities, ceilings), solver)
        if answer.weights is None:
            return answer
        weights, usage = answer.weights[:-1], answer.weights[-1].real / unit
        breaches = [breach for cap in budget if (breach := cap.breach(weights / (usage * 1.001)))]
        if not (peaks := [constraint for breach in breaches for constraint in breach.constraints]):
            break
        margins += _lift_ceilings(peaks, unit)
    return answer._replace(weights=weights, bound=None)


def _lift_ceilings(constraints: Iterable[Constraint], unit: float) -> list[Margin]:
    """|wᴴ·row| + ‖spread · w‖ ≤ t · level / unit."""
    return [
        Margin(
            np.append(0 * each.rows[0], each.level / unit), 0.0, _pad(each.spread), _pad(each.rows), 1 / len(each.rows)
        )
        for each in constraints
        if isinstance(each, Ceiling)
    ]


def _pad(values: Any) -> Any:
    """With a last column of zeros, for t."""
    return None if values is None else np.concatenate([values, 0 * values[..., :1]], axis=-1)


def measure_cost(problem: Problem, weights: Complex) -> float:
    """What the problem minimises, as a power."""
    return measure_usage(problem.budget, weights) ** 2 if problem.budget else problem.cost.power(weights)
