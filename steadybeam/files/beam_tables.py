"""A table of beams as CSV, which has a row for each element of each beam at each frequency."""

from collections.abc import Sequence

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files import cells
from steadybeam.files.cells import Row
from steadybeam.numerics.checks import format_list

_COLUMNS = ("frequency_hz", "beam", "element", "re", "im")


def is_beam_table(header: Sequence[str]) -> bool:
    return {"beam", "frequency_hz"} <= {name.lower() for name in header}


def read_beam_table(header: Sequence[str], rows: list[Row], delimiter: str) -> Complex:
    """(L, M) by element, or (F, L, M) if it has frequencies, which keep the order of their first rows."""
    names = [name.lower() for name in header]
    if any(names.count(name) != 1 for name in _COLUMNS):
        raise InputError("", f"is a table of beams, and needs each of the columns {format_list(_COLUMNS)} once")
    hertz, *others = map(names.index, _COLUMNS)
    beams, elements, real, imaginary = cells.numbers(rows, others, delimiter)[0].real.T
    texts = ["".join(row.cells[hertz : hertz + 1]) for row in rows]
    frequencies = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    places = np.column_stack([[frequencies[text] for text in texts], beams, elements])
    shape, order = tuple(len(set(column)) for column in places.T), np.lexsort(places.T[::-1])
    if np.prod(shape, dtype=float) != len(rows) or np.any(places[order] != np.indices(shape).reshape(3, -1).T):
        raise InputError("", "is a table of beams, and needs one row for each beam, frequency and element")
    weights = (real + 1j * imaginary)[order].reshape(shape)
    return np.asarray(weights if any(frequencies) else weights[0])
