"""A tracker's step from one covariance to the next.

The columns of A = [H G] are the wanted signals' vectors and the interferers' span, each scaled to a waveform of unit
power. They are moved into the new frame's subspace, where S = A⁻¹ (R − σ²I) A⁻ᴴ should be the identity. Its block m
between a signal and the interferers is z S + s y* + chance: z is the signal's share of the true interferers and y
theirs of the true signal. Kalman's update splits m among the three by their variances. docs/method.md has the rest.
"""

import math

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.estimation.leakage import kalman
from steadybeam.jit.marks import Matrices, Matrix, RealVector, kernel, part
from steadybeam.numerics.chance import DEVIATIONS, HARMLESS

# Sampling alone stays within this many times its mean energy, as near as a tracker needs.
_CHANCE = 4.0
# A source has gone if its power falls by this factor. The noise may change by its root.
_GONE = 4.0
# A signal may turn out of the subspace by this share of its energy in one frame: 13°.
_MOST_DRIFT = 0.05
# A vector is averaged over at most this many frames.
_FRAMES = 16.0


@kernel
def follow(
    matrix: Matrix,
    whitening: RealVector,
    slopes: Matrix,
    snapshots: float,
    fresh: float,
    faint: float,
    columns: Matrix,
    trends: Matrix,
    blurs: RealVector,
    doubts: Matrices,
    biases: Matrix,
    noise: float,
) -> tuple[Complex, Complex, Real, Complex, Complex, float]:
    """The next state: all from `columns` on, as `memory.State` explains. Its noise is 0 if the scene has changed.

    R rests on `snapshots`, of which the share `fresh` is new. Signals that are too `faint` to follow, with this much
    power together, have been taken out of it. `whitening` levels its channels, and `slopes` (n, M) turn a plane wave.
    """
    (elements, rank), count = columns.shape, len(doubts)
    columns, trends, blurs, doubts, biases = columns.copy(), trends.copy(), blurs.copy(), doubts.copy(), biases.copy()
    changed = columns, trends, blurs, doubts, biases, 0.0
    basis, values, noise = _subspace((matrix.T * whitening).T * whitening, columns, noise, snapshots, faint)
    if not noise:
        return changed
    freedom, moves = np.full(rank, float(elements - rank)), (rank - count) * len(slopes)
    if 0 < moves < elements - rank:
        columns[:, count:] = _turned(columns[:, count:].copy(), slopes, basis, noise, snapshots)
        freedom[count:] -= moves

    # What lies outside the subspace, beyond sampling, measures how far each column has drifted in every direction.
    inside = basis.conj().T @ columns
    moved = basis @ inside
    outside = columns - moved
    sampling = (_squares(inside).T * (noise * values / (values - noise) ** 2 / snapshots)).sum(axis=1)
    sudden = np.maximum(_squares(outside).sum(axis=0) / freedom - _CHANCE * sampling, 0.0)
    if (sudden * freedom > _MOST_DRIFT * _squares(inside).sum(axis=0))[:count].any():
        return changed
    # A slow drift shows only in the mean over frames, as a lag. Each frame then takes up a share of that.
    trends += (outside - trends) / _FRAMES
    usual = (sampling + blurs) / max((2 * _FRAMES - 1) * fresh, 1)
    lag = _squares(trends).sum(axis=0) / freedom - usual * (1 + DEVIATIONS / np.sqrt(freedom))
    lag = np.maximum(lag, usual / _CHANCE)  # one too slight to be seen adds up too
    blurs = np.maximum(np.maximum(blurs + sudden, lag), sampling / _FRAMES)
    taken = blurs / (sampling + blurs)
    drift = np.maximum(sudden, taken**2 * lag)

    filters = np.linalg.inv(inside)
    powers, noisy = (filters * (values - noise)) @ filters.conj().T, (filters * values) @ filters.conj().T
    if np.linalg.eigh(powers)[0][0] < 1 / _GONE:
        return changed
    columns, sizes, others = moved + (1 - taken) * outside, _squares(filters).sum(axis=1), rank - count
    among = powers[count:, count:].copy()
    root = np.linalg.cholesky(among) if others else among
    for signal in range(count):
        power = powers[signal, signal].real
        if others:
            # A drift goes on in one direction, so it adds to the deviations and not to the variances.
            added = np.hstack((drift[count:] * sizes[signal], drift[signal] * sizes[count:]))
            doubt = doubts[signal] + np.diag(added + 2 * np.sqrt(added * np.abs(np.diag(doubts[signal]))))
            design = np.vstack((among, np.eye(others) * complex(power)))
            chance = noisy[count:, count:] * (noisy[signal, signal].real / (snapshots * fresh))
            measured = powers[signal, count:].copy()
            shift, doubt, energy, _ = kalman.update(doubt, design, chance, measured, np.empty(0))
            # A surprise that lasts is no error of z: the waveforms themselves are related, as a repeater's is.
            surprise = measured * math.sqrt(energy / (_squares(measured).sum() + 1e-300))
            biases[signal] += (surprise - biases[signal]) / _FRAMES
            if max(energy, _squares(biases[signal]).sum() * (2 * _FRAMES - 1)) > _CHANCE * (others + 2):
                return changed
            for other in range(others):
                columns[:, signal] += moved[:, count + other] * shift[others + other].conjugate()
                columns[:, count + other] += moved[:, signal] * shift[other]
            scaling = np.zeros_like(doubt)
            scaling[:others, :others] = root / math.sqrt(power)
            scaling[others:, others:] = np.linalg.inv(root).conj().T * math.sqrt(power)
            doubts[signal] = scaling.conj().T @ (doubt @ scaling)
        columns[:, signal] *= math.sqrt(power)
    if others:
        columns[:, count:] = columns[:, count:].copy() @ root
    return columns, trends, blurs * (1 - taken * fresh), doubts, biases, noise


