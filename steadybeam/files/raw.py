"""Raw samples: where each channel's lie in a file, and how they become numbers. All is read a block at a time."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from steadybeam._types import Indices
from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored

# Blocks up to this many samples are read with all their channels at once.
_SHORT_BLOCK = 1 << 16


class Extent(NamedTuple):
    """Bytes of a file: all of it, a member of an archive, or one capture."""

    path: Path
    start: int
    size: int


class Coding(NamedTuple):
    """One of SigMF's types. Whole numbers are scaled to a range of ±1, as SigMF's library does."""

    name: str
    dtype: np.dtype[Any]
    parts: int
    zero: float
    # Of a converter whose codes fill only the low bits, with no sign above them.
    bits: int | None = None
    is_q_first: bool = False

    @classmethod
    def of(cls, name: str, shift: float = 0.0) -> "Coding":
        """An unsigned type's zero lies `shift` below its middle code."""
        if not (form := re.fullmatch(r"([cr])([fiu])(8|16|32|64)(?:_([lb])e)?", name)):
            raise InputError("", f"has the type {name!r:.40}, which cannot be read")
        dtype = np.dtype(f"{'>' if form[4] == 'b' else '<'}{form[2]}{int(form[3]) // 8}")
        return cls(name, dtype, 1 + (form[1] == "c"), (2 ** (int(form[3]) - 1) - shift) * (form[2] == "u"))

    @property
    def size(self) -> int:
        return self.parts * self.dtype.itemsize

    def decode(self, codes: Any) -> Any:
        """Flat, from codes whose I and Q are side by side."""
        values = np.ascontiguousarray(codes, np.float64).ravel()
        if self.is_q_first:
            values = values.reshape(-1, 2)[:, ::-1].ravel()
        if self.bits:
            values = (values / 2 ** (self.bits - 1) + 1) % 2 - 1
        elif self.dtype.kind != "f":
            values = (values - self.zero) / 2 ** (8 * self.dtype.itemsize - 1)
        return values.view(np.complex128) if self.parts == 2 else values


def read_interleaved(extents: Sequence[Extent], coding: Coding, channels: int, halves: bool = False) -> Stored:
    """Each sample's channels side by side. In `halves`, all their I come before all their Q."""
    ends = np.cumsum([_whole(extent, coding, channels) for extent in extents]).tolist()

    def rows(start: int, stop: int) -> Any:
        parts = [np.empty(0, coding.dtype)]
        for extent, first, end in zip(extents, [0, *ends], ends, strict=False):
            if (count := min(stop, end) - max(start, first)) > 0:
                offset = extent.start + (max(start, first) - first) * channels * coding.size
                parts.append(np.fromfile(extent.path, coding.dtype, count * channels * coding.parts, offset=offset))
        codes = np.concatenate(parts)
        return coding.decode(codes.reshape(-1, 2, channels).transpose(0, 2, 1) if halves else codes).reshape(
            -1, channels
        )

    return Stored.of_rows((ends[-1], channels), rows)


def read_blocks(extent: Extent, coding: Coding, channels: int, block: int, run: int = 1) -> Stored:
    """Each channel's `block` samples in turn. Within it, `run` values of I come before as many of Q."""
    count = _whole(extent, coding, channels)
    if count % block or block % run:
        cause = f"which is no whole number of blocks of {block:,}" + f" in runs of {run}" * (run > 1)
        raise InputError("", f"has {count:,} samples of {channels} channels, {cause}")

    def decoded(codes: Any) -> Any:
        return coding.decode(codes.reshape(-1, 2, run).transpose(0, 2, 1) if run > 1 else codes)

    if block > _SHORT_BLOCK and run == 1:
        offsets = extent.start + np.arange(count // block * channels).reshape(-1, channels) * block * coding.size
        return read_scattered(extent.path, coding, offsets, np.full(len(offsets), block))

    def rows(start: int, stop: int) -> Any:
        first, last, size = start // block, -(-stop // block), block * channels
        offset = extent.start + first * size * coding.size
        values = decoded(np.fromfile(extent.path, coding.dtype, (last - first) * size * coding.parts, offset=offset))
        return (
            values.reshape(-1, channels, block)
            .transpose(0, 2, 1)
            .reshape(-1, channels)[start - first * block :][: stop - start]
        )

    return Stored.of_rows((count, channels), rows)


def read_scattered(path: Path, coding: Coding, offsets: Indices, counts: Indices, width: int = 1) -> Stored:
    """Frame f has `counts[f]` rows. Its stream s has `width` channels, and begins at the byte `offsets[f, s]`."""
    ends, size = np.cumsum(counts), coding.size * width

    def rows(start: int, stop: int) -> Any:
        frames = slice(int(np.searchsorted(ends, start, "right")), int(np.searchsorted(ends, stop)) + 1)
        firsts = ends[frames] - counts[frames]
        low, high = np.maximum(start - firsts, 0) * size, np.minimum(stop - firsts, counts[frames]) * size
        data, streams = np.memmap(path, np.uint8, "r").data, []
        for places in offsets[frames].T:
            spans = zip((places + low).tolist(), (places + high).tolist(), strict=True)
            codes = np.frombuffer(b"".join([data[first:last] for first, last in spans]), coding.dtype)
            streams.append(coding.decode(codes).reshape(-1, width))
        return np.hstack(streams)

    return Stored.of_rows((int(ends[-1]), offsets.shape[1] * width), rows)


def _whole(extent: Extent, coding: Coding, channels: int) -> int:
    if channels < 1 or extent.size < 0 or extent.size % (channels * coding.size):
        cause = f"which is no whole number of samples of {channels} channels of {coding.name}"
        raise InputError("", f"has {extent.size:,} bytes, {cause}")
    return extent.size // (channels * coding.size)
