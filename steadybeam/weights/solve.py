"""The fifth stage: from a problem to the weights that leave."""

import time
from dataclasses import replace
from typing import NamedTuple

from steadybeam._types import Complex
from steadybeam.weights.continuous import Continuous, solve_continuous
from steadybeam.weights.hardware.quantise import Quantised, quantise
from steadybeam.weights.problem import Problem


class Solution(NamedTuple):
    """Weights (M,) on the live channels, and the `problem` that they answer.

    Attributes:
        continuous: the solver's own answer. Weights that were given, and not solved for, have none.
        quantised: their hardware codes, if the problem has a lattice.
        is_own: whether solving the problem gives these weights. Only then does cross-validation speak of them.
    """

    problem: Problem
    weights: Complex
    continuous: Continuous | None = None
    quantised: Quantised | None = None
    is_own: bool = False


def solve(problem: Problem, start: Complex | None = None) -> Solution | None:
    """The verified optimum, on the hardware's codes if it has any. None if the problem is infeasible.

    Every Wasserstein radius must be a number by now. The solver may begin at the weights `start` (M,).

    Raises:
        SolverFailedError: no solver gave verified weights, or a proof that there are none.
        CodesError: continuous weights exist, but no codes were found.
    """
    started = time.perf_counter()
    if (continuous := solve_continuous(problem, start)) is None:
        return None
    if problem.lattice is None:
        return Solution(problem, continuous.weights, continuous, is_own=True)
    quantised = quantise(problem, problem.lattice, continuous)
    continuous = continuous._replace(report=replace(continuous.report, seconds=time.perf_counter() - started))
    return Solution(problem, quantised.weights, continuous, quantised, is_own=True)
