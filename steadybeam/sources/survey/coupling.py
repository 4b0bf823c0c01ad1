"""Coupling between neighbours that the array does not state.

It turns a plane wave a into a + cNa, where N marks the nearest neighbours. That changes each signal's gain by an
amount that its own vector hardly shows. But c is common to all sources, so it is a regression on what their plane
waves leave outside the sources' subspace, beside the channels' gains and the directions.
"""

import numpy as np
from scipy.special import fdtrc

from steadybeam._types import Real
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.sky import Sky
from steadybeam.numerics import blas
from steadybeam.sources.chance import FALSE_ALARM, HARMLESS, SLIGHT
from steadybeam.sources.noise.spectrum import Spectrum


def coupling_of(sky: Sky, spectrum: Spectrum, points: Real) -> complex:
    """c for the sources at these points. It is 0 unless it is beyond chance and changes a gain by 0.4 dB."""
    manifold, rank, elements = sky.manifold, spectrum.sources, len(spectrum.values)
    spare = len(points) * (elements - rank - sky.dimensions / 2) - elements
    if spare < 2 or len(manifold.positions) != elements or manifold.subarrays is not None:
        return 0
    waves, slopes = sky.linearised(points)
    away = spectrum.vectors[:, rank:].conj().T * spectrum.whitening
    # Each source's equations, without the part that a change of its direction explains.
    turns = np.linalg.qr(away @ slopes.transpose(0, 2, 1))[0]
    blind = away - turns @ (turns.conj().transpose(0, 2, 1) @ away)
    # A weak source's equations count for less, since sampling blurs them.
    blur = np.abs(spectrum.coordinates(waves)[:, :rank]) ** 2 @ spectrum.blur
    blind *= np.sqrt(blur.min() / blur)[:, None, None]
    gains = (blind * waves[:, None]).reshape(-1, elements)
    misfit, coupled = gains.sum(axis=1), (blind @ (waves @ neighbours_of(manifold))[..., None]).ravel()
    # The first channel's gain stays 1, since gains of zero would fit any data.
    free, both = gains[:, 1:], np.column_stack([misfit, coupled])
    normal = free.conj().T @ free + 1e-3 * len(points) * np.eye(elements - 1)
    misfit, coupled = (both - free @ blas.solve(normal, free.conj().T @ both)).T
    coupling = -np.vdot(coupled, misfit) / (np.vdot(coupled, coupled).real + 1e-300)
    explained, left = blas.length(coupling * coupled) ** 2, blas.length(misfit + coupling * coupled) ** 2
    is_real = fdtrc(2, 2 * spare, explained * spare / (left + 1e-300)) < FALSE_ALARM
    return complex(coupling) if is_real and abs(coupling) > HARMLESS else 0


def neighbours_of(manifold: Manifold) -> Real:
    """N (M, M): 1 for each pair of elements that is within a tenth of the least spacing."""
    apart = np.linalg.norm(manifold.positions[:, None] - manifold.positions, axis=-1)
    return np.asarray((apart > 0) & (apart < (1 + SLIGHT) * apart.min(where=apart > 0, initial=np.inf)), float)
