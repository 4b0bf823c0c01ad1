"""An array in a file, which may be larger than memory, and what the file says about it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.result import Notice

Index = tuple[int | slice, ...]


@dataclass(frozen=True)
class Stored:
    """`part` reads one slice per axis. `unit` is that of positions: m, or wavelengths."""

    shape: tuple[int, ...]
    part: Callable[[tuple[slice, ...]], Any]
    unit: str | None = None
    frequency_hz: float | None = None
    sample_rate_hz: float | None = None
    # For a recording that was retuned: the first row, the end and the frequency of each stretch.
    tunings: tuple[tuple[int, int, float | None], ...] = ()
    notices: tuple[Notice, ...] = ()
    # For one of an array's recordings: the element that its first channel is, if it says so.
    first_element: int | None = None

    @classmethod
    def of(cls, value: Any, unit: str | None = None) -> "Stored":
        array = np.asarray(value)
        return cls(array.shape, array.__getitem__, unit)

    @classmethod
    def of_rows(cls, shape: tuple[int, int], rows: Callable[[int, int], Any]) -> "Stored":
        """From a function that reads the rows from one index up to another."""

        def part(index: tuple[slice, ...]) -> Any:
            start, stop, step = index[0].indices(shape[0])
            return rows(start, max(stop, start))[::step, index[1]]

        return cls(shape, part)

    @property
    def lies_on_its_side(self) -> bool:
        """Whether a matrix has far more columns than rows, and is no recording."""
        return self.sample_rate_hz is None and (self.shape[0] == 1 or self.shape[1] >= 8 * self.shape[0])

    @property
    def is_real(self) -> bool:
        return not np.iscomplexobj(self.part((slice(1),) * len(self.shape)))

    def require_one_tuning(self) -> None:
        if self.tunings:
            spans = ", ".join(f"{start}:{stop} at {frequency} Hz" for start, stop, frequency in self.tunings[:6])
            raise InputError(
                "", f"was retuned, so pick the samples of one frequency, as --samples or an index: {spans}"
            )

    def read(self, is_mask: bool = False) -> Complex:
        self.require_one_tuning()
        array = np.asarray(self.part((slice(None),) * len(self.shape)))
        if array.dtype.kind not in ("biufc" if is_mask else "iufc"):
            raise InputError("", f"holds {array.dtype} and not numbers")
        return array

    def __getitem__(self, index: Index) -> "Stored":
        """Nothing is read yet."""
        index = (*index, *[slice(None)] * (len(self.shape) - len(index)))
        try:
            ranges = [range(size)[item] for size, item in zip(self.shape, index, strict=True)]
        except (IndexError, ValueError):
            raise InputError("", f"has shape {self.shape}, which that index does not fit") from None
        kept = [each for each in ranges if isinstance(each, range)]
        if not all(each and each.step > 0 for each in kept):
            raise InputError("", f"has shape {self.shape}, of which that slice takes nothing, or runs backwards")

        def part(inner: tuple[slice, ...]) -> Any:
            narrowed = iter([each[item] for each, item in zip(kept, inner, strict=True)])
            spans = [next(narrowed) if isinstance(each, range) else range(each, each + 1) for each in ranges]
            block = np.asarray(self.part(tuple(slice(span.start, span.stop, span.step) for span in spans)))
            return block[tuple(slice(None) if isinstance(each, range) else 0 for each in ranges)]

        rows = ranges[0] if ranges and isinstance(ranges[0], range) else range(self.shape[0] if self.shape else 0)
        tunings = [
            (max(a - rows.start, 0), b - rows.start, hertz)
            for a, b, hertz in self.tunings
            if a < rows.stop and b > rows.start
        ]
        sliced = replace(self, shape=tuple(map(len, kept)), part=part, tunings=tuple(tunings))
        frequencies = {hertz for _, _, hertz in tunings}
        return replace(sliced, tunings=(), frequency_hz=frequencies.pop()) if len(frequencies) == 1 else sliced

    def transpose(self) -> "Stored":
        return replace(self, shape=self.shape[::-1], part=lambda index: np.asarray(self.part(index[::-1])).T)

    def with_axes(self, order: Sequence[int]) -> "Stored":
        """With its axes in this order."""
        back = np.argsort(order).tolist()

        def part(index: tuple[slice, ...]) -> Any:
            return np.asarray(self.part(tuple(index[axis] for axis in back))).transpose(order)

        return replace(self, shape=tuple(self.shape[axis] for axis in order), part=part)

    def in_order(self, ports: Sequence[int]) -> "Stored":
        """A matrix whose column i is the element `ports[i]`, with its columns in the elements' order."""
        channels = elements_of(ports, self.shape[1])
        return replace(self, part=lambda index: self.part((index[0], slice(None)))[:, channels][:, index[1]])

    def join_pairs(self, pairs: str | None) -> "Stored":
        """A real matrix whose columns hold re and im, `interleaved` or in `halves`, or whose third axis does."""
        if pairs in (None, "none"):
            return self
        if len(self.shape) == 3:
            real, imaginary = (self[slice(None), slice(None), last] for last in (0, 1))
            return replace(real, part=lambda index: real.part(index) + 1j * imaginary.part(index))
        if self.shape[1] % 2:
            raise InputError("", f"has {self.shape[1]} channels, which cannot be pairs of I and Q")
        half = self.shape[1] // 2
        parts = (slice(0, None, 2), slice(1, None, 2)) if pairs == "interleaved" else (slice(half), slice(half, None))

        def part(index: tuple[slice, ...]) -> Any:
            block = self.part((index[0], slice(None)))
            return (block[:, parts[0]] + 1j * block[:, parts[1]])[:, index[1]]

        return replace(self, shape=(self.shape[0], half), part=part)


