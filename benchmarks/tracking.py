"""A tracker against `eigh` and against a one-off design on each frame, for one signal and two jammers.

Each row is the mean of five seeds, but for the largest step.
"""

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
# The tracker and `eigh` take turns after this many frames.
_BLOCK = 50


class Frame(NamedTuple):
    covariance: Complex
    vector: Complex
    unwanted: Complex
    power: float = 1.0

    def loss_db(self, weights: Complex) -> float:
        fields = covariance_of(self.vector[None], 1, 0), self.unwanted
        return sinr_db(np.linalg.solve(self.unwanted, self.vector), *fields) - sinr_db(weights, *fields)

    def is_in_interval(self, result: sb.Result) -> bool:
        """Whether the report's interval holds the true SINR."""
        seen, wanted = result.signals[0].observed, covariance_of(self.vector[None], self.power, 0)
        low, high = (seen and seen.sinr_interval_db) or (np.inf, np.inf)
        return bool(low <= sinr_db(result.weights, wanted, self.unwanted) <= high)

    def gain_db(self, weights: Complex) -> float:
        return float(20 * np.log10(abs(np.vdot(weights, self.vector))))


class Scene(NamedTuple):
    """One of the two 30 dB jammers swings to and fro. The channels err by 0.1, and turn by `drift_deg` rms a frame."""

    elements: int
    snapshots: int
    snr_db: float
    swing_deg: float = 0
    drift_deg: float = 0
    placed: bool = True

    def frames(self, count: int, seed: int = 0) -> Iterator[Frame]:
        rng, power = np.random.default_rng(seed), 10 ** (self.snr_db / 10)
        gains = 1 + 0.1 * gaussian(rng, self.elements)
        turns = np.radians(self.drift_deg) * np.random.default_rng([seed, 1]).standard_normal(self.elements)
        for step in range(count):
            vectors = line(self.elements, [10, -35 + self.swing_deg * np.sin(step / 16), 50])
            vectors = vectors * gains * np.exp(1j * turns * step)
            unwanted = covariance_of(vectors[1:], 1e3)
            exact = unwanted + covariance_of(vectors[:1], power, 0)
            yield Frame(sample_covariance(rng, exact, self.snapshots), vectors[0], unwanted, power)


class Run(NamedTuple):
    """The losses and times are medians, and `step_db` is the gain's largest.

    `covered` is the share of frames whose interval holds the true SINR, and `slow` of those with the full treatment.
    """

    loss_db: float
    one_off_db: float
    step_db: float
    covered: float
    slow: float
    quick_against_eigh: float
    slow_against_eigh: float


def run(scene: Scene, count: int, seed: int = 0, objective: str = "sinr") -> Run:
    options: dict[str, Any] = {"objective": objective, "snapshot_count": scene.snapshots}
    options["array"] = sb.LineArray(scene.elements, 0.5) if scene.placed else None
    signals = SIGNALS if scene.placed else [sb.Signal(line(scene.elements, 10), uncertainty=SIGNALS[0].uncertainty)]
    tracker, given = sb.Tracker(signals, **options), list(scene.frames(count, seed))
    results, ratios, slow = [], list[float](), []
    for first in range(0, count, _BLOCK):
        times = []
        for frame in given[first : first + _BLOCK]:
            before, started = tracker._track.history.memory, time.perf_counter()
            results.append(tracker.update(frame.covariance))
            times.append(time.perf_counter() - started)
            after = tracker._track.history.memory
            slow.append(not (before and after and before.leaks is after.leaks))
        ratios.extend(np.divide(times, median_seconds(partial(np.linalg.eigh, frame.covariance), 0.005)))
    pairs = list(zip(given, results, strict=True))
    return Run(
        float(np.median([frame.loss_db(result.weights) for frame, result in pairs])),
        float(
            np.median([frame.loss_db(sb.design(frame.covariance, signals, **options).weights) for frame in given[::4]])
        ),
        float(np.abs(np.diff([frame.gain_db(result.weights) for frame, result in pairs])).max()),
        float(np.mean([frame.is_in_interval(result) for frame, result in pairs])),
        float(np.mean(slow)),
        *(
            float(np.median(np.compress(np.equal(slow, way), ratios))) if way in slow else np.nan
            for way in (False, True)
        ),
    )


def _row(scene: Scene, count: int) -> list[object]:
    runs = np.array([run(scene, count, seed) for seed in range(1000, 1005)])
    found = Run(*np.mean(runs, axis=0))._replace(step_db=runs[:, 2].max())
    figures = *(f"{x:.2f}" for x in found[:3]), *(f"{x:.1%}" for x in found[3:5]), *(f"{x:.1f}×" for x in found[5:])
    return [*scene[:-1], "yes" if scene.placed else "no", *figures]


def main() -> None:
    count = 100 if arguments(__doc__).quick else 500
    warm()
    header = ["M", "K", "SNR", "swing", "drift", "geometry", "loss", "one-off", "largest gain step", "in the interval"]
    table([*header, "slow frames", "quick against eigh", "slow"], (_row(scene, count) for scene in SCENES))


SCENES = (
    Scene(16, 1000, 10, 2), Scene(64, 1000, 10, 2), Scene(16, 1000, 30, 10), Scene(16, 48, 20, 2), Scene(8, 24, 20, 2),
    Scene(16, 48, 20, 2, 0.01), Scene(16, 48, 20, 2, 0.1), Scene(16, 1000, 20, placed=False),
    Scene(16, 1000, 20, 2, placed=False), *(Scene(8, 200, snr_db) for snr_db in (-15, -12, -9, -6, 0, 25)),
)  # fmt: skip

if __name__ == "__main__":
    main()
