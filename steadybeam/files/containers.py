"""Files that hold several arrays, by name. A struct's field is `struct.field`, and a group's `group/name`."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored

Contents = dict[str, Callable[[], Stored]]
_MATLAB_NUMBERS = re.compile(rb"double|single|u?int\d+")
_OCTAVE_NUMBERS = re.compile(r"(float )?(complex )?(matrix|scalar)|u?int\d+ (matrix|scalar)")


def npy(path: Path) -> Stored:
    """Each read maps the file anew, so that what has been read does not stay in memory."""
    shape = np.load(path, mmap_mode="r", allow_pickle=False).shape
    return Stored(shape, lambda index: np.array(np.load(path, mmap_mode="r")[index]))


def npz(path: Path) -> Contents:
    def read(name: str) -> Stored:
        with np.load(path, allow_pickle=False) as archive:
            return Stored.of(archive[name])

    with np.load(path, allow_pickle=False) as archive:
        return {name: partial(read, name) for name in archive.files}


def matlab(path: Path) -> Contents:
    """Its numeric variables. Text, tables and objects are passed over."""
    import h5py
    from scipy.io import loadmat

    if h5py.is_hdf5(path):
        return hdf5(path, True)
    if is_octave_text(path):
        found = dict(_octave(path.read_text(errors="replace")))
    else:
        variables = loadmat(path, struct_as_record=False)
        found = {
            name: leaf for top, value in variables.items() if top[:2] != "__" for name, leaf in _leaves(top, value)
        }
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


def hdf5(path: Path, from_matlab: bool = False) -> Contents:
    """Links to other files are not followed."""
    import h5py

    def part(name: str, index: tuple[slice, ...]) -> Any:
        with h5py.File(path) as file:
            values = np.asarray(file[name][index])
        fields = {field.lower(): field for field in values.dtype.names or ()}
        for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")):
            if fields.keys() == {real, imaginary}:
                return values[fields[real]] + 1j * values[fields[imaginary]]
        return values

    found: Contents = {}

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or item.dtype.kind not in "iufcV":
            return
        stored = Stored(item.shape, partial(part, name))
        if not from_matlab:
            found[name] = lambda: stored
        elif name[0] != "#" and _is_dense_matlab_array(item):
            found[name.replace("/", ".")] = stored.transposed  # MATLAB stores the axes reversed

    with h5py.File(path) as file:
        file.visititems(visit)
    return found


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
