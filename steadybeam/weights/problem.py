"""The fourth stage: a specification and a matrix become the problem to solve."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.emitters import Emitter, sum_emitters
from steadybeam.constraints.lattice import Lattice
from steadybeam.constraints.nulls import Cap, Constraint, Limit
from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.result import Notice, Objective
from steadybeam.solvers.program import Ceiling, Cost, Margin, Program
from steadybeam.specification.types import Specification


class Criterion(NamedTuple):
    """What the weights minimise: wᴴCw for the `cost` matrix C.

    `objective` is its name in a request, `loading` what has been added to C's diagonal as a multiple of R's mean
    diagonal, and `notices` are those of the data that bear on it.
    """

    objective: Objective
    cost: Cost
    loading: float = 0.0
    notices: tuple[Notice, ...] = ()


class Problem(NamedTuple):
    """Minimise wᴴCw while each signal keeps its gain and each limit holds. The first four fields are a `Criterion`.

    Attributes:
        extra: further constraints that make the signals' promises true. They are met, and not reported on.
        tolerance: the relative gap to the optimum at which a solver may stop. Only cross-validation allows one.
        budget: limits that scale with the weights. With any, the share of them that is used is minimised instead.
    """

    objective: Objective
    cost: Cost
    loading: float
    notices: tuple[Notice, ...]
    signals: Sequence[WantedSignal]
    limits: Sequence[Limit]
    lattice: Lattice | None
    solver: str
    extra: Sequence[WantedSignal] = ()
    tolerance: float = 0.0
    budget: Sequence[Cap] = ()

    @property
    def constraints(self) -> list[WantedSignal]:
        return [*self.signals, *self.extra]

    @property
    def has_cones(self) -> bool:
        """False if equalities are all that the weights must meet."""
        return bool(self.limits or self.extra or self.budget) or any(signal.model.robust for signal in self.signals)


def formulate(spec: Specification, criterion: Criterion, extra: Sequence[WantedSignal] = ()) -> Problem:
    """min wᴴCw over w (M,), such that P(|wᴴ(âₗ + δₗ)| ≥ gₗ) ≥ pₗ for each signal l, and each limit holds.

    This is the chance-constrained LCMV problem of Madani, Lisser and Toffano. Each signal's model turns its chance
    constraint into a second-order cone.
    """
    objective, cost, loading, notices = criterion
    return Problem(
        objective,
        cost,
        loading,
        notices + spec.notices,
        spec.signals,
        spec.limits,
        spec.lattice,
        spec.solver,
        extra,
        budget=spec.budget,
    )


def minimise_power(covariance: SampleCovariance, neighbours: Sequence[Emitter] = ()) -> Criterion:
    """The objective `power`: C is R itself, and what the `neighbours` will add to it."""
    cost = (
        Cost.of(covariance.cost.matrix + sum_emitters(neighbours) / covariance.level) if neighbours else covariance.cost
    )
    return Criterion("power", cost, covariance.loading, covariance.notices)


def minimise_interference(covariance: SampleCovariance, interference: Complex) -> Criterion:
    """The objective `sinr`: C is R without the wanted signals (M, M).

    Only loading that the caller stated stays. A singular R needs none, since its noise is now level.
    """
    loading = covariance.stated_loading or 0.0
    matrix = interference + loading * covariance.level * np.eye(len(interference)) if loading else interference
    notices = tuple(notice for notice in covariance.notices if notice.code != "diagonal_loading")
    return Criterion("sinr", Cost.of(matrix), loading, notices)


def build_program(problem: Problem, start: Complex | None = None) -> Program:
    """The problem in the solvers' three kinds of constraint."""
    constraints: list[Constraint] = [signal.constraint() for signal in problem.constraints]
    for limit in problem.limits:
        constraints += limit.constraints()
    return extend_program(Program(problem.cost, (), (), (), start, problem.tolerance), constraints)


def extend_program(program: Program, constraints: Iterable[Constraint]) -> Program:
    margins, equalities, ceilings = list(program.margins), list(program.equalities), list(program.ceilings)
    for constraint in constraints:
        if isinstance(constraint, Margin):
            margins.append(constraint)
        elif isinstance(constraint, Ceiling):
            ceilings.append(constraint)
        else:
            equalities.append(constraint)
    return Program(program.cost, margins, equalities, ceilings, program.start, program.tolerance)
