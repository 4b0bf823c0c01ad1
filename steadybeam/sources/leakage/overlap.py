"""Unrelated sources overlap by little."""

import numpy as np

from steadybeam.numerics import blas
from steadybeam.numerics.blas import length
from steadybeam.sources.leakage.separation import Separation
from steadybeam.sources.signals.posterior import OVERLAP


def learn(separation: Separation) -> None:
    """Unrelated sources overlap by little. That says something of Z where snapshots are few or interferers weak."""
    wanted, rest = separation.wanted * separation.amplitudes[:, None], separation.rest * separation.amplitudes[:, None]
    powers, modes = np.linalg.eigh(rest.conj().T @ rest)
    shares = blas.pseudo_inverse(wanted)
    for signal, overlaps in enumerate(shares @ rest @ modes):
        usual = OVERLAP * np.abs(powers) * length(shares[signal]) ** 2 / len(separation.spectrum.values)
        # An overlap far beyond both the usual and the doubt is real: that source is close to the signal.
        doubt = (modes.conj().T @ separation.doubts[signal] @ modes).diagonal().real
        separation.learn(
            signal, -overlaps, modes, np.diag(np.maximum(usual, np.abs(overlaps) ** 2 - 4 * doubt) + 1e-15)
        )
