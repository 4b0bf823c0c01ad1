"""What pilots add to an estimate."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh

from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.directions.search import likeness
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.pilots.fit import PilotFit, fit_pilot, locate_pilot
from steadybeam.estimation.signals import posterior, presence
from steadybeam.estimation.signals.attribution import warn_beyond_model
from steadybeam.estimation.signals.posterior import Posterior
from steadybeam.estimation.signals.prior import Prior
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics import blas
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.chance import ERRORS, FAINT, HARMLESS, NOTICEABLE, REAL
from steadybeam.result import Notice

# A source carries a pilot if that explains this share of its power.
CARRIED = 0.5


def fit_pilots(
    covariance: SampleCovariance, signals: Sequence[WantedSignal], priors: dict[int, Prior], notices: list[Notice]
) -> dict[int, PilotFit]:
    """The pilots that are in the data, and on their own signals alone."""
    spectrum, fits = covariance.spectrum, dict[int, PilotFit]()
    places = {
        signal.number: locate_pilot(covariance, signal.pilot.samples, signal.pilot.known)
        for signal in signals
        if signal.pilot is not None
    }
    for number, place in places.items():
        signal, prior, fit = signals[number], priors[number], None
        if place is not None:
            others = [other for key, other in places.items() if key != number and other is not None]
            fit = fits[number] = fit_pilot(covariance, place, others, prior.mean)
        if fit is None:
            message = (
                f"the pilot of {signal.label} is not found in the snapshots and was not used: "
                "check its sample rate, and that it is not conjugated"
            )
            notices.append(Notice("pilot_not_found", message))
        elif prior.stated and _measure_misfit(prior, fit, _fit_channel_scale(prior, fit)) > REAL:
            carried = measure_carried_share(spectrum, prior, fit)
            # One that no source carries well, beside a source that fits the prior, matches by chance.
            if carried is not None and (
                carried > CARRIED or length(fit.channel / spectrum.smoothed**0.5) ** 2 < CARRIED
            ):
                del fits[number]
                message = f"the pilot of {signal.label} comes from another source too, and was not used"
                notices.append(Notice("pilot_not_found", f"{message}: give a part of it that is this signal's alone"))
            elif (apart := 1 - likeness(prior.mean[None], fit.mean[None]).item()) > presence.MOST_OUTSIDE:
                notices += filter(None, [warn_beyond_model(signal, prior, apart)])
    return fits


def update_prior(spectrum: Spectrum, prior: Prior, fit: PilotFit) -> Posterior:
    """The prior updated by the pilot's channel, once that is brought to the prior's size and phase."""
    factor = _fit_channel_scale(prior, fit)
    variance = fit.variance / abs(factor) ** 2
    # The coordinates of strong interferers are too uncertain to judge the prior by.
    trusted = variance <= FAINT * np.median(variance[spectrum.sources :])
    trusted |= variance < ERRORS * np.abs(fit.channel / factor) ** 2
    return posterior.update_vector(prior, fit.channel / factor, variance, trusted)._replace(power=abs(factor) ** 2)


def correct_interference(
    estimate: Estimate, spectrum: Spectrum, fits: dict[int, PilotFit], level: float
) -> Estimate | None:
    """With the interference of the pilots' rows, less the pilots, if those refute the estimate.

    With as many sources as elements, the weakest pass for noise, and only these rows show it.
    """
    fit, elements = min(fits.values(), key=lambda fit: fit.rows), len(spectrum.values)
    if (
        spectrum.surely_noise
        and spectrum.unevenness < HARMLESS
        and 2 * spectrum.sources < elements
        and spectrum.sources
    ):
        return None
    if fit.independent < 2 * elements or estimate.signals.keys() != fits.keys():
        return None
    basis, values, optimism = (
        spectrum.basis * level**0.5,
        spectrum.values,
        fit.independent / (fit.independent - elements),
    )
    residual = optimism * fit.residual + 1e-10 * values[0] * np.eye(elements)
    # An interferer that begins after the pilots is in R only.
    explained = residual + sum(np.outer(each.channel, each.channel.conj()) for each in fits.values())
    # A signal that moves has another vector over the capture than in these rows, and that is no interferer.
    for seen in estimate.signals.values():
        whole = np.linalg.solve(basis, seen.vector)
        explained = explained + seen.power * np.outer(whole, whole.conj())
    ratios, modes = eigh(np.diag(values), explained)
    late = (
        explained
        @ modes
        * np.sqrt(np.where(ratios > 2 / (1 - (elements / fit.independent) ** 0.5) ** 2, ratios - 1, 0))
    )
    interference = basis @ (residual + late @ late.conj().T) @ basis.conj().T

    def advantage(number: int) -> float:
        channel = basis @ fits[number].channel
        weights = blas.solve(estimate.interference, estimate.signals[number].vector)
        reached = abs(inner(weights, channel)) ** 2 / inner(weights, interference @ weights).real
        return inner(channel, blas.solve(interference, channel)).real / (reached + 1e-300)

    if max(map(advantage, fits)) < NOTICEABLE * optimism**2:
        return None
    noise = float(np.linalg.eigvalsh(interference)[0])
    none = np.zeros((elements, 0), np.complex128)
    unevenness = float(late.any()) + elements / fit.independent**2
    return estimate._replace(interference=interference, interferers=none, noise=noise, unevenness=unevenness)


def _fit_channel_scale(prior: Prior, fit: PilotFit) -> complex:
    """The channel over the signal's vector."""
    turn = inner(prior.mean, fit.mean)
    factor = length(fit.mean) / length(prior.mean) * (turn / abs(turn) if turn else 1)
    # A strong interferer beside the signal hides most of the channel. What it leaves may fit the prior all the same.
    weighted = prior.mean / (fit.variance + abs(factor) ** 2 * prior.covariance.diagonal().real)
    fitted = inner(weighted, fit.channel) / inner(weighted, prior.mean)
    return fitted if abs(fitted) > NOTICEABLE * abs(factor) and _measure_misfit(prior, fit, fitted) < 2 else factor


def _measure_misfit(prior: Prior, fit: PilotFit, factor: complex) -> float:
    """The channel's mean squared distance from the prior, in variances."""
    variance = np.diag(fit.variance) + abs(factor) ** 2 * prior.covariance
    error = fit.channel - factor * prior.mean
    return inner(error, blas.solve(variance, error)).real / len(error)


def measure_carried_share(spectrum: Spectrum, prior: Prior, fit: PilotFit) -> float | None:
    """The share of its power that the pilot explains, if a source lies where the prior expects the signal."""
    match = presence.match_subspace(spectrum, prior, presence.CHANCE)
    if match is None or not match.explained:
        return None
    vector, values = prior.mean[: match.rank], spectrum.values[: match.rank]
    return abs(inner(vector / values, fit.channel[: match.rank])) ** 2 / inner(vector / values, vector).real
