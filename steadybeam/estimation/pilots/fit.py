"""What a known waveform tells of its signal's vector."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import gammaincc

from steadybeam._types import Complex, Real
from steadybeam.constraints.signals import Pilot
from steadybeam.estimation.directions.search import energy, likeness
from steadybeam.estimation.memo import remembered, spectrum_of
from steadybeam.estimation.pilots.search import Located, locate
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FAINT, FALSE_ALARM, HARMLESS, OVERLAP, RANGE, REAL
from steadybeam.result import PilotReport
from steadybeam.specification.types import Conditioned

# Rows this far away add under −35 dB to an interpolated one.
_MARGIN = 512


class PilotFit(NamedTuple):
    """`channel` is the least-squares vector that carries the pilot, scaled to a pilot of unit power.

    It is in the spectrum's coordinates, each with its `variance`. `cleaned` is its posterior mean, and `doubt` that
    one's variances. `residual` is the covariance of the pilot's `rows` snapshots once all pilots are subtracted.
    """

    channel: Complex
    variance: Real
    residual: Complex
    rows: int
    independent: float
    cleaned: Complex
    doubt: Real
    place: PilotReport


def located(data: Conditioned, pilot: Pilot) -> Located | None:
    def whitened() -> Complex:
        assert data.snapshots is not None
        return np.asarray(spectrum.coordinates(data.snapshots) / np.sqrt(spectrum.smoothed * data.level))

    spectrum = spectrum_of(data)
    return remembered(
        data,
        f"pilot {hash(pilot.samples.tobytes() + pilot.known.tobytes())}",
        lambda: locate(remembered(data, "white", whitened), spectrum.sources, data.independence, pilot, data.ordered),
    )


def fit_pilot(data: Conditioned, own: Located, others: Sequence[Located], expected: Complex | None) -> PilotFit:
    """Of several paths, the signal is the one most like the `expected` vector, or else the first that is not faint.

    The other paths stay in the residual, as interference. Other signals' pilots do not.
    """
    assert data.snapshots is not None
    spectrum, count = spectrum_of(data), len(own.rows)
    received, sent = data.snapshots[own.rows], own.paths
    if own.delay % 1 and len(sent) == 1 and not others:
        received, sent = _advanced(data.snapshots, own), own.sent[None]
    rows = spectrum.coordinates(received) / math.sqrt(data.level)
    waves = [*(sent * np.sqrt(count / energy(sent))[:, None])]
    for other in others:
        _, here, there = np.intersect1d(own.rows, other.rows, assume_unique=True, return_indices=True)
        shared = np.zeros((len(other.paths), count), np.complex128)
        shared[:, here] = other.paths[:, there]
        waves += list(shared) if 2 * len(here) > count else []
    # Taking the mean out of the snapshots takes the waveforms' own means along.
    if sent is own.paths and length(data.snapshots.sum(axis=0)) < 1e-9 * length(data.snapshots.ravel()):
        waves.append(np.ones(count))
    inverse = np.linalg.pinv(waveforms := np.transpose(waves), 1 / RANGE)
    channels, paths = inverse @ rows, len(own.paths)
    share = float(np.minimum(np.diff(own.rows, prepend=-np.inf) * data.independence, 1).mean())
    variances = np.outer(energy(inverse[:paths]), spectrum.smoothed) / share
    cleaned = [
        _cleaned(spectrum, *_over_all_rows(spectrum, rows, count * share, *each))
        for each in zip(waves, channels, variances, strict=False)
    ]
    vectors = np.array([vector for vector, _ in cleaned])
    if expected is None:
        path = int(np.where(energy(vectors) > HARMLESS * energy(vectors).max(), np.abs(own.starts), np.inf).argmin())
    else:
        path = int(likeness(vectors, expected[None]).argmax())
    taken = [path, *range(paths, len(waves))]
    left = rows - waveforms[:, taken] @ channels[taken]
    place = PilotReport(float(own.starts[path]), own.offset)
    residual = left.T @ left.conj() / count
    return PilotFit(channels[path], variances[path], residual, count, count * share, *cleaned[path], place)


def _advanced(snapshots: Complex, own: Located) -> Complex:
    """The pilot's rows without its delay and offset. Unlike the pilot, the snapshots are known on both sides of it."""
    first, last = max(own.rows[0] - _MARGIN, 0), min(own.rows[-1] + _MARGIN, len(snapshots))
    since = np.arange(first, last) - (own.starts[0] - own.delay)
    bins = fft.fft(snapshots[first:last] * np.exp(-2j * np.pi * own.offset * since)[:, None], axis=0)
    advanced = fft.ifft(bins * np.exp(2j * np.pi * own.delay * fft.fftfreq(len(bins)))[:, None], axis=0)
    return np.asarray(advanced[own.rows - first])


def _over_all_rows(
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
    doubt = np.minimum(values * (1 / spectrum.snapshots + error / (independent - rank)), variance[:rank])
    return np.concatenate([found, channel[rank:]]), np.concatenate([doubt, variance[rank:]])


def _cleaned(spectrum: Spectrum, channel: Complex, variance: Real) -> tuple[Complex, Real]:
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
