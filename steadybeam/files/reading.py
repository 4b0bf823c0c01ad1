"""One array from a file of any known type."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files import containers, recordings
from steadybeam.files.arrays import Stored, parse_index
from steadybeam.files.tables import read_stored
from steadybeam.numerics.checks import listed
from steadybeam.wire import documents
from steadybeam.wire.arrays import read_array

TEXT = (".csv", ".tsv", ".txt")
_HDF5 = (".h5", ".hdf5", ".hdf")
_KNOWN = (".npy", ".npz", ".mat", ".json", ".wav", *_HDF5, *TEXT, *recordings.SIGMF_SUFFIXES, *recordings.RAW_SUFFIXES)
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


def load(
    reference: str | os.PathLike[str],
    role: str = "snapshots",
    pairs: str | None = None,
    *,
    dtype: str | None = None,
    channels: int | None = None,
    stacked: bool = False,
) -> Complex:
    """The array in FILE or FILE:NAME, either of which may end in an index such as [0], [:,:,0] or [100:2000].

    Args:
        role: what it holds: snapshots, covariance, steering, weights, pilot, mismatch, measured, validation,
            positions, channel_gains, coupling or subarrays. Positions with a unit of length come in metres.
        pairs: how a table of plain numbers, or a real capture, holds re and im: interleaved, halves or none.
        dtype, channels: of raw I/Q. The type is float32, int16, int8 or uint8, and a usual suffix implies it.
        stacked: it may have a first axis of bands.
    """
    stored = opened(os.fspath(reference), role, pairs, dtype, channels, 2 + stacked)
    with naming(split(os.fspath(reference))[0]):
        array = stored.read()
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


def opened(
    reference: str, role: str, pairs: str | None, dtype: str | None = None, channels: int | None = None, rank: int = 2
) -> Stored:
    """As `load`, but a large file is not read yet. `rank` is the most axes that it may have."""
    path, name, index = split(reference)
    with naming(path):
        stored = _open(path, name, role, pairs, dtype, channels)
        stored = stored[parse_index(index)] if index else stored
        is_capture = role == "snapshots" and path.suffix.lower() not in (".wav", *TEXT)
        if is_capture and len(stored.shape) > 1 and stored.shape[2:] in ((), (2,)) and stored.is_real:
            if stored.shape[rank:] and pairs in (None, "none"):
                cure = "give --csv-pairs interleaved if its last axis is I and Q, or pick one matrix, as in [:,:,0]"
                raise InputError("", f"is real and of shape {stored.shape}: {cure}")
            stored = stored.paired(pairs)
        if len(stored.shape) > rank:
            raise InputError(
                "",
                f"has shape {stored.shape}: pick one matrix, as in {path.name}:{name}{_slice_for(stored, path, role)}",
            )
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
def naming(path: Path) -> Iterator[None]:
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
    last, extra = path.suffix.lower() == ".mat", ",".join("0" * (len(stored.shape) - 2))
    if role == "covariance" and (stored.shape[0] == stored.shape[1]) != (stored.shape[-2] == stored.shape[-1]):
        last = stored.shape[0] == stored.shape[1]
    return f"[:,:,{extra}]" if last else f"[{extra}]"


def _open(path: Path, name: str, role: str, pairs: str | None, dtype: str | None, channels: int | None) -> Stored:
    suffix = path.suffix.lower()
    path.stat()
    if dtype and role == "snapshots" and suffix in _KNOWN and suffix not in recordings.RAW_SUFFIXES:
        raise InputError("", "states its own type, so --dtype does not apply: that is for raw I/Q")
    if suffix in recordings.SIGMF_SUFFIXES:
        return recordings.sigmf(path, name)
    if suffix == ".json":
        return _json(path, name, role)
    if suffix == ".npz":
        return _pick(containers.npz(path), name, role)
    if suffix in _HDF5:
        return _pick(containers.hdf5(path), name.lstrip("/"), role)
    if suffix == ".mat" or containers.is_octave_text(path):
        return _pick(containers.matlab(path), name, role)
    if name:
        raise InputError("", f"holds one array, so it takes no name such as {name!r}")
    if suffix == ".npy":
        return containers.npy(path)
    if suffix == ".wav":
        return recordings.wav(path).paired(pairs)
    if suffix in TEXT:
        return read_stored(path.read_bytes(), pairs, role)
    if dtype or suffix in recordings.RAW_SUFFIXES:
        return recordings.raw(path, dtype, 1 if role in _VECTORS else channels)
    raise InputError("", f"is of no known type: use {', '.join(_KNOWN)}, or give --dtype for raw I/Q")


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
    absent = f"has no numeric array {name!r:.60}. It " if name and not inside else ""
    raise InputError("", f"{absent}holds {listed(contents) or 'no numeric array'}: say which one, as FILE:NAME")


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
