"""Rows of captures, whichever way round they come."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.result import Notice


def check_rows(field: str, value: ArrayLike, elements: int, notices: list[Notice], where: str = "") -> Complex:
    """An array (n, M). One given as M × n is transposed, with a notice."""
    array = checks.complex_array(field, value)
    if array.ndim == 1:
        array = array[:, None] if elements == 1 else array[None]
    if array.ndim != 2 or elements not in array.shape:
        raise InputError(
            field, f"must have {elements} columns, one per element, but has shape {checks.shape_of(array)}"
        )
    if array.shape[1] == elements:
        return array
    message = f"{where}{field} came as {checks.shape_of(array)}, so each column was read as one capture (no conjugate)"
    notices.append(Notice("transposed", message))
    return np.ascontiguousarray(array.T)
