"""Files whose samples come in frames with headers: KrakenSDR's Heimdall, VITA 49.0, and GNU Radio's metadata."""

import mmap
import re
import struct
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored, mark_tunings
from steadybeam.files.raw import Coding, read_scattered
from steadybeam.result import Notice

_HEIMDALL_SYNC, _HEIMDALL_HEADER = (0x2BF7B95A).to_bytes(4, "little"), 1024
# Its frame type, channels, frequency, sample rate, samples, index and bits; and its three flags of being in step.
_HEIMDALL, _IN_STEP = struct.Struct("<4xI20xI8xQ8xQI16xI12xI"), struct.Struct("<236xII4xI")
# A context packet's first fields, by their bits and lengths in words. Bit 27 is the frequency and bit 21 the rate.
_CONTEXT = {30: 1, 29: 2, 28: 2, 27: 2, 26: 2, 25: 2, 24: 1, 23: 1, 22: 1, 21: 2}
_GNU_RADIO_HEADER, _GNU_RADIO_TYPES = 149, {0: "i8", 1: "i16_le", 2: "i32_le", 5: "f32_le", 6: "f64_le"}


def _map_file(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def detect_layout(path: Path, start: int) -> str | None:
    """The layout that the file's first bytes show, if they show one."""
    with path.open("rb") as file:
        file.seek(start)
        head = file.read(1 << 20)
    if head.startswith(_HEIMDALL_SYNC):
        return "heimdall"
    if head.startswith(b"\x09\x07\x02") and b"rx_rate" in head[:_GNU_RADIO_HEADER]:
        return "gnuradio"
    counts = defaultdict[int, list[int]](list)
    for header, stream, _, _ in islice(_packets(head, 0), 256):
        counts[stream] += [header >> 16 & 15] if header >> 28 < 2 else []
    steps = [(after - before) % 16 == 1 for each in counts.values() for before, after in pairwise(each)]
    return "vita49" if len(steps) >= 3 and sum(steps) > 0.7 * len(steps) else None


def _gaps(count: int, what: str) -> tuple[Notice, ...]:
    message = f"{what} are missing in {count} places. The rest are joined, so a pilot or a filter sees a jump there"
    return (Notice("capture_gaps", message),) if count else ()


def read_heimdall(path: Path, start: int) -> Stored:
    """Only data frames count, and of them only those in which the receivers were in step, if there are any."""
    frames, size = [], path.stat().st_size
    with path.open("rb") as file:
        while file.seek(start) + _HEIMDALL_HEADER <= size:
            if not (header := file.read(_HEIMDALL_HEADER)).startswith(_HEIMDALL_SYNC):
                raise InputError("", f"has no Heimdall header at byte {start:,}")
            kind, channels, hertz, rate, count, index, bits = _HEIMDALL.unpack_from(header)
            delays, phases, calibrating = _IN_STEP.unpack_from(header)
            first, start = start + _HEIMDALL_HEADER, start + _HEIMDALL_HEADER + channels * count * bits // 4
            if kind == 0 and count and not calibrating and start <= size:
                frames.append((first, count, hertz, index, bool(delays and phases), (channels, rate, bits)))
    frames = [frame for frame in frames if frame[4]] or frames
    if len(forms := {frame[5] for frame in frames}) != 1 or frames[0][5][2] not in (8, 32):
        cause = "changes its channels or its rate" if len(forms) > 1 else "holds no frame of 8-bit or 32-bit data"
        raise InputError("", f"is a Heimdall recording that {cause}")
    (channels, rate, bits), (firsts, counts, _, indices) = forms.pop(), np.array([frame[:4] for frame in frames]).T
    coding = Coding.of("cf32_le" if bits == 32 else "cu8", 0.5)
    stored = read_scattered(path, coding, firsts[:, None] + np.outer(counts * coding.size, range(channels)), counts)
    notices = _gaps(int(np.sum(np.diff(indices) > 1)), "data frames")
    if not frames[0][4]:
        notices += (Notice("doubtful_reading", "no frame says that the receivers were in step: calibrate them"),)
    stored = replace(stored, sample_rate_hz=float(rate) or None, notices=notices)
    return mark_tunings(stored, (np.cumsum(counts) - counts).tolist(), [float(frame[2]) or None for frame in frames])


def _packets(data: Any, start: int) -> Iterator[tuple[int, int, int, int]]:
    """Each whole packet's header word and stream, and the bytes at which its payload begins and ends."""
    while start + 8 <= len(data):
        header, stream = struct.unpack_from(">II", data, start)
        kind, end = header >> 28, start + 4 * (header & 0xFFFF)
        has_stream = kind not in (0, 2)
        words = 1 + has_stream + 2 * (header >> 27 & 1) + bool(header >> 22 & 3) + 2 * bool(header >> 20 & 3)
        if kind > 7 or not start + 4 * words <= end <= len(data):
            return
        yield header, stream * has_stream, start + 4 * words, end - 4 * (kind < 4 and header >> 26 & 1)
        start = end


def read_vita49(path: Path, start: int, coding: Coding, channels: int | None) -> Stored:
    """Each stream is a channel, in the order of their numbers. A lone stream may hold several side by side."""
    streams, context = defaultdict[int, "array[int]"](lambda: array("q")), dict[int, set[float]]()
    with _map_file(path) as data:
        end = released = 0
        for header, stream, first, end in _packets(data, start):
            if header >> 28 < 2:
                streams[stream].extend((first, end - first, header >> 16 & 15))
            elif header >> 28 == 4 and end > first:
                for bit, value in _context(data[first:end]):
                    context.setdefault(bit, set()).add(value)
            if end > released + (1 << 24):  # what has been scanned need not stay in memory
                data.madvise(mmap.MADV_DONTNEED, 0, released := end - end % mmap.PAGESIZE)
        if not streams or len(data) - end > 4 * 0xFFFF:
            raise InputError("", f"has no VITA 49 packet at byte {max(end, start):,}")
    width = (channels or 1) if len(streams) == 1 else 1
    tables = [np.reshape(streams[stream], (-1, 3)) for stream in sorted(streams)]
    # A packet's count runs to 16, so this numbers the packets unless as many in a row are lost.
    numbers = [
        np.cumsum([(t[0, 2] - tables[0][0, 2] + 8) % 16 - 8, *((np.diff(t[:, 2]) - 1) % 16 + 1)]) for t in tables
    ]
    if len({len(table) for table in tables}) == 1 and all(np.ptp(each) < len(each) for each in numbers):
        numbers = [numbers[0]] * len(tables)  # none is lost, so the streams' counts need not agree
    common = reduce(np.intersect1d, numbers)
    offsets, sizes, _ = np.array([t[np.isin(each, common)] for t, each in zip(tables, numbers, strict=True)]).T
    if not len(common) or np.ptp(sizes, axis=1).any() or (sizes % (coding.size * width)).any():
        raise InputError(
            "", f"has streams whose packets do not line up as samples of {width} channels of {coding.name}"
        )
    if any(len(values) > 1 for values in context.values()):
        raise InputError("", "was retuned, or its streams differ in frequency or sample rate")
    stored = read_scattered(path, coding, offsets, sizes[:, 0] // (coding.size * width), width)
    hertz, rate = (context.get(bit, {0.0}).pop() or None for bit in (27, 21))
    return replace(
        stored, frequency_hz=hertz, sample_rate_hz=rate, notices=_gaps(int(np.sum(np.diff(common) > 1)), "packets")
    )


def _context(payload: bytes) -> Iterator[tuple[int, float]]:
    present = int.from_bytes(payload[:4], "big")
    at = 4 + 4 * (present & 0b10001110).bit_count()  # VITA 49.2's further indicator words
    for bit, words in _CONTEXT.items():
        if present >> bit & 1:
            if bit in (27, 21):
                yield bit, int.from_bytes(payload[at : at + 8], "big", signed=True) / 2**20
            at += 4 * words


def read_gnuradio(path: Path, start: int) -> Stored:
    """What a File Meta Sink writes with its headers inline. The channels are the items of a vector."""
    segments, size = [], path.stat().st_size
    with path.open("rb") as file:
        while file.seek(start) + _GNU_RADIO_HEADER <= size:
            header = file.read(_GNU_RADIO_HEADER)
            length = max(int(_entry(header, b"strt\x0b", ">Q")), _GNU_RADIO_HEADER)
            extras, count = file.read(min(length, 1 << 16) - _GNU_RADIO_HEADER), int(_entry(header, b"bytes\x0b", ">Q"))
            hertz = _entry(extras, b"rx_freq\x04", ">d") if b"rx_freq\x04" in extras else None
            segments.append((start + length, min(count, size - start - length), hertz))
            start += length + count
    if (kind := _GNU_RADIO_TYPES.get(int(_entry(header, b"type\x03", ">i")))) is None:
        raise InputError("", "is a GNU Radio file of a type that cannot be read")
    coding, item = Coding.of(("c" if b"cplx\x00" in header else "r") + kind), int(_entry(header, b"size\x03", ">i"))
    firsts, sizes = np.array([segment[:2] for segment in segments]).T
    stored = read_scattered(path, coding, firsts[:, None], counts := sizes // item, item // coding.size)
    stored = replace(stored, sample_rate_hz=_entry(header, b"rx_rate\x04", ">d"))
    return mark_tunings(stored, (np.cumsum(counts) - counts).tolist(), [segment[2] for segment in segments])


def _entry(header: bytes, key: bytes, form: str) -> float:
    """A number in a serialised dictionary, by its key and the tag of its type."""
    if not (found := re.search(re.escape(key), header)):
        raise InputError("", f"has a GNU Radio header without {key[:-1].decode()}")
    return float(struct.unpack_from(form, header, found.end())[0])
