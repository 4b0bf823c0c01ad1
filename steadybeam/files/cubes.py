"""A radar's cube from a file, as range cells × channels × pulses."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored
from steadybeam.files.layouts import Form
from steadybeam.files.reading import blame_file, open_array, split

AXES = ("range", "channel", "pulse")


def read_cube(references: Sequence[str], form: Form, axes: str | None, shape: Sequence[int] | None = None) -> Stored:
    """`axes` names the file's own, in their order. A raw file has none, and needs their `shape`.

    A raw file with `block` samples to a chirp, or the named layout of one, needs neither.
    """
    if len(references) > 1:
        raise InputError("", "a cube comes in one file")
    names = [name.strip().lower().removesuffix("s") for name in (axes or ",".join(AXES)).split(",")]
    with blame_file(path := split(references[0])[0]):
        if sorted(names) != sorted(AXES):
            raise InputError("", f"--axes must name each of {', '.join(AXES)} once")
    is_flat = shape is not None and not form.layout and not form.channels
    stored = open_array(references[0], "snapshots", form._replace(channels=1) if is_flat else form, rank=3)
    with blame_file(path):
        if shape is not None:
            if len(stored.shape) == 3 or math.prod(shape) != math.prod(stored.shape):
                raise InputError("", f"has shape {stored.shape}, which --cube-shape does not fit")
            stored = replace(Stored.of(stored.read().reshape(shape)), frequency_hz=stored.frequency_hz)
        elif len(stored.shape) == 2 and form.block and axes is None:
            chirps = stored.read().reshape(-1, form.block, stored.shape[1])
            return replace(Stored.of(chirps.transpose(1, 2, 0)), notices=stored.notices)
        if len(stored.shape) != 3:
            raise InputError("", f"has shape {stored.shape}, and a cube has three axes: give their --cube-shape")
    return stored.with_axes([names.index(name) for name in AXES])


def compress_range(cube: Complex) -> Complex:
    """An FMCW radar's samples as range cells, by a Hann-windowed FFT. Real samples give half as many."""
    windowed = cube * np.hanning(len(cube))[:, None, None]
    return np.asarray(np.fft.fft(windowed, axis=0) if np.iscomplexobj(cube) else np.fft.rfft(windowed, axis=0))
