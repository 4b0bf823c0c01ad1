"""The spaces in which a filter may adapt, and its outputs for cells that it was not trained on.

A space is all the pulses, or a few staggered Doppler filters (Ward, "Space-Time Adaptive Processing for Airborne
Radar", 1994). With B = I ⊗ d, a filter w answers a target of any channel vector a by vᴴa, where v = Bᴴw. The least
output power for a given v is vᴴQv with Q = (BᴴR⁻¹B)⁻¹, so v is an ordinary design on Q.
"""

import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth, solve_triangular
from scipy.ndimage import binary_dilation

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.numerics import blas

# How many filters are staggered, and the depth of their Chebyshev taper in dB.
STAGGERS = ((3, 30.0), (2, 45.0))
# An exact null is a jammer this many times above the loading, which holds it at every Doppler.
_NULL = 1e8
# The most neighbours of missing pulses that join a basis.
_MOST_BESIDE = 6


@lru_cache(maxsize=16)
def build_staggered_basis(pulses: int, count: int, depth_db: float) -> Real:
    """An orthonormal basis (P, count) for zero Doppler."""
    from scipy.signal.windows import chebwin

    count = min(count, pulses)
    with warnings.catch_warnings(action="ignore"):  # SciPy advises against shallow tapers for spectral analysis
        taper = chebwin(pulses - count + 1, depth_db)
    return np.linalg.qr(np.transpose([np.pad(taper, (shift, count - 1 - shift)) for shift in range(count)]))[0]


def build_bases(turn: Complex) -> list[Complex]:
    """The orthonormal bases (P, n) for a target's `turn`, which is zero in the pulses that are left out.

    A missing pulse lets clutter of every Doppler into a filter. Its neighbours hold most of that clutter, so they
    join each basis, and the filter can cancel it.
    """
    bases = [turn[:, None] * build_staggered_basis(len(turn), *stagger) for stagger in STAGGERS]
    if (sound := turn != 0).all():
        return bases
    beside = np.flatnonzero(binary_dilation(~sound) & sound)[:_MOST_BESIDE]
    neighbours = np.arange(len(turn))[:, None] == beside
    return [orth(basis) for basis in (np.column_stack([bases[0], neighbours]), *bases)]


class Space:
    """All cells of the cube on a `basis` (P, n) over the pulses, whitened by the loaded R of the `training` ones."""

    def __init__(self, cube: Complex, basis: Complex | None, training: Flags, noise: float, nulls: Complex) -> None:
        cells, self.channels, pulses = cube.shape
        self.basis, self.training, self.count = basis, training, int(training.sum())
        rows = (cube if basis is None else cube.reshape(-1, pulses) @ basis.conj()).reshape(cells, -1)
        trained, size = rows[training], rows.shape[1]
        # Fewer cells scatter the noise's eigenvalues more, and a heavier load draws them together.
        load = noise * min(0.5 + size / self.count, 3)
        matrix = trained.T @ trained.conj() / self.count
        matrix.flat[:: size + 1] += max(load, 1e-13 * matrix.trace().real)
        if len(nulls):
            matrix += np.kron(_NULL * load * nulls.T @ nulls.conj(), np.eye(size // self.channels))
        self.inverse_root: Complex = solve_triangular(np.linalg.cholesky(matrix), np.eye(size), lower=True)
        self.white: Complex = rows @ self.inverse_root.T
        self.sizes: Real = np.vecdot(self.white, self.white).real


class Beams(NamedTuple):
    """A space at one Doppler. `columns` are the whitened B, `matrix` is Q, and `outputs` (K, M) are BᴴR⁻¹x."""

    space: Space
    columns: Complex
    matrix: Complex
    outputs: Complex

    @classmethod
    def of(cls, space: Space, turns: Complex) -> "Beams":
        along = turns if space.basis is None else turns @ space.basis.conj()
        columns = space.inverse_root.reshape(-1, space.channels, len(along)) @ along
        return cls(space, columns, blas.inverse(columns.conj().T @ columns), space.white @ columns.conj())

    def plain(self, steering: Complex) -> Complex:
        """The v of unit gain and least power."""
        solved = self.columns.conj().T @ (self.columns @ steering)
        return np.asarray(solved / np.vdot(steering, solved).real)

    def weights(self, response: Complex) -> Complex:
        """(M, P), for the `response` v."""
        found = (self.space.inverse_root.conj().T @ (self.columns @ (self.matrix @ response))).reshape(
            len(response), -1
        )
        return np.asarray(found if self.space.basis is None else found @ self.space.basis.T)


class Outputs:
    """A filter's outputs y are the residuals of a regression, whose hat matrix H tells what each cell did to it.

    Without the training cells S, cell k gives y_k + H_kS (I − H_SS)⁻¹ y_S. A robust v counts as one with loading.
    """

    def __init__(self, beams: Beams, steering: Complex, response: Complex) -> None:
        matrix, self._beams = beams.matrix, beams
        self.trained: Complex = beams.outputs @ (pulled := matrix @ response).conj()
        across = response - steering * (np.vdot(steering, response) / np.vdot(steering, steering))
        load = max(-np.vdot(across, pulled).real / (np.vdot(across, across).real + 1e-300), 0.0)
        inverse = blas.inverse(matrix + min(load, 1e6 * matrix.trace().real) * np.eye(len(matrix)))
        free = inverse - np.outer(along := inverse @ steering, along.conj()) / np.vdot(steering, along).real
        self._fixed = beams.outputs @ (matrix - matrix @ free @ matrix).T
        leverage = (beams.space.sizes - np.vecdot(beams.outputs, self._fixed).real) / beams.space.count
        self.leverage: Real = np.clip(leverage, 0, 1 - 1e-12) * beams.space.training
        self.powers: Real = np.abs(self.trained / (1 - self.leverage)) ** 2

    def compute_guarded_powers(self, cells: Indices, reach: int) -> Real:
        """The powers of these cells, each from weights that saw neither it nor its neighbours within `reach`."""
        space, near = self._beams.space, cells[:, None] + np.arange(-reach, reach + 1)
        inside = (near >= 0) & (near < len(self.trained))
        near = np.clip(near, 0, len(self.trained) - 1)
        hat = space.white[near] @ space.white[near].conj().transpose(0, 2, 1)
        hat -= self._fixed[near] @ self._beams.outputs[near].conj().transpose(0, 2, 1)
        hat *= (inside & space.training[near])[:, None] / space.count
        solved = np.linalg.solve(np.eye(2 * reach + 1) - hat, self.trained[near][..., None])
        return np.asarray(np.abs(solved[:, reach, 0]) ** 2)
