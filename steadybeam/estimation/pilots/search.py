"""Where a pilot lies in the snapshots: its start, its frequency offset, and the paths by which it comes.

The whitened snapshots are correlated with the pilot over all starts and offsets, a block at a time. Each high peak is
then judged by ρ², the share of the pilot that a beamformer can reproduce from its own n rows. In d dimensions of other
data ρ² has the law Beta(d, n − d) however strong the jammers are, which gives the chance of a false find.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.special import betainc, gammaincc

from steadybeam._types import Complex, Indices, Real
from steadybeam.constraints.signals import Pilot
from steadybeam.estimation.pilots.timing import Window
from steadybeam.numerics.chance import FALSE_ALARM, REAL

# Starts that are correlated at once, and the peaks of a search that are judged.
_BLOCK, _PEAKS = 1 << 13, 6
# All offsets are tried on this many symbols. The whole pilot is tried up to this many cycles over its length.
_HEAD, _CYCLES = 64, 3
# The most offsets either way, and the most entries of templates that are held at once.
_MOST_OFFSETS, _HELD = 4 * _HEAD, 1 << 17
# The stated place stands if it reproduces this share of what the best place does.
_AS_GOOD = 0.9


class Located(NamedTuple):
    """`paths` (P, n) are the pilot as it comes in these `rows`. Each has its start, and all have the `offset`.

    `sent` is the pilot at those rows with no delay and no offset, and `delay` what the first path has beyond it.
    """

    rows: Indices
    paths: Complex
    starts: Real
    offset: float
    sent: Complex
    delay: float


def search_pilot(white: Complex, sources: int, share: float, pilot: Pilot, ordered: bool) -> Located | None:
    """`white` (K, M) are whitened snapshots, with the sources in the first columns. Each is worth `share` independent
    ones. Unless they are `ordered` in time, the pilot is sought only from the first row.
    """
    known = np.flatnonzero(pilot.known)
    samples, places = pilot.samples[known[0] : known[-1] + 1], known - known[0]
    spaces = [white[:, :count] for count in sorted({max(sources, 1), white.shape[1]})]
    stated = [Window(space, samples, places, int(known[0]), share) for space in spaces]
    found = min(stated, key=_chance)
    best = found if min(_chance(found), *map(_chance_by_power, stated)) < FALSE_ALARM / 4 else None
    if ordered:
        best = best and best.tune()
        if best is None or best.fit < _AS_GOOD:
            other = _search_starts(spaces, samples, places, share)
            best = other if other and (best is None or best.fit < _AS_GOOD * other.fit) else best
    if best is None:
        return None
    delays = best.find_paths() if ordered else [0.0]
    inside = best.covered_by(delays)
    starts = best.lag - known[0] + np.array(delays)
    paths = best.extract_waveforms(delays)[:, inside]
    return Located(best.rows[inside], paths, starts, best.offset, samples[best.rows[inside] - best.lag], delays[0])


def _chance(window: Window) -> float:
    count, dimensions = window.independent, window.data.shape[1]
    if count < dimensions + 1:
        return 1.0
    return float(betainc(count - dimensions, dimensions, min(max(1 - window.fit, 0), 1)))


def _chance_by_power(window: Window) -> float:
    """For fewer rows than dimensions. It takes the rows to be like all the others."""
    wave = window.extract_waveforms([window.delay])[0]
    power = np.sum(np.abs(wave.conj() @ window.data) ** 2) / (np.vdot(wave, wave).real + 1e-300)
    return float(gammaincc(window.data.shape[1], power * window.independent / len(wave)))


def _search_starts(spaces: list[Complex], samples: Complex, places: Indices, share: float) -> Window | None:
    """Among the sources first, with small offsets and then with any. A faint signal needs all the dimensions."""
    head = samples[: places[: math.ceil(_HEAD / share)][-1] + 1]
    small = np.arange(-2 * _CYCLES, 2 * _CYCLES + 1) / (2 * len(samples))
    # A comb of known samples cannot tell offsets apart that differ by one cycle over its step.
    half = min(math.ceil(len(head) * min(share, 1 / np.gcd.reduce(places))), _MOST_OFFSETS)
    searches = [(spaces[0], samples, small), (spaces[0], head, np.arange(-half, half) / (2 * len(head)))]
    # Near a high peak, starts and offsets are distinct from a quarter of a symbol and of a cycle on.
    cells = 16 * len(spaces[0]) * len(samples) * share**2
    for space, part, offsets in [*searches, *((space, samples, small) for space in spaces[1:])]:
        for lag, offset in _find_peaks(space, part, offsets, len(places) == len(samples) and share > 0.5):
            if len(window := Window(space, samples, places, lag, share, offset)) > space.shape[1]:
                window = window.tune()
                if _chance(window) * cells < FALSE_ALARM:
                    return window
    return None


def _find_peaks(white: Complex, samples: Complex, offsets: Real, halves: bool) -> Iterator[tuple[int, float]]:
    """The likeliest starts, each with its offset. A quarter of the pilot may lie outside the capture."""
    spare, length = len(samples) // 4, len(samples)
    # A pulse must not outweigh the rows around it.
    powers = np.mean(np.abs(white) ** 2, axis=1, keepdims=True)
    rows = white / np.sqrt(np.maximum(powers / REAL, 1))
    rows = np.pad(rows.T.astype(np.complex64), ((0, 0), (spare, spare)))
    size = fft.next_fast_len(min(rows.shape[1], max(_BLOCK, 2 * length)))
    spectrum, shifts = fft.fft(samples.astype(np.complex64), size), np.rint(offsets * size).astype(int)
    late = [spectrum * np.exp(-1j * np.pi * fft.fftfreq(size)).astype(np.complex64)] if halves else []
    spectra = np.conj([spectrum, *late])

    def build_templates(numbers: Indices) -> Any:
        kinds, steps = np.divmod(numbers, len(shifts))
        return spectra[kinds[:, None], (np.arange(size) - shifts[steps, None]) % size]

    count, starts = len(spectra) * len(shifts), rows.shape[1] - length + 1
    height, template = np.zeros(starts, np.float32), np.zeros(starts, int)
    for numbers in np.array_split(np.arange(count), min(count * size // _HELD + 1, count)):
        highest, best = _correlate_in_blocks(rows, build_templates(numbers), length)
        height, template = np.maximum(height, highest), np.where(highest > height, numbers[best], template)
    if length <= _HEAD // 2 and length > len(rows) + 1:
        # A short pilot hardly stands out of the correlations, but it does by ρ².
        lags = np.argsort(height)[-_PEAKS * _HEAD :]
        waves = fft.ifft(build_templates(np.arange(count)).conj())[template[lags], :length, None]
        bases = np.linalg.qr(rows.T[lags[:, None] + np.arange(length)])[0]
        height[:] = 0
        height[lags] = np.sum(np.abs(bases.conj().transpose(0, 2, 1) @ waves) ** 2, axis=(1, 2))
    for _ in range(min(_PEAKS, len(height))):
        if height[lag := int(height.argmax())] > 0:
            yield lag - spare, float(shifts[template[lag] % len(shifts)] / size)
        height[max(lag - 1, 0) : lag + 2] = 0


def _correlate_in_blocks(rows: Any, templates: Any, length: int) -> tuple[Any, Indices]:
    """At each start, the highest power over the channels' `rows` (M, K) that a template finds, and which one does."""
    size, heights, best = templates.shape[1], [], []
    for start in range(0, rows.shape[1] - length + 1, size - length + 1):
        block = rows[:, start : start + size]
        powers = np.zeros((len(templates), block.shape[1] - length + 1), np.float32)
        for column in fft.fft(block, size):
            powers += np.abs(fft.ifft(templates * column, overwrite_x=True)[:, : powers.shape[1]]) ** 2
        best.append(powers.argmax(axis=0))
        heights.append(powers.max(axis=0))
    return np.concatenate(heights), np.concatenate(best)
