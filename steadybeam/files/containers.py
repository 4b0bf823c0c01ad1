"""Files that hold several arrays, by name. A struct's field is `struct.field`, and a group's `group/name`."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored
from steadybeam.files.isolation import run_isolated

Contents = dict[str, Callable[[], Stored]]
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The values that any file may declare, and how many more for each of its bytes.
_FREELY_DECLARED, _MOST_PACKED = 1 << 23, 32
# Links may form loops, so the search for arrays ends at this depth and at this number.
_DEEPEST, _MOST_ARRAYS = 12, 10_000
_MATLAB_NUMBERS = re.compile(rb"double|single|u?int\d+")
_OCTAVE_NUMBERS = re.compile(r"(float )?(complex )?(matrix|scalar)|u?int\d+ (matrix|scalar)")


def read_npy(path: Path) -> Stored:
    """Each read maps the file anew, so that what has been read does not stay in memory."""
    shape = np.load(path, mmap_mode="r", allow_pickle=False).shape
    return Stored(shape, lambda index: np.array(np.load(path, mmap_mode="r")[index]))


def check_declared(values: int, size: int) -> None:
    """Against a file of `size` bytes. No measured data packs as tightly as these bounds allow."""
    if values > _FREELY_DECLARED + _MOST_PACKED * size:
        raise InputError("", f"declares {values:,} values, which its {size:,} bytes cannot hold")


def list_npz(path: Path) -> Contents:
    def read(name: str) -> Stored:
        with np.load(path, allow_pickle=False) as archive:
            check_declared(archive.zip.getinfo(f"{name}.npy").file_size // 8, path.stat().st_size)
            return Stored.of(archive[name])

    with np.load(path, allow_pickle=False) as archive:
        return {name: partial(read, name) for name in archive.files}


def list_matlab(path: Path) -> Contents:
    """Its numeric variables. Text, tables and objects are passed over."""
    from scipy.io import loadmat, whosmat

    def read() -> dict[str, Any]:
        check_declared(sum(math.prod(shape) for _, shape, kind in whosmat(path) if kind != "sparse"), size)
        variables = loadmat(path, struct_as_record=False).items()
        return {name: leaf for top, value in variables if top[:2] != "__" for name, leaf in _leaves(top, value)}

    with path.open("rb") as file:
        head, size = file.read(520), path.stat().st_size
    if _HDF5_SIGNATURE in (head[:8], head[512:]):
        return list_hdf5(path, True)
    found = dict(_octave(path.read_text(errors="replace"))) if is_octave_text(path) else run_isolated(read, size)
    return {name: partial(Stored.of, value) for name, value in found.items()}


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if type(value) is np.ndarray and value.dtype.kind in "iufc" and value.size:
        yield name, value
    elif type(value) is np.ndarray and value.dtype == object:  # a struct array or a cell array
        for index, item in enumerate(value.ravel("F")):
            yield from _leaves(name if value.size == 1 else f"{name}.{index}", item)
    else:
        for field in getattr(value, "_fieldnames", ()):
            yield from _leaves(f"{name}.{field}", getattr(value, field))


def list_hdf5(path: Path, from_matlab: bool = False) -> Contents:
    """Links within the file are followed, and so are MATLAB's cells. Links to other files are not."""
    import h5py

    def list_arrays() -> list[tuple[str, str, tuple[int, ...]]]:
        with h5py.File(path) as file:
            return list(itertools.islice(_walk_hdf5("", file, 0, from_matlab), _MOST_ARRAYS))

    def open_dataset(place: str, shape: tuple[int, ...]) -> Stored:
        check_declared(math.prod(shape), size)
        stored = Stored(shape, lambda index: run_isolated(partial(_read_dataset, path, place, index), size))
        return stored.transpose() if from_matlab else stored  # MATLAB stores the axes reversed

    size = path.stat().st_size
    found = run_isolated(list_arrays, size)
    return {name: partial(open_dataset, place, shape) for name, place, shape in found if name[:1] != "#"}


def _read_dataset(path: Path, name: str, index: tuple[slice, ...]) -> Any:
    import h5py

    with h5py.File(path) as file:
        values = np.asarray(file[name][index])
    fields = {field.lower(): field for field in values.dtype.names or ()}
    for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")):
        if fields.keys() == {real, imaginary}:
            return values[fields[real]] + 1j * values[fields[imaginary]]
    return values


def _walk_hdf5(name: str, item: Any, depth: int, from_matlab: bool) -> Iterator[tuple[str, str, tuple[int, ...]]]:
    """Each one's name for users, its place in the file, and its shape."""
    import h5py

    if isinstance(item, h5py.Group) and depth < _DEEPEST:
        for key in item:
            if not isinstance(item.get(key, getlink=True), h5py.ExternalLink) and key != "#refs#":
                yield from _walk_hdf5(
                    f"{name}{'.' if from_matlab else '/'}{key}", item.get(key), depth + 1, from_matlab
                )
    elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
        return
    elif from_matlab and h5py.check_ref_dtype(item.dtype) and depth < _DEEPEST and item.size < _MOST_ARRAYS:
        for index, cell in enumerate(item[()].ravel()):
            yield from _walk_hdf5(
                name if item.size == 1 else f"{name}.{index}", item.file[cell], depth + 1, from_matlab
            )
    elif item.dtype.kind in "iufcV" and item.shape is not None and (not from_matlab or _is_dense_matlab_array(item)):
        yield name[1:], item.name, item.shape


def _is_dense_matlab_array(item: Any) -> bool:
    numeric = _MATLAB_NUMBERS.fullmatch(item.attrs.get("MATLAB_class", b"double"))
    return bool(numeric) and not item.attrs.get("MATLAB_empty") and "MATLAB_sparse" not in item.parent.attrs


def is_octave_text(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.match(rb"(# Created by Octave.*\n\s*)?# name: .*\n# type: ", file.read(2000)))


def _octave(text: str) -> Iterator[tuple[str, Any]]:
    """The text that Octave's `save` writes by default. A struct or cell array is followed by its members."""
    parents: list[list[Any]] = []
    for block in text.split("# name: ")[1:]:
        name, *lines = block.splitlines()
        fields = dict(re.findall(r"^# (\w+): (.*)", block, re.MULTILINE))
        parents = [parent for place, parent in enumerate(parents) if any(left for _, left in parents[place:])]
        path = ".".join([*(parent[0] for parent in parents), name.strip()])
        if parents:
            parents[-1][1] -= 1
        kind, body = (
            fields.get("type", "").removeprefix("global "),
            [line for line in lines if line.strip() and line[0] != "#"],
        )
        if "struct" in kind or kind == "cell":
            parents.append([name.strip(), int(fields.get("length") or int(fields["rows"]) * int(fields["columns"]))])
        elif _OCTAVE_NUMBERS.fullmatch(kind) and "<cell-element>" not in path:
            shape = list(map(int, body.pop(0).split())) if "ndims" in fields else None
            values = np.array(re.sub(r"[(),]", " ", " ".join(body)).replace("NA", "nan").split(), float)
            values = values.view(complex) if "complex" in kind else values
            if shape is None and values.size != int(fields.get("rows", 1)) * int(fields.get("columns", 1)):
                raise InputError("", f"its variable {path!r:.60} is cut short")
            if values.size:
                yield (
                    path,
                    values.reshape(shape, order="F") if shape else values.reshape(int(fields.get("rows", 1)), -1),
                )
