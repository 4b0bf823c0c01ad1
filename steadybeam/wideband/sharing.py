"""What the bands tell each other.

In K snapshots a wanted signal correlates with each of J interferers by chance, and that holds a band's
signal-to-interference ratio near K / J. The true minimum-variance weights are smooth over frequency, and that chance
is not. So the channels' gains and the interferers' directions are found in all bands together, and smooth weights are
fitted around them. What each band's own weights differ by is its chance correlation, which is taken out of its R.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import solve_triangular
from scipy.ndimage import maximum_filter

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold
from steadybeam.sources.directions import likeness
from steadybeam.sources.spatial import view_of

FEWEST_BANDS = 6
_PROBES, _HIGHEST_DEGREE = 6, 16
# An interferer's peak stands this far above the lowest Capon power, and shares less than this with any other beam.
_PROMINENT_DB, _ALIKE = 8.0, 0.6
# A band's correction may be this many times what chance explains.
_PLAUSIBLE = 3.0
# The variance that channel gains are expected to have, and the most numbers that describe the smooth weights.
_GAIN_VARIANCE, _MOST_TERMS = 0.03, 600


def interferers(covariances: Complex, manifolds: Sequence[Manifold], wanted: Complex) -> Real:
    """Azimuths and elevations (J, 2): the peaks of Capon's spectrum over a few bands, apart from `wanted` (F, L, M)."""
    elements, middle = covariances.shape[-1], len(covariances) // 2
    azimuths, elevations = np.meshgrid(*view_of(manifolds[-1]))
    spectrum = np.zeros(azimuths.shape)
    for band in np.linspace(0, len(covariances) - 1, _PROBES + 2)[1:-1].astype(int):
        values, vectors = np.linalg.eigh(covariances[band])
        energies = np.abs(manifolds[band].steer(azimuths, elevations, strict=False) @ vectors.conj()) ** 2 + 1e-300
        spectrum -= (
            10 / _PROBES * np.log10(energies @ (1 / (np.abs(values) + 1e-9 * values[-1])) / energies.sum(axis=-1))
        )
    peaks = (spectrum == maximum_filter(spectrum, 3)) & (spectrum > spectrum.min() + _PROMINENT_DB)
    found, beams = list[tuple[float, float]](), wanted[middle]
    for index in np.argsort(-spectrum[peaks])[: 4 * elements]:
        direction = azimuths[peaks][index], elevations[peaks][index]
        beam = manifolds[middle].steer(*direction, strict=False)[None]
        if len(beams) < elements - 1 and likeness(beam, beams).max() < _ALIKE:
            found, beams = [*found, direction], np.vstack([beams, beam])
    return np.reshape(found, (-1, 2))


def decorrelated(
    covariances: Complex, frequencies: Real, wanted: Complex, others: Complex, snapshots: int
) -> tuple[Complex, Real]:
    """The covariances (F, M, M) with less chance correlation, and the share of it that is left in each.

    `wanted` (F, L, M) and `others` (F, J, M) are the nominal steering vectors.
    """
    elements, count = covariances.shape[-1], wanted.shape[1]
    inverse = np.linalg.inv(covariances)
    gains = np.array([_gains(inverse, wanted[:, signal]) for signal in range(count)])
    columns = (wanted * gains).transpose(0, 2, 1)
    solved = inverse @ columns
    own = solved @ np.linalg.pinv(_adjoint(columns) @ solved, 1e-9)
    powers = np.einsum("fml,fml->fl", own.conj(), covariances @ own).real

    # Smooth weights are a beam that nulls the interferers' directions, plus polynomials times what passes no signal.
    interfering = (others * gains.mean(axis=0)).transpose(0, 2, 1)
    beams = _adjoint(np.linalg.pinv(np.concatenate([columns, interfering], axis=2), 1e-2))
    rest = np.eye(elements) - np.concatenate([columns, interfering], axis=2) @ _adjoint(beams)
    passing = np.eye(elements) - own @ _adjoint(columns)
    offsets, blocked = passing @ beams[..., :count], passing @ np.concatenate([beams[..., count:], rest], axis=2)
    correction, left = np.zeros_like(own), np.zeros(len(own))
    for signal in range(count):
        metric = covariances * (snapshots / powers[:, signal])[:, None, None]
        chance, explained = _unexplained(frequencies, metric, offsets[..., signal], blocked)
        # Chance alone makes this average 1. More than that is real, as from an echo, and stays.
        surprise = np.vecdot(chance, (metric @ chance[..., None])[..., 0]).real / (elements - count) / (1 - explained)
        trust = 1 / np.maximum(max(np.minimum(surprise, _PLAUSIBLE**2).mean(), 1), surprise / _PLAUSIBLE)
        correction[..., signal], left = trust[:, None] * chance, np.maximum(left, 1 - trust * (1 - explained))
    undo = np.eye(elements) - columns @ _adjoint(correction)
    return undo @ covariances @ _adjoint(undo), left


def _gains(inverse: Complex, steering: Complex) -> Complex:
    """The channel gains, of mean 1, with which a signal's Capon power is greatest over all bands."""
    elements = steering.shape[1]
    powers = 1 / np.vecdot(steering, (inverse @ steering[..., None])[..., 0]).real
    form = np.einsum("f,fm,fmn,fn->mn", powers / len(powers), steering.conj(), inverse, steering)
    gains = np.linalg.solve(form + np.eye(elements) * (1e-2 / _GAIN_VARIANCE / elements), np.ones(elements))
    return np.asarray(gains / gains.mean())


def _unexplained(frequencies: Real, metric: Complex, offsets: Complex, blocked: Complex) -> tuple[Complex, float]:
    """The least `offsets` + `blocked` × polynomials in the `metric`, of the degree that Akaike's rule picks.

    Also the share of chance that such polynomials explain away.
    """
    bands, elements, columns = blocked.shape
    degree = max(min(_HIGHEST_DEGREE, bands // 2, _MOST_TERMS // columns - 1), 0)
    basis = legvander(2 * (frequencies - frequencies[0]) / np.ptp(frequencies) - 1, degree)
    weighted = _adjoint(blocked) @ metric
    pairs = (basis[:, :, None] * basis[:, None]).reshape(bands, -1)
    normal = (pairs.T @ (weighted @ blocked).reshape(bands, -1)).reshape(degree + 1, degree + 1, columns, columns)
    normal = normal.transpose(0, 2, 1, 3).reshape((degree + 1) * columns, -1)
    # The columns are more than the dimensions, so each coefficient has a wide prior.
    root = np.linalg.cholesky(normal + np.diag(1 + 1e-13 * normal.diagonal().real))
    terms = solve_triangular(root, (basis.T @ (weighted @ offsets[..., None])[..., 0]).ravel(), lower=True)
    gained = np.sum(np.abs(terms.reshape(degree + 1, columns)) ** 2, axis=1)
    kept = 1 + int(np.argmax(np.cumsum(gained - 2 * elements)))
    size = kept * columns
    coefficients = solve_triangular(root[:size, :size], terms[:size], lower=True, trans="C").reshape(kept, columns)
    return offsets - (blocked @ (basis[:, :kept] @ coefficients)[..., None])[..., 0], kept / bands


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().transpose(0, 2, 1)
