"""What a known waveform tells of its signal's vector."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import gammaincc

from steadybeam._types import Complex, Flags, Real
from steadybeam.constraints.signals import Pilot
from steadybeam.data.covariance import SampleCovariance, once_per_covariance
from steadybeam.estimation.directions.search import energy, likeness
from steadybeam.estimation.pilots.search import Located, search_pilot
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FAINT, FALSE_ALARM, HARMLESS, OVERLAP, RANGE, REAL
from steadybeam.result import PilotReport

# Rows this far away add under −35 dB to an interpolated one.
_MARGIN = 512


class PilotFit(NamedTuple):
    """`channel` is the least-squares vector that carries the pilot, scaled to a pilot of unit power.

    It is in the spectrum's coordinates, each with its `variance`. Its posterior has the `mean` and the
    `error_variance`. `residual` is the covariance of the pilot's `rows` snapshots once all pilots are subtracted.
    """

    channel: Complex
    variance: Real
    residual: Complex
    rows: int
    independent: float
    mean: Complex
    error_variance: Real
    place: PilotReport


@once_per_covariance
def locate_pilot(covariance: SampleCovariance, samples: Complex, known: Flags) -> Located | None:
    """Where the pilot lies in the snapshots, if it is found."""
    white, sources = covariance.white_snapshots, covariance.spectrum.sources
    return search_pilot(white, sources, covariance.independence, Pilot(samples, known), covariance.is_in_time_order)


def fit_pilot(
    covariance: SampleCovariance, own: Located, others: Sequence[Located], expected: Complex | None
) -> PilotFit:
    """Of several paths, the signal is the one most like the `expected` vector, or else the first that is not faint.

    The other paths stay in the residual, as interference. Other signals' pilots do not.
    """
    assert covariance.snapshots is not None
    spectrum, count = covariance.spectrum, len(own.rows)
    received, sent = covariance.snapshots[own.rows], own.paths
    if own.delay % 1 and len(sent) == 1 and not others:
        received, sent = _advance_snapshots(covariance.snapshots, own), own.sent[None]
    rows = spectrum.coordinates(received) / math.sqrt(covariance.level)
    waves = [*(sent * np.sqrt(count / energy(sent))[:, None])]
    for other in others:
        _, here, there = np.intersect1d(own.rows, other.rows, assume_unique=True, return_indices=True)
        shared = np.zeros((len(other.paths), count), np.complex128)
        shared[:, here] = other.paths[:, there]
        waves += list(shared) if 2 * len(here) > count else []
    # Taking the mean out of the snapshots takes the waveforms' own means along.
    if sent is own.paths and length(covariance.snapshots.sum(axis=0)) < 1e-9 * length(covariance.snapshots.ravel()):
        waves.append(np.ones(count))
    inverse = np.linalg.pinv(waveforms := np.transpose(waves), 1 / RANGE)
    channels, paths = inverse @ rows, len(own.paths)
    share = float(np.minimum(np.diff(own.rows, prepend=-np.inf) * covariance.independence, 1).mean())
    variances = np.outer(energy(inverse[:paths]), spectrum.smoothed) / share
    posteriors = [
        _shrink_channel(spectrum, *_extend_to_all_rows(spectrum, rows, count * share, *each))
        for each in zip(waves, channels, variances, strict=False)
    ]
    vectors = np.array([vector for vector, _ in posteriors])
    if expected is None:
        path = int(np.where(energy(vectors) > HARMLESS * energy(vectors).max(), np.abs(own.starts), np.inf).argmin())
    else:
        path = int(likeness(vectors, expected[None]).argmax())
    taken = [path, *range(paths, len(waves))]
    left = rows - waveforms[:, taken] @ channels[taken]
    place = PilotReport(float(own.starts[path]), own.offset)
    residual = left.T @ left.conj() / count
    return PilotFit(channels[path], variances[path], residual, count, count * share, *posteriors[path], place)


def _advance_snapshots(snapshots: Complex, own: Located) -> Complex:
    """The pilot's rows without its delay and offset. Unlike the pilot, the snapshots are known on both sides of it."""
    first, last = max(own.rows[0] - _MARGIN, 0), min(own.rows[-1] + _MARGIN, len(snapshots))
    since = np.arange(first, last) - (own.starts[0] - own.delay)
    bins = fft.fft(snapshots[first:last] * np.exp(-2j * np.pi * own.offset * since)[:, None], axis=0)
    advanced = fft.ifft(bins * np.exp(2j * np.pi * own.delay * fft.fftfreq(len(bins)))[:, None], axis=0)
    return np.asarray(advanced[own.rows - first])


def _extend_to_all_rows(
    spectrum: Spectrum, rows: Complex, independent: float, wave: Complex, channel: Complex, variance: Real
) -> tuple[Complex, Real]:
    """The channel's source coordinates again, as R w for the weights w that reproduce the pilot.

    Their output stands in for the pilot in all the other rows. That is believed unless the pilot's own rows disagree.
    """
    rank = spectrum.sources
    if not rank or independent < 2 * rank + 2:
        return channel, variance
    weights, values = np.linalg.lstsq(rows[:, :rank], wave)[0], spectrum.values[:rank]
    error = min(
        length(np.asarray(rows[:, :rank] @ weights - wave, np.complex128)) ** 2
        / len(wave)
        * independent
        / (independent - rank),
        0.5,
    )
    found = values * weights.conj()
    found *= length(channel[:rank] / np.sqrt(values)) / (float(np.linalg.norm(found / np.sqrt(values))) + 1e-300)
    if error == 0.5 or (np.abs(found - channel[:rank]) ** 2 > 2 * REAL * variance[:rank]).any():
        return channel, variance
    error_variance = np.minimum(values * (1 / spectrum.snapshots + error / (independent - rank)), variance[:rank])
    return np.concatenate([found, channel[rank:]]), np.concatenate([error_variance, variance[rank:]])


def _shrink_channel(spectrum: Spectrum, channel: Complex, variance: Real) -> tuple[Complex, Real]:
    evidence, sources = np.abs(channel) ** 2 / variance, spectrum.sources
    # James and Stein: each source's coordinate, and the noise's together, count as far as they stand out.
    evidence[sources:] = FAINT * evidence[sources:].mean()
    kept = np.maximum(1 - FAINT / np.maximum(evidence, 1e-300), FALSE_ALARM)
    # A strong interferer's coordinate can stand out by chance and dwarf the signal, which it truly overlaps little.
    doubtful = (np.arange(len(evidence)) < sources) & (evidence < 2 * REAL)
    doubtful &= gammaincc(max(doubtful.sum(), 1), evidence[doubtful].sum()) > FALSE_ALARM
    usual = OVERLAP * length(channel * kept * ~doubtful) ** 2 / max(np.sum(~doubtful), 1)
    if usual > 0 and evidence[~doubtful].max() > REAL:
        kept = np.where(doubtful, usual / (usual + variance), kept)
    return channel * kept, variance * kept
