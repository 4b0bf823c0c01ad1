"""What a tracker has learned of its sources, and the quick estimate of a frame that this allows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from steadybeam._types import Complex, Real
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.leakage.separation import Belief
from steadybeam.modes.tracking.following import Frame, State, advance_state, undo_whitening
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import inner, length, pseudo_inverse
from steadybeam.numerics.chance import ERRORS, FAINT, HARMLESS, bound_chance_energy
from steadybeam.specification.types import Specification


class Memory(NamedTuple):
    """`estimate` is that of the last full treatment, and `followed` are its signals that are sources.

    The `state` is on channels that `whitening` has levelled. When a full treatment was last tried, those signals had
    these `leaks`, and the vectors the error `variance` per dimension.
    """

    estimate: Estimate
    followed: list[int]
    whitening: Real
    slopes: Complex
    state: State
    leaks: list[float]
    variance: float

    def note_trial(self, estimate: Estimate) -> "Memory":
        """After a full treatment that did no better than this estimate."""
        leaks = [estimate.signals[number].leaked for number in self.followed]
        return self._replace(leaks=leaks, variance=float(self.state.variances.max()))


def remember_sources(
    spec: Specification,
    covariance: SampleCovariance,
    estimate: Estimate,
    chance_share: float = 1.0,
    earlier: State | None = None,
) -> Memory | None:
    """None unless the data is a few distinct, unrelated sources over white noise, as the quick step assumes.

    `chance_share` is as in `Priors`. The trends of an `earlier` state of the same sources go on.
    """
    spectrum = covariance.spectrum
    whitening, noise, elements = spectrum.whitening, spectrum.noise * covariance.level, len(spectrum.values)
    is_plain = spectrum.unevenness < HARMLESS and not spectrum.is_slope and spectrum.sources <= elements - 2
    # Widening a null takes each interferer as a plane wave of this very frame, which the followed span is not.
    if not is_plain or covariance.loading or spectrum.snapshots < 2 * elements or spec.motion_deg:
        return None
    others = estimate.interferers * whitening[:, None]
    vectors = {n: seen.vector * whitening * math.sqrt(seen.power) for n, seen in estimate.signals.items()}
    followed = [number for number, vector in vectors.items() if length(vector) ** 2 > (FAINT - 1) * noise]
    # A faint source's eigenvector is counted with the noise.
    sizes, modes = np.linalg.eigh(others.conj().T @ others)
    modes = modes[:, sizes > noise / 2]
    columns = np.column_stack([*(vectors[number] for number in followed), others @ modes])
    if not 0 < columns.shape[1] <= spectrum.sources or any(seen.hidden for seen in estimate.signals.values()):
        return None
    count, filters = len(followed), pseudo_inverse(columns) * whitening
    if _are_related(filters, count, spectrum, chance_share / spectrum.snapshots):
        return None
    error_covariances = np.zeros((count, *(2 * modes.shape[1],) * 2), np.complex128)
    for place, seen in enumerate(estimate.signals[number] for number in followed):
        leak = np.zeros((len(modes),) * 2, np.complex128)
        for mean, covariance_of_z, weight in seen.leakage:
            leak += math.exp(weight) * (covariance_of_z + np.outer(mean.conj(), mean))
        overlap = seen.power * np.abs(np.vecdot(filters[count:], filters[count:] @ seen.covariance))
        error_covariances[place] = block_diag(modes.conj().T @ leak @ modes, np.diag(overlap))
    trends = 0 * columns if earlier is None else earlier.trends @ pseudo_inverse(earlier.columns) @ columns
    variances = np.full(columns.shape[1], noise / spectrum.snapshots)
    state = State(
        columns, trends, variances, error_covariances, np.zeros((count, modes.shape[1]), np.complex128), noise
    )
    return Memory(estimate, followed, whitening, _compute_slopes(spec), state, [], 0.0).note_trial(estimate)


def _are_related(filters: Complex, count: int, spectrum: Spectrum, chance: float) -> bool:
    """Whether any of the first `count` filters' outputs correlates with the others' beyond `chance`, as copies do."""
    along = filters @ spectrum.basis
    powers = (along * spectrum.values) @ along.conj().T
    shared = (along * (spectrum.values - spectrum.noise)) @ along.conj().T
    shares = np.abs(shared[:count, count:]) ** 2 / np.outer(powers.diagonal()[:count], powers.diagonal()[count:]).real
    return bool(shares.size and shares.mean(axis=1).max() > chance * bound_chance_energy(shares.shape[1]))


def follow_sources(memory: Memory, covariance: SampleCovariance, fresh: float) -> tuple[Memory, Estimate] | None:
    """None if the scene has changed. The share `fresh` of R's snapshots tells something new."""
    before, count = memory.estimate, len(memory.followed)
    snapshots = float(covariance.snapshot_count or before.snapshots)
    if covariance.loading or len(covariance.matrix) != len(memory.whitening) or snapshots < 2 * len(covariance.matrix):
        return None
    matrix, signals, whitening, faint = covariance.matrix, dict(before.signals), memory.whitening, 0.0
    for number in signals.keys() - memory.followed:  # too faint to follow, and no new source
        seen = signals[number] = signals[number]._replace(leakage=(), leaked=0.0)
        matrix = matrix - seen.power * np.outer(seen.vector, seen.vector.conj())
        faint += seen.power * length(seen.vector * whitening) ** 2
    if (state := advance_state(memory.state, Frame(matrix, whitening, memory.slopes, snapshots, fresh, faint))) is None:
        return None
    vectors, interference, noise = undo_whitening(state.columns, count, whitening, state.noise)
    others = vectors.shape[1] - count
    for place, number in enumerate(memory.followed):
        seen, vector = signals[number], vectors[:, place]
        factor = (size := length(seen.vector)) / length(vector)
        vector = vector * factor
        # The full treatment is due once the vector has drifted far from the one that was judged against its model.
        if abs(inner(seen.vector, vector)) < (1 - ERRORS / 2) * size**2:
            return None
        normal = vector if inner(seen.normal, seen.vector) == inner(seen.vector, seen.vector) else seen.normal
        belief = Belief(np.zeros(others, np.complex128), state.error_covariances[place, :others, :others])
        beliefs, leaked = ((belief,), belief.leak) if others else ((), 0.0)
        signals[number] = seen._replace(vector=vector, power=factor**-2, normal=normal, leakage=beliefs, leaked=leaked)
    estimate = Estimate(
        signals,
        interference,
        vectors[:, count:],
        noise,
        snapshots,
        before.unevenness,
        before.dimensions,
        before.notices,
    )
    return memory._replace(state=state), estimate


