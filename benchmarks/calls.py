"""What the requests that people really send cost, each against the plainest request like it."""

import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, milliseconds, table
from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance, timed_scene

Call = Callable[[], object]
SHEETS = {
    "gain and phase": sb.Tolerances(gain_db=0.5, phase_deg=5),
    "and pointing": sb.Tolerances(gain_db=0.5, phase_deg=5, pointing_deg=0.2),
}


def in_turns(*calls: Call, budget: float = 1.5) -> list[float]:
    """Each call's median seconds. They take turns, in blocks, so that a drifting machine treats them alike."""
    times: list[list[float]] = [[] for _ in calls]
    for call in calls:
        call()
    ends = time.perf_counter() + budget
    while time.perf_counter() < ends or len(times[0]) < 3:
        for call, own in zip(calls, times, strict=True):
            block = time.perf_counter() + 0.02
            while (started := time.perf_counter()) < block:
                call()
                own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in times]


def scene(elements: int, present: bool) -> dict[str, Any]:
    """Two 30 dB jammers and, if it is `present`, a 10 dB signal at 10°, on channels that err by 0.1."""
    rng = np.random.default_rng(elements)
    sources = line(elements, [10, -35, 50]) * (1 + 0.1 * gaussian(rng, elements))
    count = max(1000, 4 * elements)
    covariance = sample_covariance(rng, covariance_of(sources, [10 * present, 1e3, 1e3]), count)
    return {"covariance": covariance, "snapshot_count": count, "array": sb.LineArray(elements, 0.5)}


def designing(data: dict[str, Any], objective: str, sheet: sb.Tolerances | None = None) -> Call:
    """Each call has a new direction."""
    azimuths, model = itertools.count(10, 1e-7), sb.CES() if sheet else sb.CES(variance=0.01)
    return lambda: sb.design(
        signals=[sb.Signal(azimuth_deg=next(azimuths), uncertainty=model, tolerances=sheet)],
        objective=objective,
        **data,
    )


def pairs(quick: bool) -> Iterator[tuple[str, str, int, Call, Call]]:
    for elements in (8, 16, 64):
        free = scene(elements, False)
        for name, sheet in SHEETS.items():
            yield f"tolerances: {name}", "variance", elements, designing(free, "auto", sheet), designing(free, "auto")
    for elements in (8, 16, 64):
        free = scene(elements, False)
        yield "auto, signal-free", "power", elements, designing(free, "auto"), designing(free, "power")
    for elements, present in itertools.product((16, 64) if quick else (16, 64, 256, 1024), (True, False)):
        data, name = scene(elements, present), "sinr, signal in the data" if present else "sinr, signal-free"
        yield name, "power, signal-free", elements, designing(data, "sinr"), designing(scene(elements, False), "power")
    for elements, samples in ((12, 50), (64, 200))[: 1 if quick else 2]:
        fixed = timed_scene("wasserstein", elements, samples)
        unwanted = covariance_of(line(elements, [-30, 20, 60]), 100)
        free = {"covariance": sample_covariance(np.random.default_rng(0), unwanted, 8 * elements)}
        for name, data in (("signal-free", free), ("signals in the data", {"covariance": fixed.covariance})):
            default = data | {"signals": [replace(signal, uncertainty=sb.Wasserstein()) for signal in fixed.signals]}
            plain = data | {"signals": fixed.signals, "cross_validate": False, "objective": "power"}
            yield f"default Wasserstein, {name}", "one radius", elements, _call(default), _call(plain)


def _call(arguments: dict[str, Any]) -> Call:
    return lambda: sb.design(**arguments)


def main() -> None:
    def rows() -> Iterator[list[object]]:
        for name, other, elements, ours, plain in pairs(arguments(__doc__).quick):
            cost, base = in_turns(ours, plain)
            yield [name, elements, milliseconds(cost), other, milliseconds(base), f"{cost / base:.1f}×"]

    table(["request", "M", "ms", "against", "ms", "ratio"], rows())


if __name__ == "__main__":
    main()
