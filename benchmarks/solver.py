"""From NumPy arrays to verified weights: the native solver against CVXPY, and how it scales."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import steadybeam as sb
from benchmarks import peers
from benchmarks.harness import arguments, median_seconds, milliseconds, table
from benchmarks.scenes import timed_scene
from steadybeam._types import Complex
from steadybeam.intake.scene import prepare
from steadybeam.pipeline import design_scene
from steadybeam.request import Request
from steadybeam.synthesis import synthesise

MODELS = ("gaussian", "gaussian full", "moment", "moment full", "support", "wasserstein")
SIZES = ((12, 50), (64, 200), (256, 500))


def verified_weights(request: Request) -> Complex:
    found = synthesise(prepare(request)._replace(solver="native"))
    assert found is not None
    return found.weights


def _with_report(request: Request) -> sb.Result:
    return design_scene(prepare(request))


def _versus(sizes: tuple[tuple[int, int], ...], ratios: list[tuple[float, float]]) -> Iterator[list[object]]:
    for elements, samples in sizes:
        for model in MODELS:
            request = timed_scene(model, elements, samples)
            ours, result = median_seconds(partial(verified_weights, request)), _with_report(request)
            reported = median_seconds(partial(_with_report, request))
            timings: list[peers.Timing] = []
            for solver in peers.SETTINGS:
                for form in peers.FORMS:
                    patience = min((1.2 * timing.whole + 4 for timing in timings), default=120)
                    timing = peers.measure(request, solver, form, patience)
                    if timing and abs(timing.power / result.output_power - 1) <= 1e-6:
                        timings.append(timing)
            whole, own = min(timings, key=lambda timing: timing.whole), min(timings, key=lambda timing: timing.own)
            compiled = peers.measure(request, whole.solver, "parameter", 3 * whole.whole + 20)
            ratios.append((whole.whole / ours, own.own / ours))
            yield [
                model, elements, milliseconds(ours), milliseconds(reported),
                f"{milliseconds(whole.whole)} {whole.solver}", f"{ratios[-1][0]:.0f}×",
                f"{milliseconds(own.own)} {own.solver}", f"{ratios[-1][1]:.1f}×",
                milliseconds(compiled.whole) if compiled else "no answer in time",
            ]  # fmt: skip


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _footprint(model: str, elements: int, samples: int, signals: int) -> tuple[float, float, float]:
    """Seconds, the megabytes that solving adds, and the process's peak. It runs in a fresh process."""
    verified_weights(timed_scene("wasserstein", 12, 50))
    request = timed_scene(model, elements, samples, signals)
    if sys.platform == "linux":
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak from making the scene
    before, started = _peak_megabytes(), time.perf_counter()
    verified_weights(request)
    once, peak = time.perf_counter() - started, _peak_megabytes()
    return once if once > 2 else median_seconds(partial(verified_weights, request)), peak - before, peak


def _scaling(quick: bool) -> Iterator[list[object]]:
    def measured(*case: object) -> tuple[float, float, float]:
        with multiprocessing.get_context("forkserver").Pool(1) as pool:
            return pool.apply(_footprint, case)

    for elements, samples in SIZES[: 2 if quick else 3]:
        few, many = measured("wasserstein", elements, samples, 4), measured("wasserstein", elements, 10 * samples, 4)
        memory = f"{many[1] / few[1]:.1f}×" if few[1] >= 1 else "too small to measure"
        yield [f"Wasserstein, M = {elements}, N = {10 * samples:,}", milliseconds(many[0]), f"{many[0] / few[0]:.1f}×",
               f"{many[1]:.0f}", memory, f"{many[2]:.0f}"]  # fmt: skip
    if not quick:
        seconds, added, peak = measured("gaussian", 1024, 0, 8)
        yield ["Gaussian, M = 1024, L = 8", milliseconds(seconds), "", f"{added:.0f}", "", f"{peak:.0f}"]


def main() -> None:
    quick, ratios = arguments(__doc__).quick, list[tuple[float, float]]()
    header = ["model", "M", "ours, ms", "with report", "CVXPY call", "ratio", "solver alone", "ratio", "compiled once"]
    table(header, _versus(SIZES[: 1 if quick else 3], ratios))
    whole, own = np.transpose(ratios)
    print(f"\nAgainst the CVXPY call: least {whole.min():.0f}× (target 15×), "
          f"geometric mean {statistics.geometric_mean(whole):.0f}× (target 40×).")  # fmt: skip
    print(f"Against the solver alone: least {own.min():.1f}× (target 4×), met in {np.sum(own >= 4)} of {len(own)}.")
    table(["case", "ms", "against N / 10", "MB added", "against N / 10", "peak MB"], _scaling(quick))


if __name__ == "__main__":
    main()
