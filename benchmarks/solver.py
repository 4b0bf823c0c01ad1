"""From NumPy arrays to verified weights: the native solver against CVXPY, and how it scales."""

import multiprocessing
import resource
import statistics
import sys
import timeit
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import steadybeam as sb
from benchmarks import peers
from benchmarks.harness import arguments, median_seconds, milliseconds, table
from benchmarks.scenes import formulate_request, timed_scene
from steadybeam._types import Complex, Real
from steadybeam.modes.intake import read_request
from steadybeam.modes.narrowband import design_beam
from steadybeam.request import Request
from steadybeam.weights.continuous import solve_continuous

MODELS = ("gaussian", "gaussian full", "moment", "moment full", "support", "wasserstein")
SIZES = ((12, 50), (64, 200), (256, 500))


def verified_weights(request: Request) -> Complex:
    found = solve_continuous(formulate_request(request)._replace(solver="native"))
    assert found is not None
    return found.weights


def _with_report(request: Request) -> sb.Result:
    return design_beam(*read_request(request))


def _versus(sizes: tuple[tuple[int, int], ...], ratios: list[tuple[float, float]]) -> Iterator[list[object]]:
    calls = verified_weights, _with_report
    for elements, samples in sizes:
        for model in MODELS:
            request = timed_scene(model, elements, samples)
            result, turns = _with_report(request), []
            timings: list[peers.Timing] = []
            for solver in peers.SETTINGS:
                for form in peers.FORMS:
                    patience = min((1.2 * timing.whole + 4 for timing in timings), default=600)
                    # Ours runs before each peer, so that a machine whose speed drifts treats both alike.
                    turns.append([median_seconds(partial(call, request), 0.2) for call in calls])
                    timing = peers.measure(request, solver, form, patience)
                    if timing and abs(timing.power / result.output_power - 1) <= 1e-6:
                        timings.append(timing)
            ours, reported = np.median(turns, axis=0)
            whole, own = min(timings, key=lambda timing: timing.whole), min(timings, key=lambda timing: timing.own)
            compiled = peers.measure(request, whole.solver, "parameter", 3 * whole.whole + 20)
            ratios.append((whole.whole / ours, own.own / ours))
            yield [
                model, elements, milliseconds(ours), milliseconds(reported),
                f"{milliseconds(whole.whole)} {whole.solver}", f"{ratios[-1][0]:.0f}×",
                f"{milliseconds(own.own)} {own.solver}", f"{ratios[-1][1]:.1f}×",
                milliseconds(compiled.whole) if compiled else "no answer in time",
            ]  # fmt: skip


def _footprint(*scenes: tuple[str, int, int, int]) -> tuple[Real, Real, float]:
    """Per scene the seconds and the most megabytes allocated at once, then the peak of this fresh process."""
    verified_weights(timed_scene("wasserstein", 12, 50))
    calls, allocated = [partial(verified_weights, timed_scene(*scene)) for scene in scenes], []
    for call in calls:
        tracemalloc.start()  # it sees NumPy's and Numba's arrays
        call()
        allocated.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    seconds = np.median([[timeit.timeit(call, number=1) for call in calls] for _ in range(3)], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return seconds, np.array(allocated), peak


def _scaling(quick: bool) -> Iterator[list[object]]:
    def measured(*scenes: tuple[str, int, int, int]) -> tuple[Real, Real, float]:
        with multiprocessing.get_context("forkserver").Pool(1) as pool:
            return pool.apply(_footprint, scenes)

    for elements, samples in SIZES[: 2 if quick else 3]:
        seconds, sizes, peak = measured(*[("wasserstein", elements, count, 4) for count in (samples, 10 * samples)])
        yield [f"Wasserstein, M = {elements}, N = {10 * samples:,}", milliseconds(seconds[1]),
               f"{seconds[1] / seconds[0]:.1f}×", f"{sizes[1]:.1f}", f"{sizes[1] / sizes[0]:.1f}×",
               f"{peak:.0f}"]  # fmt: skip
    if not quick:
        seconds, sizes, peak = measured(("gaussian", 1024, 0, 8))
        yield ["Gaussian, M = 1024, L = 8", milliseconds(seconds[0]), "", f"{sizes[0]:.1f}", "", f"{peak:.0f}"]


def main() -> None:
    quick, ratios = arguments(__doc__).quick, list[tuple[float, float]]()
    header = ["model", "M", "ours, ms", "with report", "CVXPY call", "ratio", "solver alone", "ratio", "compiled once"]
    table(header, _versus(SIZES[: 1 if quick else 3], ratios))
    whole, own = np.transpose(ratios)
    print(f"\nAgainst the CVXPY call: least {whole.min():.0f}×, "
          f"geometric mean {statistics.geometric_mean(whole):.0f}×.")  # fmt: skip
    print(f"Against the solver alone: least {own.min():.1f}×.")
    table(["case", "ms", "against N / 10", "MB allocated", "against N / 10", "process peak, MB"], _scaling(quick))


if __name__ == "__main__":
    main()
