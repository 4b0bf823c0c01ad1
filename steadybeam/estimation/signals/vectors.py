"""The real vector of each wanted signal that is in the data."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Real
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.priors import Priors
from steadybeam.estimation.signals import posterior, presence
from steadybeam.estimation.signals.posterior import Posterior
from steadybeam.estimation.signals.recognition import Recognition
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import HARMLESS, RANGE


class Vectors(NamedTuple):
    """By signal number, in the spectrum's coordinates.

    Attributes:
        of_sources: the signals that match a source.
        distinct: those of them that are sources of their own, and not another signal's again. Best matches come first.
        of_faint: the signals that only a pilot or a matched filter finds.
        amplitudes: of the r source eigenvectors. One that belongs to a faint signal counts as noise.
    """

    of_sources: dict[int, Posterior]
    distinct: list[int]
    of_faint: dict[int, Posterior]
    amplitudes: Real


def estimate_vectors(covariance: SampleCovariance, recognitions: dict[int, Recognition], priors: Priors) -> Vectors:
    """Each signal's posterior: its prior, updated by the eigenvectors to which its vector must be orthogonal."""
    spectrum, sources, distinct = covariance.spectrum, {}, list[int]()
    matches = {number: each.match for number, each in recognitions.items() if each.match}
    for number, match in sorted(matches.items(), key=lambda item: item[1].outside):
        prior, earlier = recognitions[number].prior, [recognitions[other].prior.mean for other in distinct]
        known = priors.source_vectors
        known = None if known is None else spectrum.coordinates(known[number]) / covariance.level**0.5
        vector = posterior.estimate_source_vector(spectrum, prior, match.rank)
        vector = posterior.blend_with_known_vector(spectrum, prior, vector, known, priors.chance_share)
        has_room = not vector.power and len(distinct) < spectrum.sources
        if has_room and presence.is_distinct(prior.mean, earlier, match.rank):
            distinct.append(number)
        elif not match.explained:
            continue
        sources[number] = vector
    faint = _find_faint_signals(spectrum, {n: each for n, each in recognitions.items() if n not in sources})
    amplitudes = spectrum.amplitudes
    if faint:
        theirs = posterior.find_faint_dimensions(spectrum, [recognitions[number].prior.mean for number in faint])
        amplitudes = amplitudes * np.where(theirs[: spectrum.sources], RANGE**-0.5, 1)
    return Vectors(sources, distinct, faint, amplitudes)


def _find_faint_signals(spectrum: Spectrum, unmatched: dict[int, Recognition]) -> dict[int, Posterior]:
    """By a matched filter where the noise is white, and otherwise by their pilots."""
    faint = {number: each.pilot_posterior for number, each in unmatched.items() if each.pilot_posterior}
    is_white = spectrum.surely_noise and not spectrum.is_slope and spectrum.unevenness < HARMLESS
    if unmatched and spectrum.counted and is_white:
        priors = [each.prior for each in unmatched.values()]
        dimensions = posterior.find_faint_dimensions(spectrum, [prior.mean for prior in priors])
        vectors = posterior.estimate_faint_vectors(spectrum, priors, dimensions)
        faint |= {number: vector for number, vector in zip(unmatched, vectors, strict=True) if vector}
    return faint
