"""What the bands tell each other.

In K snapshots a wanted signal correlates with each of J interferers by chance, and that holds a band's
signal-to-interference ratio near K / J. The true minimum-variance weights are smooth over frequency, and that chance
is not. So the channels' gains and the interferers' directions are found in all bands together, and smooth weights are
fitted around them. What each band's own weights differ by is its chance correlation, which is taken out of its R.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import solve_triangular

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold
from steadybeam.modes.wideband.plane_waves import Bands, apply_own_gains, fit_plane_waves, model_interference

FEWEST_BANDS = 6
_HIGHEST_DEGREE = 16
# A band's correction may be this many times what chance explains.
_PLAUSIBLE = 3.0
# The most numbers that describe the smooth weights, and the polynomial terms that the plane waves alone are worth.
_MOST_TERMS, _PLANE_WAVE_TERMS = 600, 0.25


class PooledBand(NamedTuple):
    """What all bands together show of one: its R (M, M), and perhaps the signals' `vectors` (L, M) with amplitudes.

    In that `matrix`, the signals and the interferers have `chance_share` of the correlation that chance gives them.
    """

    matrix: Complex
    vectors: Complex | None
    chance_share: float


def pool_bands(
    covariances: Complex,
    frequencies: Real,
    manifolds: Sequence[Manifold],
    nominal: Complex,
    directions: Real,
    snapshots: int,
) -> list[PooledBand]:
    """Each band's R as U R Uᴴ, where U = I − A Δᴴ takes out Δ, the part of its weights that is rough over frequency.

    `covariances` are (F, M, M). The wanted signals A have `nominal` vectors (F, L, M) and `directions` (L, 2).
    """
    inverse, places = np.linalg.inv(covariances), 2 * (frequencies - frequencies[0]) / np.ptp(frequencies) - 1
    wanted, others = fit_plane_waves(Bands(manifolds, inverse, nominal, places), directions)
    shared, misfit = _decorrelate(covariances, inverse, places, wanted, others, snapshots)
    if misfit < _PLAUSIBLE:
        return shared
    # The interferers then say nothing sure of the wanted signals' vectors.
    shared, _ = _decorrelate(covariances, inverse, places, apply_own_gains(inverse, nominal), others, snapshots)
    return [band._replace(vectors=None) for band in shared]


def _decorrelate(
    covariances: Complex, inverse: Complex, places: Real, wanted: Complex, others: Complex, snapshots: int
) -> tuple[list[PooledBand], float]:
    """Also how many times what chance explains the bands' own weights differ from those for the plane waves."""
    (_, count, elements), columns, misfit = wanted.shape, wanted.transpose(0, 2, 1), 0.0
    solved = inverse @ columns
    own = solved @ np.linalg.pinv(_adjoint(columns) @ solved, 1e-9)
    powers = np.einsum("fml,fml->fl", own.conj(), covariances @ own).real

    # Smooth weights are those for the plane waves, plus polynomials times what passes no signal.
    sources = np.concatenate([columns, others.transpose(0, 2, 1)], axis=2)
    unwanted, strengths = model_interference(covariances, inverse, wanted, others)
    if not (strengths > 0).all():
        raise np.linalg.LinAlgError("the bands are too ill-conditioned to fit the signals' powers")
    smooth = np.linalg.solve(unwanted, columns)
    smooth = smooth @ np.linalg.pinv(_adjoint(columns) @ smooth, 1e-9)
    beams = _adjoint(np.linalg.pinv(sources, 1e-2))
    rest = np.eye(elements) - sources @ _adjoint(beams)
    passing = np.eye(elements) - own @ _adjoint(columns)
    offsets, blocked = passing @ smooth, passing @ np.concatenate([beams[..., count:], rest], axis=2)
    correction, left = np.zeros_like(own), np.zeros(len(own))
    for signal in range(count):
        metric = covariances * (snapshots / powers[:, signal])[:, None, None]
        chance, explained = _fit_smooth_weights(places, metric, offsets[..., signal], blocked)
        misfit = max(misfit, float(np.median(_power(metric, offsets[..., signal]))) / (elements - count))
        # Chance alone makes this average 1. More than that is real, as from an echo, and stays.
        surprise = _power(metric, chance) / (elements - count) / (1 - explained)
        trust = 1 / np.maximum(max(np.minimum(surprise, _PLAUSIBLE**2).mean(), 1), surprise / _PLAUSIBLE)
        correction[..., signal], left = trust[:, None] * chance, np.maximum(left, 1 - trust * (1 - explained))
    undo = np.eye(elements) - columns @ _adjoint(correction)
    return list(
        map(PooledBand, undo @ covariances @ _adjoint(undo), wanted * np.sqrt(strengths)[..., None], left.tolist())
    ), misfit


def _fit_smooth_weights(places: Real, metric: Complex, offsets: Complex, blocked: Complex) -> tuple[Complex, float]:
    """The least `offsets` + `blocked` × polynomials in the `metric`, of the degree that Akaike's rule picks.

    Also the share of chance that such polynomials explain away.
    """
    bands, elements, columns = blocked.shape
    degree = max(min(_HIGHEST_DEGREE, bands // 2, _MOST_TERMS // columns - 1), 0)
    basis = legvander(places, degree)
    weighted = _adjoint(blocked) @ metric
    pairs = (basis[:, :, None] * basis[:, None]).reshape(bands, -1)
    blocks = (pairs.T @ (weighted @ blocked).reshape(bands, -1)).reshape(degree + 1, degree + 1, columns, columns)
    normal = blocks.transpose(0, 2, 1, 3).reshape((degree + 1) * columns, -1)
    # The columns are more than the dimensions, so each coefficient has a wide prior.
    root = np.linalg.cholesky(normal + np.diag(1 + 1e-13 * normal.diagonal().real))
    terms = solve_triangular(root, (basis.T @ (weighted @ offsets[..., None])[..., 0]).ravel(), lower=True)
    gained = np.sum(np.abs(terms.reshape(degree + 1, columns)) ** 2, axis=1)
    kept = int(np.argmax(np.cumsum([0, *(gained - 2 * elements)])))
    if not kept:
        return offsets, _PLANE_WAVE_TERMS / bands
    size = kept * columns
    coefficients = solve_triangular(root[:size, :size], terms[:size], lower=True, trans="C").reshape(kept, columns)
    return offsets - (blocked @ (basis[:, :kept] @ coefficients)[..., None])[..., 0], kept / bands


def _power(metric: Complex, weights: Complex) -> Real:
    return np.asarray(np.vecdot(weights, (metric @ weights[..., None])[..., 0]).real)


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().transpose(0, 2, 1)
