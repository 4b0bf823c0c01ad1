"""Are the service's estimates of work, memory and result size within a factor of 3 of what designs take?"""

import itertools
import sys
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson

from benchmarks.harness import arguments, median_seconds, table
from benchmarks.scenes import covariance_of, gaussian, line
from schemas.kinds.designs import DESIGNS
from steadybeam.wire.results import encode_result

# Below a megabyte, memory decides nothing.
_SMALL = 1e6


def documents(quick: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    cases: list[tuple[int, int, str]] = [
        *itertools.product((16, 128) if quick else (16, 128, 512), (1, 8), ("power", "sinr", "tolerances")),
        *itertools.product((16, 64), (1, 8), ("clarabel", "rows")),
        *([] if quick else [(256, 64, "power"), (1024, 1, "sinr"), (2048, 1, "power"), (512, 1, "clarabel")]),
    ]
    for elements, count, kind in cases:
        azimuths = np.linspace(-50, 50, count).tolist()
        signal: dict[str, Any] = {
            "tolerances": {
                "uncertainty": {"model": "ces"},
                "tolerances": {"gain_db": 0.5, "pointing_deg": 2 / elements},
            },
            "rows": {
                "uncertainty": {"model": "wasserstein", "radius": 0.01},
                "calibration": {"mismatch_samples": 0.05 * gaussian(np.random.default_rng(0), 100, elements)},
            },
        }.get(kind, {"uncertainty": {"model": "ces", "variance": 0.01}})
        sources = np.vstack([line(elements, azimuths) * (kind == "sinr"), 30 * line(elements, [-70, 70])])
        yield (
            f"{elements} elements, {count} signals, {kind}",
            {
                "covariance": covariance_of(sources, 1),
                "array": {"type": "ula", "elements": elements, "spacing_wavelengths": 0.5},
                "signals": [signal | {"azimuth_deg": azimuth} for azimuth in azimuths],
                "options": {
                    "objective": "sinr" if kind == "sinr" else "power",
                    "solver": "clarabel" if kind == "clarabel" else "auto",
                },
            },
        )


def ratios(document: dict[str, Any]) -> list[float]:
    """Measured over estimated: seconds, NumPy's peak memory, and the result's bytes."""
    estimate, started = DESIGNS.read(document).cost, time.perf_counter()
    tracemalloc.start()
    result = DESIGNS.read(document).run()
    peak, seconds = tracemalloc.get_traced_memory()[1], time.perf_counter() - started
    tracemalloc.stop()
    if estimate.seconds < 1:
        seconds = median_seconds(lambda: DESIGNS.read(document).run(), 0.1)
    size = len(orjson.dumps(encode_result(result), option=orjson.OPT_SERIALIZE_NUMPY))
    return [
        seconds / estimate.seconds,
        max(peak, _SMALL) / max(estimate.memory_bytes, _SMALL),
        size / estimate.result_bytes,
    ]


def main() -> int:
    cases = list(documents(arguments(__doc__).quick))
    for _, document in cases:
        if len(document["covariance"]) == 16:  # so that no library is loaded under measurement
            DESIGNS.read(document).run()
    found = {name: ratios(document) for name, document in cases}
    header = ["request", "time over the estimate", "memory", "result"]
    table(header, ([name, *(f"{ratio:.2f}" for ratio in each)] for name, each in found.items()))
    return int(max(map(max, found.values())) > 3)


if __name__ == "__main__":
    sys.exit(main())
