"""Which of the wanted signals are in the data: by their pilots, or by where their vectors lie."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from steadybeam._types import Complex
from steadybeam.arrays.sky import build_sky
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.pilots.fit import PilotFit
from steadybeam.estimation.signals import pilot_use, presence
from steadybeam.estimation.signals.attribution import match_by_widening, match_last_seen, match_signal_to_source
from steadybeam.estimation.signals.posterior import Posterior
from steadybeam.estimation.signals.presence import Match
from steadybeam.estimation.signals.prior import Prior, build_prior
from steadybeam.noise.spectrum import Spectrum
from steadybeam.result import Notice
from steadybeam.specification.types import Specification


class Recognition(NamedTuple):
    """What is known of one signal before its vector is estimated. All is in the spectrum's coordinates.

    Attributes:
        prior: from the request, and moved to wherever the signal was found.
        match: the eigenvectors that hold it, if it is a source.
        pilot: the fit of its pilot, if that was found, and `pilot_posterior` the vector that this alone gives.
    """

    prior: Prior
    match: Match | None
    pilot: PilotFit | None = None
    pilot_posterior: Posterior | None = None


def recognise_signals(
    covariance: SampleCovariance, spec: Specification, last_seen: Mapping[int, Complex], notices: list[Notice]
) -> dict[int, Recognition]:
    """By number, for each signal that the request does not rule out of the data."""
    spectrum, sky = covariance.spectrum, build_sky(spec.manifold)
    priors = {s.number: build_prior(s).to_coordinates(spectrum) for s in spec.signals if s.in_data is not False}
    pilots, recognitions = pilot_use.fit_pilots(covariance, spec.signals, priors, notices), {}
    for number, prior in priors.items():
        if number in pilots:
            recognitions[number] = _recognise_by_pilot(spectrum, prior, pilots[number])
            continue
        signal = spec.signals[number]
        found = match_signal_to_source(signal, prior, spectrum, sky, spec.objective == "sinr" or bool(signal.in_data))
        if number in last_seen and not (found.match and found.match.explained):
            found = match_last_seen(signal, last_seen[number], spectrum) or found
        recognitions[number] = Recognition(found.prior, found.match)
        notices += [found.notice] if found.notice else []
    return recognitions


def _recognise_by_pilot(spectrum: Spectrum, prior: Prior, fit: PilotFit) -> Recognition:
    by_pilot = pilot_use.update_prior(spectrum, prior, fit)
    # All snapshots show a source's vector better than the pilot's few, during which it may have been elsewhere.
    if not prior.stated or (pilot_use.measure_carried_share(spectrum, prior, fit) or 0) < pilot_use.CARRIED:
        prior = prior._replace(mean=by_pilot.mean, covariance=by_pilot.covariance)
    return Recognition(prior, presence.match_subspace(spectrum, prior, math.inf), fit, by_pilot)


def recognise_missing_signals(
    covariance: SampleCovariance, spec: Specification, found: Collection[int]
) -> dict[int, tuple[Recognition, Notice | None]]:
    """A second look, with wider models, for the signals that are stated to be in the data and were not `found`."""
    missing = [signal for signal in spec.signals if signal.in_data and signal.number not in found]
    tried = {s.number: match_by_widening(s, covariance.spectrum, build_sky(spec.manifold)) for s in missing}
    return {number: (Recognition(each.prior, each.match), each.notice) for number, each in tried.items() if each}
