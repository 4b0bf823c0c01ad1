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
from steadybeam.result import Notice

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
    sizes, is_chirps = dict(zip(names, shape or (), strict=False)), (form.layout or "").startswith("dca1000")
    if shape is not None and not form.layout and not form.channels:
        form = form._replace(channels=1)
    stored = open_array(
        references[0], "snapshots", form._replace(block=form.block or sizes.get("range")) if is_chirps else form, rank=3
    )
    with blame_file(path):
        if shape is not None:
            if len(stored.shape) == 3 or math.prod(shape) != math.prod(stored.shape):
                raise InputError("", f"has shape {stored.shape}, which --cube-shape does not fit")
            values = stored.read()
            if is_chirps:  # the layout fixes the order, and the axes only name the sizes
                values, names = _order_as_in_file(values, sizes["range"]), ["pulse", "channel", "range"]
            elif form.block and names[-1] != "channel":
                values = _order_as_in_file(values, form.block)
            cube = Stored.of(values.reshape([sizes[name] for name in names]))
            stored = replace(cube, frequency_hz=stored.frequency_hz, notices=stored.notices)
        elif len(stored.shape) == 2 and form.block and (axes is None or is_chirps):
            return replace(Stored.of(_order_as_in_file(stored.read(), form.block).T), notices=stored.notices)
        if len(stored.shape) != 3:
            raise InputError("", f"has shape {stored.shape}, and a cube has three axes: give their --cube-shape")
    return stored.with_axes([names.index(name) for name in AXES])


def _order_as_in_file(rows: Complex, block: int) -> Complex:
    """(blocks, channels, block), from rows in the order of time."""
    return rows.reshape(-1, block, rows.shape[1]).transpose(0, 2, 1)


def compress_range(cube: Complex, chirp: str = "up") -> tuple[Complex, tuple[Notice, ...]]:
    """An FMCW radar's samples as range cells, by a Hann-windowed FFT. Real samples give half as many.

    The mixer gives transmit × conj(receive), so an echo's phase over channels and pulses is the conjugate of the
    wave's. Its beat frequency has the sign of the `chirp`, which is `up` or `down`.
    """
    windowed = cube * np.hanning(len(cube))[:, None, None]
    if np.isrealobj(cube):
        cells = np.fft.rfft(windowed, axis=0)
        return np.asarray(cells.conj() if chirp == "up" else cells), ()
    cells = np.fft.fft(windowed, axis=0).conj() if chirp == "up" else np.fft.fft(windowed.conj(), axis=0)
    powers, half = np.sum(np.abs(cells) ** 2, axis=(1, 2)), len(cells) // 2
    if not powers[half + 1 : -1].sum() > 4 * powers[2:half].sum():
        return cells, ()
    message = (
        "the echoes lie in the far half of the range, as they do if the chirp runs the other way or Q comes before I. "
        "If they are near, give --chirp or --swap-iq"
    )
    return cells, (Notice("doubtful_reading", message),)
