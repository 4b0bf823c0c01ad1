"""What is missing or broken in a cube: zeroed or repeated pulses and cells, and spikes."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Flags
from steadybeam.numerics.checks import format_list
from steadybeam.result import Notice

# A spike has this many times the power of its cell's other pulses, and of a usual sample: 15 dB.
_SPIKE = 30.0
# With spikes in more than this share of the cells, they are interference that the filters must learn.
_MOST_SPIKED = 0.25


class Holes(NamedTuple):
    """Which `pulses` and `cells` are sound, and a word on the rest."""

    pulses: Flags
    cells: Flags
    notices: tuple[Notice, ...]


def find_holes(cube: Complex) -> Holes:
    """Of a cube (cells, channels, pulses) on its live channels."""
    zeroed = ~cube.any(axis=0).all(axis=0)
    zeroed &= ~zeroed.all()
    blank = ~cube[:, :, ~zeroed].any(axis=(1, 2))
    stuck, doubled = _find_repeats(cube.transpose(2, 0, 1)) & ~zeroed, _find_repeats(cube) & ~blank
    pulses, cells = ~zeroed & ~stuck, ~blank & ~doubled
    spiked = np.zeros_like(cells)
    if cells.any():
        spiked[cells] = _find_spikes(cube[cells][:, :, pulses])
    causes = {
        "pulses {} are zero": zeroed,
        "pulses {} repeat an earlier one": stuck,
        "cells {} are zero": blank,
        "cells {} repeat an earlier one": doubled,
        "cells {} hold a spike in one pulse": spiked,
    }
    parts = [cause.format(format_list(np.flatnonzero(flags))) for cause, flags in causes.items() if flags.any()]
    message = f"{'; '.join(parts)}. They were left out, and no target is sought in such a cell"
    return Holes(pulses, cells & ~spiked, (Notice("data_left_out", message),) if parts else ())


def _find_repeats(slabs: Complex) -> Flags:
    """Those that equal an earlier one bit for bit, which noise rules out. If most do, there is no noise."""
    firsts: dict[int, int] = {}
    repeats = np.array([firsts.setdefault(hash(slab.tobytes()), place) != place for place, slab in enumerate(slabs)])
    return np.asarray(repeats & (2 * repeats.sum() <= len(slabs)) & (slabs[0].size >= 16))


def _find_spikes(cube: Complex) -> Flags:
    """The cells in which one pulse stands out, once the channels are whitened by all the other samples."""
    cells, channels, pulses = cube.shape
    if pulses < 3 or cells * pulses < 8 * channels:
        return np.zeros(cells, bool)
    rows = cube.transpose(0, 2, 1).reshape(-1, channels) / np.abs(cube).max()
    values, vectors = np.linalg.eigh(rows.T @ rows.conj())
    leverage = np.abs(rows @ vectors.conj()) ** 2 @ (1 / np.maximum(values, 1e-13 * values[-1]))
    powers = (leverage / np.maximum(1 - leverage, 1e-12)).reshape(cells, pulses)
    usual = np.maximum(
        np.maximum(np.median(powers, axis=1, keepdims=True), np.median(powers, axis=0)), np.median(powers)
    )
    spiked = (powers > _SPIKE * usual).any(axis=1)
    return np.asarray(spiked & (spiked.mean() <= _MOST_SPIKED))
