"""From a scene's data to the wanted signals that are in it, and the covariance without them."""

import math

import numpy as np

from steadybeam._types import Flags, Real
from steadybeam.arrays.sky import Sky, sky_of
from steadybeam.constraints.signals import WantedSignal
from steadybeam.numerics.blas import inner, length
from steadybeam.result import Notice
from steadybeam.scene import Scene
from steadybeam.sources import directions, posterior, presence
from steadybeam.sources.interference import Separation
from steadybeam.sources.memo import inverse_of, spectrum_of
from steadybeam.sources.observation import Observation, SeenSignal
from steadybeam.sources.pilots import PilotFit, fit_pilots
from steadybeam.sources.posterior import Posterior
from steadybeam.sources.presence import Match
from steadybeam.sources.prior import Prior, prior_of
from steadybeam.sources.spectrum import Spectrum

# How often chance may explain a match that the model does not: without geometry, and where the spectrum peaks too.
_RARE, _RARE_AT_A_PEAK = 5e-3, 5e-2


def may_hold_signals(scene: Scene) -> bool:
    """False if `observe` would see no wanted signal. It costs a small part of that."""
    if any(signal.pilot is not None for signal in scene.signals) or scene.covariance.loading:
        return True
    steering = [signal.model.centre(signal.steering) for signal in scene.signals]
    return presence.may_be_present(inverse_of(scene.covariance), steering, scene.covariance.snapshot_count)


def observe(scene: Scene) -> Observation:
    data, notices = scene.covariance, list[Notice]()
    spectrum = spectrum_of(data)
    sky = sky_of(scene.manifold)
    priors = {signal.number: prior_of(signal).seen_in(spectrum) for signal in scene.signals}
    pilots = _pilots(scene, spectrum, notices)
    by_pilot = {number: _with_pilot(spectrum, priors[number], fit) for number, fit in pilots.items()}
    for number, found in by_pilot.items():
        priors[number] = priors[number]._replace(mean=found.mean, covariance=found.covariance)

    matches = {}
    for signal in scene.signals:
        match = presence.match(spectrum, priors[signal.number], signal.number in pilots)
        if match and (match.explained or signal.number in pilots or _is_own(signal, match, spectrum, sky, notices)):
            matches[signal.number] = match
    posteriors, distinct = _sources(spectrum, priors, matches, data.correlation)
    unmatched = [number for number in priors if number not in posteriors]
    faint, flattened = _faint(spectrum, {number: priors[number] for number in unmatched}, by_pilot)
    posteriors |= faint

    # A faint signal's eigenvector counts as noise.
    amplitudes = spectrum.amplitudes * np.where(flattened, 1e-3, 1)
    interferers, powers, leakage = np.diag(amplitudes + 0j), dict[int, float](), dict[int, float]()
    if distinct:
        separation = _separated(spectrum, amplitudes, {n: posteriors[n] for n in distinct}, pilots, sky)
        interferers = separation.interferers()
        powers, leakage = (dict(zip(distinct, row, strict=True)) for row in (separation.powers, separation.leakage))

    basis, seen = spectrum.basis, {}
    for number, found in sorted(posteriors.items()):
        power = found.power or _unbiased(
            spectrum, found, powers.get(number) or 1 / length(found.source / amplitudes) ** 2
        )
        excess = max(found.excess, by_pilot[number].excess if number in by_pilot else 0.0)
        seen[number] = _seen(spectrum, priors[number], found, power * data.level, leakage.get(number, 0.0), excess)
        if number in matches and number not in pilots and not matches[number].explained and priors[number].stated:
            notices.append(_beyond_model(scene.signals[number], matches[number]))
    floor = np.concatenate([np.full(spectrum.sources, spectrum.noise), spectrum.smoothed[spectrum.sources :]])
    factor = np.hstack([basis * np.sqrt(floor), basis[:, : spectrum.sources] @ interferers])
    noise = float(spectrum.channel_noise.mean()) * data.level
    # Several sources below the noise of one element are more likely a diffuse field than interferers.
    strengths = np.linalg.svd(interferers, compute_uv=False) ** 2 / spectrum.noise
    white = spectrum.is_white and np.sum((strengths > 0.3) & (strengths < 2 * len(basis))) < 2
    return Observation(seen, factor @ factor.conj().T * data.level, noise, bool(white), tuple(notices))


def _pilots(scene: Scene, spectrum: Spectrum, notices: list[Notice]) -> dict[int, PilotFit]:
    given = {signal.number: signal.pilot for signal in scene.signals if signal.pilot is not None}
    if not given or scene.covariance.snapshots is None:
        return {}
    fits = fit_pilots(spectrum, scene.covariance.snapshots / math.sqrt(scene.covariance.level), given)
    for number in given.keys() - fits.keys():
        message = (
            f"the pilot of {scene.signals[number].label} is not found in the snapshots and was not used: "
            "check its timing, its frequency offset and that it is not conjugated"
        )
        notices.append(Notice("pilot_not_found", message))
    return fits


def _with_pilot(spectrum: Spectrum, prior: Prior, fit: PilotFit) -> Posterior:
    """The prior updated by the pilot's channel, once that is brought to the prior's size and phase."""
    turn = inner(prior.mean, fit.cleaned)
    factor = length(fit.cleaned) / length(prior.mean) * (turn / abs(turn) if turn else 1)
    variance = fit.variance / abs(factor) ** 2
    # The coordinates of strong interferers are too uncertain to judge the prior by.
    trusted = variance <= 3 * np.median(variance[spectrum.sources :])
    trusted |= variance < 0.05 * np.abs(fit.channel / factor) ** 2
    return posterior.updated(prior, fit.channel / factor, variance, trusted)._replace(power=abs(factor) ** 2)


