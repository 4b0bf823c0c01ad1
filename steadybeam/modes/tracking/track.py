"""A stream's state, and the stages of one frame. Its request is specified once, while the same channels work."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.data.loading import check_loading
from steadybeam.data.sampling import check_snapshot_count, condition_sample, read_sample
from steadybeam.errors import InputError
from steadybeam.estimation.estimate import Estimate, SeenSignal
from steadybeam.estimation.health.diagnosis import diagnose_array
from steadybeam.estimation.priors import Priors
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.modes.beams.receiving import Receiver
from steadybeam.modes.intake import dismiss_buried_signals, presume_polarisations, read_request, require_signals
from steadybeam.modes.tracking.estimating import estimate_afresh, estimate_from_memory
from steadybeam.modes.tracking.forgetting import Average, mix_frame
from steadybeam.modes.tracking.memory import Memory
from steadybeam.modes.tracking.turning import turn_covariance, turn_last_seen
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import FAINT
from steadybeam.reporting.report import report
from steadybeam.request import Request
from steadybeam.result import BeamsResult, Notice, Result
from steadybeam.specification.arrays import check_array
from steadybeam.specification.specify import specify, specify_without_data
from steadybeam.specification.types import Specification
from steadybeam.weights import sinr
from steadybeam.weights.design import design_weights

FRAMES = ("covariance", "snapshots")
# The array's faults change slowly, and looking for them costs as much as a design.
DIAGNOSED_EVERY = 256
# One frame can miss what rules out the quick step, such as a repeater. This many in a row hardly do.
_WARY = 4


class History(NamedTuple):
    """What earlier frames on the same channels have left.

    Attributes:
        memory: the sources, if the quick step can follow them.
        last_seen: by number, each signal as it was when it last stood out as a source.
        weights: the last ones, from which the solver begins.
        faults: of the array, when they were last looked for.
    """

    memory: Memory | None = None
    last_seen: Mapping[int, SeenSignal] = {}
    weights: Complex | None = None
    faults: tuple[Notice, ...] | None = None


class Track(NamedTuple):
    """A stream's state, which no frame changes: each gives a new one.

    Attributes:
        spec: that of the last frame, or before any that of the request alone.
        reads_frames: whether each frame is specified anew, for pilots or unknown polarisations. Only R is then kept.
        separate: whether each signal has a beam of its own.
        covariance: that of the last frame, and `average` the same before it was conditioned.
        wary: how many more frames must suit the quick step before it is trusted again.
    """

    request: Request
    frames: str
    forgetting: float
    reads_frames: bool
    separate: bool
    spec: Specification
    average: Average | None = None
    covariance: SampleCovariance | None = None
    history: History = History()
    age: int = 0
    wary: int = 0

    @classmethod
    def open(
        cls, request: Request, frames: str, forgetting: float, elements: int | None = None, separate: bool = False
    ) -> "Track":
        """`elements` serves if the request does not tell their number."""
        for field in (*FRAMES, "excerpt"):
            if getattr(request, field) is not None:
                raise InputError(field, "does not belong in a stream's request: the frames bring the data")
        frames = checks.choice("frames", frames, FRAMES)
        if (forgetting := checks.number("forgetting", forgetting, 0, 1)) == 1:
            raise InputError("forgetting", "must be below 1, or no frame would count")
        piloted = [index for index, signal in enumerate(require_signals(request)) if signal.pilot is not None]
        if frames != "snapshots" and (piloted or request.remove_dc):
            raise InputError(f"signals[{piloted[0]}].pilot" if piloted else "remove_dc", "needs frames of snapshots")
        check_snapshot_count(request.snapshot_count)
        check_loading(request.diagonal_loading)
        known = presume_polarisations(request)
        spec, separate = specify_without_data(known, elements), checks.switch("separate", separate)
        return cls(request, frames, forgetting, bool(piloted) or known is not request, separate, spec)

    def continue_from(self, earlier: "Track") -> "Track":
        """With the earlier track's R, if it has as many channels."""
        is_same = self.spec.channels.total == earlier.spec.channels.total
        return self._replace(average=earlier.average) if is_same else self

    def turn(self, attitude_deg: ArrayLike) -> "Track":
        """With the array in this attitude."""
        if self.request.attitude_deg is not None and np.array_equal(attitude_deg, self.request.attitude_deg):
            return self
        request, channels = (
            replace(self.request, attitude_deg=np.array(checks.real_array("attitude_deg", attitude_deg))),
            self.spec.channels,
        )
        spec = specify(presume_polarisations(request), check_array(request.array, attitude_deg), channels, {})
        average, before, after = self.average, self.spec.manifold, spec.manifold
        if self.forgetting and average and self.covariance and before and after:
            average = average._replace(matrix=turn_covariance(average.matrix, self.covariance, before, after))
        history = self.history._replace(memory=None, last_seen=turn_last_seen(self.history.last_seen, self.spec, spec))
        return self._replace(request=request, spec=spec, average=average, history=history)

    def advance(
        self, given: ArrayLike | None, snapshots: ArrayLike | None, solver: str | None = None
    ) -> tuple["Track", Result | BeamsResult]:
        """The next state and its result, from a covariance or snapshots. `solver` replaces the request's this once."""
        average, covariance = self._read_frame(given, snapshots)
        spec, history = self.spec, self.history
        if self.reads_frames or covariance.channels.unused != spec.channels.unused:
            spec, history = read_request(self.request, lambda *_: covariance).spec, History()
        sought = dismiss_buried_signals(spec, covariance)
        memory, estimate = self._estimate(sought, covariance, history)
        seen, faults = estimate.signals if estimate else {}, history.faults
        if faults is None or self.age % DIAGNOSED_EVERY == 0:
            faults = tuple(diagnose_array(covariance, sought, seen, covariance.loading))
        last_seen = {} if self.reads_frames else {**history.last_seen, **_select_well_seen(estimate)}
        steady, extra = _protect_last_seen(sought._replace(solver=solver) if solver else sought, last_seen, seen)
        result: Result | BeamsResult
        if self.separate:
            result, start = Receiver(steady, covariance, estimate, faults, extra).design_all(), None
        else:
            solution = design_weights(steady, covariance, estimate, extra, history.weights)
            result, start = (
                report(steady, covariance, estimate, solution, faults),
                (solution.continuous or solution).weights,
            )
        history = History(memory, last_seen, start, faults)
        wary = _WARY if estimate and not memory else max(self.wary - 1, 0)
        return Track(*self[:5], spec, average, covariance, history, self.age + 1, wary), result

    def _read_frame(self, given: ArrayLike | None, snapshots: ArrayLike | None) -> tuple[Average, SampleCovariance]:
        request, elements = self.request, self.spec.channels.total
        frame = read_sample(request, given, snapshots, elements)
        if len(frame.matrix) != elements:
            raise InputError(frame.field, f"must be {elements} × {elements}, not {checks.shape_of(frame.matrix)}")
        if self.forgetting and self.average is not None:
            average = mix_frame(self.average, frame, self.forgetting, gaps.indices(request.disabled_elements))
            count = average.snapshot_count
            frame = frame._replace(matrix=average.matrix, snapshot_count=round(count) if count else None)
        else:  # the caller may fill the same buffer with the next frame
            average = Average(frame.matrix.copy(), frame.snapshot_count)
        return average, condition_sample(frame, request)

    def _estimate(
        self, spec: Specification, covariance: SampleCovariance, history: History
    ) -> tuple[Memory | None, Estimate | None]:
        if self.reads_frames:
            return None, estimate_sources_if_needed(covariance, spec)
        memory, priors = history.memory, Priors({number: seen.vector for number, seen in history.last_seen.items()})
        # The quick step repeats the warnings of the last full treatment, which must not grow old.
        if memory is None or self.wary or (self.age % DIAGNOSED_EVERY == 0 and memory.estimate.notices):
            return estimate_afresh(spec, covariance, priors)
        return estimate_from_memory(spec, covariance, priors, memory, (1 - self.forgetting) / (1 + self.forgetting))


