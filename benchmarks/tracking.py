"""A tracker against `eigh` and against a one-off design on each frame, for one signal and two jammers."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, median_seconds, table
from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance, sinr_db
from steadybeam._types import Complex
from worker.warmup import warm

SIGNALS = [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.01))]


class Frame(NamedTuple):
    covariance: Complex
    vector: Complex
    unwanted: Complex

    def loss_db(self, weights: Complex) -> float:
        fields = covariance_of(self.vector[None], 1, 0), self.unwanted
        return sinr_db(np.linalg.solve(self.unwanted, self.vector), *fields) - sinr_db(weights, *fields)

    def gain_db(self, weights: Complex) -> float:
        return float(20 * np.log10(abs(np.vdot(weights, self.vector))))


def frames(
    elements: int, snapshots: int, snr_db: float, swing_deg: float, count: int, seed: int = 0
) -> Iterator[Frame]:
    """One of the two 30 dB jammers swings to and fro. The channels err by 0.1."""
    rng = np.random.default_rng(seed)
    gains = 1 + 0.1 * gaussian(rng, elements)
    for step in range(count):
        vectors = line(elements, [10, -35 + swing_deg * np.sin(step / 16), 50]) * gains
        unwanted = covariance_of(vectors[1:], 1e3)
        exact = unwanted + covariance_of(vectors[:1], 10 ** (snr_db / 10), 0)
        yield Frame(sample_covariance(rng, exact, snapshots), vectors[0], unwanted)


class Run(NamedTuple):
    """Medians, but for the largest `step_db` of the gain. `slow` is the share of frames that had the full treatment."""

    loss_db: float
    one_off_db: float
    step_db: float
    slow: float
    quick_seconds: float
    slow_seconds: float


def run(given: list[Frame], snapshots: int, placed: bool = True, objective: str = "sinr") -> Run:
    elements = len(given[0].vector)
    options: dict[str, Any] = {"objective": objective, "snapshot_count": snapshots}
    options["array"] = sb.LineArray(elements, 0.5) if placed else None
    signals = SIGNALS if placed else [sb.Signal(line(elements, 10), uncertainty=SIGNALS[0].uncertainty)]
    tracker, weights, times, slow = sb.Tracker(signals, **options), [], [], []
    for frame in given:
        started = time.perf_counter()
        weights.append(tracker.update(frame.covariance).weights)
        times.append(time.perf_counter() - started)
        slow.append("spectrum" in tracker._track.scene.covariance.memo)
    ours = [frame.loss_db(each) for frame, each in zip(given, weights, strict=True)]
    alone = [frame.loss_db(sb.design(frame.covariance, signals, **options).weights) for frame in given[::4]]
    step = np.abs(np.diff([frame.gain_db(each) for frame, each in zip(given, weights, strict=True)])).max()
    seconds = [np.median(np.array(times)[np.equal(slow, way)]) if way in slow else np.nan for way in (False, True)]
    return Run(*map(float, (np.median(ours), np.median(alone), step, np.mean(slow), *seconds)))


def main() -> None:
    count, rows = 100 if arguments(__doc__).quick else 500, []
    warm()
    for elements, snapshots, snr_db, swing_deg, placed in (
        (16, 1000, 10, 2, True), (64, 1000, 10, 2, True), (16, 48, 20, 2, True), (16, 1000, 30, 10, True),
        (16, 1000, 20, 0, False), (16, 1000, 20, 2, False),
        *((8, 200, snr_db, 0, True) for snr_db in (-15, -12, -9, -6, 0, 25)),
    ):  # fmt: skip
        found = run(given := list(frames(elements, snapshots, snr_db, swing_deg, count, 1000)), snapshots, placed)
        base = median_seconds(partial(np.linalg.eigh, given[0].covariance), 0.1)
        ratios = [f"{seconds / base:.1f}×" for seconds in found[4:]]
        scene = [elements, snapshots, snr_db, swing_deg, "yes" if placed else "no"]
        rows.append([*scene, *(f"{x:.1f}" for x in found[:3]), f"{found.slow:.1%}", *ratios])
    header = ["M", "K", "SNR", "swing", "geometry", "loss", "one-off", "largest gain step", "slow frames"]
    table([*header, "quick against eigh", "slow"], rows)


if __name__ == "__main__":
    main()
