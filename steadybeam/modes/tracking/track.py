"""A stream's state, and the steps of one frame: mix, observe, design and report."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.data.channels import live_channels
from steadybeam.data.sampling import Sampled, conditioned, sampled
from steadybeam.errors import InputError
from steadybeam.estimation.estimate import Observation, SeenSignal
from steadybeam.estimation.health.diagnosis import diagnose
from steadybeam.modes.narrowband import designed, observed
from steadybeam.modes.tracking.memory import Memory
from steadybeam.modes.tracking.observing import afresh, remembering
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FAINT
from steadybeam.numerics.hermitian import cholesky, require_semidefinite
from steadybeam.reporting.report import assess
from steadybeam.request import Request, Signal
from steadybeam.result import Notice, Result
from steadybeam.solvers.program import Objective
from steadybeam.specification.specify import prepare, with_data, without_data
from steadybeam.specification.types import Scene
from steadybeam.weights import sinr

FRAMES = ("covariance", "snapshots")
# The array's faults change slowly, and looking for them costs as much as a design.
DIAGNOSED_EVERY = 256
# One frame can miss what rules out the quick step, such as a repeater. This many in a row hardly do.
_WARY = 4
# A channel may have died or come back if its share of the power changes by this factor, in this many snapshots.
_JUMP, _AMPLE = 1e3, 8


class Track(NamedTuple):
    """A stream's state. `matrix` is R, and `scene` that of the last frame or, before any, of white noise."""

    request: Request
    frames: str
    forgetting: float
    piloted: bool
    scene: Scene
    matrix: Complex | None = None
    snapshot_count: float | None = None
    age: int = 0
    memory: Memory | None = None
    # Each signal as it was last seen as a source.
    known: Mapping[int, SeenSignal] = {}
    # The last frame's weights, from which the solver begins.
    start: Complex | None = None
    # How many more frames must suit the quick step before it is trusted again.
    wary: int = 0

    @classmethod
    def of(cls, request: Request, frames: str, forgetting: float, elements: int | None = None) -> "Track":
        """`elements` serves if the request does not tell their number."""
        for field in (*FRAMES, "excerpt"):
            if getattr(request, field) is not None:
                raise InputError(field, "does not belong in a stream's request: the frames bring the data")
        frames = checks.choice("frames", frames, FRAMES)
        if (forgetting := checks.number("forgetting", forgetting, 0, 1)) == 1:
            raise InputError("forgetting", "must be below 1, or no frame would count")
        scene = without_data(request, frames == "snapshots", elements)
        piloted = any(signal.pilot is not None for signal in checks.sequence("signals", request.signals, Signal))
        return cls(request, frames, forgetting, piloted, scene)

    def continuing(self, earlier: "Track") -> "Track":
        same = self.scene.covariance.elements == earlier.scene.covariance.elements
        return self._replace(matrix=earlier.matrix, snapshot_count=earlier.snapshot_count) if same else self

    def at_rest(self) -> "Track":
        """Without the matrices of white noise on which the request was checked. The first frame replaces them."""
        blank = np.broadcast_to(np.complex128(0), self.scene.objective.root.shape)
        data = self.scene.covariance._replace(measured=blank, objective=Objective(blank, blank), memo={})
        return self._replace(scene=self.scene._replace(covariance=data, objective=data.objective))

    def updated(
        self, covariance: ArrayLike | None, snapshots: ArrayLike | None, solver: str | None = None
    ) -> tuple["Track", Result]:
        """The next state and its result. `solver` replaces the request's for this frame."""
        request, elements = self.request, self.scene.covariance.elements
        frame = sampled(request, covariance, snapshots, elements)
        if len(frame.matrix) != elements:
            raise InputError(frame.field, f"must be {elements} × {elements}, not {checks.shape_of(frame.matrix)}")
        count: float | None = frame.snapshot_count
        if self.forgetting and self.matrix is not None:
            frame, count = self._mixed(self.matrix, frame)
        data = conditioned(frame, request)
        same = data.unused == self.scene.covariance.unused
        scene = (None if self.piloted else with_data(self.scene, data)) or prepare(request, lambda *_: data)

        if same:
            remembered = {number: seen.vector for number, seen in self.known.items()}
            scene = scene._replace(remembered=remembered, start=None if self.piloted else self.start)
        memory, observation = self._observed(scene, same)
        seen, diagnosis = observation.signals if observation else {}, scene.diagnosis
        if diagnosis is None or self.age % DIAGNOSED_EVERY == 0:
            scene = scene._replace(diagnosis=tuple(diagnose(scene, seen.keys())))
        known = {**(self.known if same else {}), **({} if self.piloted else _well_seen(observation))}
        solved, found = designed(
            _steadied(scene._replace(solver=solver) if solver else scene, known, seen), observation
        )
        result = assess(solved, found.weights, observation, found, ours=True)
        wary = _WARY if observation and not memory else max(self.wary - 1, 0)
        # The caller may fill the same buffer with the next frame.
        state = scene, frame.matrix.copy(), count, self.age + 1, memory, known, found.continuous.weights, wary
        return Track(self.request, self.frames, self.forgetting, self.piloted, *state), result

    def _observed(self, scene: Scene, same: bool) -> tuple[Memory | None, Observation | None]:
        if self.piloted:
            return None, observed(scene)
        if not same or self.memory is None or self.wary:
            return afresh(scene)
        # The quick step repeats the warnings of the last full treatment, which must not grow old.
        if self.age % DIAGNOSED_EVERY == 0 and self.memory.observation.notices:
            return afresh(scene)
        return remembering(self.memory, scene, (1 - self.forgetting) / (1 + self.forgetting))

    def _mixed(self, matrix: Complex, frame: Sampled) -> tuple[Sampled, float | None]:
        """Also the number of equal snapshots that would scatter as much."""
        if not frame.matrix.any():
            raise InputError(frame.field, "is all zero: the frame holds no signal and no noise")
        is_regular = cholesky(frame.matrix) is not None
        if frame.snapshots is None and not is_regular:
            require_semidefinite(frame.field, np.linalg.eigvalsh(frame.matrix))
        # In the mix, a channel that has died or come back would pass for a quiet one. Few snapshots can fade by chance.
        before, now = (each.diagonal().real / each.trace().real + 1e-30 for each in (matrix, frame.matrix))
        ample = is_regular or (frame.snapshot_count or 0) >= _AMPLE
        if np.maximum(now / before, before / now).max() > (_JUMP if ample else _JUMP**3):
            disabled = gaps.indices(self.request.disabled_elements)
            # A jammer that reaches only some channels makes such a jump too, and must stay in R.
            (was, weak), (live, now_weak) = (
                live_channels(frame.field, each, disabled, []) for each in (matrix, frame.matrix)
            )
            if weak != now_weak or not np.array_equal(np.arange(len(now))[was], np.arange(len(now))[live]):
                return frame, frame.snapshot_count
        old, new = self.forgetting, 1 - self.forgetting
        count = (
            1 / (old**2 / self.snapshot_count + new**2 / frame.snapshot_count)
            if self.snapshot_count and frame.snapshot_count
            else None
        )
        mixed = frame._replace(matrix=old * matrix + new * frame.matrix, snapshot_count=round(count) if count else None)
        return mixed, count


def _well_seen(observation: Observation | None) -> dict[int, SeenSignal]:
    """The signals that stand out as sources. A fainter one comes and goes by chance."""
    if observation is None:
        return {}
    least = (FAINT - 1) * observation.noise
    return {n: seen for n, seen in observation.signals.items() if seen.power * length(seen.vector) ** 2 > least}


def _steadied(scene: Scene, known: Mapping[int, SeenSignal], seen: Mapping[int, SeenSignal]) -> Scene:
    """`auto` stays with `sinr` once a robust signal has been in the data, and one that is missing stays protected."""
    if scene.goal == "auto" and any(scene.signals[number].model.robust for number in known):
        scene = scene._replace(goal="sinr")
    for number in known.keys() - seen.keys():
        signal = scene.signals[number]
        message = (
            f"{signal.label} is no longer seen. If it pauses, it keeps its gain as it was last seen. If it has moved "
            "or the array has changed at once, the weights may null it: correct its direction"
        )
        extra = [sinr.as_remembered(signal, known[number])] if scene.goal == "sinr" and signal.model.robust else []
        scene = scene._replace(
            notices=(*scene.notices, Notice("signal_not_seen", message)), extra=[*scene.extra, *extra]
        )
    return scene
