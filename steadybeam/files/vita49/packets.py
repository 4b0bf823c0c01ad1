"""Where the packets lie in a file, also beyond bytes that are none."""

import mmap
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from steadybeam.files.vita49 import pcap

# A packet of a new kind or stream counts if one that is known follows within this many.
_CONFIRMING = 256


class Packet(NamedTuple):
    """It lies from `start` to `end`, and its payload from `first` on for `bits`. A time that it lacks is zero."""

    header: int
    stream: int
    start: int
    end: int
    first: int
    bits: int
    seconds: int
    fraction: int

    @property
    def kind(self) -> int:
        return self.header >> 28

    @property
    def counter(self) -> int:
        return self.header >> 16 & 15

    @property
    def signature(self) -> tuple[int, int]:
        """What the packets of one stream and kind have in common."""
        return self.header >> 20, self.stream


def parse_packet(data: Any, start: int, limit: int) -> Packet | None:
    """None unless a whole one lies between these bytes."""
    if start + 8 > limit:
        return None
    header, stream = struct.unpack_from(">II", data, start)
    kind, end = header >> 28, start + 4 * (header & 0xFFFF)
    has_stream, has_class = kind not in (0, 2), header >> 27 & 1
    has_seconds, has_fraction = bool(header >> 22 & 3), bool(header >> 20 & 3)
    time = start + 4 * (1 + has_stream + 2 * has_class)
    first = time + 4 * has_seconds + 8 * has_fraction
    if kind > 7 or not first <= end <= limit:
        return None
    padding = 32 * (kind < 4 and header >> 26 & 1) + (data[time - 8] >> 3 if has_class else 0)  # a trailer, pad bits
    seconds = int.from_bytes(data[time : time + 4 * has_seconds], "big")
    fraction = int.from_bytes(data[time + 4 * has_seconds : first], "big") % 2**63
    return Packet(
        header, stream * has_stream, start, end, first, max(8 * (end - first) - padding, 0), seconds, fraction
    )


def list_packets(data: Any, start: int) -> Iterator[Packet | int]:
    """Each packet, and the length of each stretch that is none."""
    if pcap.is_pcap(data[:4]):
        for first, end in pcap.list_payloads(data):
            packet = parse_packet(data, first, end)
            yield packet if packet and packet.end == end else end - first
        return
    known, released = set[tuple[int, int]](), 0
    while start < len(data):
        packet = parse_packet(data, start, len(data))
        if packet and (packet.signature in known or _is_confirmed(data, packet, known)):
            known.add(packet.signature)
            yield packet
            start = packet.end
        else:
            yield (found := _find_known_packet(data, start + 1, known)) - start
            start = found
        if isinstance(data, mmap.mmap) and start > released + (1 << 24):  # what is scanned need not stay in memory
            data.madvise(mmap.MADV_DONTNEED, 0, released := start - start % mmap.PAGESIZE)


def _is_confirmed(data: Any, packet: Packet | None, known: set[tuple[int, int]]) -> bool:
    """Random bytes often pass for one header, but hardly for a chain that comes back to a stream or ends the file."""
    seen = set(known)
    for _ in range(_CONFIRMING):
        if packet is None:
            return False
        if packet.signature in seen or packet.end == len(data):
            break
        seen.add(packet.signature)
        packet = parse_packet(data, packet.end, len(data))
    return True


def _find_known_packet(data: Any, start: int, known: set[tuple[int, int]]) -> int:
    """Where the next packet of a known stream begins, or else the end."""
    streams = [re.escape(struct.pack(">I", stream)) for top, stream in known if top >> 8 not in (0, 2)]
    if not streams:
        return len(data)
    for found in re.compile(b"(?=" + b"|".join(streams) + b")").finditer(data, start + 4):
        if (packet := parse_packet(data, found.start() - 4, len(data))) and packet.signature in known:
            return packet.start
    return len(data)
