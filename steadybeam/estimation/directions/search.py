"""The directions whose plane waves lie in a subspace: a recursive MUSIC search on a grid, then Gauss-Newton steps."""

import numpy as np

from steadybeam._types import Complex, Flags, Indices, Matrices, Matrix, Real, RealVector
from steadybeam.arrays.sky import Sky
from steadybeam.jit.marks import kernel, part
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import HARMLESS, STEPS

# Two searches that end within a sixth of a beamwidth have found one source. Beside a known source, whose share has
# been taken out, a search resolves a fiftieth. These are the shares of energy that such plane waves have in common.
_SAME, _SAME_AS_KNOWN = 0.9, 0.999
# The best points of the grid that are followed off it. A few lie around each peak.
_CANDIDATES = 24
# An alias shares this much of a plane wave's energy, and the grid point next to it at least the second share.
_ALIAS, _ON_THE_GRID = 0.99, 0.7


def find_directions(sky: Sky, spectrum: Spectrum, rank: int, known: Complex) -> Real:
    """Grid points (n, dimensions) of the sources in the first `rank` eigenvectors, beside the `known` (k, rank)."""
    inside = sky.responses @ (spectrum.vectors[:, :rank].conj() * spectrum.whitening[:, None])
    return sky.grid[_pick_greedily(inside, sky.energies @ spectrum.whitening**2, known)]


@kernel
def _pick_greedily(inside: Matrix, energies: RealVector, known: Matrix) -> Indices:
    """From each grid point's coordinates `inside` the sources, the points that add most to those before them."""
    outside, found = np.maximum(energies - _energy(inside), 1e-9), np.empty(inside.shape[1], np.int64)
    rest, count = inside.copy(), 0
    if len(known):
        basis = np.linalg.qr(known.T.copy())[0].copy()
        rest -= rest @ basis.conj() @ basis.T
    while count < inside.shape[1] - len(known):
        new = _energy(rest)
        best = found[count] = np.argmax(new / (new + outside))
        if new[best] < outside[best]:  # most of what it adds lies outside the sources
            break
        rest, count = rest - np.outer(rest @ rest[best].conj() / new[best], rest[best]), count + 1
    return found[:count]


@part
def _energy(rows: Complex) -> Real:
    return (rows.real**2 + rows.imag**2) @ np.ones(rows.shape[1])


def find_next_direction(sky: Sky, spectrum: Spectrum, points: Real, gains: Complex) -> Real | None:
    """The best source beside those at `points`, on an array with these gains. Candidates are refined off the grid."""
    rank, axes = spectrum.sources, spectrum.vectors.conj() * (spectrum.whitening * gains)[:, None]
    known = np.linalg.qr((sky.steer(points) @ axes[:, :rank]).T, "complete")[0]
    onto_new, away = axes[:, :rank] @ known[:, len(points) :].conj(), axes[:, rank:]
    misfits = sky.energies @ energy(axes) - energy(sky.responses @ axes[:, :rank])
    ratios = misfits / (energy(sky.responses @ onto_new) + 1e-12)
    candidates = sky.grid[np.argsort(ratios)[:_CANDIDATES]]
    for _ in range(STEPS):
        waves, slopes = sky.steer_with_slopes(candidates)
        new, outside = waves @ onto_new, waves @ away
        growth = np.vecdot(new[:, None], slopes @ onto_new).real / (energy(new)[:, None] + 1e-12)
        candidates = candidates - _compute_steps(outside, slopes @ away - growth[..., None] * outside[:, None])
    waves = sky.steer(candidates)
    shares = (new := energy(waves @ onto_new)) / (new + energy(waves @ away) + 1e-12)
    return candidates[shares.argmax()] if shares.max() > 1 / 2 else None


def find_nearest_points(sky: Sky, vectors: Complex) -> Real:
    """The grid point that each of the rows (n, M) most resembles."""
    return np.asarray(sky.grid[np.argmax(np.abs(vectors.conj() @ sky.responses.T), axis=1)])


def refine_directions(sky: Sky, spectrum: Spectrum, rank: int, points: Real, steps: int = STEPS) -> Real:
    """Each point moved to where its plane wave has the least energy outside the first `rank` eigenvectors."""
    return _descend(sky, spectrum.vectors[:, rank:].conj() * spectrum.whitening[:, None], points, steps)


def _descend(sky: Sky, away: Complex, points: Real, steps: int) -> Real:
    """Each point moved to where its plane wave has the least energy along the columns of `away`."""
    for _ in range(steps):
        waves, slopes = sky.steer_with_slopes(points)
        points = points - (step := _compute_steps(waves @ away, slopes @ away))
        if np.abs(step).max(initial=0) < HARMLESS:  # in beamwidths, so the next would be its square
            break
    return points


@kernel
def _compute_steps(residuals: Matrix, slopes: Matrices) -> Real:
    """Gauss and Newton's, for each point by itself. The real parts of both sides are its equations."""
    steps = np.empty(slopes.shape[:2])
    for point in range(len(steps)):
        rows = slopes[point].conj()
        curvature = (rows @ slopes[point].copy().T).real + 1e-3 * np.eye(len(rows))
        steps[point] = np.linalg.solve(curvature, (rows @ residuals[point].copy()).real)
    return limit_steps(steps)


@part
def limit_steps(steps: Real) -> Real:
    """To a quarter of a beamwidth, over which a plane wave changes linearly."""
    return np.asarray(np.minimum(np.maximum(steps, -0.25), 0.25))


def move_into_view(sky: Sky, points: Real) -> Real:
    """Real directions. A point beyond the horizon gives way to its alias on the other side, if that is closer to it."""
    inside = sky.visible(points).copy()
    for index in np.flatnonzero((inside != points).any(axis=1)):
        opposite = sky.visible(
            -inside[index] + np.linspace(0, 0.5, 101)[:, None] * points[index] / np.linalg.norm(points[index])
        )
        candidates = np.vstack([inside[index], opposite])
        inside[index] = candidates[likeness(sky.steer(points[index][None]), sky.steer(candidates))[0].argmax()]
    return inside


def find_aliases(sky: Sky, point: Real) -> Real:
    """Azimuths and elevations (n, 2) of the real directions that look like this point: it, or its grating lobes."""
    wave = sky.steer(point[None])
    alike, found = likeness(wave, sky.responses)[0], list[Real]()
    away = np.eye(wave.size) - wave.conj().T @ wave / wave.size
    while alike.max() > _ON_THE_GRID and len(found) < _CANDIDATES:
        peak = sky.grid[alike.argmax()][None]
        alike[np.linalg.norm(sky.grid - peak, axis=1) < 1] = 0
        peak = sky.visible(_descend(sky, away, peak, STEPS))
        if likeness(wave, sky.steer(peak)) > _ALIAS:
            found.append(peak[0])
    return np.column_stack(sky.directions(np.array(found or [point])))


def find_repeats(waves: Complex, certain: int = 0) -> Flags:
    """Whether each row is the same source as an earlier one. The first `certain` rows are known to be sources."""
    places = np.arange(len(waves))
    alike = likeness(waves, waves) > np.where(places < certain, _SAME_AS_KNOWN, _SAME)
    return np.asarray((alike & (places < places[:, None])).any(axis=1))


def likeness(rows: Complex, others: Complex) -> Real:
    """The squared cosine between each of the rows and each of the others."""
    return np.asarray(np.abs(rows.conj() @ others.T) ** 2 / (energy(rows)[:, None] * energy(others) + 1e-300))


def energy(rows: Complex) -> Real:
    return np.asarray(np.vecdot(rows, rows).real)