@kernel
def on_channels(columns: Matrix, count: int, whitening: RealVector, noise: float) -> tuple[Complex, Complex, float]:
    """Without the whitening: the columns, R less the first `count` of them, and the mean noise."""
    vectors, levels = (columns.T / whitening).T, noise / whitening**2
    others = vectors[:, count:].copy()
    return vectors, others @ others.conj().T + np.diag(levels), levels.sum() / len(levels)


@part
def _subspace(
    matrix: Complex, columns: Complex, noise: float, snapshots: float, faint: float
) -> tuple[Complex, Real, float]:
    """R's eigenvectors near the columns, their rising eigenvalues, and the noise. That is 0 unless it is as before."""
    basis, (elements, rank) = columns, columns.shape
    for _ in range(2):
        basis = np.linalg.qr(matrix @ basis - noise * basis)[0].copy()
    values, turn = np.linalg.eigh(basis.conj().T @ (matrix @ basis))
    basis, spare = basis @ turn.copy(), elements - rank
    floor = (np.trace(matrix).real - values.sum()) / spare
    rest = matrix - (basis * (values - floor)) @ basis.conj().T - floor * np.eye(elements)
    # White noise scatters by n² / K in n dimensions. Half of its power may be new, and half of a faint signal's.
    scatter = (spare * floor + faint) ** 2 / snapshots * (1 + 2 * _CHANCE / spare)
    is_white = _squares(rest).sum() <= scatter + (floor**2 + faint**2) / 4
    found = floor * snapshots / (snapshots - rank)
    is_same = noise**2 < _GONE * found**2 < (_GONE * noise) ** 2 and values[0] > found
    return basis, values, found if is_white and is_same else 0.0


@part
def _turned(others: Complex, slopes: Complex, basis: Complex, noise: float, snapshots: float) -> Complex:
    """Interferers G that move change their span by D G X for each slope D, to second order. X brings G into `basis`.

    A move within the subspace cannot be seen. It is held back so far that sampling lets in only a harmless leak.
    """
    restraint = 1 / (_CHANCE * HARMLESS * snapshots)
    for _ in range(2):
        turned = _sloped(others, slopes)
        unseen = basis @ (basis.conj().T @ turned)
        seen = turned - unseen
        normal = turned.conj().T @ (seen + restraint * unseen) + noise * np.eye(seen.shape[1])
        steps = -np.linalg.inv(normal) @ (seen.conj().T @ others)
        first = turned @ steps
        others = others + first + _sloped(first, slopes) @ steps / 2
    return others


@part
def _sloped(columns: Complex, slopes: Complex) -> Complex:
    """Each column times each slope."""
    found = np.empty((len(columns), columns.shape[1] * len(slopes)), np.complex128)
    for place in range(found.shape[1]):
        found[:, place] = slopes[place % len(slopes)] * columns[:, place // len(slopes)]
    return found


@part
def _squares(matrix: Complex) -> Real:
    return matrix.real**2 + matrix.imag**2
