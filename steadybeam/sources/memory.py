"""What a tracker has learned of its sources, and the quick observation of a frame that this allows."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.numerics.blas import inner, length
from steadybeam.scene import Scene
from steadybeam.solvers import compilation
from steadybeam.sources.chance import ERRORS, FAINT, HARMLESS, SLIGHT
from steadybeam.sources.leakage.separation import Belief
from steadybeam.sources.memo import spectrum_of
from steadybeam.sources.observation import Observation


class Memory(NamedTuple):
    """`observation` is that of the last frame that had the full treatment. `followed` are its signals that are sources.

    The rest is the state of `following.follow`, on channels that `whitening` has levelled.
    """

    observation: Observation
    followed: list[int]
    whitening: Real
    slopes: Complex
    columns: Complex
    leaks: Complex
    overlaps: Real
    blurs: Real
    noise: float


def memory_of(scene: Scene, observation: Observation) -> Memory | None:
    """None unless the data is a few distinct sources over white noise, as the quick step assumes."""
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
    leaks = np.zeros((count, *(modes.shape[1],) * 2), np.complex128)
    overlaps, blurs = np.zeros((count, modes.shape[1])), np.full(count, noise / spectrum.snapshots)
    for place, seen in enumerate(observation.signals[number] for number in followed):
        for mean, doubt, weight in seen.leakage:
            leaks[place] += math.exp(weight) * modes.conj().T @ (doubt + np.outer(mean.conj(), mean)) @ modes
        overlaps[place] = seen.power * np.abs(np.vecdot(filters, filters @ seen.covariance))
    state = np.ascontiguousarray(columns), leaks, overlaps, blurs
    return Memory(observation, followed, whitening, _slopes(scene), *state, noise)


def recalled(memory: Memory, scene: Scene, fresh: float) -> tuple[Memory, Observation] | None:
    """None if the scene has changed. The share `fresh` of R's snapshots tells something new."""
    data, before, count = scene.covariance, memory.observation, len(memory.followed)
    snapshots = float(data.snapshot_count or before.snapshots)
    if data.loading or len(data.measured) != len(memory.whitening) or snapshots < 2 * len(data.measured):
        return None
    columns, leaks = memory.columns.copy(), memory.leaks.copy()
    overlaps, blurs = memory.overlaps.copy(), memory.blurs.copy()
    matrix, faint = data.measured, before.signals.keys() - set(memory.followed)
    for seen in (before.signals[number] for number in faint):  # too faint to follow, and no new source
        matrix = matrix - seen.power * np.outer(seen.vector, seen.vector.conj())
    matrix = matrix * np.outer(memory.whitening, memory.whitening)
    try:
        noise = _step()(
            matrix, columns, leaks, overlaps, blurs, memory.slopes, memory.noise, snapshots, snapshots * fresh
        )
    except np.linalg.LinAlgError:
        return None
    if not noise > 0:
        return None
    signals, vectors = dict(before.signals), columns / memory.whitening[:, None]
    for place, number in enumerate(memory.followed):
        seen, vector, leak = signals[number], vectors[:, place], leaks[place]
        # Where the full treatment would now leave far less leak, it is due.
        bearable = SLIGHT * noise / length(columns[:, place]) ** 2
        if leak.trace().real > FAINT * seen.leaked + bearable:
            return None
        factor = length(seen.vector) / length(vector)
        # So it is once the vector has drifted far from the one that was judged against the signal's model.
        if abs(inner(seen.vector, vector)) * factor < (1 - ERRORS / 2) * length(seen.vector) ** 2:
            return None
        normal = vector * factor if inner(seen.normal, seen.vector) == inner(seen.vector, seen.vector) else seen.normal
        beliefs = (Belief(np.zeros(len(leak), np.complex128), leak),) if len(leak) else ()
        signals[number] = seen._replace(vector=vector * factor, power=factor**-2, normal=normal, leakage=beliefs)
    others, levels = vectors[:, count:], noise / memory.whitening**2
    for number in faint:
        signals[number] = signals[number]._replace(leakage=())
    observation = before._replace(
        signals=signals,
        interference=others @ others.conj().T + np.diag(levels),
        interferers=others,
        noise=float(levels.sum()) / len(levels),
        snapshots=snapshots,
    )
    return memory._replace(columns=columns, leaks=leaks, overlaps=overlaps, blurs=blurs, noise=noise), observation


def _step() -> Callable[..., float]:
    from steadybeam.solvers.native import entry, following

    return entry.compiled_follow if compilation.is_ready() else following.follow


def _slopes(scene: Scene) -> Complex:
    """How a plane wave's phases change as it moves along each axis that the array has."""
    elements, manifold = len(scene.covariance.measured), scene.manifold
    if manifold is None or len(manifold.positions) != elements:
        return np.empty((0, elements), np.complex128)
    axes, sizes, _ = np.linalg.svd(manifold.positions - manifold.positions.mean(axis=0), full_matrices=False)
    return np.ascontiguousarray(1j * math.sqrt(elements) * axes.T[sizes > HARMLESS * sizes[0]])
