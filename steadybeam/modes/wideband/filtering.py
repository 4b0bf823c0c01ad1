"""A design applied to a capture."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.result import Result, SubbandResult

_BLOCK = 1 << 16


def apply(design: SubbandResult | Result | ArrayLike, snapshots: ArrayLike) -> Complex | Real:
    """The output y for a capture.

    A time record (K, M) goes through a design's taps, or through taps (T, M) themselves, and gives K samples that are
    `delay_samples` late. A stack (F, K, M) in the order of the designed one gives (F, K), and a narrowband
    design wᴴx.
    """
    data = np.asanyarray(snapshots)
    if isinstance(design, SubbandResult) and (design.taps is None or data.ndim == 3):
        bands, elements = design.weights.shape
        if data.ndim != 3 or (len(data), data.shape[2]) != (bands, elements):
            raise InputError("snapshots", f"must be {bands} × K × {elements}, but has shape {checks.shape_of(data)}")
        weights = design.weights if design.order is None else design.weights[np.argsort(design.order)]
        return np.asarray((checks.complex_array("snapshots", data) @ weights.conj()[..., None])[..., 0])
    if isinstance(design, Result):
        taps: Complex | Real = design.weights.conj()[None]
    else:
        taps = check_taps(design.taps if isinstance(design, SubbandResult) else design)  # type: ignore[arg-type]
    if data.ndim != 2 or not len(data):
        raise InputError("snapshots", f"must be K × {taps.shape[1]}, but has shape {checks.shape_of(data)}")
    rows = max(_BLOCK, 4 * len(taps))
    return np.concatenate(
        list(filter_blocks(taps, (data[start : start + rows] for start in range(0, len(data), rows))))
    )


def check_taps(value: ArrayLike) -> Complex | Real:
    taps = checks.complex_array("taps", value)
    if taps.ndim != 2:
        raise InputError("taps", f"must be T × M, but has shape {checks.shape_of(taps)}")
    return taps if taps.imag.any() else taps.real


def filter_blocks(taps: Complex | Real, blocks: Iterable[Complex | Real]) -> Iterator[Complex | Real]:
    """As many samples as each block has rows. A channel whose taps are all zero may hold anything."""
    from scipy.signal import oaconvolve

    used, tail = np.flatnonzero(taps.any(axis=0)), np.zeros(len(taps) - 1)
    for block in blocks:
        if block.shape[1] != taps.shape[1]:
            raise InputError("snapshots", f"has {block.shape[1]} channels, but the design has {taps.shape[1]}")
        rows = checks.complex_array("snapshots", block[:, used])
        output = oaconvolve(rows if np.iscomplexobj(block) else rows.real, taps[:, used], axes=0).sum(axis=1)
        output = output + np.pad(tail, (0, len(block)))
        tail = output[len(block) :]
        yield output[: len(block)]
