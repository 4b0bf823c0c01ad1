"""The directions whose plane waves lie in a subspace: a recursive MUSIC search on a grid, then Gauss-Newton steps."""

import numpy as np

from steadybeam._types import Complex, Flags, Real
from steadybeam.arrays.sky import Sky
from steadybeam.sources.chance import HARMLESS, STEPS
from steadybeam.sources.noise.spectrum import Spectrum

# Two searches that end within a sixth of a beamwidth have found one source. Beside a known source, whose share has
# been taken out, a search resolves a fiftieth. These are the shares of energy that such plane waves have in common.
_SAME, _SAME_AS_KNOWN = 0.9, 0.999
# The best points of the grid that are followed off it. A few lie around each peak.
_CANDIDATES = 24
# An alias shares this much of a plane wave's energy, and the grid point next to it at least the second share.
_ALIAS, _ON_THE_GRID = 0.99, 0.7


def find(sky: Sky, spectrum: Spectrum, rank: int, known: Complex) -> Real:
    """Grid points (n, dimensions) of the sources in the first `rank` eigenvectors, beside the `known` (k, rank)."""
    inside = sky.responses @ (spectrum.vectors[:, :rank].conj() * spectrum.whitening[:, None])
    outside = np.maximum(sky.energies @ spectrum.whitening**2 - energy(inside), 1e-9)
    if len(known):
        basis = np.linalg.qr(known.T)[0]
        inside = inside - inside @ basis.conj() @ basis.T
    found = []
    for _ in range(rank - len(known)):
        new = energy(inside)
        best = int(np.argmax(new / (new + outside)))
        if new[best] < outside[best]:  # most of what it adds lies outside the sources
            break
        found.append(best)
        inside = inside - np.outer(inside @ inside[best].conj() / new[best], inside[best])
    return sky.grid[found]


def following(sky: Sky, spectrum: Spectrum, points: Real, gains: Complex) -> Real | None:
    """The best source beside those at `points`, on an array with these gains. Candidates are refined off the grid."""
    rank, axes = spectrum.sources, spectrum.vectors.conj() * (spectrum.whitening * gains)[:, None]
    known = np.linalg.qr((sky.steer(points) @ axes[:, :rank]).T, "complete")[0]
    onto_new, away = axes[:, :rank] @ known[:, len(points) :].conj(), axes[:, rank:]
    misfits = sky.energies @ energy(axes) - energy(sky.responses @ axes[:, :rank])
    ratios = misfits / (energy(sky.responses @ onto_new) + 1e-12)
    candidates = sky.grid[np.argsort(ratios)[:_CANDIDATES]]
    for _ in range(STEPS):
        waves, slopes = sky.linearised(candidates)
        new, outside = waves @ onto_new, waves @ away
        growth = np.vecdot(new[:, None], slopes @ onto_new).real / (energy(new)[:, None] + 1e-12)
        candidates = candidates - _step(outside, slopes @ away - growth[..., None] * outside[:, None])
    waves = sky.steer(candidates)
    shares = (new := energy(waves @ onto_new)) / (new + energy(waves @ away) + 1e-12)
    return candidates[shares.argmax()] if shares.max() > 1 / 2 else None


def nearest(sky: Sky, vectors: Complex) -> Real:
    """The grid point that each of the rows (n, M) most resembles."""
    return np.asarray(sky.grid[np.argmax(np.abs(vectors.conj() @ sky.responses.T), axis=1)])


def refine(sky: Sky, spectrum: Spectrum, rank: int, points: Real, steps: int = STEPS) -> Real:
    """Each point moved to where its plane wave has the least energy outside the first `rank` eigenvectors."""
    return _descended(sky, spectrum.vectors[:, rank:].conj() * spectrum.whitening[:, None], points, steps)


def _descended(sky: Sky, away: Complex, points: Real, steps: int) -> Real:
    """Each point moved to where its plane wave has the least energy along the columns of `away`."""
    for _ in range(steps):
        waves, slopes = sky.linearised(points)
        points = points - (step := _step(waves @ away, slopes @ away))
        if np.abs(step).max(initial=0) < HARMLESS:  # in beamwidths, so the next would be its square
            break
    return points


def _step(residuals: Complex, slopes: Complex) -> Real:
    """Gauss and Newton's, for each point by itself."""
    curvature = (slopes.conj() @ slopes.transpose(0, 2, 1)).real + 1e-3 * np.eye(slopes.shape[1])
    return shortened(np.linalg.solve(curvature, (slopes.conj() @ residuals[..., None]).real)[..., 0])


def shortened(steps: Real) -> Real:
    """To a quarter of a beamwidth, over which a plane wave changes linearly."""
    return np.asarray(np.clip(steps, -0.25, 0.25))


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


def aliases(sky: Sky, point: Real) -> Real:
    """Azimuths and elevations (n, 2) of the real directions that look like this point: it, or its grating lobes."""
    wave = sky.steer(point[None])
    alike, found = likeness(wave, sky.responses)[0], list[Real]()
    away = np.eye(wave.size) - wave.conj().T @ wave / wave.size
    while alike.max() > _ON_THE_GRID and len(found) < _CANDIDATES:
        peak = sky.grid[alike.argmax()][None]
        alike[np.linalg.norm(sky.grid - peak, axis=1) < 1] = 0
        peak = sky.visible(_descended(sky, away, peak, STEPS))
        if likeness(wave, sky.steer(peak)) > _ALIAS:
            found.append(peak[0])
    return np.column_stack(sky.directions(np.array(found or [point])))


def repeats(waves: Complex, certain: int = 0) -> Flags:
    """Whether each row is the same source as an earlier one. The first `certain` rows are known to be sources."""
    limits = np.where(np.arange(len(waves)) < certain, _SAME_AS_KNOWN, _SAME)
    return np.asarray((np.tril(likeness(waves, waves), -1) > limits).any(axis=1))


def likeness(rows: Complex, others: Complex) -> Real:
    """The squared cosine between each of the rows and each of the others."""
    return np.asarray(np.abs(rows.conj() @ others.T) ** 2 / np.maximum(np.outer(energy(rows), energy(others)), 1e-300))


def energy(rows: Complex) -> Real:
    return np.asarray(np.vecdot(rows, rows).real)
