"""One array from a file of any known type."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files import containers, layouts, recordings, touchstone
from steadybeam.files.arrays import Stored, parse_index
from steadybeam.files.doubts import warn_of_misreading
from steadybeam.files.far_fields.formats import read_far_field
from steadybeam.files.far_fields.patterns import resample_pattern
from steadybeam.files.layouts import Form
from steadybeam.files.sheets import read_sheet
from steadybeam.files.tables import read_stored
from steadybeam.numerics.checks import format_list
from steadybeam.wire import documents
from steadybeam.wire.arrays import read_array

TEXT = (".csv", ".tsv", ".txt")
_HDF5 = (".h5", ".hdf5", ".hdf")
_ARRAYS = (".npy", ".npz", ".mat", ".json", *_HDF5, *TEXT, ".xlsx")
_RECORDINGS = (*recordings.SOUND_SUFFIXES, *recordings.SIGMF_SUFFIXES, *recordings.PACKED_SIGMF)
# What else a file in each role may be.
_FURTHER = {
    "snapshots": f", {', '.join((*_RECORDINGS, *layouts.SUFFIXES))}, or give --dtype or --layout for raw I/Q",
    "pilot": f", {', '.join((*_RECORDINGS, *layouts.SUFFIXES))}",
    "coupling": ", or a Touchstone file such as .s4p",
    "element_pattern": ", or a far field as .ffe, .ffs or .ffd",
}
_VECTORS = ("weights", "steering", "pilot", "channel_gains")
# For each role, the names that pick an array from a file of several without being asked.
_USUAL_NAMES = {
    "covariance": ("covariance", "R"),
    "snapshots": ("snapshots", "X"),
    "steering": ("steering", "steering_vector", "a"),
    "weights": ("weights", "w"),
    "mismatch": ("mismatch", "mismatch_samples"),
    "measured": ("measured", "measured_vectors"),
    "channel_gains": ("channel_gains", "gains", "gain"),
}


class Antenna(NamedTuple):
    """What picks one matrix or pattern from a solver's file."""

    frequency_hz: float | None = None
    polarisation: str | None = None
    boresight: str = "z"


_PLAIN, _UNSTATED = Form(), Antenna()


def load(
    reference: str | os.PathLike[str],
    role: str = "snapshots",
    pairs: str | None = None,
    *,
    dtype: str | None = None,
    channels: int | None = None,
    stacked: bool = False,
    header_bytes: int = 0,
    big_endian: bool = False,
    block: int | None = None,
    layout: str | None = None,
    adc_bits: int | None = None,
    swap_iq: bool = False,
    port_order: Sequence[int] | None = None,
    frequency_hz: float | None = None,
    polarisation: str | None = None,
    boresight: str = "z",
) -> Complex:
    """The array in FILE or FILE:NAME, either of which may end in an index such as [0], [:,:,0] or [100:2000].

    Args:
        role: what it holds: snapshots, covariance, steering, weights, pilot, mismatch, measured, validation,
            positions, channel_gains, coupling or subarrays. Positions with a unit of length come in metres.
        pairs: how a table of plain numbers, or a real capture, holds re and im: interleaved, halves or none.
        dtype, channels: of raw I/Q. The type is float32, int16, int8 or uint8, and a usual suffix implies it.
        stacked: it may have a first axis of bands, or be a radar's cube.
        header_bytes, big_endian, block, layout, adc_bits, swap_iq: of raw I/Q, as the command's flags.
        port_order: channel i of a capture is this element. The columns come in the elements' order.
        frequency_hz: at which a Touchstone file gives the coupling, or a solver's file the pattern.
        polarisation, boresight: of a solver's element_pattern, which comes as rows of azimuth, elevation and field.

    A reading that is in doubt, or has gaps, gives a `UserWarning`.
    """
    form = Form(pairs, dtype, channels, header_bytes, big_endian, block, layout, adc_bits, swap_iq)
    stored = open_array(os.fspath(reference), role, form, 2 + stacked, Antenna(frequency_hz, polarisation, boresight))
    for notice in stored.notices:
        warnings.warn(notice.message, stacklevel=2)
    with blame_file(split(os.fspath(reference))[0]):
        array = (stored if port_order is None else stored.in_order(port_order)).read(role == "pilot_known")
        if (
            role == "steering"
            and pairs != "none"
            and np.isrealobj(array)
            and not stacked
            and 2 in array.shape
            and array.size > 2
        ):
            cause = "which may be two real vectors or the re and im of one: save it as complex"
            raise InputError("", f"is real and of shape {array.shape}, {cause}")
    return array


