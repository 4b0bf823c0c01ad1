"""From a scene's data to the wanted signals that are in it, and the covariance without them."""

import math

import numpy as np

from steadybeam._types import Complex, Flags, Real
from steadybeam.arrays.sky import Sky, sky_of
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.estimate import Observation, SeenSignal
from steadybeam.estimation.leakage import correlation, geometry, overlap, pilot, waveform
from steadybeam.estimation.leakage.separation import Belief, Separation, Waveforms
from steadybeam.estimation.memo import inverse_of, spectrum_of
from steadybeam.estimation.pilots.fit import PilotFit
from steadybeam.estimation.signals import pilot_use, posterior, presence
from steadybeam.estimation.signals.attribution import as_last_seen, attributed, hidden_share
from steadybeam.estimation.signals.posterior import Posterior
from steadybeam.estimation.signals.presence import Match
from steadybeam.estimation.signals.prior import Prior, prior_of
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FAINT, HARMLESS, RANGE
from steadybeam.result import Notice, Structure
from steadybeam.specification.types import Scene, Shared

# Pointing errors are probed at this many deviations.
_OUTLYING = 2.2


def may_hold_signals(scene: Scene) -> bool:
    """False if `observe` would see no wanted signal. It costs a small part of that."""
    sought = _sought(scene)
    is_expected = scene.remembered or any(signal.pilot is not None or signal.in_data for signal in sought)
    if is_expected or scene.covariance.loading:
        return True
    steering = [signal.model.centre(signal.steering) for signal in sought]
    for signal in sought:
        if signal.perturbed is not None and signal.perturbed.errors.pointing_deg:
            steering += list(signal.perturbed.outlying(_OUTLYING))
    return presence.may_be_present(inverse_of(scene.covariance), steering, scene.covariance.snapshot_count)


def _sought(scene: Scene) -> list[WantedSignal]:
    return [signal for signal in scene.signals if signal.in_data is not False]


