"""The SINR lost to quantisation: 6 phase bits and 0.5 dB steps, on 16 elements and on small arrays."""

import itertools
import time
from dataclasses import replace

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, in_parallel, milliseconds, table
from benchmarks.scenes import covariance_of, line, sinr_db
from steadybeam._types import Complex
from steadybeam.constraints.lattice import Codes, Lattice
from steadybeam.modes.intake import read_request
from steadybeam.modes.narrowband import design_beam
from steadybeam.request import Request

HARDWARE = sb.Hardware(phase_bits=6, gain_step_db=0.5, gain_range_db=31.5)
LATTICE = Lattice(64, 0.5, 63)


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
    ideal, started = design_beam(*read_request(request)).weights, time.perf_counter()
    searched = design_beam(*read_request(replace(request, hardware=HARDWARE))).weights
    seconds = time.perf_counter() - started
    rounded = LATTICE.weights(LATTICE.nearest(ideal / np.abs(ideal).max()))
    best = sinr_db(ideal, wanted, unwanted)
    return best - sinr_db(rounded, wanted, unwanted), best - sinr_db(searched, wanted, unwanted), seconds


def best_power(covariance: Complex, steering: Complex) -> float:
    """The least wᴴRw / |wᴴa|² of any codes on 3 or 4 elements, by enumeration.

    The first weight is 1 and the last is the best of the four codes around its own optimum, given the others.
    """
    phase, step = (axis.ravel() for axis in np.meshgrid(np.arange(64), np.arange(-63, 64)))
    values, best = LATTICE.weights(Codes(phase, step)), np.inf
    thirds = zip(values, step, strict=True) if len(steering) == 4 else [(None, 0)]
    for third, its_step in thirds:
        rest = np.column_stack([np.ones(len(values)), values, *([np.full(len(values), third)] * (third is not None))])
        pull = rest @ covariance[:, :-1].T
        power, across, own = np.sum(rest.conj() * pull[:, :-1], axis=1).real, pull[:, -1], covariance[-1, -1].real
        response = rest @ steering[:-1].conj() - across / own * steering[-1].conj()
        aim = -across / own + (power - np.abs(across) ** 2 / own) * steering[-1] / (own * response.conj() + 1e-300)
        low, high = np.maximum(np.maximum(step, its_step), 0) - 63, np.minimum(np.minimum(step, its_step), 0) + 63
        turns, steps = -np.angle(aim) * 32 / np.pi, -40 * np.log10(np.abs(aim) + 1e-30)
        for turn, deeper in itertools.product((np.floor, np.ceil), repeat=2):
            last = LATTICE.weights(Codes(turn(turns), np.clip(deeper(steps), low, high)))
            total = power + 2 * (last.conj() * across).real + own * np.abs(last) ** 2
            ratios = total / (np.abs(rest @ steering[:-1].conj() + last * steering[-1].conj()) ** 2 + 1e-300)
            best = min(best, float(ratios[high - low >= 63].min()))
    return best


def run_small(case: tuple[int, int, int]) -> tuple[float, float, float]:
    """A ring with 60 dB jammers: the loss in dB against continuous weights and against the best codes, and seconds."""
    elements, jammers, _ = case
    rng, ring = np.random.default_rng(case), sb.CircularArray(elements, 0.25 / np.sin(np.pi / elements))
    covariance = covariance_of(ring.steering_vector(rng.uniform(0, 360, jammers), rng.uniform(0, 20, jammers)), 1e6)
    steering, started = ring.steering_vector(rng.uniform(0, 360), 60), time.perf_counter()
    result = sb.design(covariance, [sb.Signal(steering)], hardware=HARDWARE, objective="power")
    assert result.hardware is not None
    seconds, best = time.perf_counter() - started, best_power(covariance, steering) if elements <= 4 else np.nan
    return result.hardware.loss_db, 10 * np.log10(result.output_power / best), seconds


def main() -> None:
    options, rows = arguments(__doc__, runs=200), []
    for count in (1, 3):
        cases = [(count, seed) for seed in range(options.runs)]
        rounded, searched, seconds = np.transpose(in_parallel(run, cases, options.processes))
        losses = [f"{loss:.2f}" for loss in (np.median(rounded), np.median(searched), searched.max())]
        rows.append([count, *losses, milliseconds(np.median(seconds))])
    table(["signals", "rounding, median dB", "search, median dB", "search, worst dB", "ms per design"], rows)
    rows = []
    for size in ((3, 1), (3, 2), (4, 2), (4, 3), (5, 3), (6, 2), (6, 4), (8, 3), (8, 5)):
        small = [(*size, seed) for seed in range(options.runs // 20)]
        loss, behind, seconds = np.median(in_parallel(run_small, small, options.processes), axis=0)
        rows.append([*size, f"{loss:.2f}", f"{behind:z.2f}".replace("nan", ""), milliseconds(seconds)])
    table(["elements", "jammers", "median loss, dB", "behind the best codes, dB", "ms per design"], rows)


if __name__ == "__main__":
    main()
