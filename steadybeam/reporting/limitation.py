"""How far the weights are below the best possible SINR, and what holds them there."""

import math
from collections.abc import Iterator

import numpy as np

from steadybeam.arrays.sky import sky_of
from steadybeam.estimation.estimate import Observation
from steadybeam.estimation.output import Output
from steadybeam.result import Notice
from steadybeam.specification.types import Scene
from steadybeam.weights import sinr

_WORTH_A_WARNING_DB = 3.0


def limitation(scene: Scene, output: Output) -> Iterator[Notice]:
    """The losses of all causes add up, in dB, and the largest names the cure."""
    observation = output.observation
    if not observation.signals and scene.goal != "sinr":
        return
    if scene.covariance.pauses is not None:  # the weights rest on the pauses, and the observation on all the data
        return
    # Reed, Mallett and Brennan: each dimension that must be learned costs one of the K snapshots.
    learned = min(observation.dimensions / (observation.snapshots + 1), 0.99)
    losses = {"the snapshots are too few to learn the interference: give more": -10 * math.log10(1 - learned)}
    if observation.signals:
        losses[_against_constraints(scene)] = _cost_of_constraints(scene, output)
    if observation.signals and not output.is_clear:
        draws = output.draws
        leak, hidden = (
            float(np.mean(10 * np.log10(draws.unwanted / np.maximum(draws.unwanted - part, draws.floor))))
            for part in (draws.leaked, draws.hidden)
        )
        losses[_against_leakage(scene, observation)] = leak
        losses["interference may come from the signal's own direction: give the signal's pilot"] = hidden
    if (lost := sum(losses.values())) > _WORTH_A_WARNING_DB:
        cause = max(losses, key=losses.__getitem__)
        yield Notice("sinr_limited", f"the weights are probably about {lost:.0f} dB below the best SINR, since {cause}")


def _against_leakage(scene: Scene, observation: Observation) -> str:
    cures = ["more snapshots", "data that is free of the signal"]
    if any(scene.signals[number].pilot is None for number in observation.signals):
        cures.insert(0, "the signal's pilot")
    if sky_of(scene.manifold) is None:
        cures.insert(0, "the array's geometry")
    cause = "this capture cannot fully tell the signal's waveform from the interferers'"
    return f"{cause}: give {', '.join(cures[:-1])} or {cures[-1]}"


def _against_constraints(scene: Scene) -> str:
    if scene.limits or scene.lattice or scene.motion_deg:
        return "the nulls, limits, motion or hardware codes cost that much: relax them"
    return "the model's margin holds them back from the signal's real vector: narrow the model or lower the target"


def _cost_of_constraints(scene: Scene, output: Output) -> float:
    """Against weights that only give each real vector its gain."""
    free = Output(output.observation, sinr.ideal(scene, output.observation, output.observation.interference))
    best, reached = (sum(each.powers.values()) / each.known + 1e-300 for each in (free, output))
    return max(10 * math.log10(best / reached), 0.0)