def observe(scene: Scene) -> Observation:
    data, notices = scene.covariance, list[Notice]()
    spectrum = spectrum_of(data)
    rank = np.count_nonzero(spectrum.values > spectrum.noise / RANGE**0.5)
    if not spectrum.counted and rank < len(spectrum.values):
        message = (
            f"the covariance has a rank of {rank}, and its weakest eigenvalues were taken for noise, as after few "
            "snapshots. If they are sources, they are not nulled: state snapshot_count, or add the noise"
        )
        notices += [Notice("few_snapshots", message)] if data.loading else []
    sky = sky_of(scene.manifold)
    priors = {signal.number: prior_of(signal).seen_in(spectrum) for signal in _sought(scene)}
    pilots = pilot_use.found(scene, spectrum, priors, notices)
    by_pilot = {number: pilot_use.updated(spectrum, priors[number], fit) for number, fit in pilots.items()}
    for number, found in by_pilot.items():
        # All snapshots show a source's vector better than the pilot's few, during which it may have been elsewhere.
        prior = priors[number]
        if (
            not prior.stated
            or (pilot_use.carried_by_own_source(spectrum, prior, pilots[number]) or 0) < pilot_use.CARRIED
        ):
            priors[number] = prior._replace(mean=found.mean, covariance=found.covariance)

    matches = {}
    for signal in _sought(scene):
        if signal.number in pilots:
            match = presence.match(spectrum, priors[signal.number], math.inf)
        else:
            expected = scene.goal == "sinr" or bool(signal.in_data)
            prior, match, notice = attributed(signal, priors[signal.number], spectrum, sky, expected)
            if signal.number in scene.remembered and not (match and match.explained):
                vector = scene.remembered[signal.number]
                prior, match, notice = as_last_seen(signal, vector, spectrum) or (prior, match, notice)
            priors[signal.number] = prior
            notices += [notice] if notice else []
        if match:
            matches[signal.number] = match
    posteriors, distinct = _sources(spectrum, priors, matches, data.shared, data.level)
    # Where a signal cannot be told from the sources around it, any of its power may be theirs.
    hidden = {
        number: hidden_share(sky, spectrum, spectrum.basis @ found.mean)
        for number, found in posteriors.items()
        if sky and number not in pilots and not found.power
    }
    hidden |= {number: 1.0 for number, found in posteriors.items() if found.power}
    unmatched = [number for number in priors if number not in posteriors]
    faint, flattened = _faint(spectrum, {number: priors[number] for number in unmatched}, by_pilot)
    posteriors |= faint

    # A faint signal's eigenvector counts as noise.
    amplitudes = spectrum.amplitudes * np.where(flattened, RANGE**-0.5, 1)
    interferers: Complex = np.diag(amplitudes).astype(np.complex128)
    powers = dict[int, float]()
    leakage, structures = dict[int, tuple[Belief, ...]](), dict[int, Structure]()
    redundancies = dict[int, float]()
    if distinct:
        separation, used, waveforms = _separated(
            scene, amplitudes, {n: posteriors[n] for n in distinct}, priors, pilots, sky
        )
        interferers = separation.interferers()
        powers = dict(zip(distinct, separation.powers, strict=True))
        leakage = dict(zip(distinct, separation.errors(), strict=True))
        structures = {distinct[place]: name for place, name in used.items()}
        redundancies = {number: waveforms.redundancy(place) for place, number in enumerate(distinct) if waveforms}

    basis, seen = spectrum.basis, {}
    for number, found in sorted(posteriors.items()):
        power = found.power or _unbiased(
            spectrum, found, powers.get(number) or 1 / length(found.source / amplitudes) ** 2
        )
        excess = max(found.excess, by_pilot[number].excess if number in by_pilot else 0.0)
        seen[number] = _seen(spectrum, priors[number], found, power * data.level, excess)._replace(
            leakage=leakage.get(number, ()),
            hidden=hidden.get(number, 0.0),
            pilot=pilots[number].place if number in pilots else None,
            waveform="time" if data.pauses is not None else structures.get(number),
            redundancy=redundancies.get(number, 1.0),
        )
    floor = spectrum.held_out().copy()
    floor[: spectrum.sources] -= spectrum.amplitudes**2
    if seen:
        floor[: spectrum.sources] = floor[spectrum.sources :].mean()
    columns: Complex = basis[:, : spectrum.sources] @ (interferers * math.sqrt(data.level))
    interference = (basis * floor * data.level) @ basis.conj().T + columns @ columns.conj().T
    noise = float(spectrum.channel_noise.mean()) * data.level
    learned = columns.shape[1] + spectrum.colour * min(spectrum.unevenness, 1) * (len(basis) - spectrum.sources - 1)
    observation = Observation(
        seen,
        interference,
        columns,
        noise,
        spectrum.snapshots,
        spectrum.unevenness,
        learned * spectrum.counted,
        tuple(notices),
    )
    if not pilots or (corrected := pilot_use.corrected(observation, spectrum, pilots, data.level)) is None:
        return observation
    seen = {
        number: _seen(spectrum, priors[number], found, (found.power or 0.0) * data.level, found.excess)._replace(
            pilot=pilots[number].place
        )
        for number, found in sorted(by_pilot.items())
    }
    return corrected._replace(signals=seen)


def _sources(
    spectrum: Spectrum, priors: dict[int, Prior], matches: dict[int, Match], shared: Shared | None, level: float
) -> tuple[dict[int, Posterior], list[int]]:
    """The matched signals, and the numbers of those that are sources of their own and not another's again."""
    posteriors, distinct = {}, list[int]()
    for number, match in sorted(matches.items(), key=lambda item: item[1].outside):
        prior, earlier = priors[number], [priors[other].mean for other in distinct]
        found = posterior.of_source(spectrum, prior, match.rank)
        if shared is not None:
            vector = None if shared.vectors is None else spectrum.coordinates(shared.vectors[number]) / level**0.5
            found = posterior.with_other_bands(spectrum, prior, found, vector, shared.left)
        if (
            not found.power
            and len(distinct) < spectrum.sources
            and presence.is_distinct(prior.mean, earlier, match.rank)
        ):
            distinct.append(number)
        elif not match.explained:
            continue
        posteriors[number] = found
    return posteriors, distinct


