"""The solver-neutral form of a design: minimise wᴴRw under three kinds of constraint.

Vectors are stored as the caller knows them, so each response is wᴴ·row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import SolverFailedError
from steadybeam.numerics.blas import length
from steadybeam.numerics.hermitian import cholesky


class Equality(NamedTuple):
    """wᴴ·steering = level."""

    steering: Complex
    level: float


class Margin(NamedTuple):
    """Re(wᴴ·steering) ≥ level + ‖spread · w‖ + the mean of the largest share `tail` of the |wᴴ·sample|.

    `spread` is a real diagonal (M,) or a complex matrix (k, M). `samples` is (N, M). A missing term is zero.
    """

    steering: Complex
    level: float
    spread: Real | Complex | None = None
    samples: Complex | None = None
    tail: float = 1.0


class Ceiling(NamedTuple):
    """|wᴴ·row| + ‖spread · w‖ ≤ level for each of the rows (n, M). `spread` is as for a `Margin`."""

    rows: Complex
    level: float
    spread: Real | Complex | None = None

    def as_margin(self) -> Margin:
        return Margin(
            np.zeros(self.rows.shape[1], np.complex128), -self.level, self.spread, self.rows, 1 / len(self.rows)
        )


class Cost(NamedTuple):
    """A positive definite R with a diagonal of about 1, and its upper triangular `root`: R = rootᴴ root."""

    matrix: Complex
    root: Complex

    @classmethod
    def of(cls, matrix: Complex) -> "Cost":
        matrix = (matrix + matrix.conj().T) * (0.5 * len(matrix) / matrix.trace().real)
        root = cholesky(matrix)
        if root is None:
            raise SolverFailedError("the covariance that is left to minimise is singular: state a diagonal_loading")
        return cls(matrix, root)

    def power(self, weights: Complex) -> float:
        return length(self.root.dot(weights)) ** 2


class Program(NamedTuple):
    """`start` are the weights of a neighbouring program, which may save steps.

    A solver may stop once its power and its constraints are within the share `tolerance`.
    """

    cost: Cost
    margins: Sequence[Margin]
    equalities: Sequence[Equality]
    ceilings: Sequence[Ceiling]
    start: Complex | None = None
    tolerance: float = 0.0

    @property
    def responses(self) -> list[Margin | Equality]:
        """The constraints that ask for a response."""
        constraints: list[Margin | Equality] = [*self.margins, *self.equalities]
        return [constraint for constraint in constraints if constraint.level > 0]


class Answer(NamedTuple):
    """A solver's answer. `weights` is None if the program is infeasible. No feasible power is below `bound`."""

    weights: Complex | None
    solver: str
    iterations: int = 0
    bound: float | None = None


def tail_mean(values: Real, tail: float) -> float:
    """The conditional value at risk: the mean of the largest share `tail` of the values."""
    count = tail * len(values)
    falling, whole = np.sort(values)[::-1], min(int(count), len(values) - 1)
    return (float(falling[:whole].sum()) + (count - whole) * float(falling[whole])) / count