def open_array(reference: str, role: str, form: Form = _PLAIN, rank: int = 2, antenna: Antenna = _UNSTATED) -> Stored:
    """As `load`, but a large file is not read yet. `rank` is the most axes that it may have."""
    path, name, index = split(reference)
    with blame_file(path):
        stored, pairs = _open_file(path, name, role, form, antenna), form.pairs
        stored = stored[parse_index(index)] if index else stored
        is_capture = role == "snapshots" and path.suffix.lower() not in (*recordings.SOUND_SUFFIXES, *TEXT, ".xlsx")
        if is_capture and len(stored.shape) > 1 and stored.shape[2:] in ((), (2,)) and stored.is_real:
            if stored.shape[rank:] and pairs in (None, "none"):
                cure = "give --csv-pairs interleaved if its last axis is I and Q, or pick one matrix, as in [:,:,0]"
                raise InputError("", f"is real and of shape {stored.shape}: {cure}")
            stored = stored.join_pairs(pairs)
        if len(stored.shape) > rank:
            pooling = ". Or name its axes, as in --axes channel,pulse,range, to use all of it" * (role == "snapshots")
            matrix = f"{path.name}:{name}{_slice_for(stored, path, role)}"
            raise InputError("", f"has shape {stored.shape}: pick one matrix, as in {matrix}{pooling}")
    return stored


def split(reference: str) -> tuple[Path, str, str]:
    """The file, the array's name and the index."""
    if os.path.exists(reference):  # noqa: PTH110  (it is False, where Path raises, for a name that is too long)
        return Path(reference), "", ""
    indexed = re.fullmatch(r"(.*)\[([^\[\]]*)\]", reference, re.DOTALL)
    rest, index = indexed.groups() if indexed else (reference, "")
    file, _, name = (rest, "", "") if ":" not in rest or Path(rest).exists() else rest.rpartition(":")
    return Path(file), name, index


