"""A time record as a covariance per band. It is read a block at a time.

A long Hann window resolves each band into fine bins, which are its snapshots. So bands have sharp edges, and a strong
jammer in one does not leak into the rest.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from steadybeam._types import Complex, Indices
from steadybeam.errors import InputError
from steadybeam.modes.wideband.grid import Grid

# The rows of a record from one index up to another.
Rows = Callable[[int, int], Complex]
# Fine bins per band, at least and at best.
_FEWEST_BINS, _BEST_BINS = 2, 16
# Under a Hann window, at half overlap, this many fine bins are worth one independent snapshot.
_REDUNDANCY = 2.0
_ENTRIES = 1 << 19
# The first or last quarter of a window holds a burst if it has this many times the power of the rest.
_BURST = 4.0


class Bands(NamedTuple):
    """Covariances (F, M, M), and how many independent snapshots each is worth."""

    covariances: Complex
    snapshot_count: int


class Transform:
    """For a record of `length` rows. A pilot that covers fewer makes the windows shorter, as do `brief` ones.

    The grid's channel delays are taken out.
    """

    def __init__(self, grid: Grid, length: int, covered: int | None = None, brief: bool = False) -> None:
        assert grid.sampling is not None
        rate, carrier, _, low, high = grid.sampling
        count = len(grid.frequencies_hz)
        period, usable = rate * count / (high - low), min(length, covered or length)
        if usable < _FEWEST_BINS * period:
            cause = f"{usable} samples are too few for {count} bands, which need {math.ceil(_FEWEST_BINS * period)}"
            raise InputError("subbands.count", f"{cause} or more")
        bins = int(
            min(max(usable / period / 4, 2 * _FEWEST_BINS), _FEWEST_BINS if brief else _BEST_BINS, usable / period)
        )
        self._size, self._length = min(round(bins * period), usable), length
        self._window = np.sin(np.pi * (np.arange(self._size) + 0.5) / self._size) ** 2
        self._window /= np.linalg.norm(self._window)
        # Half a bin up, the fine bins lie evenly about each band's centre.
        self._window = self._window * np.exp(-1j * np.pi * np.arange(self._size) / self._size)
        centres = (grid.frequencies_hz - carrier) / rate * self._size
        places = np.rint(centres - bins / 2).astype(int)[:, None] + np.arange(bins)
        # The taps fade over the outer half of the outer bands. So does the data, since the other end leaks in.
        inward = np.minimum(
            places + 0.5 - (low - carrier) / rate * self._size, (high - carrier) / rate * self._size - places - 0.5
        )
        self._kept = np.sin(np.pi / 2 * np.clip(2 * inward / bins, 0.01, 1)) ** 2
        self._places: Indices = places % self._size
        self._delays, self._cycles = grid.delays, (places + 0.5) / self._size

    def covariances(self, rows: Rows, progress: Callable[[int], object] = int) -> Bands:
        total, blocks, done = np.zeros(1, np.complex128), 0, 0
        for end, bins in self._bins(*self._pad_record(rows)):
            stacked = bins.transpose(1, 0, 2, 3).reshape(len(self._kept), -1, bins.shape[-1])
            total, blocks = total + stacked.transpose(0, 2, 1) @ stacked.conj(), blocks + len(bins)
            progress(min(end, self._length) - done)
            done = min(end, self._length)
        worth = min(blocks / _REDUNDANCY, self._length / self._size) * self._kept.shape[1]
        return Bands(total / (blocks * np.sum(self._kept**2, axis=1))[:, None, None], max(round(worth), 1))

    def snapshots(self, rows: Rows, length: int) -> list[Complex]:
        """Each band's nearly independent snapshots from the first `length` rows."""
        bins = self.windows(rows, length)
        step = 2 if self._kept.shape[1] > 2 * _FEWEST_BINS else 1
        return [
            bins[band][:, kept > 0.7][:, ::step].reshape(-1, bins.shape[-1]) for band, kept in enumerate(self._kept)
        ]

    def windows(self, rows: Rows, length: int) -> Complex:
        """The fine bins (F, windows, bins, M) of the first `length` rows."""
        return np.concatenate([block for _, block in self._bins(rows, length)]).transpose(1, 0, 2, 3)

    def _pad_record(self, rows: Rows) -> tuple[Rows, int]:
        """The record and its length, with zeros beyond an end that holds a burst, which the windows would all but miss.

        Other ends stay as they are, since a cut spreads every tone over all the bands.
        """
        size, length = self._size, self._length

        def room(block: Complex) -> int:
            powers = np.vecdot(block, block).real
            return size // 2 if powers[: size // 4].mean() > _BURST * powers[size // 4 :].mean() else 0

        if size < 8 or not any(pads := (room(rows(0, size)), room(rows(length - size, length)[::-1]))):
            return rows, length

        channels = rows(0, 1).shape[1]

        def padded(start: int, stop: int) -> Complex:
            low, high = start - pads[0], stop - pads[0]
            block = np.zeros((stop - start, channels), np.complex128)
            if (inner := slice(max(low, 0), min(high, length))).stop > inner.start:
                block[inner.start - low : inner.stop - low] = rows(inner.start, inner.stop)
            return block

        return padded, length + sum(pads)

    def _bins(self, rows: Rows, length: int) -> Iterator[tuple[int, Complex]]:
        """The row at which some windows end, and their fine bins (windows, F, bins, M)."""
        count = math.ceil(2 * (length - self._size) / self._size) + 1
        starts = np.rint(np.linspace(0, length - self._size, count)).astype(int)
        at_once = max(_ENTRIES // (self._size * rows(0, 1).shape[1]), 1)
        for first in range(0, count, at_once):
            some = starts[first : first + at_once]
            block, turns = self._align_channels(rows, int(some[0]), end := int(some[-1]) + self._size, length)
            spectra = fft.fft(block[some[:, None] - some[0] + np.arange(self._size)] * self._window[:, None], axis=1)
            yield end, spectra[:, self._places] * (self._kept[..., None] * turns)

    def _align_channels(self, rows: Rows, start: int, stop: int, length: int) -> tuple[Complex, Complex | float]:
        """Rows without the whole samples of their delays, and what takes the fractions out of the bins."""
        if self._delays is None:
            return rows(start, stop), 1.0
        # Columns beyond the channels are pilots.
        delays = np.pad(self._delays, (0, rows(0, 1).shape[1] - len(self._delays)))
        places = np.clip(np.arange(start, stop)[:, None] + np.rint(delays).astype(int), 0, length - 1)
        block = np.take_along_axis(rows(low := int(places.min()), int(places.max()) + 1), places - low, 0)
        return block, np.exp(2j * np.pi * self._cycles[..., None] * (delays - np.rint(delays)))
