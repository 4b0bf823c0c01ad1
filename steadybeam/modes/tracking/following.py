"""A tracker's step from one covariance to the next.

The columns of A = [H G] are the wanted signals' vectors and the interferers' span, each scaled to a waveform of unit
power. They are moved into the new frame's subspace, where S = A⁻¹ (R − σ²I) A⁻ᴴ should be the identity. Its block m
between a signal and the interferers is z S + s y* + chance: z is the signal's share of the true interferers and y
theirs of the true signal. Kalman's update splits m among the three by their variances. docs/evidence/method.md has the
rest.
"""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Matrices, Matrix, Real, RealVector
from steadybeam.estimation.leakage import kalman
from steadybeam.jit.marks import kernel, part
from steadybeam.numerics.chance import DEVIATIONS, HARMLESS

# Sampling alone stays within this many times its mean energy, as near as a tracker needs.
_CHANCE = 4.0
# A source has gone if its power falls by this factor. The noise may change by its root.
_GONE = 4.0
# A signal may turn out of the subspace by this share of its energy in one frame: 13°.
_MOST_DRIFT = 0.05
# A vector is averaged over at most this many frames.
_FRAMES = 16.0


class State(NamedTuple):
    """What a tracker knows of L signals and J dimensions of interference, on channels whose noise is level.

    Attributes:
        columns: A = [H G], (M, L + J).
        trends: the means of the columns' recent misses, (M, L + J).
        variances: of each column's error, per dimension.
        error_covariances: of each signal's [z y], (L, 2J, 2J).
        biases: the means of each signal's recent innovations, in deviations, (L, J).
        noise: σ².
    """

    columns: Matrix
    trends: Matrix
    variances: RealVector
    error_covariances: Matrices
    biases: Matrix
    noise: float


class Frame(NamedTuple):
    """One covariance, as the step needs it.

    Attributes:
        matrix: R (M, M), less the signals that are too faint to follow. Those have the power `faint` together.
        whitening: the factor on each channel that levels its noise.
        slopes: how a plane wave's phases change along each axis of the array, (n, M).
        snapshots: how many R rests on, of which the share `fresh` is new.
    """

    matrix: Matrix
    whitening: RealVector
    slopes: Matrix
    snapshots: float
    fresh: float
    faint: float


def advance_state(state: State, frame: Frame) -> State | None:
    """The state after this frame, or None if the scene has changed too much to be followed."""
    try:
        is_followed, *parts = _advance(*frame, *state)
    except np.linalg.LinAlgError:
        return None
    return State._make(parts) if is_followed else None


@kernel
def _advance(
    matrix: Matrix, whitening: RealVector, slopes: Matrix, snapshots: float, fresh: float, faint: float,
    columns: Matrix, trends: Matrix, variances: RealVector, covariances: Matrices, biases: Matrix, noise: float,
) -> tuple[bool, Complex, Complex, Real, Complex, Complex, float]:  # fmt: skip
    """`advance_state` on bare arrays, which is what a kernel takes. First comes whether the rest holds."""
    (elements, rank), count = columns.shape, len(covariances)
    columns, trends, variances = columns.copy(), trends.copy(), variances.copy()
    covariances, biases = covariances.copy(), biases.copy()
    is_followed, basis, values, noise = _iterate_subspace(
        (matrix.T * whitening).T * whitening, columns, noise, snapshots, faint
    )
    if is_followed:
        freedom, moves = np.full(rank, float(elements - rank)), (rank - count) * len(slopes)
        if 0 < moves < elements - rank:
            columns[:, count:] = _turn_interferers(columns[:, count:].copy(), slopes, basis, noise, snapshots)
            freedom[count:] -= moves
        inside = basis.conj().T @ columns
        moved = basis @ inside
        outside = columns - moved
        sampling = (_squares(inside).T * (noise * values / (values - noise) ** 2 / snapshots)).sum(axis=1)
        # What lies outside the subspace, beyond sampling, measures how far each column has drifted in every direction.
        sudden = np.maximum(_squares(outside).sum(axis=0) / freedom - _CHANCE * sampling, 0.0)
        is_followed = not (sudden * freedom > _MOST_DRIFT * _squares(inside).sum(axis=0))[:count].any()
        if is_followed:
            taken, drift = _weigh_drift(outside, sudden, sampling, freedom, fresh, trends, variances)
            columns = moved + (1 - taken) * outside
            is_followed = _unmix_columns(
                columns, moved, np.linalg.inv(inside), values, noise, drift, snapshots * fresh, covariances, biases
            )
    return is_followed, columns, trends, variances, covariances, biases, noise


