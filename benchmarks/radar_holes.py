"""Space-time designs on cubes with holes, beside the same scene cleaned by hand."""

import itertools
import sys

import numpy as np

import steadybeam as sb
from benchmarks.airborne import Radar, Sortie, sortie
from benchmarks.harness import arguments, table
from benchmarks.receivers.__main__ import by_cell
from benchmarks.scenes import line
from steadybeam._types import Complex, Flags
from worker.warmup import warm

DOPPLERS, RATE = np.array([-375.0, -250, 250, 375]), 1e-4
HOLES = ("a dropped pulse", "blanked cells", "spikes")


def judge(made: Sortie, cube: Complex, pulses: Flags) -> tuple[float, float]:
    """The mean loss below the best filter on these pulses, and the false alarms over their stated rate."""
    result = sb.design_space_time(**made._replace(cube=cube).request(dopplers_hz=DOPPLERS, false_alarm=RATE))
    exact, kept = made.clutter + made.rest, np.tile(pulses, cube.shape[1])
    weights, targets = result.weights[0].reshape(4, -1), np.array([made.target(f).ravel() for f in DOPPLERS])
    best = np.vecdot(targets[:, kept], np.linalg.solve(exact[np.ix_(kept, kept)], targets[:, kept].T).T).real
    passed = np.vecdot(weights, weights @ exact.T).real
    losses = 10 * np.log10(best * passed / np.abs(np.vecdot(weights, targets)) ** 2)
    return float(losses.mean()), float(np.mean(np.exp(-result.threshold[0] / passed)) / RATE)


def run(case: tuple[tuple[str, float], int]) -> list[float]:
    """By hand, broken cells are deleted. A pulse cannot be, so its rival is the whole cube against its own optimum."""
    (hole, share), seed = case
    made, rng = sortie(Radar(8, share), seed), np.random.default_rng(seed)
    cube, pulses, cells = made.cube.copy(), np.ones(8, bool), np.arange(0)
    if hole == "a dropped pulse":
        pulses[rng.integers(8)] = False
        cube *= pulses
    elif hole == "blanked cells":
        cube[cells := np.arange(len(cube) // 8)] = 0
    else:
        cells = rng.choice(len(cube), 3, replace=False)
        cube[cells, :, rng.integers(8, size=3)] += 3000 * line(8, rng.uniform(-60, 60, 3).tolist())
    return [*judge(made, cube, pulses), *judge(made, np.delete(made.cube, cells, axis=0), pulses | True)]


def main() -> int:
    options, cells = arguments(__doc__, runs=20), list(itertools.product(HOLES, (1.0, 4.0)))
    warm()
    found = np.mean(by_cell(run, cells, options.runs, options.processes), axis=1)
    header = ["hole", "cells over dimension", "loss", "false alarms", "loss by hand", "false alarms by hand"]
    table(header, ([*cell, *(f"{x:.2f}" for x in row)] for cell, row in zip(cells, found, strict=True)))
    return int((found[:, 0] > found[:, 2] + 1).any() or (found[:, 1] > 3).any())


if __name__ == "__main__":
    sys.exit(main())
