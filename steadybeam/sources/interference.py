"""The covariance without the wanted signals.

The sources' subspace is split into the wanted signals' columns B and the rest, F. The true interference spans
F + BZ, where the small matrix Z is what the covariance alone cannot show. Weights that null F pass Z: with J
interferers and K snapshots that holds the signal-to-interference ratio near K / J. Geometry and pilots measure Z.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from steadybeam._types import Complex, Real
from steadybeam.arrays.sky import Sky
from steadybeam.numerics import blas
from steadybeam.numerics.blas import length
from steadybeam.sources import directions
from steadybeam.sources.pilots import PilotFit
from steadybeam.sources.posterior import OVERLAP
from steadybeam.sources.self_calibration import calibrated
from steadybeam.sources.spectrum import Spectrum

# Leakage below this share of the noise at the output, 0.1 dB, is not worth a search of the sky.
_HARMLESS = 0.025
# A measurement's squared error over its variance exceeds this once in 3,000.
_GATE = 8.0


class Separation:
    """`sources` (L, d) are the wanted signals' coordinates, and `leakage` their prior variances of Z by eigenvector."""

    def __init__(self, spectrum: Spectrum, sources: Complex, leakage: Sequence[Real], amplitudes: Real) -> None:
        self._spectrum, self._amplitudes, count = spectrum, amplitudes, len(sources)
        whitened = sources.T / amplitudes[:, None]
        basis, triangle = np.linalg.qr(whitened, "complete")
        self.powers: Real = np.sum(np.abs(blas.pseudo_inverse(triangle[:count])) ** 2, axis=1)
        self._wanted, self._rest = whitened * np.sqrt(self.powers), basis[:, count:]
        # The filters that give a vector's share of each column of B, and then of F.
        self._filters = blas.pseudo_inverse(np.hstack([self._wanted, self._rest])) / amplitudes
        self._mixing = np.zeros((count, self._rest.shape[1]), np.complex128)
        self._doubts = [(self._rest.conj().T * variances) @ self._rest for variances in leakage]

    @property
    def leakage(self) -> Real:
        """For each wanted signal, the interference that is expected to come with it, as a share of its power."""
        return np.array([max(doubt.trace().real, 0.0) for doubt in self._doubts])

    def interferers(self) -> Complex:
        """F + BZ, in the coordinates of the source eigenvectors."""
        return np.asarray(self._amplitudes[:, None] * (self._rest + self._wanted @ self._mixing))

    def learn_from_overlap(self) -> None:
        """Unrelated sources overlap by little. That says something of Z where snapshots are few or interferers weak."""
        wanted, rest = self._wanted * self._amplitudes[:, None], self._rest * self._amplitudes[:, None]
        powers, modes = np.linalg.eigh(rest.conj().T @ rest)
        shares = blas.pseudo_inverse(wanted)
        for signal, overlaps in enumerate(shares @ rest @ modes):
            usual = OVERLAP * np.abs(powers) * length(shares[signal]) ** 2 / len(self._spectrum.values)
            # An overlap far beyond both the usual and the doubt is real: that source is close to the signal.
            doubt = (modes.conj().T @ self._doubts[signal] @ modes).diagonal().real
            self._learn(signal, -overlaps, modes, np.diag(np.maximum(usual, np.abs(overlaps) ** 2 - 4 * doubt) + 1e-15))

    def learn_from_pilot(self, signal: int, fit: PilotFit) -> None:
        """Without the pilot, the signal's filter gives only Z times the interferers' waveforms, and noise."""
        count, rank = self._mixing.shape[0], self._spectrum.sources
        moments = self._filters @ fit.residual[:rank, :rank] @ self._filters.conj().T
        noise = self._spectrum.noise * self._filters @ self._filters.conj().T
        across, among = moments[signal, count:], moments[count:, count:]
        left = (moments[signal, signal] - across @ blas.pseudo_inverse(among) @ across.conj()).real
        scatter = max(left, noise[signal, signal].real) / fit.rows * (among + 1e-9 * np.eye(len(among)))
        self._learn(signal, across - noise[signal, count:], among - noise[count:, count:], scatter)

    def learn_from_geometry(self, sky: Sky) -> None:
        """Each interferer that is a plane wave shows its own share of B, as surely as it fits the array."""
        spectrum, count = self._spectrum, len(self._mixing)
        rank, noise = spectrum.sources, spectrum.noise * np.sum(np.abs(self._filters[:count]) ** 2, axis=1)
        if len(spectrum.values) - rank < 2 or (self.leakage < _HARMLESS * noise).all():
            return
        wanted = self._wanted.T * self._amplitudes
        found = directions.find(sky, spectrum, rank, wanted)
        if not len(found):
            return
        own = directions.nearest(sky, wanted @ spectrum.basis[:, :rank].T)
        points = directions.refine(sky, spectrum, rank, np.vstack([own, found]), 2)
        waves = sky.steer(points)
        repeated = np.tril(directions.likeness(waves, waves), -1).max(axis=1) > directions.SAME
        repeated[:count] = False
        filters = self._filters @ spectrum.vectors[:, :rank].conj().T
        # An error e per element leaks e ‖filter‖² of each interferer, against σ² ‖filter‖² of noise.
        enough = _HARMLESS * spectrum.noise * len(spectrum.values) / float(np.sum(self._amplitudes**2)) / 3
        outcomes, evidence = [], []
        for fit in calibrated(sky, spectrum, points[~repeated], filters[:count], enough, count):
            shares = filters @ fit.vectors[count:].T
            rows = [
                self._gated(i, shares[i], shares[count:], fit.variance[i, count:], fit.odds[count:])
                for i in range(count)
            ]
            outcomes.append(rows)
            evidence.append(fit.evidence + sum(row.evidence for row in rows))
        # Each account of the array's errors counts as far as it explains the data.
        weights = softmax(evidence)
        for signal, options in enumerate(zip(*outcomes, strict=True)):
            means = np.array([option.mean for option in options])
            self._mixing[signal] = weights @ means
            apart = means - self._mixing[signal]
            within = np.tensordot(weights, np.array([option.doubt for option in options]), 1)
            self._doubts[signal] = within + (apart.conj().T * weights) @ apart

    def _gated(self, signal: int, measured: Complex, design: Complex, variance: Real, odds: Real) -> "_Row":
        """`_updated` without the plane waves that say what the doubt does not allow: those are no sources."""
        mean, doubt, kept = self._mixing[signal], self._doubts[signal], np.ones(len(measured), bool)
        spread, surprise = design.conj().T @ doubt @ design + np.diag(variance), measured - mean @ design
        inverse = blas.inverse(spread)
        while kept.any():
            pulls = np.abs(surprise @ inverse) ** 2 / np.maximum(inverse.diagonal().real, 1e-300)
            pulls *= kept / (_GATE + np.maximum(odds, 0))
            if pulls[worst := pulls.argmax()] < 1:
                break
            kept[worst] = False
            inverse = inverse - np.outer(inverse[:, worst], inverse[worst]) / inverse[worst, worst]
        return self._updated(signal, measured, design, np.diag(np.where(kept, variance, 1 + np.abs(surprise) ** 2)))

    def _learn(self, signal: int, measured: Complex, design: Complex, scatter: Complex | Real) -> None:
        self._mixing[signal], self._doubts[signal], _ = self._updated(signal, measured, design, scatter)

    def _updated(self, signal: int, measured: Complex, design: Complex, scatter: Complex | Real) -> "_Row":
        """Kalman's update of one row z of Z, from measured = z · design + errors of covariance `scatter`."""
        mean, doubt = self._mixing[signal], self._doubts[signal]
        spread, surprise = design.conj().T @ doubt @ design + scatter, measured - mean @ design
        inverse = blas.inverse(spread)
        gain = inverse @ design.conj().T @ doubt
        evidence = -float((surprise @ inverse @ surprise.conj()).real + np.linalg.slogdet(spread)[1])
        return _Row(mean + surprise @ gain, doubt - doubt @ design @ gain, evidence)


class _Row(NamedTuple):
    mean: Complex
    doubt: Complex
    evidence: float