def _select_well_seen(estimate: Estimate | None) -> dict[int, SeenSignal]:
    """The signals that stand out as sources. A fainter one comes and goes by chance."""
    if estimate is None:
        return {}
    least = (FAINT - 1) * estimate.noise
    return {n: seen for n, seen in estimate.signals.items() if seen.power * length(seen.vector) ** 2 > least}


def _protect_last_seen(
    spec: Specification, last_seen: Mapping[int, SeenSignal], seen: Mapping[int, SeenSignal]
) -> tuple[Specification, list[WantedSignal]]:
    """`auto` stays with `sinr` once a robust signal has been in the data, and a missing one keeps a constraint."""
    if spec.objective == "auto" and any(spec.signals[number].model.robust for number in last_seen):
        spec = spec._replace(objective="sinr")
    extra = []
    for number in last_seen.keys() - seen.keys():
        signal = spec.signals[number]
        message = (
            f"{signal.label} is no longer seen. If it pauses, it keeps its gain as it was last seen. If it has moved "
            "or the array has changed at once, the weights may null it: correct its direction"
        )
        spec = spec._replace(notices=(*spec.notices, Notice("signal_not_seen", message)))
        if spec.objective == "sinr" and signal.model.robust:
            extra.append(sinr.protect_last_seen(signal, last_seen[number]))
    return spec, extra
