"""Measured Wi-Fi links: calibrate on one capture, and design from snapshots made of another's channel estimates.

The file is `ubilocate_wifi.npz`, from the UbiLocate data of Blanco Pizarro and others (MobiSys 2021, MIT licence).
"""

import argparse
import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import steadybeam as sb
from benchmarks.captures.study import OBJECTIVES, TARGET
from benchmarks.harness import in_parallel, table
from benchmarks.scenes import gaussian, sinr_db
from steadybeam._types import Complex

SNAPSHOTS, INTERFERER_DB = 1000, 20
# The wanted and the interfering spatial stream.
PAIRS = ((0, 2), (2, 3), (3, 1))


class Link(NamedTuple):
    """`actual` is the wanted vector in each snapshot. The two covariances are exact."""

    steering: Complex
    snapshots: Complex
    actual: Complex
    wanted: Complex
    unwanted: Complex
    best_db: float


def link(rows: Complex, packets: Complex, interferer: Complex, snr_db: float, seed: int) -> Link:
    rng = np.random.default_rng(seed)
    steering = 2 * np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))[2][0]
    order = np.arange(SNAPSHOTS) * len(packets) // SNAPSHOTS
    # Each packet's common gain and phase are arbitrary.
    actual = (packets / (packets @ steering.conj() / 4)[:, None])[order]
    jammer = (2 * 10 ** (INTERFERER_DB / 20) * interferer / np.linalg.norm(interferer, axis=1, keepdims=True))[order]
    snapshots = 10 ** (snr_db / 20) * gaussian(rng, SNAPSHOTS, 1) * actual + gaussian(rng, SNAPSHOTS, 1) * jammer
    snapshots += gaussian(rng, SNAPSHOTS, 4)
    wanted, unwanted = actual.T @ actual.conj() / SNAPSHOTS, jammer.T @ jammer.conj() / SNAPSHOTS + np.eye(4)
    best = 10 * np.log10(np.linalg.eigvals(np.linalg.solve(unwanted, wanted)).real.max())
    return Link(steering, snapshots, actual, wanted, unwanted, best)


def run(case: tuple[Any, Any, Any, float, int]) -> dict[str, list[float]]:
    """For each objective: the share of packets that hold, the prediction, a stale warning, and the SINR lost."""
    steering, snapshots, actual, wanted, unwanted, best = link(*case)
    calibration = sb.Calibration(measured_vectors=case[0], align="gain_and_phase")
    signals = [sb.Signal(steering, uncertainty=sb.Moment(), calibration=calibration)]
    scores = {}
    for name in OBJECTIVES:
        result = sb.design(snapshots=snapshots, signals=signals, objective=name)
        scores[name] = [
            float(np.mean(np.abs(actual @ result.weights.conj()) >= 1 - 1e-9)),
            result.signals[0].reliability.predicted or 0.0,
            any(notice.code == "stale_calibration" for notice in result.warnings),
            best - sinr_db(result.weights, wanted, unwanted),
        ]
    return scores


def cases(data: Any, stale: bool, snr_db: float, stride: int = 1) -> list[tuple[Any, Any, Any, float, int]]:
    """A fresh calibration is every other packet of the capture that is designed for."""
    earlier, later, found = data["csi_a"].astype(complex), data["csi_b"].astype(complex), []
    for (wanted, other), subcarrier in itertools.product(PAIRS, range(0, later.shape[1], stride)):
        rows = earlier[wanted, subcarrier] if stale else later[wanted, subcarrier, ::2]
        found.append((rows, later[wanted, subcarrier, 1::2], later[other, subcarrier, 1::2], snr_db, subcarrier))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    data, rows = np.load(parser.parse_args().file), []
    for stale, snr_db in itertools.product((False, True), (0, 10, 25)):
        runs = in_parallel(run, cases(data, stale, snr_db), 2)
        for name in OBJECTIVES:
            held, predicted, warned, lost = np.transpose([scores[name] for scores in runs])
            figures = [f"{x:.2f}" for x in (held.mean(), predicted.mean(), np.mean(held < TARGET), warned.mean())]
            rows.append(["stale" if stale else "fresh", snr_db, name, *figures, f"{np.median(lost):.1f}"])
    table(
        ["calibration", "SNR, dB", "objective", "held", "predicted", "designs that miss", "called stale", "dB lost"],
        rows,
    )


if __name__ == "__main__":
    main()
