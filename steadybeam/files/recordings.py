"""What radios and sound cards write: SigMF, WAV and FLAC. Each is read a block at a time."""

import hashlib
import json
import re
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored, mark_tunings, stack_channels
from steadybeam.files.containers import check_declared
from steadybeam.files.framed import warn_of_gaps
from steadybeam.files.raw import Coding, Extent, read_interleaved
from steadybeam.result import Notice

SIGMF_SUFFIXES = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")
PACKED_SIGMF = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
# Those that are read, or that do not bear on the samples.
_EXTENSIONS = ("spatial", "antenna", "signal")
SOUND_SUFFIXES = (".wav", ".flac")


def read_sound(path: Path) -> Stored:
    import soundfile

    about = soundfile.info(path)
    rows = Stored.of_rows(
        (about.frames, about.channels),
        lambda start, stop: soundfile.read(path, start=start, stop=stop, always_2d=True)[0],
    )
    return replace(rows, sample_rate_hz=float(about.samplerate))


def read_sigmf(path: Path, name: str) -> Stored:
    """The channels of one recording, or a collection's recordings side by side. `name` picks a recording.

    SigMF's library reads a later capture's header as samples, and an archive's recordings as one, so the layout is
    worked out here.
    """
    if path.suffix.lower() == ".sigmf":
        with tarfile.open(path, "r:") as archive:
            files = {PurePosixPath(m.name).name: Extent(path, m.offset_data, m.size) for m in archive if m.isfile()}
        listed = [file for file in files if file.endswith(".sigmf-collection") and not name]
        listed = listed or [file for file in files if file.endswith(".sigmf-meta") and name in ("", Path(file).stem)]
        if len(listed) != 1:
            stems = ", ".join(Path(file).stem for file in files if file.endswith(".sigmf-meta"))
            raise InputError("", f"holds the recordings {stems}: say which one, as FILE:NAME")
        return _open_recording(listed[0], files, "")
    files = {file.name: Extent(file, 0, file.stat().st_size) for file in path.parent.iterdir() if file.is_file()}
    if name and path.suffix.lower() != ".sigmf-collection":
        raise InputError("", f"holds one recording, so it takes no name such as {name!r}")
    return _open_recording(
        path.with_suffix(".sigmf-meta").name if path.suffix == ".sigmf-data" else path.name, files, name
    )


def read_packed_sigmf(path: Path, name: str) -> Stored:
    """A compressed archive is unpacked into a plain one, which lasts as long as what is read from it."""
    plain = tempfile.NamedTemporaryFile(suffix=".sigmf")  # noqa: SIM115
    with tarfile.open(fileobj=plain, mode="w") as archive:
        for member, file in _members(path):
            check_declared((plain.tell() + member.size) // 8, path.stat().st_size)
            archive.addfile(member, file)
    plain.flush()
    stored = read_sigmf(Path(plain.name), name)
    return replace(stored, part=lambda index: (stored.part(index), plain)[0])


def _members(path: Path) -> Iterator[tuple[tarfile.TarInfo, IO[bytes] | None]]:
    if path.suffix.lower() != ".zip":
        with tarfile.open(path) as archive:
            yield from ((member, archive.extractfile(member)) for member in archive if member.isfile())
        return
    with zipfile.ZipFile(path) as zipped:
        for entry in (entry for entry in zipped.infolist() if not entry.is_dir()):
            member = tarfile.TarInfo(entry.filename)
            member.size = entry.file_size
            yield member, zipped.open(entry)


def _open_recording(file: str, files: Mapping[str, Extent], name: str) -> Stored:
    def find(wanted: str) -> Extent:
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
        return stack_channels(
            [_open_recording(f"{stream}.sigmf-meta", files, "") for stream in ([name] if name else names)]
        )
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
        Extent(data.path, data.start + header + start * row_bytes, int(size))
        for header, start, size in zip(headers, starts, sizes, strict=True)
    ]
    samples = replace(
        read_interleaved(extents, Coding.of(about["core:datatype"]), channels),
        sample_rate_hz=about.get("core:sample_rate"),
    )
    samples = _apply_extensions(samples, about, captures, starts)
    return mark_tunings(samples, starts, [capture.get("core:frequency") for capture in captures])


def _apply_extensions(samples: Stored, about: Any, captures: list[Any], starts: list[int]) -> Stored:
    """With the `spatial` extension's phase offsets and place in the array, and a word on each jump in time."""
    listed = about.get("core:extensions") or []
    for extension in listed if isinstance(listed, list) else ():
        if extension["name"] not in _EXTENSIONS and not extension.get("optional", True):
            raise InputError("", f"needs the extension {extension['name']!r:.40}, which cannot be read")
    lost = [
        c["core:global_index"] - start for c, start in zip(captures, starts, strict=True) if "core:global_index" in c
    ]
    notices = warn_of_gaps(int(np.count_nonzero(np.diff(lost))), "samples")
    if any("spatial:calibration" in capture for capture in captures):
        notices += (Notice("doubtful_reading", "some captures are of a calibration signal: choose with --samples"),)
    turns = np.exp(-1j * np.radians([capture.get("spatial:phase_offset", 0) for capture in captures]))

    def part(index: tuple[slice, ...]) -> Any:
        rows = np.arange(*index[0].indices(samples.shape[0]))
        return samples.part(index) * turns[np.searchsorted(starts, rows, "right") - 1, None]

    if (turns != 1).any() and samples.is_real:
        raise InputError("", "is real, so its spatial:phase_offset cannot be taken out")
    turned = replace(samples, part=part) if (turns != 1).any() else samples
    return replace(turned, notices=notices, first_element=about.get("spatial:channel_index"))


def _sha512(extent: Extent) -> str:
    digest, block = hashlib.sha512(), 1 << 24
    for start in range(0, extent.size, block):
        digest.update(
            np.fromfile(extent.path, np.uint8, min(block, extent.size - start), offset=extent.start + start).data
        )
    return digest.hexdigest()