def _faint(
    spectrum: Spectrum, priors: dict[int, Prior], by_pilot: dict[int, Posterior]
) -> tuple[dict[int, Posterior], Flags]:
    """The signals that only a pilot or a matched filter finds, and the source eigenvectors that are theirs."""
    found = {number: by_pilot[number] for number in priors.keys() & by_pilot.keys()}
    is_white = spectrum.surely_noise and not spectrum.is_slope and spectrum.unevenness < HARMLESS
    if priors and spectrum.counted and is_white:
        dimensions = posterior.faint_dimensions(spectrum, [prior.mean for prior in priors.values()])
        for number, faint in zip(priors, posterior.of_faint(spectrum, list(priors.values()), dimensions), strict=True):
            if faint is not None:
                found[number] = faint
    if not found:
        return found, np.zeros(spectrum.sources, bool)
    return found, posterior.faint_dimensions(spectrum, [priors[number].mean for number in found])[: spectrum.sources]


def _separated(
    scene: Scene,
    amplitudes: Real,
    found: dict[int, Posterior],
    priors: dict[int, Prior],
    pilots: dict[int, PilotFit],
    sky: Sky | None,
) -> tuple[Separation, dict[int, Structure], Waveforms | None]:
    """Each kind of evidence in turn. Also the structure of each signal's waveform that was of use."""
    data, spectrum = scene.covariance, spectrum_of(scene.covariance)
    separation = Separation(spectrum, np.array([each.source for each in found.values()]), amplitudes)
    fits = {place: pilots[number] for place, number in enumerate(found) if number in pilots}
    # A vector that rests on its pilot alone has that pilot's chance correlations too.
    variances = [
        each.leakage + (3 / pilots[number].independent if number in pilots and not priors[number].stated else 0)
        for number, each in found.items()
    ]
    waveforms = None
    if data.snapshots is not None and data.shared is None:
        waveforms = separation.waveforms(data.snapshots, data.level, data.independence)
    separation.beliefs = correlation.priors(separation, variances, waveforms, data.shared is not None)
    separation.learn(overlap.accounts(separation))
    separation.learn(pilot.accounts(separation, fits))
    if sky is not None:
        separation.learn(geometry.accounts(separation, sky, [priors[number] for number in found]))
    if waveforms is None or not scene.use_waveform or scene.goal == "power":
        return separation, {}, waveforms
    return separation, waveform.learn(separation, waveforms), waveforms


def _unbiased(spectrum: Spectrum, found: Posterior, power: float) -> float:
    """Noise lifts the eigenvalue of a source θ times above it to (1 + θ)(1 + M / Kθ). This solves for θ."""
    measured = power * length(found.source) ** 2 / spectrum.noise
    ratio = (len(spectrum.values) - spectrum.sources) / spectrum.snapshots
    real = (measured - ratio + math.sqrt(max((measured - ratio) ** 2 - 4 * ratio, 0))) / 2
    return max(real, measured / FAINT) * spectrum.noise / length(found.mean) ** 2


def _seen(spectrum: Spectrum, prior: Prior, found: Posterior, power: float, excess: float) -> SeenSignal:
    basis = spectrum.basis
    unscaled = basis @ found.mean
    vector, normal = prior.scale.applied(unscaled)
    factor = length(vector) / length(unscaled)
    deviation = prior.scale.deviation
    if math.isfinite(prior.scale.most):
        deviation = math.hypot(deviation, math.sqrt(excess / 2) / length(found.mean))
    covariance = basis @ found.covariance @ basis.conj().T * factor**2
    freedom = max(len(basis) - spectrum.sources, 1.5) * (1 if excess else 4)
    return SeenSignal(vector, power / factor**2, covariance, normal, deviation, freedom)
