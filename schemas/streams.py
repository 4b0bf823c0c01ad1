"""From a stream's request to its checked state."""

from collections.abc import Callable
from typing import Any, NamedTuple

from schemas import estimates, limits
from schemas.reading import flatten_options, validate
from schemas.requests import StreamRequest, StreamSettings
from steadybeam.errors import InputError, within
from steadybeam.modes.tracking.track import Track
from steadybeam.numerics import checks
from steadybeam.request import Request
from steadybeam.wire.frames import DTYPES
from steadybeam.wire.requests import OPTIONS


class Opened(NamedTuple):
    track: Track
    dtype: str
    estimate: estimates.JobCost
    has_attitude: bool


def read_stream(document: Any, reserve: Callable[[int], None]) -> Opened:
    """`reserve` is told the bytes that the stream needs before they are taken, and raises if there are none."""
    arguments = flatten_options(validate(StreamRequest, document).arguments())
    settings = arguments.pop("stream", StreamSettings())
    if arguments.pop("timeout_seconds", None):
        raise InputError("options.timeout_seconds", "does not apply to a stream")
    if arguments.pop("labels", None):
        raise InputError("labels", "go with a job, and a stream leaves none")
    request = Request(**arguments)
    with within("stream"):
        dtype = checks.choice("dtype", settings.dtype, DTYPES)
    elements = estimates.check_stated_size(request)
    reserve(estimates.estimate_least_frame(request, elements).admit("signals", limits.FRAME_WORK).memory_bytes)
    try:
        track = Track.open(request, settings.frames, settings.forgetting, separate=settings.separate)
    except InputError as error:
        parent = "options" if error.field in OPTIONS else "stream" if error.field in StreamSettings.model_fields else ""
        raise error.inside(parent) if parent else error from None
    estimate = estimates.estimate_frame(request, track.spec, settings.separate).admit("signals", limits.FRAME_WORK)
    reserve(estimate.memory_bytes)
    if settings.attitude and request.array is None:
        raise InputError("stream.attitude", "needs the array's geometry")
    return Opened(track, dtype, estimate, settings.attitude)
