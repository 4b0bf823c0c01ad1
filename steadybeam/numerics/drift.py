"""Calibration rows that resemble their neighbours, as in a slow drift."""

import numpy as np

from steadybeam._types import Complex
from steadybeam.numerics.copies import rank_distinct_rows

_FEWEST_ROWS = 10
# Neighbours must correlate by this much, and by this many standard errors, for the rows to count as a drift.
_LEAST_CORRELATION, _STANDARD_ERRORS = 0.2, 3.5


def correlation_length(rows: Complex) -> float:
    """How many consecutive rows make one independent row: their integrated autocorrelation time, or 1."""
    if not _neighbours_correlate(rows):
        return 1.0
    # Copies that stand side by side are discounted as copies.
    rows = rows[np.sort(np.unique(rank_distinct_rows(rows), return_index=True)[1])]
    if not _neighbours_correlate(rows):
        return 1.0
    spectra = np.fft.fft(rows - rows.mean(axis=0), 2 * len(rows), axis=0)
    lags = np.fft.ifft(np.sum(np.abs(spectra) ** 2, axis=1)).real[: len(rows)]
    return float(1 + 2 * lags[1 : np.argmax(lags <= 0)].sum() / lags[0])


def _neighbours_correlate(rows: Complex) -> bool:
    centred = (rows - rows.mean(axis=0)).view(np.float64)
    products = np.einsum("ij,ij->i", centred[1:], centred[:-1])
    total = float(products.sum())
    if len(rows) < _FEWEST_ROWS or not total > _LEAST_CORRELATION * np.vdot(centred, centred):
        return False
    return total > min(_STANDARD_ERRORS, 0.7 * len(products) ** 0.5) * float(np.linalg.norm(products))
