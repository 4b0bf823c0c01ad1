"""The third stage: from a covariance to the wanted signals that are in it, and the covariance without them."""

import math
from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.sky import build_sky
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.estimate import Estimate, SeenSignal
from steadybeam.estimation.health.absence import warn_of_coherent_copies, warn_of_unseen_signals
from steadybeam.estimation.leakage.evidence import Leak, separate_interferers
from steadybeam.estimation.priors import NO_PRIORS, Priors
from steadybeam.estimation.signals import pilot_use, presence
from steadybeam.estimation.signals.hiding import estimate_hidden_share
from steadybeam.estimation.signals.posterior import Posterior
from steadybeam.estimation.signals.recognition import Recognition, recognise_missing_signals, recognise_signals
from steadybeam.estimation.signals.vectors import estimate_vectors
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FAINT, RANGE
from steadybeam.result import Notice
from steadybeam.solvers import compilation
from steadybeam.specification.types import Specification

# Pointing errors are probed at this many deviations.
_OUTLYING = 2.2


def estimate_sources(covariance: SampleCovariance, spec: Specification, priors: Priors = NO_PRIORS) -> Estimate:
    """Split R = Σ pₗ aₗaₗᴴ + GGᴴ + N into the wanted signals' powers p and real vectors a (M,), and all the rest.

    G (M, J) spans the interferers, and N is the noise. docs/evidence/method.md derives the steps in this order: the
    noise, which the covariance has already split off; the signals; and their leakage into G.
    """
    spectrum, notices = covariance.spectrum, list(_warn_of_low_rank(covariance))
    recognitions = recognise_signals(covariance, spec, priors.last_seen, notices)
    vectors = estimate_vectors(covariance, recognitions, priors)
    if wider := recognise_missing_signals(
        covariance, spec, {*vectors.of_sources, *vectors.of_faint, *priors.last_seen}
    ):
        recognitions |= {number: recognition for number, (recognition, _) in wider.items()}
        vectors = estimate_vectors(covariance, recognitions, priors)
        notices += [notice for number, (_, notice) in wider.items() if notice and number in vectors.of_sources]
    interferers, leaks = separate_interferers(covariance, spec, recognitions, vectors, priors)
    seen = {
        number: _describe_signal(
            covariance, recognitions[number], vector, leaks.get(number, Leak()), vectors.amplitudes
        )
        for number, vector in sorted((vectors.of_sources | vectors.of_faint).items())
    }
    for number, vector in vectors.of_sources.items():
        # Where a signal cannot be told from the sources around it, any of its power may be theirs.
        if vector.power:
            seen[number] = seen[number]._replace(hidden=1.0)
        elif recognitions[number].pilot is None and (sky := build_sky(spec.manifold)):
            hidden = estimate_hidden_share(sky, spectrum, spectrum.basis @ vector.mean)
            seen[number] = seen[number]._replace(hidden=hidden)
    return _correct_by_pilots(covariance, recognitions, _assemble_estimate(covariance, seen, interferers, notices))


def estimate_sources_if_needed(
    covariance: SampleCovariance, spec: Specification, priors: Priors = NO_PRIORS
) -> Estimate | None:
    """For a design. None if the data plainly holds no wanted signal, and the objective has no use for the rest."""
    if not needs_estimate(covariance, spec, priors):
        return None
    if spec.has_cones and spec.solver in ("auto", "native"):
        compilation.is_ready()  # the kernels load with the solver, and a first call should round as later ones do
    estimate = estimate_sources(covariance, spec, priors)
    unseen = warn_of_unseen_signals(covariance, spec, {*estimate.signals, *priors.last_seen})
    return estimate._replace(notices=(*estimate.notices, *unseen, *warn_of_coherent_copies(spec, estimate)))


def needs_estimate(covariance: SampleCovariance, spec: Specification, priors: Priors = NO_PRIORS) -> bool:
    """A quick test that needs no eigenvectors: the SINR matters, or a wanted signal may be in the data."""
    sought = [signal for signal in spec.signals if signal.in_data is not False]
    is_expected = priors.last_seen or any(signal.pilot is not None or signal.in_data for signal in sought)
    if spec.objective == "sinr" or is_expected or covariance.loading or any(signal.power for signal in spec.signals):
        return True
    steering = [signal.model.centre(signal.steering) for signal in sought]
    for signal in sought:
        if signal.perturbed is not None and signal.perturbed.errors.pointing_deg:
            steering += list(signal.perturbed.steer_off_target(_OUTLYING))
    return presence.may_be_present(covariance.inverse, steering, covariance.snapshot_count)


