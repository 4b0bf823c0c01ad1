"""Sector beams and sidelobe masks. They are limits around an ordinary design, on receive and on transmit alike."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.arrays.tolerances import Errors
from steadybeam.constraints.emitters import describe_emitter
from steadybeam.constraints.nulls import Allowance
from steadybeam.constraints.rejections import compute_allowance
from steadybeam.constraints.shapes import Mask, SectorFloor, count_beamwidths
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.estimation.directions.spatial import choose_view
from steadybeam.models.worst_case import WorstCaseModel
from steadybeam.reporting.masks import report_mask, simulate_sidelobes, warn_of_squint
from steadybeam.result import Result
from steadybeam.specification.types import Specification
from steadybeam.weights.budget import measure_cost
from steadybeam.weights.solve import Solution

Solver = Callable[[Specification], Solution]
# The main lobes that are tried, as multiples of Dolph and Chebyshev's. The narrowest that can be had is kept.
_WIDENINGS = (1.1, 1.5, 2.0)
# The shares of the mask's allowed failure that one direction is given, until the whole holds.
_SHARES = (1.0, 0.3, 0.1, 0.02, 1e-3, 1e-4)
# A sector's starts spread it over these shares of the aperture.
_CHIRPS = (0.0, 0.5, 0.7, 0.9)
_MOST_TURNS, _SETTLED = 30, 10 ** (0.005 / 10)


class Shape(NamedTuple):
    """`points` lie across the sector, or are the signal alone. `sidelobe` is a factor on the signal's gain."""

    points: Sequence[WantedSignal]
    sidelobe: float | None
    reliability: float | None

    @property
    def aims(self) -> Real:
        return np.array([unit_vectors(*point.direction[1:3]) for point in self.points if point.direction])


def shape_beam(spec: Specification, shape: Shape, solve: Solver) -> Solution:
    """The one signal of `spec` with this shape. In the solution's problem, a sector's signal is its weakest point."""
    if shape.sidelobe is None:
        return _fill_sector(spec, shape, solve)
    masks = [_build_mask(spec.signals[0], shape, shape.sidelobe, widening) for widening in _WIDENINGS]
    for mask in masks[:-1]:
        with suppress(InfeasibleError):
            return _hold_mask(spec, shape, mask, solve)
    return _hold_mask(spec, shape, masks[-1], solve)


def find_element_errors(signal: WantedSignal) -> Errors | None:
    """Its tolerances, or else errors of the size that its model gives."""
    if signal.perturbed is not None:
        return signal.perturbed.errors
    variance = describe_emitter(signal).covariance.trace().real / np.vdot(signal.steering, signal.steering).real
    return Errors(0.0, *[math.sqrt(math.log1p(variance) / 2)] * 2) if variance else None


def _build_mask(signal: WantedSignal, shape: Shape, sidelobe: float, widening: float) -> Mask:
    assert signal.direction is not None
    manifold, distance = signal.direction.manifold, signal.direction.distance
    azimuths, elevations = ((float(axis[0]), float(axis[-1])) for axis in choose_view(manifold))
    first_null = math.hypot(math.acosh(max(1 / sidelobe, 1)) / math.pi, 0.5)
    level, reach = sidelobe * signal.gain, widening * max(first_null, 0.95)
    return Mask(
        "max_sidelobe_db",
        level,
        manifold.subarrays,
        Allowance(),
        manifold,
        azimuths,
        elevations,
        distance,
        False,
        aims=shape.aims,
        reach=reach,
    )


def _hold_mask(spec: Specification, shape: Shape, mask: Mask, solve: Solver) -> Solution:
    """With a reliability, each direction gets more room for errors until simulated arrays keep the whole mask."""
    errors, target = find_element_errors(spec.signals[0]), shape.reliability
    if target is None or errors is None:
        return _fill_sector(spec._replace(limits=[*spec.limits, mask]), shape, solve)
    for share in _SHARES:
        safe = replace(mask, allowance=compute_allowance(errors, share * (1 - target)))
        solution = _fill_sector(spec._replace(limits=[*spec.limits, safe]), shape, solve)
        peaks = simulate_sidelobes(mask, errors, solution.weights)
        if np.mean(peaks <= mask.level) >= target + 2 * math.sqrt(target * (1 - target) / len(peaks)):
            break
    return solution


def _fill_sector(spec: Specification, shape: Shape, solve: Solver) -> Solution:
    """The phases are free, which no convex program allows. So fix them at the last solution's, solve, and repeat."""
    if len(shape.points) == 1:
        return solve(spec)
    points = [p if p.model.robust else p._replace(model=WorstCaseModel(0.0)) for p in shape.points]
    found, failure = [], None
    for turns in _list_start_turns(shape):
        try:
            found.append(_settle_phases(spec._replace(lattice=None), points, turns, solve))
        except (InfeasibleError, SolverFailedError) as error:
            failure = error
    if failure and not found:
        raise failure
    best = min(found, key=lambda solution: measure_cost(solution.problem, solution.weights))
    turns = _read_turns(points, best.weights)
    weakest = int(SectorFloor("", 1.0, points).measure_floors(best.weights).argmin())
    solution = solve(_fix_phases(spec, points, turns, weakest))
    # A nominal signal was solved for as a ball of no radius, which must not pass for a guarantee.
    stated = solution.problem.signals[0]._replace(model=shape.points[weakest].model)
    return solution if stated.model.robust else solution._replace(problem=solution.problem._replace(signals=[stated]))


def _settle_phases(spec: Specification, points: Sequence[WantedSignal], turns: Complex, solve: Solver) -> Solution:
    cost = math.inf
    for _ in range(_MOST_TURNS):
        solution = solve(_fix_phases(spec, points, turns, len(points) // 2))
        last, cost = cost, measure_cost(solution.problem, solution.weights)
        if cost * _SETTLED > last:
            break
        turns = _read_turns(points, solution.weights)
    return solution


def _read_turns(points: Sequence[WantedSignal], weights: Complex) -> Complex:
    return np.asarray(np.exp(-1j * np.angle([point._replace(turn=1).response(weights) for point in points])))


def _fix_phases(spec: Specification, points: Sequence[WantedSignal], turns: Complex, reported: int) -> Specification:
    turned = [point._replace(turn=turn) for point, turn in zip(points, turns.tolist(), strict=True)]
    floor = SectorFloor(f"the sector of {points[0].label}", points[0].gain, turned)
    return spec._replace(signals=[turned[reported]], limits=[*spec.limits, floor])


def _list_start_turns(shape: Shape) -> Iterator[Complex]:
    """Quadratic phases across the sector, about the array's centre."""
    aims, direction = shape.aims, shape.points[0].direction
    assert direction is not None
    manifold = direction.manifold
    along = np.append(0, np.cumsum(count_beamwidths(manifold, np.diff(aims, axis=0))))
    at_centre = 2 * np.pi * manifold.turn_into_array(aims) @ manifold.positions.mean(axis=0)
    for chirp in _CHIRPS:
        yield np.exp(-1j * (at_centre + chirp * np.pi * (along - along[-1] / 2) ** 2 / max(along[-1], 1e-9)))


def add_mask_report(result: Result, solution: Solution, shape: Shape) -> Result:
    for mask in (limit for limit in solution.problem.limits if isinstance(limit, Mask)):
        errors = find_element_errors(solution.problem.signals[0])
        whole, notices = report_mask(mask, errors, shape.reliability, solution.weights)
        notices += warn_of_squint(mask, shape.points, solution.weights)
        result = replace(result, sidelobes=(*result.sidelobes, whole), warnings=(*result.warnings, *notices))
    return result
