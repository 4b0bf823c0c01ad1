"""Weights for one frame after another, as in a control loop."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.designs import designed, observed
from steadybeam.errors import InputError
from steadybeam.intake.channels import live_channels
from steadybeam.intake.covariance import Sampled, conditioned, sampled
from steadybeam.intake.prepare import prepare, with_data, without_data
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.hermitian import cholesky, require_semidefinite
from steadybeam.reliability.report import assess
from steadybeam.request import Options, Request, Signal
from steadybeam.result import Result
from steadybeam.scene import Scene
from steadybeam.solvers.program import Objective
from steadybeam.sources.survey.diagnosis import diagnose

FRAMES = ("covariance", "snapshots")
# The array's faults change slowly, and looking for them costs as much as a design.
DIAGNOSED_EVERY = 256
# A channel may have died or come back if its share of the power changes by this factor, in this many snapshots.
_JUMP, _AMPLE = 1e3, 8


class Tracker:
    """The request of `design` without its data, checked once. Each `update` gives the design for the next frame.

    Args:
        frames: what `update` takes, `covariance` (M, M) or `snapshots` (K, M).
        forgetting: R becomes this share of itself plus the rest of each frame's. The first frame sets it.
    """

    def __init__(
        self,
        signals: Sequence[Signal],
        *,
        frames: str = "covariance",
        forgetting: float = 0,
        **options: Unpack[Options],
    ) -> None:
        self._track = Track.of(Request(None, signals, **options), frames, forgetting)

    def update(
        self, frame: ArrayLike | None = None, *, covariance: ArrayLike | None = None, snapshots: ArrayLike | None = None
    ) -> Result:
        """Raises as `design` does, and then leaves R as it was. A keyword says what this one frame is."""
        if frame is not None:
            if covariance is not None or snapshots is not None:
                raise InputError("frame", "give one frame at a time")
            covariance, snapshots = (frame, None) if self._track.frames == "covariance" else (None, frame)
        self._track, result = self._track.updated(covariance, snapshots)
        return result

    def change(self, **fields: Any) -> None:
        """Replace any of the arguments, such as `signals`. R is kept unless the number of elements changes."""
        track = self._track
        frames, forgetting = fields.pop("frames", track.frames), fields.pop("forgetting", track.forgetting)
        self._track = Track.of(replace(track.request, **fields), frames, forgetting).continuing(track)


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

    @classmethod
    def of(cls, request: Request, frames: str, forgetting: float) -> "Track":
        for field in (*FRAMES, "excerpt"):
            if getattr(request, field) is not None:
                raise InputError(field, "does not belong in a stream's request: the frames bring the data")
        frames = checks.choice("frames", frames, FRAMES)
        if (forgetting := checks.number("forgetting", forgetting, 0, 1)) == 1:
            raise InputError("forgetting", "must be below 1, or no frame would count")
        scene = without_data(request, frames == "snapshots")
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
        scene = (None if self.piloted else with_data(self.scene, data)) or prepare(request, lambda *_: data)

        observation, diagnosis = observed(scene), scene.diagnosis
        if diagnosis is None or self.age % DIAGNOSED_EVERY == 0:
            diagnosis = tuple(diagnose(scene, observation.signals.keys() if observation else ()))
        scene = scene._replace(diagnosis=diagnosis) if diagnosis != scene.diagnosis else scene
        solved, found = designed(scene._replace(solver=solver) if solver else scene, observation)
        result = assess(solved, found.weights, observation, found, ours=True)
        scene = scene._replace(start=found.continuous.weights)
        # The caller may fill the same buffer with the next frame.
        return self._replace(scene=scene, matrix=frame.matrix.copy(), snapshot_count=count, age=self.age + 1), result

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
