"""How far the weights are below the best possible SINR, and what holds them there."""

import math
from collections.abc import Iterator

import numpy as np

from steadybeam.arrays.sky import build_sky
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.output import Output
from steadybeam.result import Notice
from steadybeam.specification.types import Specification
from steadybeam.weights import sinr
from steadybeam.weights.problem import Problem

_WORTH_A_WARNING_DB = 3.0


def warn_of_sinr_loss(spec: Specification, problem: Problem, output: Output) -> Iterator[Notice]:
    """The losses of all causes add up, in dB, and the largest names the cure."""
    estimate = output.estimate
    if not estimate.signals and "sinr" not in (spec.objective, problem.objective):
        return
    # Reed, Mallett and Brennan: each dimension that must be learned costs one of the K snapshots.
    learned = min(estimate.dimensions / (estimate.snapshots + 1), 0.99)
    losses = {"the snapshots are too few to learn the interference: give more": -10 * math.log10(1 - learned)}
    if estimate.signals:
        losses[_advise_on_constraints(spec)] = _measure_cost_of_constraints(problem, output)
    if estimate.signals and not output.is_clear:
        draws = output.draws
        leak, hidden = (
            float(np.mean(10 * np.log10(draws.unwanted / np.maximum(draws.unwanted - part, draws.floor))))
            for part in (draws.leaked, draws.hidden)
        )
        losses[_advise_on_leakage(spec, estimate)] = leak
        losses["interference may come from the signal's own direction: give the signal's pilot"] = hidden
    if (lost := sum(losses.values())) > _WORTH_A_WARNING_DB:
        cause = max(losses, key=losses.__getitem__)
        yield Notice("sinr_limited", f"the weights are probably about {lost:.0f} dB below the best SINR, since {cause}")


def _advise_on_leakage(spec: Specification, estimate: Estimate) -> str:
    cures = ["more snapshots", "data that is free of the signal"]
    if any(spec.signals[number].pilot is None for number in estimate.signals):
        cures.insert(0, "the signal's pilot")
    if build_sky(spec.manifold) is None:
        cures.insert(0, "the array's geometry")
    cause = "this capture cannot fully tell the signal's waveform from the interferers'"
    return f"{cause}: give {', '.join(cures[:-1])} or {cures[-1]}"


def _advise_on_constraints(spec: Specification) -> str:
    if spec.limits or spec.lattice or spec.motion_deg:
        return "the nulls, limits, motion or hardware codes cost that much: relax them"
    return "the model's margin holds them back from the signal's real vector: narrow the model or lower the target"


def _measure_cost_of_constraints(problem: Problem, output: Output) -> float:
    """Against weights that only give each real vector its gain."""
    free = Output(output.estimate, sinr.compute_ideal_weights(problem, output.estimate, output.estimate.interference))
    best, reached = sum(free.powers.values()) / free.known, sum(output.powers.values()) / output.known
    return max(10 * math.log10((best + 1e-300) / (reached + 1e-300)), 0.0)
