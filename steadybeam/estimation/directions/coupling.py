"""Coupling between neighbours that the array does not state.

It turns a plane wave a into a + cNa, where N marks the nearest neighbours. That changes each signal's gain by an
amount that its own vector hardly shows. But c is common to all sources, so it is a regression on what their plane
waves leave outside the sources' subspace, beside the channels' gains and the directions.
"""

import numpy as np
from scipy.special import fdtrc

from steadybeam._types import Complex, Matrices, Matrix, Real, RealVector
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.sky import Sky
from steadybeam.jit.marks import kernel
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics import blas
from steadybeam.numerics.chance import FALSE_ALARM, HARMLESS, SLIGHT


def estimate_coupling(sky: Sky, spectrum: Spectrum, points: Real) -> complex:
    """c for the sources at these points. It is 0 unless it is beyond chance and changes a gain by 0.4 dB."""
    manifold, rank, elements = sky.manifold, spectrum.sources, len(spectrum.values)
    spare = len(points) * (elements - rank - sky.dimensions / 2) - elements
    if spare < 2 or len(manifold.positions) != elements or manifold.subarrays is not None:
        return 0
    waves, slopes = sky.steer_with_slopes(points)
    away = spectrum.vectors[:, rank:].conj().T * spectrum.whitening
    # A weak source's equations count for less, since sampling blurs them.
    blur = np.abs(spectrum.coordinates(waves)[:, :rank]) ** 2 @ spectrum.blur
    misfit, coupled = _regress_out_gains(
        away, waves, slopes, waves @ find_neighbours(manifold), np.sqrt(blur.min() / blur)
    ).T
    coupling = -np.vdot(coupled, misfit) / (np.vdot(coupled, coupled).real + 1e-300)
    explained, left = blas.length(coupling * coupled) ** 2, blas.length(misfit + coupling * coupled) ** 2
    is_real = fdtrc(2, 2 * spare, explained * spare / (left + 1e-300)) < FALSE_ALARM
    return complex(coupling) if is_real and abs(coupling) > HARMLESS else 0


@kernel
def _regress_out_gains(away: Matrix, waves: Matrix, slopes: Matrices, coupled: Matrix, weights: RealVector) -> Complex:
    """Two columns: what the `waves` and their `coupled` parts have along `away`, and no gain or direction explains."""
    dimensions, elements = away.shape
    gains, both = (
        np.empty((len(waves) * dimensions, elements), np.complex128),
        np.empty((len(waves) * dimensions, 2), np.complex128),
    )
    for source in range(len(waves)):
        turns = np.linalg.qr(away @ slopes[source].T)[0].copy()
        blind = (away - turns @ (turns.conj().T @ away)) * weights[source]
        rows = slice(source * dimensions, (source + 1) * dimensions)
        gains[rows], both[rows, 0], both[rows, 1] = (
            blind * waves[source],
            blind @ waves[source],
            blind @ coupled[source],
        )
    # The first channel's gain stays 1, since gains of zero would fit any data.
    free = gains[:, 1:].copy()
    normal = free.conj().T @ free + 1e-3 * len(waves) * np.eye(elements - 1)
    return np.asarray(both - free @ (np.linalg.inv(normal) @ (free.conj().T @ both)))


def find_neighbours(manifold: Manifold) -> Real:
    """N (M, M): 1 for each pair of elements that is within a tenth of the least spacing."""
    steps = manifold.positions[:, None] - manifold.positions
    apart = np.sqrt(np.vecdot(steps, steps))
    return np.asarray((apart > 0) & (apart < (1 + SLIGHT) * apart.min(where=apart > 0, initial=np.inf)), float)
