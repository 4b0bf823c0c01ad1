"""A channel whose sign turns over for stretches of the capture, as a receiver's does that locks half a turn off."""

import numpy as np

from steadybeam.data.covariance import SampleCovariance
from steadybeam.numerics.chance import FAINT, NEIGHBOURS, ROWS

_MOST_ROWS, _STRETCH = 16 * ROWS, NEIGHBOURS // 2


def find_inverted_channel(covariance: SampleCovariance) -> tuple[int, float] | None:
    """Its place among the live channels, and the share of the snapshots in which it is inverted.

    In those, it runs against what the other channels predict of it. Turning them back must leave a third of what
    cannot be predicted.
    """
    inverse, elements = covariance.inverse, len(covariance.matrix)
    own = 1 / inverse.diagonal().real
    if covariance.snapshots is None or elements < 3 or own.max() < FAINT * own.min():
        return None
    rows = covariance.snapshots[: min(len(covariance.snapshots) // _STRETCH * _STRETCH, _MOST_ROWS)]
    if len(rows) < 4 * _STRETCH + 4 * elements:
        return None
    channel = int(own.argmax())
    others, values = np.delete(rows, channel, axis=1), rows[:, channel]
    basis, signs = np.linalg.qr(others)[0], np.ones(len(rows))
    for _ in range(2):
        predicted = basis @ (basis.conj().T @ (signs * values))
        agreement = (values * predicted.conj()).real
        signs = np.where(agreement.reshape(-1, _STRETCH).sum(axis=1) < 0, -1.0, 1.0).repeat(_STRETCH)
    # A stretch that straddles a change leaves a large error, which a median passes over.
    before, after = (np.median(np.abs(x - basis @ (basis.conj().T @ x)) ** 2) for x in (values, signs * values))
    share = float(np.mean(signs < 0))
    return (channel, min(share, 1 - share)) if 0 < share < 1 and FAINT * after < before else None
