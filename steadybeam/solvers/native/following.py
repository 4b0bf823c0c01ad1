"""A tracker's step from one covariance to the next. It runs compiled, or as it stands until that is ready.

The columns of A = [H G] are the wanted signals' vectors and the interferers' span, each scaled to a waveform of unit
power. They are moved into the new frame's subspace, where S = A⁻¹ (R − σ²I) A⁻ᴴ should be the identity. Its block m
between a signal and the interferers is z S + s y* + chance: z is the signal's share of the true interferers and y
theirs of the true signal. Kalman's update splits m among the three by their variances. docs/method.md has the rest.
"""

import numpy as np

from steadybeam._types import Complex, Real

# Sampling alone stays within this many times its mean energy, as near as a tracker needs.
_CHANCE = 4.0
# A source has gone if its power falls by this factor. The noise may change by its root.
_GONE = 4.0
# A signal may turn out of the subspace by this share of its energy in one frame: 13°.
_MOST_DRIFT = 0.05
# A signal's vector is averaged over at most this many frames.
_FRAMES = 16.0


def follow(
    matrix: Complex,
    columns: Complex,
    leaks: Complex,
    overlaps: Real,
    blurs: Real,
    slopes: Complex,
    noise: float,
    snapshots: float,
    fresh: float,
) -> float:
    """Update `columns` (M, r), the covariances `leaks` (L, J, J) of z, and the variances of y and of H's other parts.

    `slopes` (n, M) turn a plane wave. R rests on `snapshots`, of which `fresh` are new. Returns the new noise, or 0 if
    the scene has changed.
    """
    (elements, rank), count = columns.shape, len(leaks)
    identity, spare = np.eye(elements) + 0j, elements - rank
    shifted = matrix - noise * identity
    basis = np.ascontiguousarray(np.linalg.qr(shifted @ columns)[0])
    basis = np.ascontiguousarray(np.linalg.qr(shifted @ basis)[0])
    values, turn = np.linalg.eigh(basis.conj().T @ (matrix @ basis))
    basis = basis @ turn
    floor = (np.trace(matrix).real - values.sum()) / spare
    rest = matrix - (basis * (values - floor)) @ basis.conj().T - floor * identity
    # White noise scatters by n² / K in n dimensions. A source of half the noise's power would add a quarter.
    scatter = spare**2 / snapshots * (1 + 2 * _CHANCE / spare) + 1 / 4
    found = floor * snapshots / (snapshots - rank)
    if not (noise**2 < _GONE * found**2 < (_GONE * noise) ** 2 and values[0] > found):
        return 0.0
    if np.sum(rest.real**2 + rest.imag**2) > scatter * floor**2:
        return 0.0

    # Interferers that move change their span by D G X for each slope D, to second order.
    others, moves = np.ascontiguousarray(columns[:, count:]), (rank - count) * len(slopes)
    away = identity - basis @ basis.conj().T
    is_movable = 0 < moves < spare
    for _ in range(2 * is_movable):
        turned = np.empty((elements, moves), np.complex128)
        for axis in range(len(slopes)):
            turned[:, axis :: len(slopes)] = slopes[axis].reshape(-1, 1) * others
        seen = away @ turned
        steps = -np.linalg.solve(seen.conj().T @ seen + noise * np.eye(moves), seen.conj().T @ others)
        first = turned @ steps
        for axis in range(len(slopes)):
            turned[:, axis :: len(slopes)] = slopes[axis].reshape(-1, 1) * first
        others = others + first + turned @ steps / 2
    columns[:, count:] = others

    # What lies outside the subspace, beyond sampling, measures how far each column has drifted in every direction.
    inside, outside = basis.conj().T @ columns, away @ columns
    sampling = (found * values / (values - found) ** 2 / snapshots) @ np.abs(inside) ** 2
    strayed = (np.abs(outside) ** 2).sum(axis=0)
    drift = np.maximum(strayed / (spare - moves * is_movable) - _CHANCE * sampling, 0.0)
    if (drift * spare > _MOST_DRIFT * (np.abs(inside) ** 2).sum(axis=0))[:count].any():
        return 0.0
    filters = np.linalg.inv(inside)
    powers, noisy = (filters * (values - found)) @ filters.conj().T, (filters * values) @ filters.conj().T
    if np.linalg.eigvalsh(powers)[0] < 1 / _GONE:
        return 0.0

    sizes, among = (np.abs(filters) ** 2).sum(axis=1), np.ascontiguousarray(powers[count:, count:])
    moved = basis @ inside
    root = np.ascontiguousarray(np.linalg.cholesky(among)) if rank > count else among
    for signal in range(count):
        power, wanted = powers[signal, signal].real, moved[:, signal].copy()
        if rank > count:
            # A drift goes on in one direction, so it adds to the deviations and not to the variances.
            added = drift[count:] * sizes[signal]
            leak = leaks[signal] + np.diag(added + 2 * np.sqrt(added * np.abs(np.diag(leaks[signal]))))
            overlap = (np.sqrt(overlaps[signal]) + np.sqrt(drift[signal] * sizes[count:])) ** 2
            chance = noisy[signal, signal].real * noisy[count:, count:] / fresh
            inverse = np.linalg.inv(among @ leak @ among + np.diag(power**2 * overlap) + chance)
            measured = powers[signal, count:].copy()
            pull = measured @ inverse
            if np.sum(pull * measured.conj()).real > _CHANCE * (rank - count + 2):
                return 0.0
            moved[:, signal] += np.ascontiguousarray(moved[:, count:]) @ (pull * power * overlap).conj()
            moved[:, count:] += np.outer(wanted, pull @ among @ leak)
            leaks[signal] = root.conj().T @ (leak - leak @ among @ inverse @ among @ leak) @ root / power
            overlaps[signal] = overlap * (1 - power**2 * overlap * np.diag(inverse).real)
        blur = max(blurs[signal] + drift[signal], sampling[signal] / _FRAMES)
        kept = sampling[signal] / (sampling[signal] + blur)
        columns[:, signal], blurs[signal] = (moved[:, signal] + kept * outside[:, signal]) * np.sqrt(power), kept * blur
    if rank > count:
        columns[:, count:] = np.ascontiguousarray(moved[:, count:]) @ root
    return float(found)
