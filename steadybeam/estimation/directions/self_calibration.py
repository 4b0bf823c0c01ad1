"""Channel gains that all sources share, fitted with the sources' directions so that each plane wave is a source.

What is left outside the sources' subspace measures each source's own error, and so how far geometry can be trusted.
"""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.sky import Sky
from steadybeam.estimation.directions import gain_steps, search
from steadybeam.noise.spectrum import EXACT, Spectrum
from steadybeam.numerics import blas
from steadybeam.numerics.chance import DEVIATIONS, NOTICEABLE, RANGE, STEPS

# The variance of the errors is lowered by this factor in each step, so that the gains can follow.
_SHRINK = 10


class PlaneWaves(NamedTuple):
    """Whitened steering vectors (n, M), and the variance (filters, n) of each filter's response to each.

    `evidence` is the log-likelihood of the fit, up to a constant. `odds` are the logarithms of each wave's
    odds against a direction that only happens to fit.
    """

    vectors: Complex
    variance: Real
    evidence: float
    odds: Real


def fit_gains_and_directions(
    sky: Sky, spectrum: Spectrum, points: Real, filters: Complex, enough: float, certain: int = 0
) -> list[PlaneWaves]:
    """The plane waves near `points`. An error per element below `enough` needs no further fitting.

    A small array or a short capture may leave open whether the sources have errors of their own. The fit in which
    they have none then comes too. So do those of a second search, if only the first `certain` points are sure and
    the rest fit badly.
    """
    fit = _Fit(sky, spectrum, points, np.ones(len(spectrum.values), np.complex128))
    found, clean = _fit_accounts(fit, filters, enough)
    if certain and not (clean and len(points) == spectrum.sources):
        again = _add_sources_one_by_one(sky, spectrum, points[:certain])
        if len(again.points) > certain:
            others = _fit_accounts(_Fit(sky, spectrum, again.points, again.gains), filters, enough)[0]
            found += [other for other in others if _is_sound(other.vectors, found[0].vectors[:certain])]
    return found


def _is_sound(vectors: Complex, certain: Complex) -> bool:
    """False if a certain source has slid onto a neighbour, or one source is counted twice."""
    stayed = search.likeness(certain, vectors).argmax(axis=1) == np.arange(len(certain))
    return bool(stayed.all() and np.tril(search.likeness(vectors, vectors), -1).max() < 1 - 1 / RANGE)


def _fit_accounts(fit: "_Fit", filters: Complex, enough: float) -> tuple[list[PlaneWaves], bool]:
    """Also whether shared gains explain all that is measured."""
    for _ in range(2 * STEPS):
        before = fit.own.min()
        fit.step()
        measured, doubt, outliers = fit.estimate_own_errors()
        fit.linearise(np.maximum(measured + doubt, outliers))
        if not enough < fit.own.min() < before / NOTICEABLE:
            break
    found, clean = [fit.summarise(filters)], fit.own.max() < enough
    if fit.own.min() > enough and measured < DEVIATIONS * doubt:
        for _ in range(STEPS - 1):
            fit.linearise(np.maximum(fit.own.min() / _SHRINK, outliers))
            fit.step()
        fit.linearise(fit.own)
        found.append(fit.summarise(filters))
        clean = fit.estimate_own_errors()[0] < max(enough, fit.sampling.min()) and not outliers.any()
    return found, bool(clean)


def _add_sources_one_by_one(sky: Sky, spectrum: Spectrum, points: Real) -> "_Fit":
    """Each source improves the gains, and those tell the next from a direction that only happens to fit."""
    gains: Complex = np.ones(len(spectrum.values), np.complex128)
    while True:
        fit = _Fit(sky, spectrum, points, gains)
        for _ in range(STEPS // 2):
            fit.linearise(fit.own / _SHRINK)
            fit.step()
        following = (
            None
            if len(points) == spectrum.sources
            else search.find_next_direction(sky, spectrum, fit.points, fit.gains)
        )
        if following is None:
            return fit
        points, gains = np.vstack([fit.points, following]), fit.gains


class _Fit:
    """The state between the steps of `gain_steps`, which explains the names."""

    def __init__(self, sky: Sky, spectrum: Spectrum, points: Real, gains: Complex) -> None:
        rank, elements = spectrum.sources, len(spectrum.values)
        self._sky, self._whitening, self.points = sky, spectrum.whitening, points
        self._inside, self._blur = spectrum.vectors[:, :rank].conj(), spectrum.blur
        self._away = np.eye(elements) - self._inside.conj() @ self._inside.T
        self._free = elements - rank - points.shape[1] / 2
        self.gains, self._freedom = gains, np.full(len(points), self._free)
        self._measure()
        self.own = self._misfit / self._free
        measured, doubt, outliers = self.estimate_own_errors()
        self._shared = measured + doubt + blas.length(gains - 1) ** 2 / elements
        self.linearise(np.maximum(measured + doubt, outliers))

    def _measure(self) -> None:
        waves, slopes = self._sky.steer_with_slopes(self.points)
        self._waves = waves * self._whitening
        self._slopes = slopes.reshape(-1, len(self.gains)) * (self._whitening * self.gains)
        self._turning, vectors = self._slopes.dot(self._away.T), self._waves * self.gains
        self.sampling = (np.abs(vectors.dot(self._inside)) ** 2).dot(self._blur) + 1 / EXACT
        self._misfit = search.energy(vectors.dot(self._away.T))

    def estimate_own_errors(self) -> tuple[float, float, Real]:
        return gain_steps.estimate_own_errors(self._misfit, self._freedom, self.own, self.sampling)

    def linearise(self, own: Real) -> None:
        """The normal equations, if each source errs by `own` besides the gains."""
        self.own, self._trust = own, 1 / (own + self.sampling)
        self._problem = self._waves, self._turning, self._away, self._trust, self._shared
        self._inverse, self._pulled, self._reduced = gain_steps.build_normal_equations(*self._problem)

    def step(self) -> None:
        gains, pull, absorbed = gain_steps.compute_gradients(*self._problem, self.gains, self._inverse, self._pulled)
        move = search.limit_steps(blas.solve(self._reduced, pull))
        gains -= self._pulled.dot(move)
        # Gains that shrink together would fit any data.
        self.gains = gains * (math.sqrt(len(gains)) / blas.length(gains))
        self.points = self.points + move.reshape(self.points.shape)
        self._freedom = np.maximum(self._free - absorbed, 1e-3)
        self._measure()

    def summarise(self, filters: Complex) -> PlaneWaves:
        dimensions, spread = self.points.shape[1], blas.inverse(self._reduced)
        variance = gain_steps.compute_response_variances(
            filters, self._waves, self._slopes, self._inverse, self._pulled, spread
        )
        variance += search.energy(filters)[:, None] * self.own
        # Laplace's approximation.
        evidence = (self._free + dimensions / 2) * np.log(self._trust).sum() - self._trust @ self._misfit
        evidence += np.linalg.slogdet(self._inverse)[1] - np.linalg.slogdet(self._reduced)[1] / 2
        evidence -= blas.length(self.gains - 1) ** 2 / self._shared + len(self.gains) * math.log(self._shared)
        # The gains follow the surest wave, so a wave is tested by the equations that all of them have to spare.
        spare = float(self._freedom.sum())
        tested = np.minimum(np.log(self._trust), self._freedom @ np.log(self._trust) / spare) + np.log(self._shared)
        return PlaneWaves(self._waves * self.gains, variance, float(evidence), min(self._free, spare) * tested)
