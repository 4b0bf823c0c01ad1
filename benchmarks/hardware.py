"""The SINR lost to quantisation: 16 elements, two 40 dB jammers, 6 phase bits and 0.5 dB steps."""

import time
from dataclasses import replace

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, in_parallel, milliseconds, table
from benchmarks.scenes import covariance_of, line, sinr_db
from steadybeam.constraints.lattice import Lattice
from steadybeam.designs import design_scene
from steadybeam.intake.prepare import prepare
from steadybeam.request import Request

HARDWARE = sb.Hardware(phase_bits=6, gain_step_db=0.5, gain_range_db=31.5)


def run(case: tuple[int, int]) -> tuple[float, float, float]:
    """The loss in dB of plain rounding and of the search, and the seconds that the design took."""
    count, seed = case
    rng = np.random.default_rng([count, seed])
    azimuths = rng.permutation(np.arange(-60, 61, 20))[: count + 2] + rng.uniform(-5, 5, count + 2)
    steering, jammers = np.split(line(16, azimuths.tolist()), [count])
    wanted, unwanted = covariance_of(steering, 1, 0), covariance_of(jammers, 1e4)
    request = Request(
        wanted + unwanted, [sb.Signal(row, uncertainty=sb.CES(variance=0.02)) for row in steering], objective="power"
    )
    ideal, started = design_scene(prepare(request)).weights, time.perf_counter()
    searched = design_scene(prepare(replace(request, hardware=HARDWARE))).weights
    seconds, lattice = time.perf_counter() - started, Lattice.of(HARDWARE)
    rounded = lattice.weights(lattice.nearest(ideal / np.abs(ideal).max()))
    best = sinr_db(ideal, wanted, unwanted)
    return best - sinr_db(rounded, wanted, unwanted), best - sinr_db(searched, wanted, unwanted), seconds


def main() -> None:
    options, rows = arguments(__doc__, runs=200), []
    for count in (1, 3):
        cases = [(count, seed) for seed in range(options.runs)]
        rounded, searched, seconds = np.transpose(in_parallel(run, cases, options.processes))
        losses = [f"{loss:.2f}" for loss in (np.median(rounded), np.median(searched), searched.max())]
        rows.append([count, *losses, milliseconds(np.median(seconds))])
    table(["signals", "rounding, median dB", "search, median dB", "search, worst dB", "ms per design"], rows)


if __name__ == "__main__":
    main()
