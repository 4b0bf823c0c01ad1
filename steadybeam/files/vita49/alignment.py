"""Which packets of the streams belong together: by their timestamps, or else by their counters."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from steadybeam._types import Indices

# The columns of a stream's table, which has a row per packet in the order of the file.
FIRST, BITS, COUNTER, SECONDS, FRACTION = range(5)
# A packet may come this many places late. A counter runs to 16, so a longer step back is a loss.
_MOST_LATE = 3


class Alignment(NamedTuple):
    """`tables` (streams, packets, columns) are in the order of time. `is_doubtful` is if the timestamps disagree."""

    tables: Indices
    gaps: int
    is_doubtful: bool


def align_streams(tables: Sequence[Indices]) -> Alignment:
    times, ranks = np.unique(np.concatenate(tables)[:, SECONDS:], axis=0, return_inverse=True)
    numbers: list[Indices] = np.split(ranks.ravel(), np.cumsum([len(table) for table in tables])[:-1])
    is_timed = len(times) > 1 and all(len(np.unique(each)) == len(each) for each in numbers)
    if is_timed and 2 * len(common := reduce(np.intersect1d, numbers)) >= min(map(len, tables)):
        aligned = _select_packets(tables, numbers, common)
        return Alignment(aligned, _count_jumps(aligned[0]), False)
    numbers = _number_by_counters(tables)
    common = reduce(np.intersect1d, numbers)
    return Alignment(_select_packets(tables, numbers, common), int(np.sum(np.diff(common) > 1)), is_timed)


def _select_packets(tables: Sequence[Indices], numbers: Sequence[Indices], common: Indices) -> Indices:
    places = (np.intersect1d(each, common, return_indices=True)[1] for each in numbers)
    return np.array([table[rows] for table, rows in zip(tables, places, strict=True)])


def _number_by_counters(tables: Sequence[Indices]) -> list[Indices]:
    numbers = []
    for table in tables:
        steps = (np.diff(table[:, COUNTER]) + _MOST_LATE) % 16 - _MOST_LATE
        first = (table[0, COUNTER] - tables[0][0, COUNTER] + 8) % 16 - 8
        numbers.append(np.cumsum([first, *np.where(steps == 0, 16 if steps.any() else 1, steps)]))
    # If the file has whole rounds and none is lost, the streams' counters need not agree.
    is_whole = len(set(map(len, tables))) == 1 and all(np.ptp(each) < len(each) for each in numbers)
    if is_whole and tables[0][0, FIRST] == min(table[0, FIRST] for table in tables):
        return [each - each.min() for each in numbers]
    return numbers


def _count_jumps(table: Indices) -> int:
    """Where a counter skips, or the time within one second moves on by more than a packet's samples."""
    steps = np.diff(table, axis=0)
    skips = (steps[:, COUNTER] % 16 != 1) & steps[:, COUNTER].any()
    paces, is_within = steps[:, FRACTION] / np.maximum(table[:-1, BITS], 1), steps[:, SECONDS] == 0
    if is_within.any():
        skips |= is_within & (paces > 1.5 * np.median(paces[is_within]))
    return int(skips.sum())
