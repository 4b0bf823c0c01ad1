"""A measured manifold as phase centres and a smooth pattern.

An element far from the origin turns its phase by radians from one table row to the next, and interpolating that would
lose it. So each element's position is fitted, its phase is taken out, and only the smooth rest is interpolated.
"""

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import angles, unit_vectors
from steadybeam.arrays.tables import Table

# How far the elements' numbering counts against their likeness, and the most lines of a table that are left out.
_ORDER, _MOST_LINES = 0.1, 24


class MeasuredPattern:
    """`responses` are (E, A, M). `held_out_error` is 1 − coherence² on the worst line that the others predict."""

    common = False

    def __init__(self, azimuths: Real, elevations: Real, responses: Complex) -> None:
        towards = unit_vectors(azimuths, elevations[:, None])
        self.positions = _fit_phase_centres(towards, responses)
        rest = responses * np.exp(-2j * np.pi * towards @ self.positions.T)
        # Each row may have a phase of its own, which is kept apart so that it cannot spoil its neighbours.
        flat = rest.reshape(-1, rest.shape[-1])
        turns = np.exp(1j * np.angle(rest @ np.linalg.eigh(flat.conj().T @ flat)[1][:, -1]))[..., None]
        self._table = Table(azimuths, elevations, np.concatenate([rest / turns, turns], axis=-1))
        self.extent = self._table.extent
        self.held_out_error = max(
            _measure_held_out_error(axis, grid)
            for axis, grid in ((elevations, rest / turns), (azimuths, (rest / turns).transpose(1, 0, 2)))
        )

    def field(self, towards: Real, strict: bool) -> Complex:
        values = self._table.at(*angles(towards[..., 0, :]), strict)
        return np.asarray(values[..., :-1] * np.exp(1j * np.angle(values[..., -1:])))


def _fit_phase_centres(towards: Real, responses: Complex) -> Real:
    """(M, 3), in wavelengths. Each element is placed from the one against which its phase turns most slowly."""
    elements = responses.shape[-1]
    moves = np.concatenate([np.diff(towards, axis=axis).reshape(-1, 3) for axis in (0, 1)])
    steps = [responses[1:] * responses[:-1].conj(), responses[:, 1:] * responses[:, :-1].conj()]
    # Column 0 is the origin, whose phase never turns.
    turns = np.concatenate([step.reshape(-1, elements) for step in steps])
    turns = np.column_stack([np.abs(turns).mean(axis=1), turns])
    likeness = (turns.conj().T @ turns).real / np.maximum(np.abs(turns).T @ np.abs(turns), 1e-300)
    # A coarse grid cannot tell a neighbour from an element a whole turn further on. Neighbours are numbered alike.
    numbers = np.arange(elements)
    likeness[1:, 1:] -= _ORDER * np.log(np.maximum(np.abs(numbers[:, None] - numbers), 1))
    positions, placed = np.zeros((elements + 1, 3)), np.arange(elements + 1) == 0
    for count in range(elements):
        # Only the first hangs on the origin, since the rows' own phases may hide where that is.
        anchors = placed & (np.arange(elements + 1) > 0) if count else placed
        known, new = np.unravel_index(np.where(np.outer(anchors, ~placed), likeness, -np.inf).argmax(), likeness.shape)
        relative = turns[:, new] * turns[:, known].conj()
        weights = np.sqrt(np.abs(relative))
        offset = np.linalg.lstsq(moves * weights[:, None], np.angle(relative) * weights / (2 * np.pi), 1e-3)[0]
        positions[new], placed[new] = positions[known] + offset, True
    return positions[1:]


def _measure_held_out_error(angles_deg: Real, lines: Complex) -> float:
    """Each inner one of the `lines` (n, directions, M) is interpolated from its four nearest."""
    worst = 0.0
    for left_out in range(1, len(lines) - 1, len(lines) // _MOST_LINES + 1):
        near = [line for line in range(left_out - 2, left_out + 3) if line != left_out and 0 <= line < len(lines)]
        powers = np.vander(angles_deg[near] - angles_deg[left_out], increasing=True)
        guess, truth = np.tensordot(np.linalg.inv(powers)[0], lines[near], 1), lines[left_out]
        energies = np.vecdot(truth, truth).real
        explained = np.abs(np.vecdot(guess, truth)) ** 2 / (np.vecdot(guess, guess).real + 1e-300)
        # A line in which the elements receive next to nothing counts as little.
        typical = max(float(energies.sum()), float(np.vdot(lines, lines).real) / len(lines), 1e-300)
        worst = max(worst, float((energies - explained).sum()) / typical)
    return worst
