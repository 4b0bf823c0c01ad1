"""A wanted signal's true vector, given its prior and the data. All is in the spectrum's coordinates."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Flags, Real
from steadybeam.estimation.signals.presence import bound_mismatch_energy
from steadybeam.estimation.signals.prior import Prior
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics import blas, interruption
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.chance import FAINT, NOTICEABLE, OVERLAP, RANGE, REAL, SLIGHT, bound_chance_energy


class Posterior(NamedTuple):
    """`excess` is the variance per dimension that had to be added to the prior to explain the data.

    `source` is the vector as the data holds it, which is what leaves R, and `leakage` the variance of the amplitude
    of that vector which each source eigenvector carries in unseen. A signal too faint to be a source has neither,
    but its `power`.
    """

    mean: Complex
    covariance: Complex
    excess: float = 0.0
    source: Complex = np.empty(0, np.complex128)
    leakage: Real = np.empty(0)
    power: float | None = None


def update_vector(prior: Prior, measured: Complex, variance: Real, trusted: Flags) -> Posterior:
    """Kalman's update, for independent measurements of the coordinates. An infinite variance is no measurement.

    If the `trusted` coordinates stray further than the prior allows, the prior is widened first.
    """
    interruption.check()
    excess = _estimate_excess_variance(prior, measured, variance, trusted)
    covariance = prior.covariance + excess * np.eye(len(measured))
    seen = np.flatnonzero(np.isfinite(variance))
    across = covariance[seen]
    gain = blas.solve(across[:, seen] + np.diag(variance[seen]), across).conj().T
    return Posterior(prior.mean + gain @ (measured - prior.mean)[seen], covariance - gain @ across, excess)


def _estimate_excess_variance(prior: Prior, measured: Complex, variance: Real, trusted: Flags) -> float:
    count = int(trusted.sum())
    if not count:
        return 0.0
    strayed, sampling = length((measured - prior.mean)[trusted]) ** 2 / count, float(variance[trusted].mean())
    # One deviation above the model is no evidence, and nor is anything that sampling can explain.
    expected = prior.covariance.diagonal().real[trusted].mean() * (1 + count**-0.5) + sampling * bound_chance_energy(
        count
    )
    # Few dimensions may greatly understate what the others hold.
    return float(max(strayed - expected, 0.0) * (1 + 10 / count))


def estimate_source_vector(spectrum: Spectrum, prior: Prior, rank: int) -> Posterior:
    """The posterior of a signal among the first `rank` eigenvectors: each weaker one measures eᵢᴴa = 0.

    The variance is Σₖ |eₖᴴâ|² λₖλᵢ / (K (λₖ − λᵢ)²) over the stronger k (Anderson, 1963), plus an overlap.

    That eigenvector's source and the signal turn each other by the ratio of their powers. So no count of the weaker
    sources is needed, and diffuse noise or a spread jammer does no harm.
    """
    values, noise, sources = spectrum.smoothed, spectrum.noise, spectrum.sources
    elements, energy = len(values), np.abs(prior.mean) ** 2
    strong, weak = values[:rank, None], values[rank:]
    heights = np.maximum(strong - weak, SLIGHT * strong)
    sampling = energy[:rank] @ (strong * weak / heights**2) / spectrum.snapshots
    overlap = energy[:rank] @ ((weak - spectrum.surely_noise) / heights) ** 2 * (OVERLAP / elements)
    in_noise = np.arange(elements) >= sources
    variance = np.concatenate([np.full(rank, np.inf), sampling + overlap])
    # A coordinate far above the mismatch is real, however weak its source: that source is close to the signal.
    mismatch = prior.covariance.diagonal().real + _estimate_excess_variance(
        prior, np.zeros(elements, np.complex128), variance, in_noise
    )
    overlap = np.maximum(overlap, np.where(in_noise, 0, energy - REAL * mismatch)[rank:] - REAL * sampling)
    variance[rank:] = sampling + overlap
    posterior = update_vector(prior, np.zeros(elements, np.complex128), variance, in_noise)

    source, powers = posterior.mean[:sources], values[:sources] - noise
    power = 1 / float(np.sum(np.abs(source) ** 2 / powers))
    # In K snapshots any two waveforms correlate by about 1 / √K, which looks the same as an overlap.
    correlation = values[:sources] / powers * (1 + noise / (power * energy.sum())) / spectrum.snapshots
    error_share = np.maximum(posterior.covariance.diagonal().real[:sources], 0) * power / powers
    return posterior._replace(source=source, leakage=correlation + error_share)


def blend_with_known_vector(
    spectrum: Spectrum, prior: Prior, found: Posterior, vector: Complex | None, chance_share: float
) -> Posterior:
    """The source moves towards the `vector` that other data shows, as far as that removes its chance correlations.

    If that is far weaker, the source is interferers which this covariance alone cannot tell from the signal.
    """
    if vector is None:
        return found._replace(leakage=chance_share * found.leakage)
    theirs = vector[: len(found.source)]
    if length(theirs / spectrum.amplitudes) ** 2 < 1 / FAINT:
        factor = inner(prior.mean, vector) / length(prior.mean) ** 2
        return Posterior(vector / factor, prior.covariance / 4, power=abs(factor) ** 2)
    theirs = theirs * (inner(theirs, found.source) / length(theirs) ** 2)
    return found._replace(
        source=chance_share * found.source + (1 - chance_share) * theirs, leakage=chance_share * found.leakage
    )


def find_faint_dimensions(spectrum: Spectrum, means: list[Complex]) -> Flags:
    """The noise's eigenvectors, and those of weak sources that lie largely along these vectors."""
    edge = spectrum.noise * (1 + (len(spectrum.values) / spectrum.snapshots) ** 0.5) ** 2
    along = np.sum([np.abs(mean) ** 2 / length(mean) ** 2 for mean in means], axis=0)
    faint: Flags = (spectrum.values < FAINT * edge) & (along > 0.2)
    faint[spectrum.sources :] = True
    return faint


