"""What a tracker has learned of its sources, and the quick observation of a frame that this allows."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from steadybeam._types import Complex, Real
from steadybeam.estimation.estimate import Observation
from steadybeam.estimation.leakage.separation import Belief
from steadybeam.estimation.memo import spectrum_of
from steadybeam.modes.tracking.following import follow, on_channels
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.blas import inner, length, pseudo_inverse
from steadybeam.numerics.chance import ERRORS, FAINT, HARMLESS, by_chance
from steadybeam.specification.types import Scene, Shared


class State(NamedTuple):
    """The L followed signals' vectors and then the J interferers' span are the `columns` (M, L + J).

    `trends` are the means of their recent misses, and `blurs` the variances of their errors per dimension. `doubts`
    (L, 2J, 2J) are the covariances of each signal's [z y], which `following` explains, and `biases` (L, J) the means
    of the recent surprises about them, in deviations.
    """

    columns: Complex
    trends: Complex
    blurs: Real
    doubts: Complex
    biases: Complex
    noise: float


class Memory(NamedTuple):
    """`observation` is that of the last full treatment, and `followed` are its signals that are sources.

    The `state` is on channels that `whitening` has levelled. When a full treatment was last tried, those signals had
    these `leaks`, and the vectors the error `blur` per dimension.
    """

    observation: Observation
    followed: list[int]
    whitening: Real
    slopes: Complex
    state: State
    leaks: list[float]
    blur: float

    def tried(self, observation: Observation) -> "Memory":
        """After a full treatment that did no better than this observation."""
        leaks = [observation.signals[number].leaked for number in self.followed]
        return self._replace(leaks=leaks, blur=float(self.state.blurs.max()))


def memory_of(scene: Scene, observation: Observation, earlier: State | None = None) -> Memory | None:
    """None unless the data is a few distinct, unrelated sources over white noise, as the quick step assumes.

    The trends of an `earlier` state of the same sources go on.
    """
    data, spectrum = scene.covariance, spectrum_of(scene.covariance)
    whitening, noise, elements = spectrum.whitening, spectrum.noise * data.level, len(spectrum.values)
    is_plain = spectrum.unevenness < HARMLESS and not spectrum.is_slope and spectrum.sources <= elements - 2
    # Widening a null takes each interferer as a plane wave of this very frame, which the followed span is not.
    if not is_plain or data.loading or spectrum.snapshots < 2 * elements or scene.motion_deg:
        return None
    others = observation.interferers * whitening[:, None]
    vectors = {n: seen.vector * whitening * math.sqrt(seen.power) for n, seen in observation.signals.items()}
    followed = [number for number, vector in vectors.items() if length(vector) ** 2 > (FAINT - 1) * noise]
    # A faint source's eigenvector is counted with the noise.
    sizes, modes = np.linalg.eigh(others.conj().T @ others)
    modes = modes[:, sizes > noise / 2]
    columns = np.column_stack([*(vectors[number] for number in followed), others @ modes])
    if not 0 < columns.shape[1] <= spectrum.sources or any(seen.hidden for seen in observation.signals.values()):
        return None
    count, filters = len(followed), pseudo_inverse(columns) * whitening
    if _are_related(filters, count, spectrum, (data.shared.left if data.shared else 1) / spectrum.snapshots):
        return None
    doubts = np.zeros((count, *(2 * modes.shape[1],) * 2), np.complex128)
    for place, seen in enumerate(observation.signals[number] for number in followed):
        leak = np.zeros((len(modes),) * 2, np.complex128)
        for mean, doubt, weight in seen.leakage:
            leak += math.exp(weight) * (doubt + np.outer(mean.conj(), mean))
        overlap = seen.power * np.abs(np.vecdot(filters[count:], filters[count:] @ seen.covariance))
        doubts[place] = block_diag(modes.conj().T @ leak @ modes, np.diag(overlap))
    trends = 0 * columns if earlier is None else earlier.trends @ pseudo_inverse(earlier.columns) @ columns
    blurs = np.full(columns.shape[1], noise / spectrum.snapshots)
    state = State(columns, trends, blurs, doubts, np.zeros((count, modes.shape[1]), np.complex128), noise)
    return Memory(observation, followed, whitening, _slopes(scene), state, [], 0.0).tried(observation)


def _are_related(filters: Complex, count: int, spectrum: Spectrum, chance: float) -> bool:
    """Whether any of the first `count` filters' outputs correlates with the others' beyond `chance`, as copies do."""
    along = filters @ spectrum.basis
    powers = (along * spectrum.values) @ along.conj().T
    shared = (along * (spectrum.values - spectrum.noise)) @ along.conj().T
    shares = np.abs(shared[:count, count:]) ** 2 / np.outer(powers.diagonal()[:count], powers.diagonal()[count:]).real
    return bool(shares.size and shares.mean(axis=1).max() > chance * by_chance(shares.shape[1]))


def recalled(memory: Memory, scene: Scene, fresh: float) -> tuple[Memory, Observation] | None:
    """None if the scene has changed. The share `fresh` of R's snapshots tells something new."""
    data, before, count = scene.covariance, memory.observation, len(memory.followed)
    snapshots = float(data.snapshot_count or before.snapshots)
    if data.loading or len(data.measured) != len(memory.whitening) or snapshots < 2 * len(data.measured):
        return None
    matrix, signals, whitening, faint = data.measured, dict(before.signals), memory.whitening, 0.0
    for number in signals.keys() - memory.followed:  # too faint to follow, and no new source
        seen = signals[number] = signals[number]._replace(leakage=())
        matrix = matrix - seen.power * np.outer(seen.vector, seen.vector.conj())
        faint += seen.power * length(seen.vector * whitening) ** 2
    try:
        state = State(*follow(matrix, whitening, memory.slopes, snapshots, fresh, faint, *memory.state))
    except np.linalg.LinAlgError:
        return None
    if not state.noise > 0:
        return None
    vectors, interference, noise = on_channels(state.columns, count, whitening, state.noise)
    others = vectors.shape[1] - count
    for place, number in enumerate(memory.followed):
        seen, vector = signals[number], vectors[:, place]
        factor = (size := length(seen.vector)) / length(vector)
        vector = vector * factor
        # The full treatment is due once the vector has drifted far from the one that was judged against its model.
        if abs(inner(seen.vector, vector)) < (1 - ERRORS / 2) * size**2:
            return None
        normal = vector if inner(seen.normal, seen.vector) == inner(seen.vector, seen.vector) else seen.normal
        beliefs = (Belief(np.zeros(others, np.complex128), state.doubts[place, :others, :others]),) if others else ()
        signals[number] = seen._replace(vector=vector, power=factor**-2, normal=normal, leakage=beliefs)
    observation = Observation(
        signals,
        interference,
        vectors[:, count:],
        noise,
        snapshots,
        before.unevenness,
        before.dimensions,
        before.notices,
    )
    return memory._replace(state=state), observation


