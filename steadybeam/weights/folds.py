"""Cross-validation folds over the calibration rows of a problem."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Indices
from steadybeam.numerics.copies import rank_distinct_rows
from steadybeam.numerics.drift import correlation_length
from steadybeam.weights.problem import Problem

FOLDS = 5
FEWEST_ROWS = 3
# Leaving rows out moves the power by far more than this share, so a fold's solve may stop there.
TOLERANCE = 1e-3


class Assigned(NamedTuple):
    """Each row's fold, and its rank among the different rows."""

    folds: Indices
    ranks: Indices


def assign_folds(problem: Problem) -> dict[int, Assigned]:
    """By signal number.

    Signals with equally many rows lose the same ones, because their captures often share one error.
    Copies of a row stay together. The shuffle is seeded. If any rows drift, folds are blocks of neighbours.
    """
    folds = {}
    drifting = any(signal.samples is not None and correlation_length(signal.samples) > 1 for signal in problem.signals)
    for signal in problem.signals:
        if signal.samples is not None and (ranks := rank_distinct_rows(signal.samples)).max() + 1 >= FEWEST_ROWS:
            count = ranks.max() + 1
            shuffled = np.random.default_rng(0).permutation(count)[ranks] % FOLDS
            folds[signal.number] = Assigned(ranks * FOLDS // count if drifting else shuffled, ranks)
    return folds


def split_folds(problem: Problem, folds: dict[int, Assigned]) -> Iterator[tuple[int, Problem, dict[int, Complex]]]:
    """Each fold, its problem with all signals refitted without it, and the rows left out by signal number."""
    # Scaling mends any margin that such a solve leaves short, but no limit or equality.
    if not (problem.limits or problem.lattice) and all(signal.model.robust for signal in problem.signals):
        problem = problem._replace(tolerance=TOLERANCE)
    for fold in range(FOLDS):
        signals, held_out = list(problem.signals), {}
        for number, (assigned, _) in folds.items():
            signal = signals[number]
            if signal.samples is not None and (assigned == fold).any():
                kept, held_out[number] = signal.samples[assigned != fold], signal.samples[assigned == fold]
                signals[number] = signal._replace(samples=kept, model=signal.model.refit(kept))
        if held_out:
            yield fold, problem._replace(signals=signals), held_out
