"""A table of beams as CSV, which has a row for each port of each beam at each frequency."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files import cells
from steadybeam.files.cells import Row

_COLUMNS = ["beam", "frequency_hz", "port", "re", "im"]


def is_beam_table(header: Sequence[str]) -> bool:
    return [name.lower() for name in header[: len(_COLUMNS)]] == _COLUMNS


def read_beam_table(rows: list[Row], delimiter: str) -> Complex:
    """(L, M), or (F, L, M) for several frequencies. Each beam's rows are in the elements' order, whatever its ports."""
    beams, ports, real, imaginary = cells.numbers(rows, [0, 2, 3, 4], delimiter)[0].real.T
    frequencies = len(list(groupby(row.cells[1] for row in rows)))
    shape = frequencies, len(set(beams)), len(set(ports))
    is_whole = len(rows) == np.prod(shape)
    if (
        not is_whole
        or np.any(beams.reshape(shape) != np.arange(shape[1])[:, None])
        or np.ptp(ports.reshape(-1, shape[2]), axis=0).any()
    ):
        raise InputError(
            "", "is a table of beams whose rows are missing or out of order: keep them as they were written"
        )
    weights = (real + 1j * imaginary).reshape(shape)
    return np.asarray(weights if frequencies > 1 else weights[0])
