"""The sources as plane waves on an array with one set of channel gains, fitted to all bands together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold
from steadybeam.estimation.directions.search import energy, likeness
from steadybeam.estimation.directions.spatial import choose_view

_PROBES, _SEARCHES, _STEPS, _POWER_ROUNDS = 6, 2, 5, 6
# An interferer's peak stands this far above the lowest Capon power.
_PROMINENT_DB = 8.0
# It shares less of its energy than this with a wanted signal's beam, and with another interferer's.
_APART_FROM_WANTED, _APART = 0.6, 0.9995
# How firmly the fit holds the gains at 1, their change over the bands at 0, and each direction where it is.
_ON_GAINS, _ON_TILT, _ON_DEGREES = 3.0, 30.0, 0.01
# A wanted signal is sought this many beamwidths from its direction.
_MOST_POINTING = 0.4
_NUDGE_DEG, _DAMPING, _LEAST_DAMPING = 1e-4, 3, 1e-2


class Bands(NamedTuple):
    """`inverse` (F, M, M) is of R, `wanted` (F, L, M) the nominal vectors, and `places` run from -1 to 1."""

    manifolds: Sequence[Manifold]
    inverse: Complex
    wanted: Complex
    places: Real

    def steer(self, directions: Real) -> Complex:
        """(F, ..., M) for azimuths and elevations (..., 2)."""
        return np.array([each.steer(directions[..., 0], directions[..., 1], strict=False) for each in self.manifolds])

    def gains(self, terms: Complex) -> Complex:
        """(F, 1, M), from the gains in the middle and their change from there to the ends, (2, M)."""
        return np.asarray(terms[0] + self.places[:, None, None] * terms[1])


def fit_plane_waves(bands: Bands, stated: Real) -> tuple[Complex, Complex]:
    """The vectors of the wanted signals (F, L, M), whose `stated` directions are (L, 2), and of the interferers.

    Better gains sharpen Capon's peaks, and so a second search tells close interferers apart.
    """
    chosen, count = np.linspace(0, len(bands.places) - 1, _PROBES + 2)[1:-1].astype(int), len(stated)
    probes = Bands([bands.manifolds[band] for band in chosen], *(part[chosen] for part in bands[1:]))
    gains = np.mean([_estimate_gains(bands.inverse, steering) for steering in bands.wanted.swapaxes(0, 1)], axis=0)
    terms, directions = np.array([gains, 0 * gains]), stated
    # A source at close range differs from its plane wave.
    nearness = probes.wanted - probes.steer(stated)
    reach = math.degrees(_MOST_POINTING / (bands.manifolds[-1].aperture + 1))
    for _ in range(_SEARCHES):
        directions = np.vstack([directions[:count], _find_peaks(probes, terms)])
        for _ in range(_STEPS):
            directions, terms = _refine_fit(probes, nearness, directions, terms)
            directions[:count] = np.clip(directions[:count], stated - reach, stated + reach)
    waves = bands.steer(np.vstack([stated, directions]))
    wanted = (bands.wanted + waves[:, count : 2 * count] - waves[:, :count]) * bands.gains(terms)
    return apply_own_gains(bands.inverse, wanted), waves[:, 2 * count :] * bands.gains(terms)


def apply_own_gains(inverse: Complex, wanted: Complex) -> Complex:
    """The vectors (F, L, M), each signal's times the gains that it alone shows."""
    return np.asarray(wanted * np.array([_estimate_gains(inverse, steering) for steering in wanted.swapaxes(0, 1)]))


def _estimate_gains(inverse: Complex, steering: Complex) -> Complex:
    """The channel gains, of mean 1, that best keep a signal's vectors (F, M) out of the noise in all bands.

    The square of R's inverse, times that of the noise, projects on the noise and needs no count of the sources.
    """
    elements, scaled = steering.shape[1], _estimate_noise(inverse)[:, None, None] * inverse * steering[:, None]
    form = np.tensordot(scaled.conj(), scaled, ([0, 1], [0, 1])) / np.mean(np.abs(steering) ** 2) / len(steering)
    # What lies in the noise from the start is error, or a faint signal. The gains move as far as this leaves in doubt.
    damping = _LEAST_DAMPING + _DAMPING * form.sum().real / elements
    gains = np.linalg.solve(form + damping * np.eye(elements), np.ones(elements))
    return np.asarray(gains / gains.mean())


