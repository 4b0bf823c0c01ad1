"""A subband design against the same designs as a batch, and the command's cost as its record grows."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, table
from benchmarks.live import COMMAND, Service, clean_environment
from benchmarks.scenes import covariance_of, gaussian, sample_covariance
from steadybeam.client import Client, Design
from worker.warmup import warm

ELEMENTS, SNAPSHOTS, SPACING_M = 16, 200, 0.15
_PEAK = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
_PEAK += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"


def against_a_batch(client: Client, bands: int, objective: str) -> list[object]:
    """From the first call to the last decoded result. The signal is in the data under `sinr` only."""
    rng, frequencies = np.random.default_rng(0), np.linspace(0.875e9, 1.125e9, bands)
    arrays = [sb.LineArray(ELEMENTS, spacing_m=SPACING_M, frequency_hz=frequency) for frequency in frequencies.tolist()]
    gains, powers = 1 + 0.05 * gaussian(rng, ELEMENTS), [10.0 * (objective == "sinr"), 1e3, 1e3]
    exact = (covariance_of(array.steering_vector([10, -35, 50]) * gains, powers) for array in arrays)
    covariances = np.array([sample_covariance(rng, matrix, SNAPSHOTS) for matrix in exact])
    signals = [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.01))]
    shared: Design = {"signals": signals, "objective": objective, "snapshot_count": SNAPSHOTS}
    turns = []
    for _ in range(5):
        started = time.perf_counter()
        client.design_subbands(covariances, array=arrays[0], subbands=sb.Subbands(frequencies_hz=frequencies), **shared)  # type: ignore[misc]
        middle = time.perf_counter()
        designs: list[Design] = [
            {"covariance": r, "array": array} for r, array in zip(covariances, arrays, strict=True)
        ]
        assert all(item.result for item in client.results(client.submit_batch(designs, **shared).id))
        turns.append((middle - started, time.perf_counter() - middle))
    ours, batch = map(statistics.median, zip(*turns, strict=True))
    return [objective, bands, f"{ours:.2f}", f"{batch:.2f}", f"{ours / batch:.2f}×"]


def command(folder: Path, *words: object) -> tuple[float, float]:
    """Its seconds and its peak megabytes."""
    started = time.perf_counter()
    peak = subprocess.check_output(
        [sys.executable, "-c", _PEAK, COMMAND, *map(str, words)], cwd=folder, env=clean_environment()
    )
    return time.perf_counter() - started, int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def growing(folder: Path, millions: int) -> list[list[object]]:
    capture = ["--snapshots", "record.cs16", "--channels", 8]
    design = ["--spacing", 0.15, "--frequency", 1e9, "--azimuth", 10, "--variance", 0.01, "--objective", "sinr"]
    costs = []
    for count in (millions, 10 * millions):
        with (folder / "record.cs16").open("wb") as file:
            for seed in range(count):
                np.random.default_rng(seed).normal(0, 100, 16_000_000).astype("<i2").tofile(file)
        designed = command(folder, "design", *capture, *design, "--bands", 64, "--sample-rate", 2.5e8, "-o", "d.npz")
        costs.append([designed, command(folder, "apply", "d.npz", *capture, "-o", "y.npy")])
    return [
        [name, f"{short[0]:.1f}", f"{long[0]:.1f}", f"{long[0] / short[0]:.1f}×", f"{short[1]:.0f}", f"{long[1]:.0f}"]
        for name, short, long in zip(("design", "apply"), *costs, strict=True)
    ]


def main() -> None:
    quick = arguments(__doc__).quick
    warm()
    with tempfile.TemporaryDirectory() as name:
        with Service(Path(name), workers=2) as service, Client(service.url) as client:
            rows = [against_a_batch(client, 128 if quick else 1024, objective) for objective in ("power", "sinr")]
        table(["objective", "bands", "subband design, s", "batch, s", "ratio"], rows)
        header = ["command", "seconds", "with ten times the record", "ratio", "MB", "with ten times the record"]
        table(header, growing(Path(name), 1 if quick else 2))


if __name__ == "__main__":
    main()
