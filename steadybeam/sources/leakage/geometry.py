"""What plane waves show of Z."""

import numpy as np
from scipy.special import softmax

from steadybeam._types import Complex, Real
from steadybeam.arrays.sky import Sky
from steadybeam.numerics import blas
from steadybeam.sources.leakage.separation import Row, Separation
from steadybeam.sources.survey import directions
from steadybeam.sources.survey.self_calibration import calibrated

# Leakage below this share of the noise at the output, 0.1 dB, is not worth a search of the sky.
_HARMLESS = 0.025
# A measurement's squared error over its variance exceeds this once in 3,000.
_GATE = 8.0


def learn(separation: Separation, sky: Sky) -> None:
    """Each interferer that is a plane wave shows its own share of B, as surely as it fits the array."""
    spectrum, count = separation.spectrum, len(separation.mixing)
    rank, noise = spectrum.sources, spectrum.noise * np.sum(np.abs(separation.filters[:count]) ** 2, axis=1)
    if len(spectrum.values) - rank < 2 or (separation.leakage < _HARMLESS * noise).all():
        return
    wanted = separation.wanted.T * separation.amplitudes
    found = directions.find(sky, spectrum, rank, wanted)
    if not len(found):
        return
    own = directions.nearest(sky, wanted @ spectrum.basis[:, :rank].T)
    points = directions.refine(sky, spectrum, rank, np.vstack([own, found]), 2)
    waves = sky.steer(points)
    repeated = np.tril(directions.likeness(waves, waves), -1).max(axis=1) > directions.SAME
    repeated[:count] = False
    filters = separation.filters @ spectrum.vectors[:, :rank].conj().T
    # An error e per element leaks e ‖filter‖² of each interferer, against σ² ‖filter‖² of noise.
    enough = _HARMLESS * spectrum.noise * len(spectrum.values) / float(np.sum(separation.amplitudes**2)) / 3
    outcomes, evidence = [], []
    for fit in calibrated(sky, spectrum, points[~repeated], filters[:count], enough, count):
        shares = filters @ fit.vectors[count:].T
        rows = [
            _gated(separation, i, shares[i], shares[count:], fit.variance[i, count:], fit.odds[count:])
            for i in range(count)
        ]
        outcomes.append(rows)
        evidence.append(fit.evidence + sum(row.evidence for row in rows))
    # Each account of the array's errors counts as far as it explains the data.
    weights = softmax(evidence)
    for signal, options in enumerate(zip(*outcomes, strict=True)):
        means = np.array([option.mean for option in options])
        separation.mixing[signal] = weights @ means
        apart = means - separation.mixing[signal]
        within = np.tensordot(weights, np.array([option.doubt for option in options]), 1)
        separation.doubts[signal] = within + (apart.conj().T * weights) @ apart


def _gated(separation: Separation, signal: int, measured: Complex, design: Complex, variance: Real, odds: Real) -> Row:
    """`_updated` without the plane waves that say what the doubt does not allow: those are no sources."""
    mean, doubt, kept = separation.mixing[signal], separation.doubts[signal], np.ones(len(measured), bool)
    spread, surprise = design.conj().T @ doubt @ design + np.diag(variance), measured - mean @ design
    inverse = blas.inverse(spread)
    while kept.any():
        pulls = np.abs(surprise @ inverse) ** 2 / np.maximum(inverse.diagonal().real, 1e-300)
        pulls *= kept / (_GATE + np.maximum(odds, 0))
        if pulls[worst := pulls.argmax()] < 1:
            break
        kept[worst] = False
        inverse = inverse - np.outer(inverse[:, worst], inverse[worst]) / inverse[worst, worst]
    return separation.updated(signal, measured, design, np.diag(np.where(kept, variance, 1 + np.abs(surprise) ** 2)))
