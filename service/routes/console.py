"""What only the console needs of the service. These routes are no part of the public interface."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from schemas import limits
from service import bodies
from service.problems import Problem
from service.routes.jobs import backend_of, json
from service.streams.session import Session
from steadybeam.errors import InputError
from steadybeam.files.captures import BLOCK, Capture
from steadybeam.numerics import checks
from steadybeam.plots.azimuth_cut import cut
from steadybeam.wire.arrays import encode_array, spelled_out
from steadybeam.wire.forms import encode_result

router = APIRouter(prefix="/console", include_in_schema=False)


@router.post("/capture")
async def read_capture(
    request: Request,
    name: Annotated[list[str], Query()],
    size: Annotated[list[int], Query()],
    part: Annotated[str, Query(pattern=r"^[^:\[]*(\[[-\d:, ]*\])?$")] = "",
    pairs: Literal["interleaved", "halves", "none"] | None = None,
    dtype: Literal["float32", "int16", "int8", "uint8"] | None = None,
    channels: Annotated[int | None, Query(ge=1)] = None,
    centred: bool = False,
    whole: bool = False,
) -> Response:
    """The body is the files one after another. The answer has a request's data: R, or the snapshots if `whole`."""
    backend = backend_of(request)
    data = memoryview(await bodies.receive(request, backend.settings.max_body_mb))
    if len(name) != len(size) or min(size) < 0 or sum(size) != len(data):
        raise InputError("size", "must give the length of each named file in the body")

    def read(folder: Path) -> dict[str, Any]:
        paths = [folder / _plain(each) for each in name]
        for path, end, length in zip(paths, np.cumsum(size), size, strict=True):
            path.write_bytes(data[end - length : end])
        references = [f"{path}:{part}" if part else str(path) for path in _recordings(paths)]
        capture = Capture(references, pairs, dtype, channels)
        count, elements = capture.stored.shape
        checks.at_most("capture", elements, limits.ELEMENTS, "channels")
        about = {"count": count, "channels": elements, "warnings": []}
        about |= {"frequency_hz": capture.stored.frequency_hz, "sample_rate_hz": capture.stored.sample_rate_hz}
        if whole:
            checks.at_most("capture", count * elements, 4 * BLOCK, "samples")
            return about | {"data": {"snapshots": encode_array("capture", capture.read())}}
        if count == elements and np.allclose(matrix := capture.read(), matrix.conj().T, 1e-4, 0):
            return about | {"count": None, "data": {"covariance": encode_array("capture", matrix)}}
        sums = capture.summed()
        given = spelled_out(sums.fields(centred))
        return about | {"data": given, "warnings": list(map(asdict, sums.notices(centred)))}

    def read_in_folder() -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as folder:
            try:
                return read(Path(folder))
            except InputError as error:
                raise InputError("capture", error.message.replace(f"{folder}/", "")) from None

    return json(await backend.run(read_in_folder, slow=True))


def _plain(name: str) -> str:
    """A name that cannot lead out of the folder."""
    if not name.isprintable() or len(name.encode()) > 200 or name in ("", ".", ".."):
        raise InputError("name", f"{name!r:.60} is no plain name")
    return name.replace("/", "_").replace("\\", "_")


def _recordings(paths: list[Path]) -> list[Path]:
    """SigMF's files come in groups, of which one names the rest."""
    for suffix in (".sigmf-collection", ".sigmf-meta"):
        if leading := [path for path in paths if path.suffix.lower() == suffix]:
            return leading
    return paths


@router.get("/streams")
async def streams(request: Request) -> Response:
    sessions: dict[str, Session] = request.app.state.streams.sessions
    return json([{"id": each.id, "frames": each.frames, "skipped": each.skipped} for each in sessions.values()])


@router.get("/streams/{id}")
async def stream(request: Request, id: str) -> Response:
    """The last weights as a job, with their pattern if the stream has an array."""
    session: Session | None = request.app.state.streams.sessions.get(id)
    if session is None:
        raise Problem(404, "not_found", "the stream has ended")
    opened, result = session.opened, session.result
    if opened is None or result is None:
        return json({"result": None})
    track, pattern = opened.track, None
    if track.request.array is not None:
        pattern = await backend_of(request).run(cut, track.request, result.weights, track.scene, slow=True)
    return json({"result": encode_result(result), "pattern": pattern, "frames": session.frames})
