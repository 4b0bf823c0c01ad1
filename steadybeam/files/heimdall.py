"""KrakenSDR's Heimdall frames: a header of 1,024 bytes, and then each channel's samples in turn."""

import struct
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored, mark_tunings
from steadybeam.files.framed import map_file, warn_of_gaps, warn_of_omissions
from steadybeam.files.raw import Coding, read_scattered
from steadybeam.result import Notice

SYNC, _HEADER = (0x2BF7B95A).to_bytes(4, "little"), 1024
# Type, channels, frequency, rate, samples, index, bits, overdrive; in step in delay and in phase; calibrating.
_FIELDS = struct.Struct("<4xI20xI8xQ8xQI16xI12xII128xII4xI")


class _Frame(NamedTuple):
    first_byte: int
    samples: int
    frequency_hz: int
    number: int
    is_in_step: bool
    is_overdriven: bool
    form: tuple[int, int, int]  # channels, sample rate, bits


def read_heimdall(path: Path, start: int) -> Stored:
    """Only data frames count, and of them only those in which the receivers were in step, if there are any."""
    found, omitted = _list_frames(path, start)
    frames = [frame for frame in found if frame.is_in_step] or found
    omitted["frames in which the receivers were out of step"] = len(found) - len(frames)
    if len(forms := {frame.form for frame in frames}) != 1 or frames[0].form[2] not in (8, 32):
        cause = "changes its channels or its rate" if len(forms) > 1 else "holds no frame of 8-bit or 32-bit data"
        raise InputError("", f"is a Heimdall recording that {cause}")
    (channels, rate, bits), (firsts, counts, _, numbers) = forms.pop(), np.array([frame[:4] for frame in frames]).T
    coding = Coding.of("cf32_le" if bits == 32 else "cu8", 0.5)
    stored = read_scattered(path, coding, firsts[:, None] + np.outer(counts * coding.size, range(channels)), counts)
    notices = warn_of_gaps(int(np.sum(np.diff(numbers) > 1)), "data frames") + warn_of_omissions(omitted)
    if not frames[0].is_in_step:
        notices += (Notice("doubtful_reading", "no frame says that the receivers were in step: calibrate them"),)
    if overdriven := sum(frame.is_overdriven for frame in frames):
        notices += (Notice("clipping", f"{overdriven} frames say that a receiver was overdriven: lower its gain"),)
    stored = replace(stored, sample_rate_hz=float(rate) or None, notices=notices)
    return mark_tunings(stored, (np.cumsum(counts) - counts).tolist(), [float(f.frequency_hz) or None for f in frames])


def _list_frames(path: Path, start: int) -> tuple[list[_Frame], Counter[str]]:
    """The whole data frames, and what else there is. The recorder pads each frame with zeros."""
    frames, omitted = [], Counter[str]()
    with map_file(path) as data:
        if data[start : start + 4] != SYNC:
            raise InputError("", f"has no Heimdall header at byte {start:,}")
        while start < len(data):
            if (header := data.find(SYNC, start)) < 0 or header + _HEADER > len(data):
                header = len(data)
            omitted["bytes that are no frame"] += (header - start) * bool(data[start:header].strip(b"\0"))
            if header == len(data):
                break
            kind, channels, hertz, rate, count, number, bits, loud, delays, phases, calibrating = _FIELDS.unpack_from(
                data, header
            )
            start = header + _HEADER + channels * count * bits // 4
            omitted["frame that is cut short"] += start > len(data)
            if kind == 0 and count and not calibrating and start <= len(data):
                is_in_step, form = bool(delays and phases), (channels, rate, bits)
                frames.append(_Frame(header + _HEADER, count, hertz, number, is_in_step, bool(loud), form))
    return frames, omitted
