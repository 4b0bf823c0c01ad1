"""A table of beams as CSV, which has a row for each element of each beam at each frequency."""

from collections.abc import Sequence

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files import cells
from steadybeam.files.cells import Row

_LEADING = ["beam", "frequency_hz", "port", "re", "im"]


def is_beam_table(header: Sequence[str]) -> bool:
    return [name.lower() for name in header[: len(_LEADING)]] == _LEADING


def read_beam_table(header: Sequence[str], rows: list[Row], delimiter: str) -> Complex:
    """(L, M) by element, or (F, L, M) if it has frequencies, which keep the order of their first rows."""
    if header[-1].lower() != "element":
        raise InputError("", "is a table of beams, whose last column must be element: ports may be in another order")
    beams, real, imaginary, elements = cells.numbers(rows, [0, 3, 4, len(header) - 1], delimiter)[0].real.T
    frequencies = {text: place for place, text in enumerate(dict.fromkeys(row.cells[1] for row in rows))}
    places = np.column_stack([[frequencies[row.cells[1]] for row in rows], beams, elements])
    shape, order = tuple(len(set(column)) for column in places.T), np.lexsort(places.T[::-1])
    if np.prod(shape, dtype=float) != len(rows) or np.any(places[order] != np.indices(shape).reshape(3, -1).T):
        raise InputError("", "is a table of beams, and needs one row for each beam, frequency and element")
    weights = (real + 1j * imaginary)[order].reshape(shape)
    return np.asarray(weights if any(frequencies) else weights[0])