def elements_of(ports: Sequence[int], count: int) -> list[int]:
    """The channel of each element."""
    if sorted(ports) != list(range(count)):
        raise InputError("", f"has {count} channels, so --port-order must name each of 0 to {count - 1} once")
    return sorted(range(count), key=ports.__getitem__)


def mark_tunings(samples: Stored, starts: list[int], frequencies: list[float | None]) -> Stored:
    """A recording that was retuned can be read only between its changes of frequency."""
    known = {frequency for frequency in frequencies if frequency is not None}
    if len(known) < 2:
        return replace(samples, frequency_hz=known.pop() if known else None)
    changes = [place for place, hertz in enumerate(frequencies) if not place or hertz != frequencies[place - 1]]
    ends = [*(starts[place] for place in changes[1:]), samples.shape[0]]
    return replace(
        samples, tunings=tuple((starts[at], end, frequencies[at]) for at, end in zip(changes, ends, strict=True))
    )


def stack_channels(recordings: Sequence[Stored]) -> Stored:
    """One matrix of the recordings' channels."""
    if len(recordings) == 1:
        return recordings[0]
    if len(stated := {each.first_element for each in recordings}) > 1:
        if None in stated or len(stated) < len(recordings):
            raise InputError("", "the recordings' spatial:channel_index is missing from some, or the same in two")
        recordings = sorted(recordings, key=lambda each: each.first_element or 0)
    columns = [Stored.of(each.read()[:, None]) if len(each.shape) == 1 else each for each in recordings]
    columns = [each.transpose() if each.lies_on_its_side else each for each in columns]
    shared: dict[str, set[float]] = {
        "length": {each.shape[0] for each in columns},
        "sample rate": {each.sample_rate_hz for each in columns if each.sample_rate_hz},
        "frequency": {each.frequency_hz for each in columns if each.frequency_hz},
    }
    if len({each.tunings for each in columns}) > 1:
        raise InputError("", "the recordings were not retuned together, so they cannot be lined up")
    for what, values in shared.items():
        if len(values) > 1:
            raise InputError("", f"the recordings differ in {what}, {sorted(values)}, so they cannot be lined up")

    def part(index: tuple[slice, ...]) -> Any:
        return np.hstack([each.part((index[0], slice(None))) for each in columns])[:, index[1]]

    shape = columns[0].shape[0], sum(each.shape[1] for each in columns)
    hertz, rate = (min(shared[what], default=None) for what in ("frequency", "sample rate"))
    notices = tuple(dict.fromkeys(notice for each in columns for notice in each.notices))
    return replace(columns[0], shape=shape, part=part, frequency_hz=hertz, sample_rate_hz=rate, notices=notices)


def parse_index(text: str) -> Index:
    """As in Python, such as `3` or `:,:,0` or `100:2000`."""
    items: list[int | slice] = []
    for item in text.replace(" ", "").split(","):
        if not item or not re.fullmatch(r"(-?\d+)?(:(-?\d+)?){0,2}", item):
            raise InputError("", f"[{text}] is no index: write it as in Python, such as [0], [:,:,0] or [100:2000]")
        items.append(slice(*(int(end) if end else None for end in item.split(":"))) if ":" in item else int(item))
    return tuple(items)
