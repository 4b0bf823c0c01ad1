"""One array from a file of NumPy, MATLAB, SigMF, JSON or delimited text."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files.delimited import read_table
from steadybeam.wire import documents
from steadybeam.wire.arrays import read_array

_SIGMF = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")
_TEXT = (".csv", ".tsv", ".txt")
# For each flag, the names that pick an array from a file of several without being asked.
_USUAL_NAMES = {
    "covariance": ("covariance", "R"),
    "snapshots": ("snapshots", "X"),
    "steering": ("steering", "steering_vector", "a"),
    "weights": ("weights", "w"),
    "mismatch": ("mismatch", "mismatch_samples"),
    "measured": ("measured", "measured_vectors"),
}


def load(reference: str | os.PathLike[str], role: str = "snapshots", pairs: str | None = None) -> Complex:
    """The array in FILE, FILE:NAME, or FILE:NAME[i] for one slice.

    `role` is what it holds: snapshots, covariance, steering, weights, pilot, mismatch, measured, validation or
    positions. `pairs` says how a table of plain numbers holds re and im: interleaved, halves or none.
    """
    reference = os.fspath(reference)
    file, _, name = (
        (reference, "", "") if Path(reference).exists() or ":" not in reference else reference.rpartition(":")
    )
    path, (name, _, index) = Path(file), name.removesuffix("]").partition("[")
    try:
        with warnings.catch_warnings(action="ignore"):
            array = np.asarray(_read(path, name, role, pairs))
        if array.dtype.kind not in "iufc":
            raise InputError("", f"holds {array.dtype} and not numbers")
        if index and not (index.isdecimal() and array.ndim and int(index) < len(array)):
            raise InputError("", f"has shape {array.shape}, so there is no [{index}]")
        array = array[int(index)] if index else array
        if array.ndim > 2:
            raise InputError("", f"has shape {array.shape}: pick one matrix, as in {path.name}:{name}[0]")
        if role == "steering" and pairs != "none" and np.isrealobj(array) and 2 in array.shape and array.size > 2:
            cause = "which may be two real vectors or the re and im of one: save it as complex"
            raise InputError("", f"is real and of shape {array.shape}, {cause}")
        return array
    except InputError as error:
        raise InputError("", f"{path}: {error}") from None
    except OSError as error:
        raise InputError("", f"{path}: {error.strerror or error}") from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError("", f"{path}: cannot be read as {path.suffix}: {error}") from None


def _read(path: Path, name: str, role: str, pairs: str | None) -> Any:
    suffix = path.suffix.lower()
    path.stat()
    if suffix == ".npz":
        with np.load(path, allow_pickle=False) as archive:
            return archive[_pick(archive.files, name, role)]
    if suffix == ".mat":
        return _matlab(path, name, role)
    if suffix == ".json":
        return _json(path, name, role)
    if name:
        raise InputError("", f"holds one array, so it takes no name such as {name!r}")
    if suffix == ".npy":
        return np.load(path, allow_pickle=False)
    if suffix in _SIGMF:
        return _sigmf(path)
    if suffix in _TEXT:
        return read_table(path.read_bytes(), pairs, role)
    raise InputError("", f"is of no known type: use {', '.join(('.npy', '.npz', '.mat', '.json', *_TEXT, *_SIGMF))}")


def _pick(names: list[str], name: str, role: str) -> str:
    usual = [known for known in names if known in _USUAL_NAMES.get(role, (role,))]
    candidates = [name] * (name in names) if name else usual or names
    if len(candidates) != 1:
        raise InputError("", f"holds {', '.join(names) or 'no array'}: say which one, as FILE:NAME")
    return candidates[0]


def _matlab(path: Path, name: str, role: str) -> Any:
    import h5py
    from scipy.io import loadmat, whosmat

    if not h5py.is_hdf5(path):
        name = _pick([variable[0] for variable in whosmat(path)], name, role)
        return loadmat(path, variable_names=[name])[name]
    with h5py.File(path) as file:  # version 7.3 is HDF5, with the axes reversed
        variable = file[_pick([known for known in file if not known.startswith("#")], name, role)]
        if (
            not isinstance(variable, h5py.Dataset)
            or variable.attrs.get("MATLAB_empty")
            or variable.attrs.get("MATLAB_class") == b"char"
        ):
            raise InputError("", "that variable is not a numeric matrix")
        values = np.asarray(variable).T
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _json(path: Path, name: str, role: str) -> Any:
    """A bare array, or the field of a request, a result or a job."""
    document = documents.parse(documents.as_utf8(path.read_bytes()))
    if isinstance(document, dict) and not document.keys() & {"re", "real", "base64"}:
        document = document.get("result") or document
        document = document[_pick(list(document), name, role)]
    return read_array(document, 1 if role in ("weights", "steering", "pilot") else 2, pairs=role != "positions")


def _sigmf(path: Path) -> Any:
    """All samples as (K, M): the channels of one recording, or a collection's recordings side by side."""
    import sigmf

    opened = sigmf.fromfile(str(path))
    if isinstance(opened, sigmf.SigMFCollection):
        recordings = [opened.get_SigMFFile(stream_index=index) for index in range(len(opened))]
    else:
        recordings = [opened]
    streams = [recording.read_samples() for recording in recordings]
    if len(set(map(len, streams))) > 1:
        raise InputError("", "its recordings differ in length, so their samples cannot be lined up")
    samples = np.column_stack(streams)
    if samples.shape[1] == 1:
        raise InputError("", "has one channel; an array capture needs core:num_channels, or a collection")
    return samples
