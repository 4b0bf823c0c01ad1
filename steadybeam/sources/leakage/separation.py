"""The covariance without the wanted signals.

The sources' subspace is split into the wanted signals' columns B and the rest, F. The true interference spans
F + BZ, where the small matrix Z is what the covariance alone cannot show. Weights that null F pass Z: with J
interferers and K snapshots that holds the signal-to-interference ratio near K / J. Geometry and pilots measure Z.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.numerics import blas
from steadybeam.sources.noise.spectrum import Spectrum


class Separation:
    """`sources` (L, d) are the wanted signals' coordinates, and `leakage` their prior variances of Z by eigenvector."""

    def __init__(self, spectrum: Spectrum, sources: Complex, leakage: Sequence[Real], amplitudes: Real) -> None:
        self.spectrum, self.amplitudes, count = spectrum, amplitudes, len(sources)
        whitened = sources.T / amplitudes[:, None]
        basis, triangle = np.linalg.qr(whitened, "complete")
        self.powers: Real = np.sum(np.abs(blas.pseudo_inverse(triangle[:count])) ** 2, axis=1)
        self.wanted, self.rest = whitened * np.sqrt(self.powers), basis[:, count:]
        # The filters that give a vector's share of each column of B, and then of F.
        self.filters = blas.pseudo_inverse(np.hstack([self.wanted, self.rest])) / amplitudes
        self.mixing = np.zeros((count, self.rest.shape[1]), np.complex128)
        self.doubts = [(self.rest.conj().T * variances) @ self.rest for variances in leakage]

    @property
    def leakage(self) -> Real:
        """For each wanted signal, the interference that is expected to come with it, as a share of its power."""
        return np.array([max(doubt.trace().real, 0.0) for doubt in self.doubts])

    def interferers(self) -> Complex:
        """F + BZ, in the coordinates of the source eigenvectors."""
        return np.asarray(self.amplitudes[:, None] * (self.rest + self.wanted @ self.mixing))

    def learn(self, signal: int, measured: Complex, design: Complex, scatter: Complex | Real) -> None:
        self.mixing[signal], self.doubts[signal], _ = self.updated(signal, measured, design, scatter)

    def updated(self, signal: int, measured: Complex, design: Complex, scatter: Complex | Real) -> "Row":
        """Kalman's update of one row z of Z, from measured = z · design + errors of covariance `scatter`."""
        mean, doubt = self.mixing[signal], self.doubts[signal]
        spread, surprise = design.conj().T @ doubt @ design + scatter, measured - mean @ design
        inverse = blas.inverse(spread)
        gain = inverse @ design.conj().T @ doubt
        evidence = -float((surprise @ inverse @ surprise.conj()).real + np.linalg.slogdet(spread)[1])
        return Row(mean + surprise @ gain, doubt - doubt @ design @ gain, evidence)


class Row(NamedTuple):
    mean: Complex
    doubt: Complex
    evidence: float
