"""Reliability counted on rows that the weights never saw, and what the count can and cannot confirm."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from steadybeam._types import Complex, Indices
from steadybeam.constraints.signals import WantedSignal
from steadybeam.numerics.copies import rank_distinct_rows
from steadybeam.numerics.drift import correlation_length
from steadybeam.result import Method, Notice
from steadybeam.weights import folds
from steadybeam.weights.problem import Problem
from steadybeam.weights.radius import apply_fold_radii, attempt_weights
from steadybeam.weights.solve import Solution


class Tally(NamedTuple):
    """How many rows held, and how often each different row occurs."""

    held: int
    copies: Indices

    @classmethod
    def of(cls, signal: WantedSignal, weights: Complex | None, rows: Complex, ranks: Indices) -> "Tally":
        """With no weights, every row fails. Copies of a row have the same rank."""
        held = 0 if weights is None else int(signal.holds(weights, rows).sum())
        return cls(held, (copies := np.bincount(ranks))[copies > 0])


class Count(NamedTuple):
    held: int
    trials: int
    different: int
    method: Method
    interval: tuple[float, float]

    @classmethod
    def from_rows(cls, tallies: list[Tally], run: float) -> "Count":
        """With the 95 % Clopper-Pearson interval. Copies of a row weigh in the rate, but are no new evidence.

        Nor are neighbours in a drift, of which `run` make one independent row.
        """
        copies = np.concatenate([tally.copies for tally in tallies])
        held, trials, squares = sum(tally.held for tally in tallies), int(copies.sum()), int(copies @ copies)
        # Scaled to Kish's effective sample size, trials² / squares.
        good, bad, size = (count * trials / squares / run for count in (held, trials - held, trials))
        interval = _lower_bound(good, size), 1 - _lower_bound(bad, size)
        return cls(held, trials, math.ceil(len(copies) / run), "held_out", interval)

    @classmethod
    def from_folds(cls, by_fold: list[Tally], run: float) -> "Count":
        """As for held-out rows, but the upper end leaves out the worst fold.

        That fold often fails only because it holds the one extreme row, which the final weights have seen.
        """
        whole = cls.from_rows(by_fold, run)
        others = cls.from_rows(sorted(by_fold, key=lambda fold: fold.held / fold.copies.sum())[1:], run)
        low, high = whole.interval
        return whole._replace(method="cross_validated", interval=(low, max(high, others.interval[1])))

    @property
    def rate(self) -> float:
        return self.held / self.trials


def count_held_out(
    solution: Solution, cross_validate: bool, seen: Collection[int], notices: list[Notice]
) -> dict[int, Count]:
    """A count for each signal that has usable rows. The signals that are `seen` in the data are not cross-validated.

    Once any signal is fitted on its samples, no signal's samples count as fresh: they may share errors.
    """
    signals, counts, pending = solution.problem.signals, {}, []
    for signal in signals:
        if signal.samples is None:
            continue
        fresh = signal.validation
        if not any(each.model.fitted for each in signals):
            fresh = signal.samples if fresh is None else fresh
        elif fresh is not None:
            fresh = _drop_repeated_rows(signal, signal.samples, fresh, notices)
        if fresh is not None:
            tally = Tally.of(signal, solution.weights, fresh, rank_distinct_rows(fresh))
            counts[signal.number] = Count.from_rows([tally], _measure_drift(signal, fresh, notices))
        elif signal.number not in seen:
            pending.append((signal, signal.samples))
    by_fold = _cross_validate(solution.problem) if pending and solution.is_own and cross_validate else {}
    for signal, samples in pending:
        if signal.number in by_fold:
            counts[signal.number] = Count.from_folds(by_fold[signal.number], _measure_drift(signal, samples, notices))
    notices += [
        _warn_of_no_prediction(s, solution.is_own, cross_validate) for s, _ in pending if s.number not in counts
    ]
    return counts


def _warn_of_no_prediction(signal: WantedSignal, is_own: bool, cross_validate: bool) -> Notice:
    if not is_own:
        cause = (
            "these weights may have been fitted on its calibration rows. Give fresh rows as validation or, "
            "if the weights never saw these rows, evaluate with nominal models"
        )
    elif cross_validate:
        cause = f"cross-validation needs {folds.FEWEST_ROWS} different rows"
    else:
        cause = "cross_validate is off and there are no validation rows"
    return Notice("no_prediction", f"{signal.label} has no prediction: {cause}")


def bound_prediction(probability: float, rows: Complex) -> tuple[float, float]:
    """Of a prediction whose model of the errors is known only as well as these calibration rows show it."""
    size = len(set(rank_distinct_rows(rows).tolist())) / correlation_length(rows)
    low, high = _lower_bound(probability * size, size), 1 - _lower_bound((1 - probability) * size, size)
    return min(low, probability), max(high, probability)


def judge_count(signal: WantedSignal, count: Count) -> Notice | None:
    """A warning unless the count confirms the target."""
    low, high = count.interval
    rows = "unseen rows" + (f", {count.different} of them independent" if count.different < count.trials else "")
    seen = f"{signal.label} held on {count.held} of {count.trials} {rows} (95 % interval {low:.3f} to {high:.3f})"
    if high < signal.target:
        return Notice("target_contradicted", f"{seen}, which contradicts its target of {signal.target:g}")
    if low >= signal.target:
        return None
    flawless = math.ceil(math.log(0.025) / math.log(signal.target))
    enough = f"at least {flawless} rows, all holding, would"
    if count.rate > signal.target:
        trials = max(flawless, count.different)
        while trials < 10**9 and _lower_bound(math.floor(count.rate * trials), trials) < signal.target:
            trials += max(trials // 50, 1)
        enough = f"at this rate about {trials} rows would"
    return Notice("too_few_samples", f"{seen}, too few to confirm its target of {signal.target:g}: {enough}")


def _measure_drift(signal: WantedSignal, rows: Complex, notices: list[Notice]) -> float:
    run = correlation_length(rows)
    if run > 1:
        message = (
            f"the calibration of {signal.label} drifts, so its {len(rows)} rows count as about {len(rows) / run:.0f} "
            "independent ones, and the array may drift on beyond them: calibrate over a longer time"
        )
        notices.append(Notice("drifting_calibration", message))
    return run


def _lower_bound(held: float, trials: float) -> float:
    return float(betaincinv(held, trials - held + 1, 0.025)) if held else 0.0


def _drop_repeated_rows(
    signal: WantedSignal, samples: Complex, validation: Complex, notices: list[Notice]
) -> Complex | None:
    ranks = rank_distinct_rows(np.vstack([samples, validation]))
    unseen = ranks[len(samples) :] > ranks[: len(samples)].max()
    if not unseen.all():
        message = f"{np.sum(~unseen)} validation rows of {signal.label} repeat calibration rows and were not counted"
        notices.append(Notice("validation_overlap", message))
    return validation[unseen] if unseen.any() else None


def _cross_validate(problem: Problem) -> dict[int, list[Tally]]:
    """Design again without each fold, quantisation included. A fold with no weights fails all its rows."""
    outcomes: dict[int, list[Tally]] = {}
    assigned = folds.assign_folds(problem)
    for fold, part, held_out in folds.split_folds(problem, assigned):
        weights = attempt_weights(apply_fold_radii(part, fold))
        for number, rows in held_out.items():
            ranks = assigned[number].ranks[assigned[number].folds == fold]
            outcomes.setdefault(number, []).append(Tally.of(part.signals[number], weights, rows, ranks))
    return outcomes
