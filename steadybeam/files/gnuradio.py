"""What GNU Radio's File Meta Sink writes with its headers inline. The channels are the items of a vector."""

import re
import struct
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored, mark_tunings
from steadybeam.files.framed import map_file, warn_of_gaps, warn_of_omissions
from steadybeam.files.raw import Coding, read_scattered

_HEADER, _TYPES = 149, {0: "i8", 1: "i16_le", 2: "i32_le", 5: "f32_le", 6: "f64_le"}
# How a number is serialised, by the tag of its type.
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}


class _Segment(NamedTuple):
    first_byte: int
    items: int
    frequency_hz: float | None
    time: tuple[int, float]  # whole seconds, and the fraction
    form: tuple[str, int, float]  # type, bytes in an item, sample rate


def is_header(head: bytes) -> bool:
    """Up to version 3.8 a dictionary begins as a pair does."""
    return head.startswith((b"\x09\x07\x02", b"\x07\x07\x02")) and b"rx_rate" in head[: _HEADER + 8]


def read_gnuradio(path: Path, start: int) -> Stored:
    segments, unread = _list_segments(path, start)
    if len(forms := {segment.form for segment in segments}) != 1:
        raise InputError("", f"is a GNU Radio file that {'changes its type or rate' if forms else 'holds no samples'}")
    name, item, rate = forms.pop()
    coding, (firsts, counts) = Coding.of(name), np.array([segment[:2] for segment in segments]).T
    if item % coding.size:
        raise InputError("", f"is a GNU Radio file whose items of {item} bytes are no vectors of {name}")
    # A segment that begins at any other tag repeats the last time.
    steps = [
        (b.time[0] - a.time[0] + b.time[1] - a.time[1], a.items) for a, b in pairwise(segments) if a.time != b.time
    ]
    notices = warn_of_gaps(sum(abs(seconds * rate - items) > 0.5 for seconds, items in steps), "samples")
    notices += warn_of_omissions({"bytes that are no whole item": unread})
    stored = read_scattered(path, coding, firsts[:, None], counts, item // coding.size)
    stored = replace(stored, sample_rate_hz=rate, notices=notices)
    return mark_tunings(stored, (np.cumsum(counts) - counts).tolist(), [segment.frequency_hz for segment in segments])


def _list_segments(path: Path, start: int) -> tuple[list[_Segment], int]:
    """Those that hold samples, and how many bytes are left over."""
    segments, unread = [], 0
    with map_file(path) as data:
        while start + _HEADER <= len(data):
            length = max(int(_read_entry(data[start : start + _HEADER + 8], b"strt")), _HEADER)
            header, first = data[start : start + min(length, 1 << 16)], min(start + length, len(data))
            size = min(int(_read_entry(header, b"bytes")), len(data) - first)
            if not size and not is_header(data[first : first + 2 * _HEADER]):  # the file was never closed
                size = len(data) - first
            if (kind := _TYPES.get(int(_read_entry(header, b"type")))) is None:
                raise InputError("", "is a GNU Radio file of a type that cannot be read")
            item, start = max(int(_read_entry(header, b"size")), 1), first + size
            form = ("c" if b"cplx\x00" in header else "r") + kind, item, _read_entry(header, b"rx_rate")
            hertz = _read_entry(header, b"rx_freq") if b"rx_freq" in header else None
            time = re.search(rb"rx_time\x0c\0\0\0\x02(\x0b.{8}\x04.{8})", header, re.DOTALL)
            segments.append(
                _Segment(first, size // item, hertz, struct.unpack(">xQxd", time[1]) if time else (0, 0.0), form)
            )
            unread += size % item
        return [segment for segment in segments if segment.items], unread + len(data) - start


def _read_entry(header: bytes, key: bytes) -> float:
    """A number in a serialised dictionary."""
    if not (found := re.search(key + b"([" + re.escape(bytes(_NUMBERS)) + b"])", header)):
        raise InputError("", f"has a GNU Radio header without {key.decode()}")
    return float(struct.unpack_from(_NUMBERS[found[1][0]], header, found.end())[0])
