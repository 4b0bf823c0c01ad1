"""What only the console needs of the service. These routes are no part of the public interface."""

import asyncio
import tempfile
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from service import bodies, uploads
from service.problems import Problem
from service.routes.jobs import backend_of, json
from service.streams.session import Session
from steadybeam.errors import InputError
from steadybeam.modes.intake import Inputs
from steadybeam.plots.azimuth_cut import cut_pattern
from steadybeam.result import BeamsResult
from steadybeam.wire import documents
from steadybeam.wire.results import encode_result
from worker import records

router = APIRouter(prefix="/console", include_in_schema=False)


@router.post("/capture")
async def read_capture(
    request: Request,
    name: Annotated[list[str], Query()],
    size: Annotated[list[int], Query()],
    part: Annotated[str, Query(pattern=r"^[^:\[]*(\[[-\d:, ]*\])?$")] = "",
    pairs: Literal["interleaved", "halves", "none"] | None = None,
    dtype: Literal["float32", "int16", "int8", "uint8"] | None = None,
    channels: Annotated[int | None, Query(ge=1, le=1 << 40)] = None,
    centred: bool = False,
    whole: bool = False,
    role: Literal["snapshots", "cube", "positions", "pilot", "measurements"] = "snapshots",
    header_bytes: Annotated[int, Query(ge=0, le=1 << 40)] = 0,
    big_endian: bool = False,
    block: Annotated[int | None, Query(ge=1, le=1 << 40)] = None,
    layout: str | None = None,
    ports: Annotated[str, Query(pattern=r"^(\d{1,4}(, *\d{1,4})*)?$")] = "",
    axes: str | None = None,
    banding: Annotated[str | None, Query(max_length=2000)] = None,
) -> Response:
    """The body is the files one after another. The answer has a request's data: R, or the snapshots if `whole`."""
    backend = backend_of(request)
    data = memoryview(await bodies.receive(request, backend.settings.max_body_mb))
    if len(name) != len(size) or min(size) < 0 or sum(size) != len(data):
        raise InputError("size", "must give the length of each named file in the body")

    parts = [data[end - length : end] for end, length in zip(accumulate(size), size, strict=True)]
    options: dict[str, Any] = {"pairs": pairs, "dtype": dtype, "channels": channels, "header_bytes": header_bytes}
    options |= {"big_endian": big_endian, "block": block, "layout": layout}
    settings: dict[str, Any] = {
        "part": part,
        "role": role,
        "whole": whole,
        "centred": centred,
        "options": options,
        "axes": axes,
        "banding": banding and documents.parse(banding.encode()),
    }
    settings["ports"] = list(map(int, ports.split(","))) if ports else None
    with tempfile.TemporaryDirectory() as folder:
        paths = await asyncio.to_thread(uploads.save_files, Path(folder), name, parts)
        return Response(await uploads.read(paths, settings), media_type="application/json")


@router.get("/kinds")
async def list_kinds() -> Response:
    """The collections in which jobs are listed."""
    return json(list(dict.fromkeys(records.COLLECTIONS.values())))


@router.get("/streams")
async def streams(request: Request) -> Response:
    sessions: dict[str, Session] = request.app.state.streams.sessions
    return json([{"id": each.id, "frames": each.frames, "skipped": each.skipped} for each in sessions.values()])


@router.get("/streams/{id}")
async def stream(request: Request, id: str) -> Response:
    """The last weights as a job, with their pattern if the stream has an array. Of separate beams, the first."""
    session: Session | None = request.app.state.streams.sessions.get(id)
    if session is None:
        raise Problem(404, "not_found", "the stream has ended")
    opened, result = session.opened, session.result
    if opened is None or result is None:
        return json({"result": None})
    track, pattern = opened.track, None
    result = next(beam for beam in result.beams if beam.signals) if isinstance(result, BeamsResult) else result
    if track.request.array is not None and track.covariance is not None:
        inputs = Inputs(track.spec, track.covariance)
        pattern = await backend_of(request).run(cut_pattern, track.request, result.weights, inputs, slow=True)
    return json({"result": encode_result(result), "pattern": pattern, "frames": session.frames})
