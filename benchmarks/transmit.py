"""Transmit beams against a literal CVXPY program, simulated arrays and zero-forcing."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import steadybeam as sb
from benchmarks.beams import LINE, draw, steer
from benchmarks.harness import arguments
from steadybeam._types import Complex, Real

GRID = np.linspace(-90, 90, 721)


def solve_pencil(azimuth: float, variance: float, protected: Real, level_db: float) -> float:
    """The highest EIRP floor at 0.9 in dB, by CVXPY."""
    import cvxpy

    cp: Any = cvxpy
    w = cp.Variable(16, complex=True)
    floor = cp.real(steer(np.array([azimuth]))[0].conj() @ w) - np.sqrt(-np.log(0.1) * variance) * cp.norm(w)
    limits = [cp.abs(w) <= 1, cp.abs(steer(protected).conj() @ w) <= 10 ** (level_db / 20)]
    return float(20 * np.log10(cp.Problem(cp.Maximize(floor), limits).solve("CLARABEL")))


def design_pencil(azimuth: float, variance: float, protected: Real, level_db: float) -> sb.Beam:
    nulls = [sb.Null(azimuth_deg=each, max_gain_db=level_db) for each in protected]
    signal = sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES(variance=variance))
    return sb.design_beams(signals=[signal], array=LINE, nulls=nulls, transmit=sb.Transmit()).beams[0]


def measure_sidelobes_db(gains: Real) -> Real:
    """Of patterns (n, len(GRID)): the second highest local peak of each."""
    padded = np.pad(gains, ((0, 0), (1, 1)))
    peaks = np.where((gains > padded[:, :-2]) & (gains >= padded[:, 2:]), gains, 1e-20)
    return np.asarray(20 * np.log10(np.sort(peaks, axis=1)[:, -2]))


def run_table(rng: np.random.Generator) -> dict[str, tuple[float, float]]:
    """How often each promise holds on arrays with errors of 0.3 dB and 2°, and what was predicted."""
    array = sb.LineArray(16, 0.5, tolerances=sb.Tolerances(gain_db=0.3, phase_deg=2))
    signals, nulls = (
        [sb.Signal(azimuth_deg=10, uncertainty=sb.CES())],
        [sb.Null(azimuth_deg=-40, max_gain_db=-6, reliability=0.9)],
    )
    beam: Any = sb.design_beams(
        signals=signals, array=array, nulls=nulls, transmit=sb.Transmit(), max_sidelobe_db=-20, mask_reliability=0.9
    ).beams[0]
    sent = (
        beam.weights.conj()
        * 10 ** (0.3 / 20 * rng.standard_normal((4000, 16)))
        * np.exp(1j * np.radians(2) * rng.standard_normal((4000, 16)))
    )
    aimed, protected = 20 * np.log10(np.abs(steer(np.array([10.0, -40])) @ sent.T))
    floor = beam.signals[0].gain_floor_db
    return {
        "EIRP": (float(np.mean(aimed >= floor)), beam.signals[0].reliability.predicted),
        "protected direction": (float(np.mean(protected <= -6)), beam.nulls[0].predicted),
        "whole mask": (
            float(np.mean(measure_sidelobes_db(np.abs(sent @ steer(GRID).T)) <= floor - 20)),
            beam.sidelobes[-1].predicted,
        ),
    }


def draw_sinr(rng: np.random.Generator, weights: Complex, channels: Complex, variance: float) -> Real:
    """(draws, users), in a noise of 0.01."""
    powers = np.abs((channels + variance**0.5 * draw(rng, 10_000, *channels.shape)) @ weights.conj().T) ** 2
    wanted = np.einsum("nll->nl", powers)
    return np.asarray(wanted / (powers.sum(axis=2) - wanted + 0.01))


def run_downlink(rng: np.random.Generator, antennas: int, users: int, variance: float = 0.002) -> tuple[float, float]:
    """The worst outage at 0.1 and 6 dB, and the dB of power over zero-forcing with exact power control."""
    channels = draw(rng, users, antennas)
    signals = [sb.Signal(row, uncertainty=sb.CES(variance=variance), min_sinr_db=6) for row in channels]
    weights = sb.design_beams(signals=signals, transmit=sb.Transmit(together=True, noise_power=0.01)).weights
    forced = np.linalg.pinv(channels).conj().T * 0.1
    for _ in range(12):
        forced *= np.sqrt(10**0.6 / np.quantile(draw_sinr(rng, forced, channels, variance), 0.1, axis=0))[:, None]
    outage = float(np.mean(draw_sinr(rng, weights, channels, variance) < 10**0.6, axis=0).max())
    return outage, float(20 * np.log10(np.linalg.norm(weights) / np.linalg.norm(forced)))


def compare_pencils(rng: np.random.Generator, runs: int) -> Iterator[str]:
    cases = [(rng.uniform(-20, 20), 0.01, rng.uniform(35, 70, 2) * [1, -1], -15.0) for _ in range(runs)]
    design_pencil(*cases[0]), solve_pencil(*cases[0])
    start, ours = time.perf_counter(), [design_pencil(*case).signals[0].gain_floor_db or 0 for case in cases]
    middle, theirs = time.perf_counter(), [solve_pencil(*case) for case in cases]
    ratio, gap = (time.perf_counter() - middle) / (middle - start), np.abs(np.subtract(ours, theirs)).max()
    yield f"pencil beams: within {gap:.3f} dB of CVXPY, and {ratio:.1f} times sooner"
    signals, seconds, floors = [sb.Signal(azimuth_deg=a) for a in np.linspace(-45, 45, 4 * runs)], [], []
    for hardware in (None, sb.Hardware(6)):
        start = time.perf_counter()
        table = sb.design_beams(
            signals=signals, array=LINE, transmit=sb.Transmit(), max_sidelobe_db=-22, hardware=hardware
        )
        seconds.append(time.perf_counter() - start)
        floors.append([beam.signals[0].gain_floor_db or 0 for beam in table.beams])
    yield (
        f"6-bit codes: {seconds[1] / seconds[0]:.1f} times the time, for "
        f"{np.mean(np.subtract(floors[0], floors[1])):.2f} dB of EIRP"
    )


def main() -> None:
    runs, rng = arguments(__doc__, runs=50).runs, np.random.default_rng(0)
    print(*compare_pencils(rng, runs), sep="\n")
    for name, (held, predicted) in run_table(rng).items():
        print(f"{name}: held {held:.3f}, predicted {predicted:.3f}")
    for antennas, users in ((4, 2), (8, 5), (32, 8)):
        print(
            "{} antennas, {} users: outage {:.3f}, {:+.2f} dB over zero-forcing".format(
                antennas, users, *run_downlink(rng, antennas, users)
            )
        )


if __name__ == "__main__":
    main()
