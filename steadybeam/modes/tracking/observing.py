"""A frame's observation: by the quick step from what is remembered, or else by a design's full treatment."""

from steadybeam.estimation.estimate import Observation
from steadybeam.modes.narrowband import observed
from steadybeam.modes.tracking.memory import Memory, averaged, is_due, memory_of, recalled
from steadybeam.solvers import compilation
from steadybeam.specification.types import Scene


def afresh(scene: Scene) -> tuple[Memory | None, Observation | None]:
    observation = observed(scene)
    if memory := observation and memory_of(scene, observation):
        compilation.is_ready()  # the next frames need the kernels, even where no cone needs the solver
    return memory, observation


def remembering(memory: Memory, scene: Scene, fresh: float) -> tuple[Memory | None, Observation | None]:
    """The share `fresh` of R's snapshots tells something new."""
    if (quick := recalled(memory, scene, fresh)) is None:
        return afresh(scene)
    memory, seen = quick
    if not is_due(memory, seen):
        return quick
    # The frames together show the geometry best, and only a frame's own snapshots show waveforms.
    best = memory.tried(seen), seen
    for candidate in (averaged(memory, scene, seen), *([] if scene.covariance.snapshots is None else [scene])):
        found = observed(candidate)
        if found is None or found.signals.keys() != seen.signals.keys():
            return afresh(scene)
        found = found._replace(snapshots=seen.snapshots)
        if (learned := memory_of(candidate, found, memory.state)) is None:
            return None, found
        if _leaked(found) < _leaked(best[1]):
            best = learned, found
    return best


def _leaked(observation: Observation) -> float:
    return sum(seen.power * seen.leaked for seen in observation.signals.values())
