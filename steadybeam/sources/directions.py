"""The directions whose plane waves lie in a subspace: a recursive MUSIC search on a grid, then Gauss-Newton steps."""

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.sky import Sky
from steadybeam.sources.spectrum import Spectrum

# The least share of a plane wave's new energy that must lie among the sources for it to count as one.
_LEAST_FIT = 0.5
# Plane waves that share this much of their energy are one source.
SAME = 0.9


def find(sky: Sky, spectrum: Spectrum, rank: int, known: Complex) -> Real:
    """Grid points (n, dimensions) of the sources in the first `rank` eigenvectors, beside the `known` (k, rank)."""
    inside = sky.responses @ (spectrum.vectors[:, :rank].conj() * spectrum.whitening[:, None])
    outside = np.maximum(sky.energies @ spectrum.whitening**2 - _energy(inside), 1e-9)
    if len(known):
        basis = np.linalg.qr(known.T)[0]
        inside = inside - inside @ basis.conj() @ basis.T
    found = []
    for _ in range(rank - len(known)):
        new = _energy(inside)
        best = int(np.argmax(new / (new + outside)))
        if new[best] < _LEAST_FIT * (new[best] + outside[best]):
            break
        found.append(best)
        inside = inside - np.outer(inside @ inside[best].conj() / new[best], inside[best])
    return sky.grid[found]


def nearest(sky: Sky, vectors: Complex) -> Real:
    """The grid point that each of the rows (n, M) most resembles."""
    return np.asarray(sky.grid[np.argmax(np.abs(vectors.conj() @ sky.responses.T), axis=1)])


def refine(sky: Sky, spectrum: Spectrum, rank: int, points: Real, steps: int = 3) -> Real:
    """Each point moved to where its plane wave has the least energy outside the first `rank` eigenvectors."""
    away = spectrum.vectors[:, rank:].conj() * spectrum.whitening[:, None]
    for _ in range(steps):
        waves, slopes = sky.linearised(points)
        outside, turning = waves @ away, slopes @ away
        curvature = (turning.conj() @ turning.transpose(0, 2, 1)).real + 1e-3 * np.eye(points.shape[1])
        step = np.linalg.solve(curvature, (turning.conj() @ outside[..., None]).real)[..., 0]
        points = points - np.clip(step, -0.25, 0.25)
    return points


def into_view(sky: Sky, points: Real) -> Real:
    """Real directions. A point beyond the horizon gives way to its alias on the other side, if that is closer to it."""
    inside = sky.visible(points).copy()
    for index in np.flatnonzero((inside != points).any(axis=1)):
        opposite = sky.visible(
            -inside[index] + np.linspace(0, 0.5, 101)[:, None] * points[index] / np.linalg.norm(points[index])
        )
        candidates = np.vstack([inside[index], opposite])
        inside[index] = candidates[likeness(sky.steer(points[index][None]), sky.steer(candidates))[0].argmax()]
    return inside


def likeness(rows: Complex, others: Complex) -> Real:
    """The squared cosine between each of the rows and each of the others."""
    return np.asarray(
        np.abs(rows.conj() @ others.T) ** 2 / np.maximum(np.outer(_energy(rows), _energy(others)), 1e-300)
    )


def _energy(rows: Complex) -> Real:
    return np.asarray(np.vecdot(rows, rows).real)
