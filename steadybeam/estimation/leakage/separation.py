"""The unknown Z, and what is believed of it.

The sources' subspace is split into the wanted signals' columns B and the rest, F, so that R less its noise is
BBᴴ + FFᴴ. The true interferers span F + BZ, and every Z gives the same R. Weights that null F pass ‖z‖² times a
signal's power, where z is its row of Z. Each kind of evidence is a linear `Reading` of z. The belief about z is a
mixture of Gaussians, one for each account of the data that is still plausible.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from steadybeam._types import Complex, Real
from steadybeam.estimation.leakage import kalman
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics import blas
from steadybeam.numerics.chance import NEIGHBOURS, REAL


class Reading(NamedTuple):
    """measured = z · observation_matrix + errors of covariance `noise_cov`, for z (J,) and n measurements.

    Where `inlier_log_odds` are given, each entry may be false instead.
    """

    measured: Complex
    observation_matrix: Complex
    noise_cov: Complex | Real
    inlier_log_odds: Real = np.empty(0)


class Account(NamedTuple):
    """One explanation of some evidence: its log-likelihood apart from Z, and its readings by signal."""

    readings: dict[int, Reading]
    log_likelihood: float = 0.0


class Waveforms(NamedTuple):
    """The `outputs` (K, r) of all the filters, their spectra `bins`, and the noise's relative `levels` over those.

    They cover the share `covered` of the capture, and each row is worth `independence` independent ones.
    """

    outputs: Complex
    bins: Complex
    levels: Real
    covered: float
    independence: float

    def redundancy(self, signal: int) -> float:
        """By what factor a signal's mean power scatters more than that of so many independent rows.

        A narrow spectrum makes it so, unless the envelope is steady, as a tone's is.
        """
        powers, spectrum = np.abs(self.outputs[:, signal]) ** 2, np.abs(self.bins[:, signal]) ** 2
        if len(powers) < 2:
            return 1.0
        parts = np.add.reduceat(powers, np.arange(0, len(powers), len(powers) // NEIGHBOURS + 1))[:-1]
        in_time = parts.var() / len(parts) * len(powers) / (parts.mean() ** 2 + 1e-300)
        in_frequency = np.mean(spectrum[1:] * spectrum[:-1]) / (spectrum.mean() ** 2 + 1e-300)
        return max(float(min(2 * in_time, in_frequency)) * self.independence, 1.0)


class Belief(NamedTuple):
    """A Gaussian for z, (J,), with the `error_covariance` E[δzᴴ δz], and its weight in a mixture."""

    mean: Complex
    error_covariance: Complex
    log_weight: float = 0.0

    @property
    def leak(self) -> float:
        """The mean of ‖z‖²."""
        return float(
            sum(self.error_covariance.diagonal().tolist()).real + sum([abs(entry) ** 2 for entry in self.mean.tolist()])
        )

    def update(self, reading: Reading) -> "Belief":
        """Kalman's update. The weight gains the reading's log-likelihood."""
        measured, matrix, noise_cov, log_odds = reading
        shift, covariance, _, log_likelihood = kalman.update(
            self.error_covariance, matrix, noise_cov + 0j, measured - self.mean.dot(matrix), log_odds
        )
        return Belief(self.mean + shift, covariance, self.log_weight + log_likelihood)


def _summarise_mixture(mixture: Sequence[Belief], noise: float) -> Belief:
    """One Gaussian about the z that loses least in dB, on average. A mean would follow a wild but unlikely belief."""
    if len(mixture) == 1:
        return mixture[0]
    odds, means = np.exp([belief.log_weight for belief in mixture]), np.array([belief.mean for belief in mixture])
    least = noise + np.array([belief.error_covariance.trace().real for belief in mixture])
    leaks = least + np.sum(np.abs(means[:, None] - means) ** 2, axis=2)
    # From the best belief's own mean, one step of reweighting.
    shares = odds / leaks[np.argmin(np.log(leaks) @ odds)]
    mean = shares @ means / shares.sum()
    covariances = np.array([b.error_covariance + np.outer((b.mean - mean).conj(), b.mean - mean) for b in mixture])
    sizes = np.trace(covariances, axis1=1, axis2=2).real + 1e-300
    return Belief(mean, np.tensordot(odds / sizes, covariances, 1) * np.exp(odds @ np.log(sizes)))


class Separation:
    """`sources` (L, r) are the wanted signals' coordinates on the source eigenvectors, which have these `amplitudes`.

    `wanted` and `rest` are B and F in those coordinates. The rows of `filters` give a vector's share of each column
    of B, and then of F. `beliefs` must be set to a prior before anything is learned.
    """

    def __init__(self, spectrum: Spectrum, sources: Complex, amplitudes: Real) -> None:
        self.spectrum, self.amplitudes, self.count = spectrum, amplitudes, len(sources)
        whitened = sources.T / amplitudes[:, None]
        shares, others = blas.pseudo_inverse(whitened), blas.unitary(whitened)[:, self.count :]
        self._capon = np.vecdot(shares, shares).real
        sizes = np.sqrt(self._capon)
        self.filters = np.concatenate([shares / sizes[:, None], others.conj().T]) / amplitudes
        self.wanted, self.rest = sources.T * sizes, others * amplitudes[:, None]
        self.beliefs: list[list[Belief]] = []

    def extract_waveforms(self, snapshots: Complex, level: float, independence: float) -> Waveforms:
        """Of rows (K, M), whose mean power is `level`."""
        spectrum = self.spectrum
        onto = spectrum.vectors.conj() * spectrum.whitening[:, None] / math.sqrt(level)
        outputs = snapshots @ (onto[:, : spectrum.sources] @ self.filters.T)
        levels = uniform_filter1d(np.abs(fft.fft(snapshots @ onto[:, -1])) ** 2, NEIGHBOURS, mode="wrap")
        covered = min(len(outputs) * independence / spectrum.snapshots, 1.0)
        bins = fft.fft(outputs, axis=0, norm="ortho")
        return Waveforms(outputs, bins, levels / (levels.mean() + 1e-300), covered, independence)

    def index_filters(self, signal: int) -> list[int]:
        """The places of a signal's filter, and then of the interferers'."""
        return [signal, *range(self.count, len(self.filters))]

    def compute_filter_noise(self, signal: int) -> Complex:
        """The covariance of the noise that those filters pass."""
        filters = self.filters[self.index_filters(signal)]
        return np.asarray(self.spectrum.noise * filters @ filters.conj().T)

    def learn(self, accounts: Sequence[Account]) -> None:
        """Each account and each belief counts as far as it explains the data."""
        if not accounts:
            return
        vars(self).pop("summaries", None)
        signals, best = list(accounts[0].readings), max(account.log_likelihood for account in accounts)
        # No readings make up for so much less evidence.
        accounts = [account for account in accounts if account.log_likelihood > best - 4 * REAL]
        outcomes = [{s: [b.update(each.readings[s]) for b in self.beliefs[s]] for s in signals} for each in accounts]
        totals = np.array(
            [[np.logaddexp.reduce([b.log_weight for b in found[s]]) for s in signals] for found in outcomes]
        )
        weights = totals.sum(axis=1) + [account.log_likelihood for account in accounts]
        weights -= np.logaddexp.reduce(weights)
        for place, signal in enumerate(signals):
            mixture = [
                belief._replace(log_weight=belief.log_weight - total + weight)
                for found, total, weight in zip(outcomes, totals[:, place], weights, strict=True)
                for belief in found[signal]
            ]
            self.beliefs[signal] = [belief for belief in mixture if belief.log_weight > -2 * REAL]

    @cached_property
    def summaries(self) -> list[Belief]:
        return [_summarise_mixture(mixture, noise) for mixture, noise in zip(self.beliefs, self.noise, strict=True)]

    @property
    def mean_z(self) -> Complex:
        """The estimate of Z."""
        return np.array([belief.mean for belief in self.summaries])

    @property
    def leakage(self) -> Real:
        """For each signal, the mean of ‖z‖²."""
        return np.array([sum(math.exp(b.log_weight) * (b.leak) for b in mixture) for mixture in self.beliefs])

    @property
    def powers(self) -> Real:
        """Of the signals. Capon's estimate lacks the part that correlates with the interferers."""
        return np.asarray(self._capon * self._sizes)

    @property
    def _sizes(self) -> Real:
        """1 + ‖z‖², for each signal."""
        mean_z = self.mean_z
        return np.asarray(1 + np.vecdot(mean_z, mean_z).real)

    @cached_property
    def noise(self) -> Real:
        """The noise that each signal's filter passes, as a share of the signal's power."""
        filters = self.filters[: self.count]
        return np.asarray(self.spectrum.noise * np.vecdot(filters, filters).real)

    def centre_beliefs(self) -> list[tuple[Belief, ...]]:
        """The beliefs about what is left of each z once its mean is taken out, for a signal of unit power."""
        return [
            tuple(
                Belief((b.mean - mean) / math.sqrt(size), b.error_covariance / size, b.log_weight)
                for b in mixture
                if len(mean)
            )
            for mixture, mean, size in zip(self.beliefs, self.mean_z, self._sizes, strict=True)
        ]

    def interferers(self) -> Complex:
        """F + BZ, in the coordinates of the source eigenvectors."""
        return np.asarray(self.rest + self.wanted @ self.mean_z)
