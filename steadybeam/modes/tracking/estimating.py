"""A frame's estimate: by the quick step from what is remembered, or else by a design's full treatment."""

from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.priors import Priors
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.modes.tracking.memory import Memory, average_frames, follow_sources, is_due, remember_sources
from steadybeam.solvers import compilation
from steadybeam.specification.types import Specification


def estimate_afresh(
    spec: Specification, covariance: SampleCovariance, priors: Priors
) -> tuple[Memory | None, Estimate | None]:
    estimate = estimate_sources_if_needed(covariance, spec, priors)
    if memory := estimate and remember_sources(spec, covariance, estimate):
        compilation.is_ready()  # the next frames need the kernels, even where no cone needs the solver
    return memory, estimate


def estimate_from_memory(
    spec: Specification, covariance: SampleCovariance, priors: Priors, memory: Memory, fresh: float
) -> tuple[Memory | None, Estimate | None]:
    """The share `fresh` of R's snapshots tells something new."""
    if (quick := follow_sources(memory, covariance, fresh)) is None:
        return estimate_afresh(spec, covariance, priors)
    memory, followed = quick
    if not is_due(memory, followed):
        return quick
    # The frames together show the geometry best, and only a frame's own snapshots show waveforms.
    average, chance_share = average_frames(memory, covariance, followed)
    candidates = [
        (average, priors.pool(chance_share)),
        *([] if covariance.snapshots is None else [(covariance, priors)]),
    ]
    best = memory.note_trial(followed), followed
    for data, known in candidates:
        estimate = estimate_sources_if_needed(data, spec, known)
        if estimate is None or estimate.signals.keys() != followed.signals.keys():
            return estimate_afresh(spec, covariance, priors)
        estimate = estimate._replace(snapshots=followed.snapshots)
        if (learned := remember_sources(spec, data, estimate, known.chance_share, memory.state)) is None:
            return None, estimate
        if _sum_leaks(estimate) < _sum_leaks(best[1]):
            best = learned, estimate
    return best


def _sum_leaks(estimate: Estimate) -> float:
    return sum(seen.power * seen.leaked for seen in estimate.signals.values())