def _is_own(signal: WantedSignal, match: Match, spectrum: Spectrum, sky: Sky | None, notices: list[Notice]) -> bool:
    """Whether a source that lies further from the signal than its model allows is the signal all the same."""
    apart, allowed = match.outside, presence.MOST_UNEXPLAINED
    start = None if sky is None else directions.nearest(sky, signal.steering[None])
    # A source at close range, or a steering vector of the caller's own, may be no plane wave to begin with.
    if sky is not None and start is not None and directions.likeness(sky.steer(start), signal.steering[None]) > 0.8:
        # An echo or a wrong calibration leaves the peak where it is. An interferer's peak is elsewhere.
        peak = sky.steer(directions.refine(sky, spectrum, match.rank, start, 4))
        apart = 1 - float(directions.likeness(peak, signal.steering[None])[0, 0])
        if signal.perturbed is not None and signal.perturbed.pointing_loss:
            allowed = min(allowed, 25 * signal.perturbed.pointing_loss + 0.05)  # five deviations
    own = apart <= allowed and match.chance < (_RARE if sky is None else _RARE_AT_A_PEAK)
    if not own and match.outside < 0.5:
        message = (
            f"a source resembles {signal.label}, but too little to be that signal, and counts as "
            "interference. If it is the signal, correct its direction, widen its model or give its pilot"
        )
        notices.append(Notice("main_beam_source", message))
    return own


def _sources(
    spectrum: Spectrum, priors: dict[int, Prior], matches: dict[int, Match], correlation: float
) -> tuple[dict[int, Posterior], list[int]]:
    """The matched signals, and the numbers of those that are sources of their own and not another's again."""
    posteriors, distinct = {}, list[int]()
    for number, match in sorted(matches.items(), key=lambda item: item[1].outside):
        earlier = [priors[other].mean for other in distinct]
        if len(distinct) < spectrum.sources and presence.is_distinct(priors[number].mean, earlier, match.rank):
            distinct.append(number)
        elif not match.explained:
            continue
        posteriors[number] = posterior.of_source(spectrum, priors[number], match.rank, correlation)
    return posteriors, distinct


def _faint(
    spectrum: Spectrum, priors: dict[int, Prior], by_pilot: dict[int, Posterior]
) -> tuple[dict[int, Posterior], Flags]:
    """The signals that only a pilot or a matched filter finds, and the source eigenvectors that are theirs."""
    found = {number: by_pilot[number] for number in priors.keys() & by_pilot.keys()}
    if priors and spectrum.counted and spectrum.is_plain:
        dimensions = posterior.faint_dimensions(spectrum, [prior.mean for prior in priors.values()])
        for number, faint in zip(priors, posterior.of_faint(spectrum, list(priors.values()), dimensions), strict=True):
            if faint is not None:
                found[number] = faint
    if not found:
        return found, np.zeros(spectrum.sources, bool)
    return found, posterior.faint_dimensions(spectrum, [priors[number].mean for number in found])[: spectrum.sources]


def _separated(
    spectrum: Spectrum, amplitudes: Real, found: dict[int, Posterior], pilots: dict[int, PilotFit], sky: Sky | None
) -> Separation:
    leakage = [each.leakage + (3 / pilots[number].rows if number in pilots else 0) for number, each in found.items()]
    separation = Separation(spectrum, np.array([each.source for each in found.values()]), leakage, amplitudes)
    separation.learn_from_overlap()
    for position, number in enumerate(found):
        if number in pilots:
            separation.learn_from_pilot(position, pilots[number])
    if sky is not None:
        separation.learn_from_geometry(sky)
    return separation


def _unbiased(spectrum: Spectrum, found: Posterior, power: float) -> float:
    """Noise lifts the eigenvalue of a source θ times above it to (1 + θ)(1 + M / Kθ). This solves for θ."""
    measured = power * length(found.source) ** 2 / spectrum.noise
    ratio = (len(spectrum.values) - spectrum.sources) / spectrum.snapshots
    real = (measured - ratio + math.sqrt(max((measured - ratio) ** 2 - 4 * ratio, 0))) / 2
    return max(real, 0.3 * measured) * spectrum.noise / length(found.mean) ** 2


def _seen(
    spectrum: Spectrum, prior: Prior, found: Posterior, power: float, leakage: float, excess: float
) -> SeenSignal:
    basis = spectrum.basis
    unscaled = basis @ found.mean
    vector, normal = prior.scale.applied(unscaled)
    factor = length(vector) / length(unscaled)
    deviation = prior.scale.deviation
    if math.isfinite(prior.scale.most):
        deviation = math.hypot(deviation, math.sqrt(excess / 2) / length(found.mean))
    covariance = basis @ found.covariance @ basis.conj().T * factor**2
    freedom = max(len(basis) - spectrum.sources, 1.5) * (1 if excess else 4)
    return SeenSignal(vector, power / factor**2, covariance, normal, deviation, leakage, freedom)


def _beyond_model(signal: WantedSignal, match: Match) -> Notice:
    angle = math.degrees(math.asin(math.sqrt(match.outside)))
    seen = f"in the data, the vector of {signal.label} lies at an angle of {angle:.1f}° to the expected one"
    if signal.samples is not None:
        return Notice("stale_calibration", f"{seen}, far outside its calibration rows: calibrate again")
    message = (
        f"{seen}, far more than its model allows: widen the model or, if that source is an interferer, "
        'use the objective "power"'
    )
    return Notice("model_exceeded", message)
