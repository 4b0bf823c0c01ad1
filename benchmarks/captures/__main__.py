"""Does the promise hold when the wanted signals are in the data, and how near the optimum is the SINR?"""

import itertools
import sys

import numpy as np

from benchmarks.captures import study
from benchmarks.captures.scenes import SCENES, Cell
from benchmarks.captures.study import OBJECTIVES, Summary
from benchmarks.harness import arguments, in_parallel, table

# The method was developed on seeds below this.
FIRST_SEED = 1000


def _each(summary: Summary, key: str, form: str, names: tuple[str, ...] = OBJECTIVES) -> str:
    return " / ".join(format(summary.figures[f"{key} {name}"], form) for name in names)


def _by_cell(summary: Summary) -> list[object]:
    losses = [_each(summary, "loss", ".1f"), f"{summary.figures[f'loss {summary.rival}']:.1f} {summary.rival}"]
    rates = [_each(summary, "held", ".2f"), _each(summary, "optimism", "+.2f"), _each(summary, "error", ".1f")]
    return [
        *summary.cell,
        summary.runs,
        *losses,
        *rates,
        *(", ".join(each(summary)) for each in (study.misses, study.unwarned)),
    ]


def _by_scene(scene: str, summaries: list[Summary]) -> list[object]:
    def over(key: str) -> list[float]:
        return [summary.figures[key] for summary in summaries]

    rivals = [summary.figures[f"loss {summary.rival}"] for summary in summaries]
    losses = [f"{np.median(row):.1f} / {max(row):.1f}" for row in (over("loss power"), rivals, over("loss sinr"))]
    held = " / ".join(f"{100 * np.mean(over(f'held {name}')):.0f}" for name in OBJECTIVES)
    return [SCENES[scene], *losses, held, f"{sum(bool(study.misses(s)) for s in summaries)} of {len(summaries)}"]


def main() -> int:
    options, cells = arguments(__doc__, runs=10), study.cells()
    seeds = range(FIRST_SEED, FIRST_SEED + options.runs)
    runs = in_parallel(study.run, list(itertools.product(cells, seeds)), options.processes)
    summaries = [study.summarise(cell, runs[i * len(seeds) : (i + 1) * len(seeds)]) for i, cell in enumerate(cells)]
    summaries, order = [summary for summary in summaries if summary.runs], " / ".join(OBJECTIVES)
    header = [*Cell._fields, "feasible runs", f"dB below the optimum: {order}", "best rival", "gain held"]
    table(
        [*header, "predicted less held", "error of observed SINR, dB", "missed", "unwarned"], map(_by_cell, summaries)
    )
    table(
        ["scene", "power, dB: median / worst cell", "best rival", "sinr", f"gain held, %: {order}", "cells missed"],
        (_by_scene(scene, [s for s in summaries if s.cell.scene == scene]) for scene in SCENES),
    )
    silent = np.mean([[run[f"silent {name}"] for name in OBJECTIVES] for run in runs if run], axis=0)
    false = np.mean([s.figures["false alarm"] for s in summaries if s.cell.scene == "absent"])
    print(f"\nRuns that lose over 3 dB of gain with no warning, {order}:", " / ".join(f"{x:.2%}" for x in silent))
    print(f"Signal-free runs in which auto warns of cancellation or changes the weights: {false:.2%}")
    unstated = [s.cell for s in summaries if set(study.unwarned(s)) - set(study.SILENT_LIMITS.get(s.cell, ()))]
    print("Cells that miss with no warning and are no stated limit:", unstated)
    return int(bool(unstated) or max(*silent, false) >= 0.01)


if __name__ == "__main__":
    sys.exit(main())
