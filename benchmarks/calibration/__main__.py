"""How well does a calibration predict other directions, and do designs on it keep their promises?"""

import itertools
import sys

import numpy as np

from benchmarks.calibration.hardware import DRAWINGS
from benchmarks.calibration.study import run
from benchmarks.harness import arguments, table
from benchmarks.receivers.__main__ import by_cell
from worker.warmup import warm


def main() -> int:
    options, cells = arguments(__doc__, runs=10), list(itertools.product(DRAWINGS, (1, 3, 7, 15, 40, 100)))
    warm()
    runs = np.array(by_cell(run, cells, options.runs, options.processes))
    found = np.hstack([np.median(runs[..., :5], axis=1), runs[..., 5:].mean(axis=1)])
    header = ["array", "directions", "error, dB", "stated", "gains alone", "matrix", "loss of sinr"]
    table(
        [*header, "gain held", "predicted", "null held", "called stale"],
        (
            [*cell, *(f"{x:.1f}" for x in row[:5]), *(f"{x:.2f}" for x in row[5:])]
            for cell, row in zip(cells, found, strict=True)
        ),
    )
    return int((found[:, 0] > found[:, 2:4].min(axis=1) + 0.5).any() or (found[:, 1] < found[:, 0] - 2).any())


if __name__ == "__main__":
    sys.exit(main())