def estimate_faint_vectors(spectrum: Spectrum, priors: list[Prior], dimensions: Flags) -> list[Posterior | None]:
    """For signals that a matched filter finds in white noise, though no eigenvector stands for them."""
    values, snapshots, count = spectrum.values[dimensions], spectrum.snapshots, int(dimensions.sum())
    vectors = np.transpose([prior.mean[dimensions] for prior in priors])
    if count <= len(priors) + 1:
        return [None] * len(priors)
    filters = blas.pseudo_inverse(vectors, RANGE**-0.5)
    beams = np.einsum("im,mi,m->", filters, vectors, values).real
    noise = (values.sum() - beams) / (count - len(priors)) * snapshots / max(snapshots - len(dimensions) + count, 1)
    found: list[Posterior | None] = []
    for prior, beam in zip(priors, filters, strict=True):
        floor = noise * length(beam) ** 2
        power = float(np.abs(beam) ** 2 @ values) - floor
        if not power > floor * (max(float(bound_chance_energy(snapshots, count)), NOTICEABLE) - 1) > 0:
            found.append(None)
            continue
        measured, variance = np.zeros(len(dimensions), np.complex128), np.full(len(dimensions), np.inf)
        measured[dimensions] = (values - noise) * beam.conj() / power
        variance[dimensions] = noise * (power + floor) / (snapshots * power**2)
        expected = (variance + prior.covariance.diagonal().real)[dimensions].sum()
        # A source beside the signal raises the beam's power too, but then points elsewhere.
        fits = length((measured - prior.mean)[dimensions]) ** 2 < expected * bound_mismatch_energy(
            np.eye(count) + 0j, count
        )
        found.append(update_vector(prior, measured, variance, dimensions)._replace(power=power) if fits else None)
    return found
