"""Data with gaps: masked rows, and NaN where an element is disabled."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from steadybeam.errors import InputError

# The fields that hold a capture per row, and all that hold an entry per element.
_CAPTURES = ("snapshots", "mismatch_samples", "measured_vectors", "validation")
_BY_ELEMENT = (*_CAPTURES, "covariance", "steering_vector", "weights")


def indices(given: object) -> list[object]:
    """As over HTTP, None is none and a lone index is a list of one."""
    if type(given) is tuple:
        return list(given)
    if isinstance(given, np.ndarray):
        given = given.tolist()
    return list(given) if isinstance(given, Iterable) else [] if given is None else [given]


def close_gaps(field: str, value: Any, disabled: Collection[object]) -> Any:
    """The value without its masked captures, and with zeros in the gaps of disabled elements. NaN elsewhere stays."""
    masked = type(value) is not np.ndarray and np.ma.is_masked(value)
    if not masked and not (disabled and field in _BY_ELEMENT and isinstance(value, np.ndarray | list)):
        return value
    try:
        array = np.ma.asarray(value, np.complex128)
    except (TypeError, ValueError):
        return value
    missing = np.ma.getmaskarray(array)
    gaps = missing | ~np.isfinite(array.data)
    excused = np.zeros(array.shape, bool)
    if array.ndim:
        off = [np.array([index in disabled for index in range(size)], bool) for size in array.shape]
        excused |= off[-1]
        if array.ndim == 2 and (field not in _CAPTURES or len(array) < array.shape[1]):
            excused |= (off[0] & gaps.all(axis=1))[:, None]
    data, missing = np.where(gaps & excused, 0, array.data), missing & ~excused
    if not missing.any():
        return data
    if field in _CAPTURES and data.ndim == 2:
        for axis in (0, 1) if len(data) < data.shape[1] else (0,):
            if (kept := ~missing.any(axis=1 - axis)).any():
                return data.compress(kept, axis)
    raise InputError(field, "has masked entries that are no whole captures: list a masked element in disabled_elements")
