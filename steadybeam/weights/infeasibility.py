"""Why a problem is infeasible, and the highest common reliability that it allows."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.arrays.tolerances import Direction
from steadybeam.constraints.nulls import GainLimit, Limit
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.numerics.units import decibels
from steadybeam.weights.continuous import solve_continuous
from steadybeam.weights.problem import Problem
from steadybeam.weights.radius import attempt_weights, list_automatic_radii

_LOWEST = 1e-3
# In tenths of a decibel.
_MOST_EASING = 2047
# Each step repeats the whole design, so one that chooses a radius or searches for codes takes fewer.
_STEPS, _COSTLY_STEPS = 64, 8


def explain_infeasibility(
    problem: Problem, joint_reliability: float | None, cause: str | None = None
) -> InfeasibleError:
    """`cause` is given if it is already known."""
    reachable = _find_max_reliability(problem)
    message, is_alias = (cause, False) if cause else _find_conflict(problem)
    easing = None
    if not cause and problem.limits and _is_feasible(problem._replace(limits=[])):
        alone = next(
            (limit for limit in problem.limits[:16] if not _is_feasible(problem._replace(limits=[limit]))), None
        )
        culprit = f"{alone.label} does so on its own" if alone else "none does so alone, but together they do"
        easing, advice = _find_easing(problem, alone)
        message = message or f"the nulls and sidelobe limits make the design infeasible: {culprit}{advice}"
    message = message or "no weights keep every signal's gain under this much mismatch, with this many elements"
    if reachable is not None:
        message += f"; the highest reliability that all signals can have is {reachable:.10g}"
        if joint_reliability is not None:
            joint = 1 - (1 - reachable) * sum(signal.model.probabilistic for signal in problem.signals)
            message += " each" + (f": ask for that, with a joint_reliability of {joint:.10g}" if joint > 0 else "")
    hints = [notice.message for notice in problem.notices if notice.code in ("suspect_calibration", "dead_channel")]
    hints += [
        f"calibration rows {checks.format_list(signal.outliers.values())} of {signal.label} lie far from the rest"
        for signal in problem.signals
        if signal.outliers and signal.model.fitted
    ]
    error = InfeasibleError(". Note: ".join([message, *hints]), reachable, easing)
    error.may_be_aliasing = is_alias
    return error


def _is_feasible(problem: Problem) -> bool:
    try:
        return solve_continuous(problem) is not None
    except SolverFailedError:
        return False


def _find_max_reliability(problem: Problem) -> float | None:
    """Bisect on the log-odds. The value returned has itself been solved."""

    def feasible(target: float) -> bool:
        return (
            attempt_weights(problem._replace(signals=[signal._replace(target=target) for signal in problem.signals]))
            is not None
        )

    targets = [signal.target for signal in problem.signals if signal.model.probabilistic]
    if not targets or max(targets) <= _LOWEST or not feasible(_LOWEST):
        return None
    best, high = _LOWEST, max(targets)
    for _ in range(_COSTLY_STEPS if problem.lattice or list_automatic_radii(problem.signals) else _STEPS):
        middle = 1 / (1 + math.sqrt((1 / best - 1) * (1 / high - 1)))
        middle = round(middle, 3 - math.floor(math.log10(1 - middle) + 0.5) + (middle < 0.7))
        if not best < middle < high:
            break
        best, high = (middle, high) if feasible(middle) else (best, middle)
    return best


def _likeness(rows: Complex, vector: Complex) -> float:
    return float((np.abs(rows @ vector.conj()) / (np.linalg.norm(rows, axis=1) + 1e-300)).max()) / length(vector)


def _find_conflict(problem: Problem) -> tuple[str | None, bool]:
    """A pair that cannot be met together because both lie in the same direction, and whether that is a grating lobe."""
    for first, second in combinations(problem.signals, 2):
        if _likeness(first.steering[None], second.steering) > 1 - 1e-6:
            pair, solo = problem._replace(signals=[first, second], limits=[]), problem._replace(limits=[])
            if not _is_feasible(pair) and all(
                _is_feasible(solo._replace(signals=[signal])) for signal in (first, second)
            ):
                pair_text = f"{first.label} and {second.label} have the same steering vector"
                return f"{pair_text} but want different responses", False
    for signal in problem.signals:
        for limit in problem.limits:
            if not isinstance(limit, GainLimit):
                continue
            # A plain beam on the signal peaks inside the limit exactly when the limit covers the signal.
            rows, ways = limit.peaks(signal.steering, -1.0)
            likeness = [_likeness(row[None], signal.steering) for row in limit.combine_subarrays(rows)]
            if max(likeness, default=0) > 0.999:
                solo = problem._replace(signals=[signal], limits=[])
                if _is_feasible(solo) and not _is_feasible(solo._replace(limits=[limit])):
                    place, is_lobe = _describe_place(ways[int(np.argmax(likeness))], signal)
                    return f"{limit.label} lies on {place}, so the limit makes the design infeasible", is_lobe
    return None, False


def _describe_place(way: Direction | None, signal: WantedSignal) -> tuple[str, bool]:
    if way is not None and signal.direction is not None:
        there, here = (unit_vectors(each.azimuth_deg, each.elevation_deg) for each in (way, signal.direction))
        if np.linalg.norm(there - here) * (way.manifold.aperture + 1) > 0.5:
            # A grating lobe's phases differ by whole turns. A mirror image's do not differ at all.
            is_lobe = bool(np.ptp(way.manifold.positions @ (there - here)) > 0.5)
            kind = "grating lobe" if is_lobe else "mirror image"
            return (
                f"a {kind} of {signal.label} at {way.azimuth_deg:.4g}°, which this array cannot tell from it",
                is_lobe,
            )
    return signal.label, False


def _find_easing(problem: Problem, culprit: Limit | None) -> tuple[float | None, str]:
    """The least easing that can be solved, in dB and words: of the culprit alone if that is enough, or else of all."""
    for chosen in ([culprit] if culprit else [], problem.limits):

        def feasible(tenths: int, chosen: Sequence[Limit] = chosen) -> bool:
            eased = [limit.tighten(-tenths / 10) if limit in chosen else limit for limit in problem.limits]
            return _is_feasible(problem._replace(limits=eased))

        if any(limit.level for limit in chosen) and feasible(_MOST_EASING):
            easing = bisect_left(range(_MOST_EASING), True, 1, key=feasible) / 10
            if len(chosen) > 1:
                return easing, f"; they can be had with every level eased by {easing:g} dB"
            level, is_gain = decibels(chosen[0].tighten(-easing).level), isinstance(chosen[0], GainLimit)
            rounded = (math.ceil if is_gain else math.floor)(round(level * 100, 6)) / 100
            return easing, f"; the {'deepest' if is_gain else 'highest'} level that it can have is {rounded:g} dB"
    return None, ""
