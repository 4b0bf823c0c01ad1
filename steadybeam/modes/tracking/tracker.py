"""The tracker that users hold."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, Literal, TypeVar, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from steadybeam.errors import InputError
from steadybeam.modes.tracking.track import Track
from steadybeam.numerics import checks
from steadybeam.request import Options, Request, Signal
from steadybeam.result import BeamsResult, Result
from steadybeam.specification.signals import is_pilot_only

# The number of elements on which a request is checked until a frame tells the true one.
_ANY_SIZE = 64


_Answer = TypeVar("_Answer", Result, BeamsResult)


class Tracker(Generic[_Answer]):
    """The request of `design` without its data, checked once. Each `update` gives the design for the next frame.

    It remembers its sources: it follows them as they drift, and goes on protecting a signal that pauses.

    Args:
        frames: what `update` takes, `covariance` (M, M) or `snapshots` (K, M).
        forgetting: R becomes this share of itself plus the rest of each frame's. The first frame sets it.
        separate: give each signal a beam of its own, as `design_beams` does.
    """

    @overload
    def __init__(
        self: "Tracker[Result]",
        signals: Sequence[Signal],
        *,
        frames: str = ...,
        forgetting: float = ...,
        separate: Literal[False] = ...,
        **options: Unpack[Options],
    ) -> None: ...

    @overload
    def __init__(
        self: "Tracker[BeamsResult]",
        signals: Sequence[Signal],
        *,
        frames: str = ...,
        forgetting: float = ...,
        separate: Literal[True],
        **options: Unpack[Options],
    ) -> None: ...

    def __init__(
        self,
        signals: Sequence[Signal],
        *,
        frames: str = "covariance",
        forgetting: float = 0,
        separate: bool = False,
        **options: Unpack[Options],
    ) -> None:
        request = Request(None, signals, **options)
        # Pilots alone do not tell the number of elements, so the first frame does.
        self._is_sized = request.array is not None or not all(
            map(is_pilot_only, checks.sequence("signals", signals, Signal))
        )
        self._track = Track.open(request, frames, forgetting, None if self._is_sized else _ANY_SIZE, separate)

    def update(
        self,
        frame: ArrayLike | None = None,
        *,
        covariance: ArrayLike | None = None,
        snapshots: ArrayLike | None = None,
        attitude_deg: ArrayLike | None = None,
    ) -> _Answer:
        """Raises as `design` does, and then leaves R as it was. A keyword says what this one frame is.

        `attitude_deg` is the array's yaw, pitch and roll, from this frame on.
        """
        if frame is not None:
            shape: Any = getattr(frame, "shape", ())
            if self._track.frames == "covariance" and len(shape) == 2 and shape[0] != shape[1]:
                cure = 'for snapshots, make the tracker with frames="snapshots"'
                raise InputError("covariance", f"must be square, not {shape[0]} × {shape[1]}: {cure}")
            if covariance is not None or snapshots is not None:
                raise InputError("frame", "give one frame at a time")
            covariance, snapshots = (frame, None) if self._track.frames == "covariance" else (None, frame)
        track = self._track
        if not self._is_sized and snapshots is not None:
            track = Track.open(
                track.request,
                track.frames,
                track.forgetting,
                checks.complex_array("snapshots", np.nan_to_num(snapshots)).shape[-1],
                track.separate,
            )
        if attitude_deg is not None:
            track = track.turn(attitude_deg)
        self._track, result = track.advance(covariance, snapshots)
        self._is_sized = True
        return cast(_Answer, result)

    def change(self, **fields: Any) -> None:
        """Replace any of the arguments, such as `signals`. R is kept unless the number of elements changes."""
        track = self._track
        frames, forgetting = fields.pop("frames", track.frames), fields.pop("forgetting", track.forgetting)
        separate = fields.pop("separate", track.separate)
        request, elements = replace(track.request, **fields), track.spec.channels.total
        self._track = Track.open(request, frames, forgetting, elements, separate).continue_from(track)