def _find_peaks(probes: Bands, terms: Complex) -> Real:
    """Azimuths and elevations (J, 2) of the peaks of Capon's spectrum, apart from the wanted signals."""
    azimuths, elevations = np.meshgrid(*choose_view(probes.manifolds[-1]))
    spectrum, elements = np.zeros(azimuths.shape), terms.shape[1]
    for manifold, inverse, gains in zip(probes.manifolds, probes.inverse, probes.gains(terms), strict=True):
        waves = manifold.steer(azimuths, elevations, strict=False) * gains + 1e-100
        spectrum += 10 / _PROBES * np.log10(energy(waves) / np.abs(np.vecdot(waves, waves @ inverse.T)))
    peaks = (spectrum == maximum_filter(spectrum, 3)) & (spectrum > spectrum.min() + _PROMINENT_DB)
    directions = np.column_stack([azimuths[peaks], elevations[peaks]])[np.argsort(-spectrum[peaks])[: 4 * elements]]
    beams, wanted = probes.steer(directions)[_PROBES // 2], probes.wanted[_PROBES // 2]
    kept = likeness(beams, wanted).max(axis=1, initial=0) < _APART_FROM_WANTED
    kept &= np.tril(likeness(beams, beams), -1).max(axis=1, initial=0) < _APART
    return np.asarray(directions[kept][: max(elements - len(wanted) - 1, 0)])


def _refine_fit(probes: Bands, nearness: Complex, directions: Real, terms: Complex) -> tuple[Real, Complex]:
    """A Gauss-Newton step up the sum of the logarithms of all sources' Capon powers."""
    (count, _), elements, gains = directions.shape, terms.shape[1], probes.gains(terms)
    waves, *nudged = probes.steer(directions + _NUDGE_DEG * np.array([[[0, 0]], [[1, 0]], [[0, 1]]])).swapaxes(0, 1)
    slopes = (np.stack(nudged, axis=2) - waves[:, :, None]) * gains[:, None] / _NUDGE_DEG
    waves[:, : nearness.shape[1]] += nearness
    pulled = (waves * gains) @ probes.inverse.transpose(0, 2, 1)
    powers = 1 / (np.abs(np.vecdot(waves * gains, pulled)) + 1e-300)

    # The normal equations, for the complex terms and then for each source's two real angles.
    basis, weighted = np.column_stack([np.ones(_PROBES), probes.places]), powers[..., None] * waves.conj()
    on_gains = (weighted.transpose(0, 2, 1) @ waves) * probes.inverse
    normal = np.einsum("pa,pb,pmn->ambn", basis, basis, on_gains).reshape(2 * elements, -1)
    prior = np.repeat([_ON_GAINS, _ON_TILT], elements)
    normal += np.diag(prior) + 1e3 * np.abs(normal).max() * np.kron(
        np.eye(2), np.ones((elements, elements))
    )  # the mean stays
    gradient = (basis.T @ np.sum(weighted * pulled, axis=1)).ravel() + prior * (terms - [[1], [0]]).ravel()
    turned = slopes @ probes.inverse.transpose(0, 2, 1)[:, None]
    coupling = np.einsum("pa,pjm,pjqm->amjq", basis, weighted, turned).reshape(2 * elements, -1)
    blocks = np.einsum("pj,pjqm,pjrm->jqr", powers, slopes.conj(), turned).real
    curvature = (np.eye(count)[:, None, :, None] * blocks[:, :, None]).reshape(2 * count, -1)
    downhill = np.einsum("pj,pjqm,pjm->jq", powers, slopes.conj(), pulled).real.ravel()

    solved = np.linalg.solve(normal, np.column_stack([gradient, coupling]))
    reduced = curvature - (coupling.conj().T @ solved[:, 1:]).real + _ON_DEGREES * np.eye(2 * count)
    turns = np.clip(np.linalg.solve(reduced, (coupling.conj().T @ solved[:, 0]).real - downhill), -1, 1)
    return directions + turns.reshape(count, 2), terms - (solved[:, 0] + solved[:, 1:] @ turns).reshape(2, elements)


def model_interference(
    covariances: Complex, inverse: Complex, wanted: Complex, others: Complex
) -> tuple[Complex, Real]:
    """Each band's covariance (F, M, M) of noise and the `others`, and the wanted powers (F, L), that fit its R best.

    A source that fills a band of some width also has power along the change of its vector from band to band.
    """
    after = others[np.append(np.arange(1, len(others)), -2)]
    change = after - others * (np.vecdot(others, after) / np.maximum(energy(others), 1e-300))[..., None]
    sources = np.concatenate([others, change, wanted], axis=1) + 1e-100
    powers = 1 / np.vecdot(sources, sources @ inverse.transpose(0, 2, 1)).real
    noise = _estimate_noise(inverse)[:, None, None] * np.eye(wanted.shape[2])

    def model(count: int) -> Complex:
        columns = sources[:, :count].transpose(0, 2, 1)
        return np.asarray((columns * powers[:, None, :count]) @ sources[:, :count].conj() + noise)

    # The fixed point of the Gaussian likelihood.
    for _ in range(_POWER_ROUNDS):
        filters = sources @ np.linalg.inv(model(sources.shape[1])).transpose(0, 2, 1)
        powers *= np.vecdot(filters, filters @ covariances.transpose(0, 2, 1)).real / np.vecdot(filters, sources).real
    return model(2 * others.shape[1]), powers[:, 2 * others.shape[1] :]


def _estimate_noise(inverse: Complex) -> Real:
    """Each band's: the inverse's eigenvalues, averaged with themselves as weights, are about the noise's."""
    return np.asarray(np.einsum("fmm->f", inverse).real / np.linalg.norm(inverse, axis=(1, 2)) ** 2)