def is_due(memory: Memory, observation: Observation) -> bool:
    """Whether a full treatment may do far better: the vectors have grown surer, or a drift has spoiled its result."""
    state = memory.state
    for place, (number, then) in enumerate(zip(memory.followed, memory.leaks, strict=True)):
        noise, now = state.noise / length(state.columns[:, place]) ** 2, observation.signals[number].leaked
        if max(now, then) > HARMLESS * noise:
            surer = min(state.blurs.max() / memory.blur, 1)
            # A leak above the noise means that nothing confirmed the last treatment, which may have missed a repeater.
            if now > FAINT * (then * surer + HARMLESS * noise) or (then > noise and FAINT * surer < 1):
                return True
    return False


def averaged(memory: Memory, scene: Scene, observation: Observation) -> Scene:
    """The scene as all frames together show it."""
    state, signals = memory.state, observation.signals.values()
    matrix = observation.interference + sum(seen.power * np.outer(seen.vector, seen.vector.conj()) for seen in signals)
    count = max(state.noise / state.blurs.max(), observation.snapshots)
    shared = Shared(
        matrix, None, max(count * max(seen.leaked for seen in signals) / observation.interferers.shape[1], 1)
    )
    return scene._replace(covariance=scene.covariance._replace(shared=shared, snapshot_count=round(count), memo={}))


def _slopes(scene: Scene) -> Complex:
    """How a plane wave's phases change as it moves along each axis that the array has."""
    elements, manifold = len(scene.covariance.measured), scene.manifold
    if manifold is None or len(manifold.positions) != elements:
        return np.empty((0, elements), np.complex128)
    axes, sizes, _ = np.linalg.svd(manifold.positions - manifold.positions.mean(axis=0), full_matrices=False)
    return np.ascontiguousarray(1j * math.sqrt(elements) * axes.T[sizes > HARMLESS * sizes[0]])
