"""A quick search for codes that judges whole sets of weights at once, by the constraints themselves.

It needs no even steps and no quadratic cost, so it serves measured states, a transmitter's budget and shaped beams.
"""

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.constraints.lattice import Codes, Lattice
from steadybeam.constraints.nulls import Constraint
from steadybeam.solvers.program import Ceiling, Equality, Margin
from steadybeam.weights.continuous import Continuous
from steadybeam.weights.problem import Problem

_MOVES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_STARTS, _FOLLOWED, _PAIRS, _MOST_STEPS = 64, 2, 256, 60
# A limit's excess costs this many times its share.
_PENALTY = 8.0
_GOLDEN = (5**0.5 - 1) / 2


def descend_codes(problem: Problem, lattice: Lattice, guide: Continuous) -> list[Codes]:
    """Round at many common phases and levels, and improve the best by changing one or two elements at a time."""
    judge, starts = _Judge(problem, guide), np.arange(_STARTS)
    turns = np.exp(2j * np.pi * starts / _STARTS / (lattice.phases if lattice.measured is None else 1))
    levels = 10 ** (lattice.step_db / 20 * (starts * _GOLDEN % 1 - 0.5))
    rounded = lattice.nearest(np.outer(turns * levels, guide.weights / np.abs(guide.weights).max()))
    best = np.argsort(judge.score(lattice.weights(rounded)))[:_FOLLOWED]
    return [_improve(judge, lattice, Codes(rounded.phase[start], rounded.attenuation[start])) for start in best]


class _Judge:
    def __init__(self, problem: Problem, guide: Continuous) -> None:
        self._cost, self._gains = problem.cost, guide.program.responses
        self._limits = _list_ceilings([c for limit in problem.limits if limit.level for c in limit.constraints()])
        for limit in problem.limits:  # the peaks of the continuous pattern lie between the first rows
            breach = limit.tighten(6).breach(guide.weights) if limit.level else None
            self._limits += [
                each._replace(level=limit.level) for each in _list_ceilings(breach.constraints if breach else [])
            ]
        self._budget = _list_ceilings([constraint for cap in problem.budget for constraint in cap.constraints()])

    def score(self, shapes: Complex) -> Real:
        """For each row of (n, M), scaled to keep its gains: the logarithm of its cost, and its limits' excess."""
        kept = np.maximum(np.min([_measure_gain(each, shapes) / each.level for each in self._gains], axis=0), 1e-30)
        cost = np.linalg.norm(shapes @ self._cost.root.T, axis=1)
        if self._budget:
            cost = np.max([_measure_shares(each, shapes).max(axis=1) for each in self._budget], axis=0)
        excess = sum(
            np.sum(np.maximum(_measure_shares(each, shapes) / kept[:, None] - 0.99, 0) ** 2, axis=1)
            for each in self._limits
        )
        return np.asarray(np.log(cost / kept) + _PENALTY * np.sqrt(excess))


def _improve(judge: _Judge, lattice: Lattice, codes: Codes) -> Codes:
    elements, rng = len(codes.phase), np.random.default_rng(0)
    singles = np.einsum("mn,dc->cmdn", np.eye(elements, dtype=np.int64), _MOVES).reshape(2, -1, elements)
    best = float(judge.score(lattice.weights(codes)[None])[0])
    for _ in range(_MOST_STEPS):
        pairs = singles[:, rng.integers(singles.shape[1], size=(2, _PAIRS))].sum(axis=1)
        turn, step = np.concatenate([singles[:, rng.permutation(singles.shape[1])[:_PAIRS]], pairs], axis=1)
        tried = Codes((codes.phase + turn) % lattice.phases, np.clip(codes.attenuation + step, 0, lattice.deepest))
        scores = judge.score(lattice.weights(tried))
        if scores[index := int(scores.argmin())] > best - 1e-4:
            break
        best, codes = float(scores[index]), Codes(tried.phase[index], tried.attenuation[index])
    return codes


def _list_ceilings(constraints: list[Constraint]) -> list[Ceiling]:
    return [constraint for constraint in constraints if isinstance(constraint, Ceiling)]


def _measure_gain(constraint: Margin | Equality, shapes: Complex) -> Real:
    gains = np.abs(shapes @ constraint.steering.conj())
    if isinstance(constraint, Equality):
        return np.asarray(gains)
    if constraint.samples is not None:
        losses = np.sort(np.abs(shapes @ constraint.samples.conj().T), axis=1)
        gains -= losses[:, -max(int(constraint.tail * losses.shape[1]), 1) :].mean(axis=1)
    return np.asarray(gains - _measure_spread(constraint.spread, shapes)[:, 0])


def _measure_shares(ceiling: Ceiling, shapes: Complex) -> Real:
    return np.asarray(
        (np.abs(shapes @ ceiling.rows.conj().T) + _measure_spread(ceiling.spread, shapes)) / ceiling.level
    )


def _measure_spread(spread: Real | Complex | None, shapes: Complex) -> Real:
    """(n, 1)."""
    if spread is None:
        return np.zeros((len(shapes), 1))
    return np.asarray(np.linalg.norm(shapes * spread if spread.ndim == 1 else shapes @ spread.T, axis=1, keepdims=True))