@contextmanager
def blame_file(path: Path) -> Iterator[None]:
    """Any failure to read the file becomes an `InputError` that names it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        raise InputError("", f"{path}: {error}") from None
    except OSError as error:
        raise InputError("", f"{path}: {error.strerror or error}") from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError("", f"{path}: cannot be read as {path.suffix}: {error}") from None


def _slice_for(stored: Stored, path: Path, role: str) -> str:
    """MATLAB stacks matrices along the last axis and NumPy along the first, unless only the other leaves a square."""
    if (
        role == "snapshots"
        and len(set(stored.shape)) == len(stored.shape) == 3
        and stored.shape[0] == min(stored.shape)
    ):
        return "[:,0,:]" if stored.shape[1] < stored.shape[2] else "[:,:,0]"  # its shortest axis is likely the channels
    last, extra = path.suffix.lower() == ".mat", ",".join("0" * (len(stored.shape) - 2))
    if role == "covariance" and (stored.shape[0] == stored.shape[1]) != (stored.shape[-2] == stored.shape[-1]):
        last = stored.shape[0] == stored.shape[1]
    return f"[:,:,{extra}]" if last else f"[{extra}]"


def _open_file(path: Path, name: str, role: str, form: Form, antenna: Antenna) -> Stored:
    suffix = next((end for end in recordings.PACKED_SIGMF if path.name.lower().endswith(end)), path.suffix.lower())
    path.stat()
    if role == "snapshots" and suffix in (*_ARRAYS, *_RECORDINGS):
        for given in form.raw_flags():
            raise InputError(
                "", f"states its own type, so {layouts.flag_of(given)} does not apply: that is for raw I/Q"
            )
    stored = _open_antenna_file(path, suffix, role, antenna) or _open_by_name(path, suffix, name, role, form.pairs)
    if stored:
        return stored
    if name:
        raise InputError("", f"holds one array, so it takes no name such as {name!r}")
    if suffix == ".npy":
        return containers.read_npy(path)
    if suffix in recordings.SOUND_SUFFIXES:
        return recordings.read_sound(path).join_pairs(form.pairs)
    if suffix in TEXT:
        return read_stored(path.read_bytes(), form.pairs, role)
    return _open_raw(path, suffix, role, form)


def _open_antenna_file(path: Path, suffix: str, role: str, antenna: Antenna) -> Stored | None:
    """None unless a field solver or a network analyser wrote it."""
    if role == "element_pattern" and suffix in (*TEXT, ".ffe", ".ffs", ".ffd"):
        if table := read_far_field(path.read_text(errors="replace").lstrip("\ufeff"), suffix, antenna.frequency_hz):
            return Stored.of(resample_pattern(table, antenna.polarisation, antenna.boresight))
        if antenna[1:] != _UNSTATED[1:]:
            raise InputError("", "is no far field by theta and phi, so --polarisation and --boresight do not apply")
    if role == "coupling" and touchstone.SUFFIX.fullmatch(suffix):
        return Stored.of(touchstone.read_coupling(path, antenna.frequency_hz))
    return None


def _open_by_name(path: Path, suffix: str, name: str, role: str, pairs: str | None) -> Stored | None:
    """None unless it is of a type that may hold several arrays."""
    if suffix in recordings.PACKED_SIGMF:
        return recordings.read_packed_sigmf(path, name)
    if suffix in recordings.SIGMF_SUFFIXES:
        return recordings.read_sigmf(path, name)
    if suffix == ".xlsx":
        return read_stored(read_sheet(path, name), pairs, role)
    if suffix == ".json":
        return _json(path, name, role)
    if suffix == ".npz":
        return _pick(containers.list_npz(path), name, role)
    if suffix in _HDF5:
        return _pick(containers.list_hdf5(path), name.lstrip("/"), role)
    if suffix == ".mat" or containers.is_octave_text(path):
        return _pick(containers.list_matlab(path), name, role)
    return None


def _open_raw(path: Path, suffix: str, role: str, form: Form) -> Stored:
    is_framed = role == "snapshots" and layouts.detect_layout(path, form.header_bytes)
    if not (is_framed or form.raw_flags() or suffix in layouts.SUFFIXES):
        raise InputError("", f"is of no known type: use {', '.join(_ARRAYS)}{_FURTHER.get(role, '')}")
    if role != "snapshots":
        return layouts.read_raw(path, Form(dtype=form.dtype, channels=1 if role in _VECTORS else form.channels))
    stored = layouts.read_raw(path, form)
    return stored if is_framed else replace(stored, notices=(*stored.notices, *warn_of_misreading(path, form, stored)))


def _pick(contents: containers.Contents, name: str, role: str) -> Stored:
    """A name may be that of an array, or of a struct or group that holds it."""
    inside = [known for known in contents if not name or known.startswith((f"{name}.", f"{name}/"))]
    usual = _USUAL_NAMES.get(role, (role,))
    for candidates in (
        [name] * (name in contents),
        [known for known in inside if known in usual],
        [known for known in inside if re.split("[./]", known)[-1] in usual],
        inside,
    ):
        if len(candidates) == 1:
            return contents[candidates[0]]()
    for real, imaginary in (("i", "q"), ("re", "im"), ("real", "imag")):
        parts = {re.split("[./]", known)[-1].lower(): known for known in inside}
        if real in parts and imaginary in parts and len(parts) == len(inside):
            return _join_parts(contents[parts[real]](), contents[parts[imaginary]]())
    absent = f"has no numeric array {name!r:.60}. It " if name and not inside else ""
    raise InputError("", f"{absent}holds {format_list(contents) or 'no numeric array'}: say which one, as FILE:NAME")


def _join_parts(real: Stored, imaginary: Stored) -> Stored:
    if real.shape != imaginary.shape:
        raise InputError("", f"has an I of shape {real.shape}, but a Q of shape {imaginary.shape}")
    return Stored(real.shape, lambda index: real.part(index) + 1j * imaginary.part(index))


def _json(path: Path, name: str, role: str) -> Stored:
    """A bare array, or the field of a request, a result or a job."""

    def read(value: Any) -> Stored:
        return Stored.of(read_array(value, 1 if role in _VECTORS else 2, pairs=role != "positions"))

    document = documents.parse(documents.as_utf8(path.read_bytes()))
    if isinstance(document, dict) and not document.keys() & {"re", "real", "base64"}:
        return _pick(
            {key: partial(read, value) for key, value in (document.get("result") or document).items()}, name, role
        )
    return read(document)
