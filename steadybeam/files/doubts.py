"""Whether a raw file was read in its true layout.

A wrong reading scrambles what the samples have in common, so it is harder to predict from the samples before it and
the channels beside it. Other layouts are tried on the file's first rows, and one that is far more predictable is named.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files import layouts
from steadybeam.files.arrays import Stored
from steadybeam.files.layouts import Form
from steadybeam.result import Notice

_ROWS, _MOST_CHANNELS = 2048, 64
# Another layout is named if it leaves this many dB less that cannot be predicted.
_BETTER_DB = 1.5
# No receiver's samples span this ratio, and none fills its whole range as evenly as random bytes do.
_ABSURD, _RANDOM_POWER = 1e12, 0.6
# A header is a word that returns this often at one period, and hardly anywhere else.
_REPEATS = 4


def warn_of_misreading(path: Path, form: Form, stored: Stored) -> Iterator[Notice]:
    if not stored.shape[0] or stored.shape[1] > _MOST_CHANNELS:
        return
    rows, causes = _head(stored), []
    sizes = np.abs(rows[rows != 0])
    if not np.isfinite(sizes).all() or (
        len(sizes) and sizes.max() > _ABSURD * np.quantile(sizes, 0.25) * (sizes.max() > _ABSURD**-2)
    ):
        causes.append("some values are absurd")
    elif (
        form.dtype != "float32"
        and len(sizes)
        and sizes.max() < 1.5
        and _unpredictable_db(rows) > 10 * math.log10(_RANDOM_POWER)
    ):
        causes.append("it is noise that fills the whole range, with nothing in it")
    if bits := _find_unsigned_bits(rows):
        causes.append(f"no value is negative, and they lie at both ends of {bits} bits, so give --adc-bits {bits}")
    if period := _header_period(path, form.header_bytes, stored.shape[1]):
        causes.append(f"the same bytes return every {period:,}, as the headers of frames do")
    if len(rows) >= 16 * stored.shape[1]:
        tried = dict(_others(path, form, stored.shape))
        if tried and tried[best := min(tried, key=tried.__getitem__)] < _unpredictable_db(rows) - _BETTER_DB:
            causes.append(f"it fits far better with {best}")
    if causes:
        message = f"{path.name} may be misread, and then nothing that follows is true: {'; '.join(causes)}"
        yield Notice("doubtful_reading", f"{message}. Check its type, byte order, header and layout")


def _find_unsigned_bits(rows: Complex) -> int | None:
    """The bits of a converter whose negative codes were read as large positive ones."""
    parts = np.concatenate([rows.real, rows.imag]).ravel()
    for bits in (10, 12, 14):
        top = 2.0 ** (bits - 15)
        if 0 <= parts.min() <= parts.max() < top and min(np.mean(parts < top / 8), np.mean(parts > top * 7 / 8)) > 0.1:
            return bits
    return None


def _head(stored: Stored) -> Complex:
    with np.errstate(all="ignore"):
        return stored[(slice(_ROWS),)].read()


def _unpredictable_db(rows: Complex) -> float:
    """The geometric mean of what is left of each channel, given the row before and the other channels."""
    with np.errstate(all="ignore"):
        if not np.abs(rows).max() < 1e30:
            return math.inf
    pairs, channels = np.hstack([rows[:-1], rows[1:]]), rows.shape[1]
    matrix = pairs.T @ pairs.conj() / max(len(pairs), 1)
    # Noise 70 dB below the mean, or a channel of zeros, counts as no better than that.
    root = np.linalg.cholesky(matrix + (1e-7 * matrix.trace().real / len(matrix) + 1e-300) * np.eye(len(matrix)))
    return float(20 * np.log10(root.diagonal().real[channels:]).mean())


def _others(path: Path, form: Form, shape: tuple[int, ...]) -> Iterator[tuple[str, float]]:
    plain = form._replace(pairs=None, block=None, layout=None, big_endian=False)
    plain = plain._replace(dtype=form.dtype or layouts.SUFFIXES.get(path.suffix.lower(), "int16"), channels=shape[1])
    blocks = [size for size in (shape[0], *(base << n for base in (16, 25) for n in range(11))) if shape[0] % size == 0]
    others = {"none of the flags for a layout": plain, "--big-endian": form._replace(big_endian=True)}
    others |= {"no --big-endian": form._replace(big_endian=False), "--csv-pairs halves": plain._replace(pairs="halves")}
    for size in blocks:
        others[f"--block {size}"] = plain._replace(block=size)
        if size <= _ROWS:
            others[f"--layout dca1000-2lane --block {size}"] = plain._replace(block=size, layout="dca1000-2lane")
    for flags, other in others.items():
        with suppress(InputError, np.linalg.LinAlgError):
            rows = _head(layouts.read_raw(path, other))
            # Swapped bytes can make floats tiny, which is no sign of being right.
            with np.errstate(all="ignore"):
                is_sound = np.median(np.abs(rows)) > np.abs(rows).max() / _ABSURD
            if other != form and is_sound:
                yield flags, _unpredictable_db(rows)


def _header_period(path: Path, start: int, channels: int) -> int | None:
    words = np.fromfile(path, "<u4", 1 << 18, offset=start)
    for place, word in enumerate(words[:8].tolist()):
        found = np.flatnonzero(words[place:] == word)
        steps = np.diff(found[np.diff(found, prepend=-9) > 8])  # a header may hold its word more than once
        if len(steps) >= _REPEATS and (period := int(steps[0])) > 8 * channels and np.mean(steps == period) > 0.9:
            covers = (len(steps) + 2) * period > len(words)
            # A periodic signal repeats everywhere.
            if covers and np.mean(words[period:] == words[:-period]) < 0.5:
                return 4 * period
    return None
