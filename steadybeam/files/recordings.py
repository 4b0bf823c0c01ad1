"""What radios and sound cards write: raw I/Q, SigMF and WAV. Each is read a block at a time."""

import hashlib
import json
import re
import tarfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored, side_by_side

RAW_TYPES = {"float32": "cf32_le", "int16": "ci16_le", "int8": "ci8", "uint8": "cu8"}
RAW_SUFFIXES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "float32"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "int16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "int8"),
    ".cu8": "uint8",
}
SIGMF_SUFFIXES = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")


class _Extent(NamedTuple):
    """Bytes of a file: all of it, a member of an archive, or one capture."""

    path: Path
    start: int
    size: int


def raw(path: Path, dtype: str | None, channels: int | None) -> Stored:
    """I and Q side by side, little-endian, and the channels of each sample side by side."""
    implied = RAW_SUFFIXES.get(path.suffix.lower())
    if dtype and implied and dtype != implied:
        raise InputError("", f"is {implied} by its name, but --dtype says {dtype}")
    if channels is None:
        raise InputError("", "is raw I/Q, which does not say how many channels it has: give --channels")
    # An 8-bit receiver's zero lies between two codes.
    return _samples([_Extent(path, 0, path.stat().st_size)], RAW_TYPES[dtype or implied or ""], channels, 0.5)


def _samples(extents: Sequence[_Extent], datatype: str, channels: int, shift: float = 0.0) -> Stored:
    """Whole numbers are scaled to a range of ±1, as SigMF's library does."""
    form = re.fullmatch(r"([cr])([fiu])(8|16|32|64)(?:_([lb])e)?", datatype)
    if not form or channels < 1:
        raise InputError("", f"has {channels} channels of the type {datatype!r:.40}, which cannot be read")
    dtype, bits = np.dtype(f"{'>' if form[4] == 'b' else '<'}{form[2]}{int(form[3]) // 8}"), int(form[3])
    width = channels * (2 if form[1] == "c" else 1)
    row_bytes = width * dtype.itemsize
    for extent in extents:
        if extent.size % row_bytes or extent.size < 0:
            raise InputError(
                "",
                f"has {extent.size:,} bytes, which is no whole number of samples of {channels} channels of {datatype}",
            )
    ends = np.cumsum([extent.size // row_bytes for extent in extents]).tolist()

    def rows(start: int, stop: int) -> Any:
        parts = [np.empty(0, dtype)]
        for extent, first, end in zip(extents, [0, *ends], ends, strict=False):
            if (count := min(stop, end) - max(start, first)) > 0:
                offset = extent.start + (max(start, first) - first) * row_bytes
                parts.append(np.fromfile(extent.path, dtype, count * width, offset=offset))
        values = np.concatenate(parts).astype(np.float64)
        if form[2] != "f":
            values = (values - (2 ** (bits - 1) - shift) * (form[2] == "u")) / 2 ** (bits - 1)
        return (values.view(np.complex128) if form[1] == "c" else values).reshape(-1, channels)

    return Stored.of_rows((ends[-1], channels), rows)


def wav(path: Path) -> Stored:
    import soundfile

    about = soundfile.info(path)
    rows = Stored.of_rows(
        (about.frames, about.channels),
        lambda start, stop: soundfile.read(path, start=start, stop=stop, always_2d=True)[0],
    )
    return replace(rows, sample_rate_hz=float(about.samplerate))


def sigmf(path: Path, name: str) -> Stored:
    """The channels of one recording, or a collection's recordings side by side. `name` picks a recording.

    SigMF's library reads a later capture's header as samples, and an archive's recordings as one, so the layout is
    worked out here.
    """
    if path.suffix.lower() == ".sigmf":
        with tarfile.open(path, "r:") as archive:
            files = {PurePosixPath(m.name).name: _Extent(path, m.offset_data, m.size) for m in archive if m.isfile()}
        listed = [file for file in files if file.endswith(".sigmf-collection") and not name]
        listed = listed or [file for file in files if file.endswith(".sigmf-meta") and name in ("", Path(file).stem)]
        if len(listed) != 1:
            stems = ", ".join(Path(file).stem for file in files if file.endswith(".sigmf-meta"))
            raise InputError("", f"holds the recordings {stems}: say which one, as FILE:NAME")
        return _opened(listed[0], files, "")
    files = {file.name: _Extent(file, 0, file.stat().st_size) for file in path.parent.iterdir() if file.is_file()}
    if name and path.suffix.lower() != ".sigmf-collection":
        raise InputError("", f"holds one recording, so it takes no name such as {name!r}")
    return _opened(path.with_suffix(".sigmf-meta").name if path.suffix == ".sigmf-data" else path.name, files, name)


def _opened(file: str, files: Mapping[str, _Extent], name: str) -> Stored:
    def find(wanted: str) -> _Extent:
        if wanted not in files:
            raise InputError("", f"needs the file {wanted!r:.80} beside it")
        return files[wanted]

    extent = find(file)
    document = json.loads(np.fromfile(extent.path, np.uint8, extent.size, offset=extent.start).tobytes())
    if "collection" in document:
        names = [
            stream["name"] if isinstance(stream, dict) else stream[0]
            for stream in document["collection"]["core:streams"]
        ]
        return side_by_side([_opened(f"{stream}.sigmf-meta", files, "") for stream in ([name] if name else names)])
    about, captures = document["global"], document.get("captures") or [{}]
    data, channels = find(about.get("core:dataset", f"{Path(file).stem}.sigmf-data")), about.get("core:num_channels", 1)
    if "core:sha512" in about and about["core:sha512"].lower() != _sha512(data):
        raise InputError("", "does not match its core:sha512, so it is damaged or was changed")
    bits = re.search(r"\d+", about["core:datatype"])
    row_bytes = channels * int(bits[0] if bits else 8) // 8 * (2 if about["core:datatype"].startswith("c") else 1)
    # Sample indices count from core:offset, and each capture's header stands before its first sample.
    starts = [capture.get("core:sample_start", 0) for capture in captures]
    starts = [0, *(start - (about.get("core:offset", 0) if starts[0] else 0) for start in starts[1:])]
    headers = np.cumsum([capture.get("core:header_bytes", 0) for capture in captures]).tolist()
    sizes = [
        *np.diff(starts) * row_bytes,
        data.size - about.get("core:trailing_bytes", 0) - headers[-1] - starts[-1] * row_bytes,
    ]
    extents = [
        _Extent(data.path, data.start + header + start * row_bytes, int(size))
        for header, start, size in zip(headers, starts, sizes, strict=True)
    ]
    samples = replace(_samples(extents, about["core:datatype"], channels), sample_rate_hz=about.get("core:sample_rate"))
    return _tuned(samples, starts, [capture.get("core:frequency") for capture in captures])


def _tuned(samples: Stored, starts: list[int], frequencies: list[float | None]) -> Stored:
    """A recording that was retuned can be read only between its changes of frequency."""
    known = {frequency for frequency in frequencies if frequency is not None}
    if len(known) < 2:
        return replace(samples, frequency_hz=known.pop() if known else None)
    spans = list(zip(starts, [*starts[1:], samples.shape[0]], frequencies, strict=True))
    return replace(samples, tunings=tuple(spans))


def _sha512(extent: _Extent) -> str:
    digest, block = hashlib.sha512(), 1 << 24
    for start in range(0, extent.size, block):
        digest.update(
            np.fromfile(extent.path, np.uint8, min(block, extent.size - start), offset=extent.start + start).data
        )
    return digest.hexdigest()
