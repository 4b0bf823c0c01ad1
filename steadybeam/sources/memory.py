"""What a tracker has learned of its sources, and the quick observation of a frame that this allows."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from steadybeam._types import Complex, Real
from steadybeam.numerics.blas import inner, length
from steadybeam.scene import Scene, Shared
from steadybeam.sources.chance import ERRORS, FAINT, HARMLESS
from steadybeam.sources.following import follow, on_channels
from steadybeam.sources.leakage.separation import Belief
from steadybeam.sources.memo import spectrum_of
from steadybeam.sources.observation import Observation


class State(NamedTuple):
    """The L followed signals' vectors and then the J interferers' span are the `columns` (M, L + J).

    `trends` are the means of their recent misses, and `blurs` the variances of their errors per dimension. `doubts`
    (L, 2J, 2J) are the covariances of each signal's [z y], which `following` explains.
    """

    columns: Complex
    trends: Complex
    blurs: Real
    doubts: Complex
    noise: float


class Memory(NamedTuple):
    """`observation` is that of the last full treatment, when the vectors had the error `blur` per dimension.

    `followed` are its signals that are sources. The `state` is on channels that `whitening` has levelled.
    """

    observation: Observation
    blur: float
    followed: list[int]
    whitening: Real
    slopes: Complex
    state: State


def memory_of(scene: Scene, observation: Observation, earlier: State | None = None) -> Memory | None:
    """None unless the data is a few distinct sources over white noise, as the quick step assumes.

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
    count, filters = len(followed), np.linalg.pinv(columns)[len(followed) :] * whitening
    doubts = np.zeros((count, *(2 * modes.shape[1],) * 2), np.complex128)
    for place, seen in enumerate(observation.signals[number] for number in followed):
        leak = np.zeros((len(modes),) * 2, np.complex128)
        for mean, doubt, weight in seen.leakage:
            leak += math.exp(weight) * (doubt + np.outer(mean.conj(), mean))
        overlap = seen.power * np.abs(np.vecdot(filters, filters @ seen.covariance))
        doubts[place] = block_diag(modes.conj().T @ leak @ modes, np.diag(overlap))
    trends = 0 * columns if earlier is None else earlier.trends @ np.linalg.pinv(earlier.columns) @ columns
    blur = noise / spectrum.snapshots
    state = State(columns, trends, np.full(columns.shape[1], blur), doubts, noise)
    return Memory(observation, blur, followed, whitening, _slopes(scene), state)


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
    """Whether the full treatment would leave far less leak: the vectors have grown surer, or a drift has spoiled it."""
    state = memory.state
    for place, number in enumerate(memory.followed):
        harmful = observation.signals[number].leaked - HARMLESS * state.noise / length(state.columns[:, place]) ** 2
        if harmful > 0:
            then = memory.observation.signals[number]
            possible = then.leaked * (1 if then.waveform else min(state.blurs.max() / memory.blur, 1))
            if harmful > FAINT * possible:
                return True
    return False


def averaged(memory: Memory, scene: Scene, observation: Observation) -> Scene | None:
    """The scene as all frames together show it. None if a signal was told by its waveform, which only a frame has."""
    state, signals = memory.state, observation.signals.values()
    if any(seen.waveform for seen in signals):
        return None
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
