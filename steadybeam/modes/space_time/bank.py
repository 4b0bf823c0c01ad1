"""A filter for each look and Doppler, from one set of training cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.constraints.nulls import Limit, PointLimit
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InfeasibleError, SolverFailedError, SteadybeamError
from steadybeam.models.nominal import NominalModel
from steadybeam.modes.space_time.plan import CubePlan
from steadybeam.modes.space_time.spaces import Beams, Outputs, Space, build_bases
from steadybeam.modes.space_time.thresholds import compute_threshold, raise_for_texture
from steadybeam.modes.space_time.training import censor_targets, estimate_noise, estimate_texture, list_suspect_dopplers
from steadybeam.numerics.blas import length
from steadybeam.numerics.units import decibels
from steadybeam.reporting.links import report_stated_link
from steadybeam.reporting.report import report
from steadybeam.result import BandStatus, Bin, Notice, Result
from steadybeam.weights.design import solve_or_explain
from steadybeam.weights.problem import Criterion, formulate
from steadybeam.weights.radius import choose_radii
from steadybeam.weights.solve import Solution

# The full dimension is tried up to this size, and from this many training cells per dimension on.
LARGEST_FULL, FEWEST_FOR_FULL = 2048, 1 / 5


class Filter(NamedTuple):
    """`powers` are those of the tested cells, and `mean` that of the interference.

    In textured clutter, `rate` is that of false alarms which the threshold for Gaussian clutter would give.
    After a `failure` the filter is the nominal one.
    """

    weights: Complex
    threshold: float
    mean: float
    rate: float
    powers: Real
    report: Bin
    failure: SteadybeamError | None


class Bank(NamedTuple):
    """`filters` are by Doppler and then by look."""

    filters: list[list[Filter]]
    censored: Indices


class _Training(NamedTuple):
    """The cells that are `offered` for training, those `kept` as free of targets, and what they show.

    Powers are multiples of `unit`.
    """

    offered: Flags
    kept: Flags
    noise: float
    texture: Real | None
    unit: float


def train_bank(plan: CubePlan, cells: Indices, tested: Indices) -> Bank:
    """Trained on `cells`. Those that are `tested` may be among them."""
    first, last = min(cells[0], tested[0]), max(cells[-1], tested[-1])
    cube, offered = plan.cube[first : last + 1], np.isin(np.arange(first, last + 1), cells)
    unit = 2.0 ** math.frexp(float(np.abs(cube).max()))[1]  # so that no power leaves the range of a float
    cube = cube / unit
    looks = np.array([signal.model.centre(signal.steering) for signal in plan.spec.signals])
    noise = estimate_noise(cube[offered], plan.holes.pulses)
    # Targets at any Doppler spoil the training, whichever Dopplers are asked for.
    everywhere = plan.turns(list_suspect_dopplers(cube[offered]) * plan.prf_hz)
    kept = censor_targets(cube, offered, everywhere, looks, noise)
    training = _Training(offered, kept, noise, estimate_texture(cube, kept), unit**2)
    load = noise + (plan.covariance.stated_loading or 0.0) * plan.covariance.level / unit**2
    spaces = _list_spaces(cube, plan.turns(plan.dopplers_hz), kept, load, plan.spec.limits)
    filters = [
        [_design_filter(plan, training, choices, signal, doppler, tested - first) for signal in plan.spec.signals]
        for doppler, choices in zip(plan.dopplers_hz.tolist(), spaces, strict=True)
    ]
    return Bank(filters, first + np.flatnonzero(offered & ~kept))


def _design_filter(
    plan: CubePlan, training: _Training, choices: list[Beams], signal: WantedSignal, doppler_hz: float, tested: Indices
) -> Filter:
    """In the space that passes least of the cells that it has not seen."""
    (offered, kept, noise, texture, unit), look = training, signal.model.centre(signal.steering)
    beams = min(choices, key=lambda each: Outputs(each, look, each.plain(look)).powers[kept].mean())
    result, failure = _design_response(plan, signal, beams.matrix)
    response = result.weights[plan.spec.channels.live]
    outputs, weights = Outputs(beams, look, response), beams.weights(response)
    mean = float(outputs.powers[kept].mean()) or 1e-300
    threshold, rate = compute_threshold(outputs.powers[kept], outputs.leverage[kept], plan.false_alarm), 0.0
    if texture is not None:
        # A cell that stands out far beyond its texture holds a target.
        clutter = offered & (outputs.powers < threshold * np.maximum(texture, 1))
        threshold, rate = raise_for_texture(
            threshold, mean, outputs.powers[clutter], texture[clutter], plan.false_alarm
        )
    powers = outputs.powers[tested]
    high = np.flatnonzero(powers > threshold / 4)
    for some in np.array_split(high, len(high) // 64 + 1):
        powers[some] = outputs.compute_guarded_powers(tested[some], plan.guard_cells // 2)
    best = abs(np.vdot(response, look)) * np.sqrt(min(noise / mean, length(weights.ravel()) ** -2))
    loss = decibels(length(look) * plan.cube.shape[2] ** 0.5) - decibels(best)
    status: BandStatus = "infeasible" if isinstance(failure, InfeasibleError) else "failed" if failure else "succeeded"
    error = (
        Notice(status, f"{failure}. It has the nominal design instead, with no nulls or limits") if failure else None
    )
    result = report_stated_link(result, signal, response, mean * unit)
    summary = Bin(
        **vars(replace(result, output_power=mean * unit)), status=status, error=error, signal=signal.number,
        doppler_hz=doppler_hz, sinr_loss_db=loss, reliability=result.signals[0].reliability,
    )  # fmt: skip
    return Filter(weights, threshold * unit, mean * unit, rate, powers * unit, summary, failure)


def _list_spaces(
    cube: Complex, turns: Complex, training: Flags, noise: float, limits: Sequence[Limit]
) -> Iterator[list[Beams]]:
    """The spaces at each Doppler. The full one is factored once for all."""
    _, channels, pulses = cube.shape
    exact = [limit for limit in limits if isinstance(limit, PointLimit) and not limit.level]
    nulls = np.reshape([limit.combine_subarrays(limit.first_rows())[0] for limit in exact], (len(exact), channels))
    is_full = channels * pulses <= min(LARGEST_FULL, training.sum() / FEWEST_FOR_FULL)
    full = [Space(cube, None, training, noise, nulls)] if is_full else []
    for turn in turns:
        bases = build_bases(turn)
        yield [Beams.of(space, turn) for space in (*full, *(Space(cube, b, training, noise, nulls) for b in bases))]


def _design_response(plan: CubePlan, signal: WantedSignal, matrix: Complex) -> tuple[Result, SteadybeamError | None]:
    """The ordinary design for one look on Q. If there is none, the nominal one with no limits, and the cause."""
    spec = plan.spec._replace(signals=[signal._replace(number=0)], notices=())
    covariance = plan.covariance.replace_matrix(matrix)
    problem = formulate(spec, Criterion("power", covariance.cost))
    try:
        return report(spec, covariance, None, solve_or_explain(spec, choose_radii(problem))), None
    except (InfeasibleError, SolverFailedError) as failure:
        nominal = problem._replace(signals=[spec.signals[0]._replace(model=NominalModel())], limits=(), solver="auto")
        return report(spec, covariance, None, Solution(problem, solve_or_explain(spec, nominal).weights)), failure
