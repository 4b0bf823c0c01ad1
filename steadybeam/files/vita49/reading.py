"""The streams of a VITA 49 file as the channels of one capture."""

from array import array
from collections import Counter, defaultdict, deque
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from steadybeam._types import Indices
from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored
from steadybeam.files.framed import map_file, warn_of_gaps, warn_of_omissions
from steadybeam.files.raw import Coding, read_scattered
from steadybeam.files.vita49 import context, pcap
from steadybeam.files.vita49.alignment import BITS, FIRST, align_streams
from steadybeam.files.vita49.context import Format
from steadybeam.files.vita49.packets import Packet, list_packets
from steadybeam.result import Notice

_CONTEXT_PACKET = 4


class _Contents(NamedTuple):
    """A table of packets per stream, in the order of their numbers; the context's fields; and what is left out."""

    tables: list[Indices]
    fields: dict[int, int]
    omitted: Counter[str]


def is_vita49(head: bytes) -> bool:
    """Whether the file is of the network, or begins with packets whose counters run."""
    if pcap.is_pcap(head):
        return True
    counters = defaultdict[int, list[int]](list)
    for packet in islice(list_packets(head, 0), 256):
        if isinstance(packet, Packet) and packet.kind < 2:
            counters[packet.stream].append(packet.counter)
    steps = [(after - before) % 16 == 1 for each in counters.values() for before, after in pairwise(each)]
    return len(steps) >= 3 and sum(steps) > 0.7 * len(steps)


def read_vita49(path: Path, start: int, stated: Coding | None, channels: int | None) -> Stored:
    """Each stream is a channel. A lone stream may hold several `channels` side by side.

    The samples are coded as the context says, or else as `stated`, or else in 16 bits.
    """
    tables, fields, omitted = _scan_file(path, start)
    given = stated and Format(8 * stated.dtype.itemsize, 2, stated.dtype.kind == "f")
    form = context.read_format(fields[context.FORMAT]) if context.FORMAT in fields else given or Format(16)
    if given and given[:3] != form[:3]:
        raise InputError("", f"states samples of {form.bits} bits, which --dtype contradicts: leave that out")
    width = form.vector if form.vector > 1 or len(tables) > 1 else channels or 1
    aligned, gaps, is_doubtful = align_streams(tables)
    row = form.bits * form.parts * width
    if not aligned.size or np.ptp(aligned[..., BITS], axis=0).any() or (aligned[..., BITS] % row >= 32).any():
        what = f"{width} channels of {form.bits} bits"
        raise InputError("", f"has streams whose packets do not line up as samples of {what}")
    omitted["packets that other streams lack"] = sum(map(len, tables)) - aligned[..., FIRST].size
    offsets, counts = aligned[..., FIRST].T, aligned[0, :, BITS] // row
    if form.bits in (8, 16, 32):
        coding = stated or Coding.of(f"{'rc'[form.parts - 1]}{'f' if form.is_float else 'i'}{form.bits}_be")
        stored = read_scattered(path, coding, offsets, counts, width)
    else:
        stored = _read_packed(path, form, offsets, counts, width)
    notices = warn_of_gaps(gaps, "packets") + warn_of_omissions(omitted)
    doubts = {
        "the streams' timestamps disagree, so they were lined up by their counters": is_doubtful,
        "the context says that the spectrum is inverted, which may mirror every direction": context.STATE in fields,
    }
    notices += tuple(Notice("doubtful_reading", doubt) for doubt, holds in doubts.items() if holds)
    hertz = (fields.get(context.FREQUENCY, 0) + fields.get(context.FREQUENCY_OFFSET, 0)) / 2**20
    rate = fields.get(context.RATE, 0) / 2**20
    return replace(stored, frequency_hz=hertz or None, sample_rate_hz=rate or None, notices=notices)


def _scan_file(path: Path, start: int) -> _Contents:
    streams, fields = defaultdict[int, "array[int]"](lambda: array("q")), dict[int, int]()
    recent, omitted = defaultdict[int, deque[Packet]](lambda: deque(maxlen=4)), Counter[str]()
    with map_file(path) as data:
        for packet in list_packets(data, start):
            if isinstance(packet, int):
                omitted["bytes that are no whole packet"] += packet
            elif packet.kind == _CONTEXT_PACKET:
                for bit, value in context.read_context(data[packet.first : packet.end]).items():
                    if fields.setdefault(bit, value) != value:
                        raise InputError("", "was retuned, or its streams differ in frequency, sample rate or format")
            elif packet.kind < 2 and any(_is_repeat(data, packet, other) for other in recent[packet.stream]):
                omitted["repeated packets"] += 1
            elif packet.kind < 2:
                recent[packet.stream].append(packet)
                streams[packet.stream].extend(
                    (packet.first, packet.bits, packet.counter, packet.seconds, packet.fraction)
                )
    if not streams:
        raise InputError("", f"has no VITA 49 packet at byte {start:,}")
    return _Contents([np.reshape(streams[stream], (-1, 5)) for stream in sorted(streams)], fields, omitted)


def _is_repeat(data: Any, packet: Packet, other: Packet) -> bool:
    return packet.header == other.header and bool(data[packet.start : packet.end] == data[other.start : other.end])


def _read_packed(path: Path, form: Format, offsets: Indices, counts: Indices, width: int) -> Stored:
    """As `read_scattered`, for numbers that run across the bytes' bounds. Each packet is unpacked whole."""
    ends, places = np.cumsum(counts), 0.5 ** np.arange(form.bits)
    places[0] = -1  # two's complement, at a range of ±1

    def rows(start: int, stop: int) -> Any:
        packets = slice(int(np.searchsorted(ends, start, "right")), int(np.searchsorted(ends, stop)) + 1)
        data, sizes = np.memmap(path, np.uint8, "r"), counts[packets] * (width * form.parts * form.bits)
        streams = []
        for firsts in offsets[packets].T:
            bits = (np.unpackbits(data[at : at + size // 8 + 1])[:size] for at, size in zip(firsts, sizes, strict=True))
            values = np.concatenate([np.empty(0), *(each.reshape(-1, form.bits) @ places for each in bits)])
            streams.append((values.view(np.complex128) if form.parts == 2 else values).reshape(-1, width))
        return np.hstack(streams)[start - int(counts[: packets.start].sum()) :][: stop - start]

    return Stored.of_rows((int(ends[-1]), offsets.shape[1] * width), rows)
