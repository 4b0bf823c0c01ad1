"""Arguments, timing, parallel runs and tables for the benchmarks."""

import argparse
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


def arguments(description: str | None, runs: int | None = None) -> argparse.Namespace:
    """`--quick` for a benchmark, or `--runs` and `--processes` for a study."""
    parser = argparse.ArgumentParser(description=description)
    if runs is None:
        parser.add_argument("--quick", action="store_true", help="small sizes only")
    else:
        parser.add_argument("--runs", type=int, default=runs)
        parser.add_argument("--processes", type=int, default=os.cpu_count())
    return parser.parse_args()


def median_seconds(call: Callable[[], object], budget: float = 0.5) -> float:
    """The median over repeats that fill the budget, after one call to warm up."""
    call()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def in_parallel(run: Callable[[_Item], _Outcome], items: Sequence[_Item], processes: int) -> list[_Outcome]:
    with multiprocessing.get_context("spawn").Pool(processes) as pool:
        return list(tqdm(pool.imap(run, items), total=len(items), mininterval=1))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, row by row as each is ready."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:.3g}" if seconds < 0.9 else f"{seconds * 1e3:,.0f}"
