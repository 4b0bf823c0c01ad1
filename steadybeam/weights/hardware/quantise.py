"""From continuous weights to hardware codes whose weights still meet the problem."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.lattice import Codes, Lattice
from steadybeam.constraints.shapes import Mask, SectorFloor
from steadybeam.numerics.blas import length
from steadybeam.solvers.program import Margin
from steadybeam.weights.budget import measure_cost
from steadybeam.weights.continuous import Continuous, solve_continuous
from steadybeam.weights.hardware.descent import descend_codes
from steadybeam.weights.hardware.search import search_codes
from steadybeam.weights.problem import Problem
from steadybeam.weights.verify import find_breaches

# Rounding lifts sidelobes, so the continuous design steps back from its limits until some codes fit.
_BACK_OFF_DB = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
# The share of a limit that rounding alone may reach before the search gives up.
_HOPELESS = 1.2
_ENTRIES_SEARCHED, _FEWEST_STARTS, _MOST_STARTS = 512, 4, 32


class CodesError(Exception):
    """No codes were found. `by_limits` says that some kept every gain, and so no lower reliability would help."""

    def __init__(self, message: str, by_limits: bool) -> None:
        super().__init__(message)
        self.by_limits = by_limits


class Quantised(NamedTuple):
    """`weights` are `factor` times the lattice's weights for `codes`."""

    weights: Complex
    codes: Codes
    factor: complex


def quantise(problem: Problem, lattice: Lattice, ideal: Continuous) -> Quantised:
    """The realisable weights of least power that the search finds and that pass every check."""
    cause = "keep every signal's gain at its target"
    least_excess = math.inf
    for back_off in _BACK_OFF_DB if problem.limits else _BACK_OFF_DB[:1]:
        tightened = problem._replace(limits=[limit.tighten(back_off) for limit in problem.limits])
        guide = solve_continuous(tightened) if back_off else ideal
        if guide is None:
            break
        found = [
            each for codes in _propose_codes(problem, lattice, guide) if (each := _scale_codes(problem, lattice, codes))
        ]
        for candidate in sorted(found, key=lambda candidate: measure_cost(problem, candidate.weights)):
            broken = find_breaches(problem.limits, candidate.weights)
            if not broken:
                return candidate
            worst = max(broken, key=lambda label: broken[label].excess)
            least_excess, cause = min(least_excess, broken[worst].excess), f"also meet {worst}"
        # Rounding adds its own error to the pattern. Backing off can remove the rest, but not that.
        if found and least_excess > 10 ** (-back_off / 20) + _HOPELESS:
            break
    raise CodesError(
        f"continuous weights exist, but the search found no hardware codes that {cause}: "
        "the hardware needs more phase bits, finer steps or more range, or the request looser limits",
        least_excess < math.inf,
    )


def _propose_codes(problem: Problem, lattice: Lattice, guide: Continuous) -> list[Codes]:
    """The thorough search needs even steps, a quadratic cost and responses of fixed phase."""
    is_shaped = any(isinstance(limit, Mask | SectorFloor) for limit in problem.limits)
    if lattice.measured is not None or problem.budget or is_shaped:
        return descend_codes(problem, lattice, guide)
    starts = min(max(_ENTRIES_SEARCHED // len(guide.weights), _FEWEST_STARTS), _MOST_STARTS)
    # How firmly the search holds the constraints trades power against the room that they have.
    return [
        codes
        for firmness in ((1.0, 0.05) if guide.program.ceilings else (1.0,))
        for codes in search_codes(
            lattice, guide.weights, _build_metric(guide, firmness), starts, thorough=not guide.program.ceilings
        )
    ]


def _build_metric(guide: Continuous, firmness: float) -> Complex:
    """What a small change of the weights costs, as a share of the power: leakage, lost gain and raised limits."""
    program, weights = guide.program, guide.weights
    metric = program.cost.matrix / program.cost.power(weights)
    wanted = program.responses
    for item in wanted:
        # Gain lost on one signal is made up by scaling all weights, so it costs power at first order.
        metric = metric + 30 / len(wanted) * np.outer(item.steering, item.steering.conj()) / item.level**2
        if isinstance(item, Margin) and item.spread is not None:
            gram = np.diag(item.spread**2) if item.spread.ndim == 1 else item.spread.conj().T @ item.spread
            spread = math.sqrt(max(float(np.vdot(weights, gram @ weights).real), 0.0))
            metric = metric + gram / (max(spread, 1e-3 * item.level) * item.level * len(wanted))
    for rows, level, _ in program.ceilings:
        # A direction that is far below its limit has room to rise.
        room = np.maximum(level - np.abs(rows @ weights.conj()), 0.3 * level)
        metric = metric + firmness * (rows.T / room**2) @ rows.conj()
    return metric


def _scale_codes(problem: Problem, lattice: Lattice, codes: Codes) -> Quantised | None:
    """The smallest multiple that keeps every signal's gain, turned to the wanted phases as far as it can be."""
    if lattice.measured is None:  # what all share only wastes gain
        codes = Codes(codes.phase, codes.attenuation - codes.attenuation.min())
    shape = lattice.weights(codes)
    responses = [signal.response(shape) for signal in problem.constraints]
    kept = min(
        (abs(response) * (1 - 1e-13) - signal.model.deviation(shape, signal.target)) / signal.gain
        for signal, response in zip(problem.constraints, responses, strict=True)
    )
    sectors = [limit for limit in problem.limits if isinstance(limit, SectorFloor)]
    kept = min([kept, *(float(sector.measure_floors(shape).min()) / sector.level for sector in sectors)])
    if not kept > 1e-9 * length(shape) * min(length(signal.steering) / signal.gain for signal in problem.constraints):
        return None
    factor = complex(np.exp(1j * np.angle(sum(response / abs(response) for response in responses))) / kept)
    return Quantised(factor * shape, codes, factor)
