"""What a known waveform tells of its signal's vector."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from steadybeam._types import Complex, Real
from steadybeam.numerics.blas import length
from steadybeam.sources.chance import OVERLAP
from steadybeam.sources.noise.spectrum import Spectrum

# How often a waveform that is not in the data may pass for one that is.
_CHANCE = 1e-4
# A coordinate's energy over its variance that chance reaches once in 160,000.
_CERTAIN = 12.0


class PilotFit(NamedTuple):
    """`channel` is the least-squares vector that carries the pilot, scaled to a pilot of unit power.

    It is in the spectrum's coordinates, each with its `variance`. `residual` is the covariance of the pilot's
    `rows` snapshots once all pilots are subtracted.
    """

    channel: Complex
    variance: Real
    residual: Complex
    rows: int
    independent: float
    cleaned: Complex


def fit_pilots(
    spectrum: Spectrum, snapshots: Complex, share: float, pilots: Mapping[int, Complex]
) -> dict[int, PilotFit]:
    """The pilots that are found in the snapshots, by signal number. Each is fitted with those at least as long."""
    data = spectrum.coordinates(snapshots[: max(map(len, pilots.values()))])
    fits, sources = {}, spectrum.sources
    # Taking the mean out of the snapshots takes the waveforms' own means along.
    is_centred = length(snapshots.sum(axis=0)) < 1e-9 * length(snapshots.ravel())
    for number, pilot in pilots.items():
        rows = len(pilot)
        others = [other[:rows] for key, other in pilots.items() if key != number and len(other) >= rows]
        waveforms = np.transpose([pilot * (rows**0.5 / length(pilot)), *others, *[np.ones(rows)] * is_centred])
        inverse = np.linalg.pinv(waveforms, 1e-6)
        channels = inverse @ data[:rows]
        variance = spectrum.smoothed * length(inverse[0]) ** 2 / share
        evidence = np.abs(channels[0]) ** 2 / variance
        chances = [gammaincc(count, evidence[:count].sum()) for count in {max(sources, 1), len(evidence)}]
        if min(chances) > _CHANCE:
            continue
        left = data[:rows] - waveforms @ channels
        # James and Stein: each source's coordinate, and the noise's together, count as far as they stand out.
        evidence[sources:] = 3 * evidence[sources:].mean()
        cleaned = channels[0] * np.maximum(1 - 3 / np.maximum(evidence, 1e-300), 1e-3)
        # A strong interferer's coordinate can stand out by chance and dwarf the signal, which it truly overlaps little.
        doubtful = (np.arange(len(evidence)) < sources) & (evidence < _CERTAIN)
        doubtful &= gammaincc(max(doubtful.sum(), 1), evidence[doubtful].sum()) > _CHANCE
        usual = OVERLAP * length(cleaned * ~doubtful) ** 2 / max(np.sum(~doubtful), 1)
        if usual > 0 and evidence[~doubtful].max() > _CERTAIN / 2:
            cleaned = np.where(doubtful, channels[0] * usual / (usual + variance), cleaned)
        fits[number] = PilotFit(channels[0], variance, left.T @ left.conj() / rows, rows, rows * share, cleaned)
    return fits
