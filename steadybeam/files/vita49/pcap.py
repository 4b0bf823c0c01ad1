"""The UDP payloads in a pcap or pcapng file of Ethernet frames."""

import struct
from collections.abc import Iterator
from typing import Any

from steadybeam.errors import InputError

_NEXT_GENERATION = b"\x0a\x0d\x0d\x0a"
_CLASSIC = {b"\xd4\xc3\xb2\xa1": "<", b"\x4d\x3c\xb2\xa1": "<", b"\xa1\xb2\xc3\xd4": ">", b"\xa1\xb2\x3c\x4d": ">"}
_ETHERNET, _INTERFACE_BLOCK, _PACKET_BLOCK, _UDP = 1, 1, 6, 17


def is_pcap(head: bytes) -> bool:
    return head[:4] in (_NEXT_GENERATION, *_CLASSIC)


def list_payloads(data: Any) -> Iterator[tuple[int, int]]:
    """The first byte and the end of each IPv4 datagram's payload. Other traffic is passed over."""
    for first, end in _list_frames(data):
        first += 18 if data[first + 12 : first + 14] == b"\x81\x00" else 14  # a VLAN's tag is four bytes more
        if first + 28 <= end and data[first - 2 : first] == b"\x08\x00" and data[first + 9] == _UDP:
            length, fragment = struct.unpack_from(">2xH2xH", data, first)
            if fragment & 0x3FFF:
                raise InputError("", "holds fragments of datagrams: capture with jumbo frames, or save the payloads")
            yield first + 4 * (data[first] & 15) + 8, min(first + length, end)


def _list_frames(data: Any) -> Iterator[tuple[int, int]]:
    if order := _CLASSIC.get(data[:4]):
        _require_ethernet(struct.unpack_from(f"{order}I", data, 20)[0])
        at = 24
        while at + 16 <= len(data):
            first, at = at + 16, at + 16 + struct.unpack_from(f"{order}I", data, at + 8)[0]
            yield first, min(at, len(data))
        return
    order, at = "<" if data[8] == 0x4D else ">", 0
    while at + 28 <= len(data):
        kind, length, link, captured = struct.unpack_from(f"{order}IIH10xI", data, at)
        if kind == _INTERFACE_BLOCK:
            _require_ethernet(link)
        elif kind == _PACKET_BLOCK:
            yield at + 28, min(at + 28 + captured, len(data))
        at += max(length, 12)


def _require_ethernet(link: int) -> None:
    if link != _ETHERNET:
        raise InputError("", f"was captured on a link of type {link}, and only Ethernet is read")