def _warn_of_low_rank(covariance: SampleCovariance) -> Iterator[Notice]:
    spectrum = covariance.spectrum
    if covariance.loading and not spectrum.counted:
        rank = np.count_nonzero(spectrum.values > spectrum.noise / RANGE**0.5)
        message = (
            f"the covariance has a rank of {rank}, and its weakest eigenvalues were taken for noise, as after few "
            "snapshots. If they are sources, they are not nulled: state snapshot_count, or add the noise"
        )
        if rank < len(spectrum.values):
            yield Notice("few_snapshots", message)


def _describe_signal(
    covariance: SampleCovariance, recognition: Recognition, vector: Posterior, leak: Leak, amplitudes: Real
) -> SeenSignal:
    """The posterior back on the channels, at the steering vector's scale, with its power in the caller's units."""
    spectrum, scale, by_pilot = covariance.spectrum, recognition.prior.scale, recognition.pilot_posterior
    power = vector.power or _remove_noise_bias(
        spectrum, vector, leak.power or 1 / length(vector.source / amplitudes) ** 2
    )
    excess, basis = max(vector.excess, by_pilot.excess if by_pilot else 0.0), spectrum.basis
    scaled, normal = scale.apply(unscaled := basis @ vector.mean)
    factor, deviation = length(scaled) / length(unscaled), scale.deviation
    if math.isfinite(scale.most):
        deviation = math.hypot(deviation, math.sqrt(excess / 2) / length(vector.mean))
    return SeenSignal(
        vector=scaled,
        power=power * covariance.level / factor**2,
        covariance=basis @ vector.covariance @ basis.conj().T * factor**2,
        normal=normal,
        scale_deviation=deviation,
        freedom=max(len(basis) - spectrum.sources, 1.5) * (1 if excess else 4),
        leakage=leak.beliefs,
        leaked=max(leak.beliefs, key=lambda belief: belief.log_weight).leak if leak.beliefs else 0.0,
        pilot=recognition.pilot and recognition.pilot.place,
        waveform=leak.waveform,
        redundancy=leak.redundancy,
    )


def _remove_noise_bias(spectrum: Spectrum, vector: Posterior, power: float) -> float:
    """Noise lifts the eigenvalue of a source θ times above it to (1 + θ)(1 + M / Kθ). This solves for θ."""
    measured = power * length(vector.source) ** 2 / spectrum.noise
    ratio = (len(spectrum.values) - spectrum.sources) / spectrum.snapshots
    real = (measured - ratio + math.sqrt(max((measured - ratio) ** 2 - 4 * ratio, 0))) / 2
    return max(real, measured / FAINT) * spectrum.noise / length(vector.mean) ** 2


def _assemble_estimate(
    covariance: SampleCovariance, seen: dict[int, SeenSignal], interferers: Complex, notices: list[Notice]
) -> Estimate:
    """The interference is the shrunken floor plus GGᴴ, for the `interferers` G (r, J) on the source eigenvectors."""
    spectrum, level = covariance.spectrum, covariance.level
    basis, rank, floor = spectrum.basis, spectrum.sources, spectrum.compute_held_out_variances().copy()
    floor[:rank] = floor[rank:].mean() if seen else floor[:rank] - spectrum.amplitudes**2
    columns: Complex = basis[:, :rank] @ (interferers * math.sqrt(level))
    learned = columns.shape[1] + spectrum.colour * min(spectrum.unevenness, 1) * (len(basis) - rank - 1)
    return Estimate(
        signals=seen,
        interference=(basis * floor * level) @ basis.conj().T + columns @ columns.conj().T,
        interferers=columns,
        noise=float(spectrum.channel_noise.mean()) * level,
        snapshots=spectrum.snapshots,
        unevenness=spectrum.unevenness,
        dimensions=learned * spectrum.counted,
        notices=tuple(notices),
    )


def _correct_by_pilots(
    covariance: SampleCovariance, recognitions: dict[int, Recognition], estimate: Estimate
) -> Estimate:
    """Where the pilots' own rows refute the estimate, the signals and the interference come from those rows alone."""
    fits, spectrum = {number: each.pilot for number, each in recognitions.items() if each.pilot}, covariance.spectrum
    if not fits or (corrected := pilot_use.correct_interference(estimate, spectrum, fits, covariance.level)) is None:
        return estimate
    seen = {
        number: _describe_signal(covariance, each, each.pilot_posterior, Leak(), spectrum.amplitudes)
        for number, each in recognitions.items()
        if each.pilot_posterior
    }
    return corrected._replace(signals=seen)