def is_due(memory: Memory, estimate: Estimate) -> bool:
    """Whether a full treatment may do far better: the vectors have grown surer, or a drift has spoiled its result."""
    state = memory.state
    for place, (number, then) in enumerate(zip(memory.followed, memory.leaks, strict=True)):
        noise, now = state.noise / length(state.columns[:, place]) ** 2, estimate.signals[number].leaked
        if max(now, then) > HARMLESS * noise:
            surer = min(state.variances.max() / memory.variance, 1)
            # A leak above the noise means that nothing confirmed the last treatment, which may have missed a repeater.
            if now > FAINT * (then * surer + HARMLESS * noise) or (then > noise and FAINT * surer < 1):
                return True
    return False


def average_frames(memory: Memory, covariance: SampleCovariance, estimate: Estimate) -> tuple[SampleCovariance, float]:
    """The covariance as all frames together show it, and its `chance_share`."""
    state, signals = memory.state, estimate.signals.values()
    matrix = estimate.interference + sum(seen.power * np.outer(seen.vector, seen.vector.conj()) for seen in signals)
    count = max(state.noise / state.variances.max(), estimate.snapshots)
    chance_share = max(count * max(seen.leaked for seen in signals) / estimate.interferers.shape[1], 1)
    return replace(covariance.replace_matrix(matrix), snapshot_count=round(count), snapshots=None), chance_share


def _compute_slopes(spec: Specification) -> Complex:
    """How a plane wave's phases change as it moves along each axis that the array has."""
    elements, manifold = spec.channels.live_count, spec.manifold
    if manifold is None or len(manifold.positions) != elements:
        return np.empty((0, elements), np.complex128)
    axes, sizes, _ = np.linalg.svd(manifold.positions - manifold.positions.mean(axis=0), full_matrices=False)
    return np.ascontiguousarray(1j * math.sqrt(elements) * axes.T[sizes > HARMLESS * sizes[0]])
