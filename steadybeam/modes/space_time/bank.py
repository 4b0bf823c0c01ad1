"""A filter for each look and Doppler, from one set of training cells."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.constraints.nulls import PointLimit
from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.models.nominal import NominalModel
from steadybeam.modes.narrowband import designed
from steadybeam.modes.space_time.plan import Plan
from steadybeam.modes.space_time.spaces import STAGGERS, Beams, Outputs, Space, staggered
from steadybeam.modes.space_time.thresholds import textured, threshold_of
from steadybeam.modes.space_time.training import noise_of, texture_of, without_targets
from steadybeam.numerics.blas import length
from steadybeam.numerics.units import decibels
from steadybeam.reporting.report import assess
from steadybeam.result import Bin, Notice, Result
from steadybeam.solvers.program import Objective
from steadybeam.specification.types import Scene

# The full dimension is tried up to this size, and from this many training cells per dimension on.
LARGEST_FULL, FEWEST_FOR_FULL = 2048, 1 / 5


class Filter(NamedTuple):
    """`powers` are those of the tested cells, and `mean` that of the interference.

    In textured clutter, `rate` is that of false alarms which the threshold for Gaussian clutter would give.
    """

    weights: Complex
    threshold: float
    mean: float
    rate: float
    powers: Real
    report: Bin


class Bank(NamedTuple):
    """`filters` are by Doppler and then by look."""

    filters: list[list[Filter]]
    censored: Indices


def bank_of(plan: Plan, cells: Indices, tested: Indices) -> Bank:
    """Trained on `cells`. Those that are `tested` may be among them."""
    first, last = min(cells[0], tested[0]), max(cells[-1], tested[-1])
    cube, offered = plan.cube[first : last + 1], np.isin(np.arange(first, last + 1), cells)
    scene, turns = plan.scene, plan.turns(plan.dopplers_hz)
    looks = np.array([signal.model.centre(signal.steering) for signal in scene.signals])
    noise, texture = noise_of(cube[offered]), texture_of(cube, offered)
    # Targets at any Doppler spoil the training, whichever Dopplers are asked for.
    everywhere = plan.turns(np.arange(cube.shape[2]) * (plan.prf_hz / cube.shape[2]))
    training = without_targets(cube, offered, everywhere, looks, noise)
    load = noise + (scene.covariance.stated_loading or 0.0) * scene.covariance.level
    filters = []
    for doppler, choices in zip(plan.dopplers_hz.tolist(), _choices(cube, turns, training, load, scene), strict=True):
        row = []
        for number, look in enumerate(looks):
            beams = min(choices, key=lambda each: Outputs(each, look, each.plain(look)).powers[training].mean())
            result, error = _designed(scene, number, beams.matrix)
            response = result.weights[scene.covariance.live]
            outputs, weights = Outputs(beams, look, response), beams.weights(response)
            mean = float(outputs.powers[training].mean())
            threshold, rate = threshold_of(outputs.powers[training], outputs.leverage[training], plan.false_alarm), 0.0
            if texture is not None:
                # A cell that stands out far beyond its texture holds a target.
                clutter = offered & (outputs.powers < threshold * np.maximum(texture, 1))
                threshold, rate = textured(threshold, mean, outputs.powers[clutter], texture[clutter], plan.false_alarm)
            powers, reach = outputs.powers[tested - first], plan.guard_cells // 2
            high = np.flatnonzero(powers > threshold / 4)
            for some in np.array_split(high, len(high) // 64 + 1):
                powers[some] = outputs.guarded(tested[some] - first, reach)
            best = abs(np.vdot(response, look)) * np.sqrt(min(noise / mean, length(weights.ravel()) ** -2))
            loss = decibels(length(look) * cube.shape[2] ** 0.5) - decibels(best)
            report = Bin(
                **vars(replace(result, output_power=mean)), status=error.code if error else "succeeded", error=error,
                signal=number, doppler_hz=doppler, sinr_loss_db=loss, reliability=result.signals[0].reliability,
            )  # fmt: skip
            row.append(Filter(weights, threshold, mean, rate, powers, report))
        filters.append(row)
    return Bank(filters, first + np.flatnonzero(offered & ~training))


def _choices(cube: Complex, turns: Complex, training: Flags, noise: float, scene: Scene) -> Iterator[list[Beams]]:
    """The spaces at each Doppler. The full one is factored once for all."""
    _, channels, pulses = cube.shape
    exact = [limit for limit in scene.limits if isinstance(limit, PointLimit) and not limit.level]
    nulls = np.reshape([limit.steering(limit.first_rows())[0] for limit in exact], (len(exact), channels))
    is_full = channels * pulses <= min(LARGEST_FULL, training.sum() / FEWEST_FOR_FULL)
    full = [Space(cube, None, training, noise, nulls)] if is_full else []
    for turn in turns:
        bases = [turn[:, None] * staggered(pulses, *stagger) for stagger in STAGGERS]
        yield [Beams.of(space, turn) for space in (*full, *(Space(cube, b, training, noise, nulls) for b in bases))]


def _designed(scene: Scene, number: int, matrix: Complex) -> tuple[Result, Notice | None]:
    """The ordinary design for one look on Q. If there is none, the nominal one with no limits, and the cause."""
    objective, level = Objective.of(matrix), float(matrix.trace().real) / len(matrix)
    data = scene.covariance._replace(measured=matrix, objective=objective, level=level, loading=0.0, memo={})
    signal = scene.signals[number]._replace(number=0)
    alone = scene._replace(
        covariance=data, objective=objective, signals=[signal], goal="power", notices=(), diagnosis=()
    )
    try:
        solved, found = designed(alone, None)
        return assess(solved, found.weights, None, found, ours=True), None
    except (InfeasibleError, SolverFailedError) as error:
        status = "infeasible" if isinstance(error, InfeasibleError) else "failed"
        found = designed(
            alone._replace(signals=[signal._replace(model=NominalModel())], limits=(), solver="auto"), None
        )[1]
        cause = Notice(status, f"{error}. It has the nominal design instead, with no nulls or limits")
        return assess(alone, found.weights, None, None, ours=False), cause