@part
def _weigh_drift(
    outside: Complex, sudden: Real, sampling: Real, freedom: Real, fresh: float, trends: Complex, variances: Real
) -> tuple[Real, Real]:
    """Each column's gain towards the new subspace, and its drift's variance. Updates `trends` and `variances`.

    A slow drift shows only in the mean over frames, as a lag. Each frame then takes up a share of that.
    """
    trends += (outside - trends) / _FRAMES
    usual = (sampling + variances) / max((2 * _FRAMES - 1) * fresh, 1)
    lag = _squares(trends).sum(axis=0) / freedom - usual * (1 + DEVIATIONS / np.sqrt(freedom))
    lag = np.maximum(lag, usual / _CHANCE)  # one too slight to be seen adds up too
    before = np.maximum(np.maximum(variances + sudden, lag), sampling / _FRAMES)
    taken = before / (sampling + before)
    variances[:] = before * (1 - taken * fresh)
    return taken, np.maximum(sudden, taken**2 * lag)


@part
def _unmix_columns(
    columns: Complex, moved: Complex, filters: Complex, values: Real, noise: float, drift: Real, new_snapshots: float,
    covariances: Complex, biases: Complex,
) -> bool:  # fmt: skip
    """Make S the identity: update `columns`, `covariances` and `biases`. False if a source fades or copies one.

    `moved` are the columns inside the subspace, and `filters` take its coordinates to each column's waveform.
    """
    powers, noisy = (filters * (values - noise)) @ filters.conj().T, (filters * values) @ filters.conj().T
    if np.linalg.eigh(powers)[0][0] < 1 / _GONE:
        return False
    count, sizes = len(covariances), _squares(filters).sum(axis=1)
    others, among = len(filters) - count, powers[count:, count:].copy()
    root = np.linalg.cholesky(among) if others else among
    for signal in range(count):
        power = powers[signal, signal].real
        if others:
            # A drift goes on in one direction, so it adds to the deviations and not to the variances.
            added = np.hstack((drift[count:] * sizes[signal], drift[signal] * sizes[count:]))
            prior = covariances[signal] + np.diag(added + 2 * np.sqrt(added * np.abs(np.diag(covariances[signal]))))
            observation = np.vstack((among, np.eye(others) * complex(power)))
            chance = noisy[count:, count:] * (noisy[signal, signal].real / new_snapshots)
            measured = powers[signal, count:].copy()
            shift, posterior, energy, _ = kalman.update(prior, observation, chance, measured, np.empty(0))
            # An innovation that lasts is no error of z: the waveforms themselves are related, as a repeater's is.
            innovation = measured * math.sqrt(energy / (_squares(measured).sum() + 1e-300))
            biases[signal] += (innovation - biases[signal]) / _FRAMES
            if max(energy, _squares(biases[signal]).sum() * (2 * _FRAMES - 1)) > _CHANCE * (others + 2):
                return False
            for other in range(others):
                columns[:, signal] += moved[:, count + other] * shift[others + other].conjugate()
                columns[:, count + other] += moved[:, signal] * shift[other]
            scaling = np.zeros_like(posterior)
            scaling[:others, :others] = root / math.sqrt(power)
            scaling[others:, others:] = np.linalg.inv(root).conj().T * math.sqrt(power)
            covariances[signal] = scaling.conj().T @ (posterior @ scaling)
        columns[:, signal] *= math.sqrt(power)
    if others:
        columns[:, count:] = columns[:, count:].copy() @ root
    return True


@kernel
def undo_whitening(columns: Matrix, count: int, whitening: RealVector, noise: float) -> tuple[Complex, Complex, float]:
    """Without the whitening: the columns, R less the first `count` of them, and the mean noise."""
    vectors, levels = (columns.T / whitening).T, noise / whitening**2
    others = vectors[:, count:].copy()
    return vectors, others @ others.conj().T + np.diag(levels), levels.sum() / len(levels)


@part
def _iterate_subspace(
    matrix: Complex, columns: Complex, noise: float, snapshots: float, faint: float
) -> tuple[bool, Complex, Real, float]:
    """Whether the noise is white and as before; R's eigenvectors near the columns; their rising values; the noise."""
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
    return is_white and is_same, basis, values, found


@part
def _turn_interferers(others: Complex, slopes: Complex, basis: Complex, noise: float, snapshots: float) -> Complex:
    """Interferers G that move change their span by D G X for each slope D, to second order. X brings G into `basis`.

    A move within the subspace cannot be seen. It is held back so far that sampling lets in only a harmless leak.
    """
    restraint = 1 / (_CHANCE * HARMLESS * snapshots)
    for _ in range(2):
        turned = _apply_slopes(others, slopes)
        unseen = basis @ (basis.conj().T @ turned)
        seen = turned - unseen
        normal = turned.conj().T @ (seen + restraint * unseen) + noise * np.eye(seen.shape[1])
        steps = -np.linalg.inv(normal) @ (seen.conj().T @ others)
        first = turned @ steps
        others = others + first + _apply_slopes(first, slopes) @ steps / 2
    return others


@part
def _apply_slopes(columns: Complex, slopes: Complex) -> Complex:
    """Each column times each slope."""
    found = np.empty((len(columns), columns.shape[1] * len(slopes)), np.complex128)
    for place in range(found.shape[1]):
        found[:, place] = slopes[place % len(slopes)] * columns[:, place // len(slopes)]
    return found


@part
def _squares(matrix: Complex) -> Real:
    return matrix.real**2 + matrix.imag**2
