"""How near the optimum are the weights on a real receiver's data, and does the report tell the truth about them?"""

import itertools
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from benchmarks.captures.__main__ import FIRST_SEED
from benchmarks.harness import arguments, in_parallel, table
from benchmarks.receivers import spectra, study, sweeps

_Cell = TypeVar("_Cell")
_Run = TypeVar("_Run")


def by_cell(
    run: Callable[[tuple[_Cell, int]], _Run], cells: Sequence[_Cell], runs: int, processes: int
) -> list[list[_Run]]:
    done = in_parallel(run, list(itertools.product(cells, range(FIRST_SEED, FIRST_SEED + runs))), processes)
    return [done[start : start + runs] for start in range(0, len(done), runs)]


def _pair(figures: Sequence[float]) -> str:
    return " / ".join(f"{figure:.1f}" for figure in figures)


def _effects(runs: int, processes: int) -> tuple[list[study.Run], int]:
    cells = study.cells()
    done = by_cell(study.run, [setting for _, setting in cells], runs, processes)
    rows = [(name, setting, study.summarise(each)) for (name, setting), each in zip(cells, done, strict=True)]
    table(
        ["effect", "array", "SNR", "sinr: median / 90 %", "best rival", "predicted less held", "missed"],
        (
            [
                *(name, f"{setting.array} {setting.elements}", setting.snr_db, _pair(found.loss)),
                *(f"{_pair(found.rival_loss)} {found.rival}", f"{found.optimism:+.2f}"),
                ", ".join(study.misses(name, setting, found)),
            ]
            for name, setting, found in rows
        ),
    )
    table(
        ["effect", "sinr, median cell", "best rival"],
        (
            [name, *(f"{loss:.1f}" for loss in np.median([(s.loss[0], s.rival_loss[0]) for *_, s in group], axis=0))]
            for name, group in itertools.groupby(rows, lambda row: row[0])
        ),
    )
    missed, unstated = (sum(bool(check(*row)) for row in rows) for check in (study.misses, study.unstated))
    print(f"\nCells missed: {missed} of {len(rows)}. With no warning, and no stated limit: {unstated}")
    return [run for each in done for run in each], unstated


def main() -> int:
    options = arguments(__doc__, runs=30)
    singly, unstated = _effects(options.runs, options.processes)
    seeds = range(FIRST_SEED, FIRST_SEED + 40 * options.runs)
    mixed = in_parallel(study.run, [(study.at_random(seed), seed) for seed in seeds], options.processes)
    found = study.summarise(mixed)
    print(f"\nRandom scenes: sinr {_pair(found.loss)}, {found.rival} {_pair(found.rival_loss)}")
    measures = {"one at a time": study.honesty(singly), "at random": study.honesty(mixed)}
    table(
        ["scenes", *measures["at random"]],
        ([name, *(f"{value:.3f}" for value in each.values())] for name, each in measures.items()),
    )
    fields = by_cell(spectra.run, spectra.cells(), max(options.runs // 2, 1), options.processes)
    table(
        ["signal-free field", "K / M", "sinr / auto / loading by the true noise"],
        ([*cell, _pair(np.median(each, axis=0).tolist())] for cell, each in zip(spectra.cells(), fields, strict=True)),
    )
    steps = by_cell(sweeps.silent_steps, list(sweeps.SWEEPS), max(options.runs // 3, 1), options.processes)
    table(
        ["sweep", "captures", "silent steps of over 3 dB"],
        ([name, len(each), sum(each)] for name, each in zip(sweeps.SWEEPS, steps, strict=True)),
    )
    return int(unstated > 0)


if __name__ == "__main__":
    sys.exit(main())
