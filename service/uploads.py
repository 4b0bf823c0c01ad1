"""Uploaded files are read by a process of their own, under limits of time and memory."""

import asyncio
import os
import resource
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from schemas import limits
from service.commands.wideband import sum_bands
from steadybeam.errors import InputError, LimitError
from steadybeam.files import cubes, reading
from steadybeam.files.arrays import elements_of
from steadybeam.files.beacons import read_beacons
from steadybeam.files.captures import BLOCK, Capture
from steadybeam.files.layouts import Form
from steadybeam.numerics import checks
from steadybeam.result import Notice
from steadybeam.wire.arrays import encode_array, encode_document
from worker.processes import THREAD_SETTINGS

# So many are read at once, and the rest wait.
_READERS = asyncio.Semaphore(2)


def save_files(folder: Path, names: list[str], parts: list[memoryview]) -> list[Path]:
    """Files of one name go into folders of their own, so that none replaces another."""
    paths, seen = [], Counter[str]()
    for name, part in zip(map(_plain, names), parts, strict=True):
        paths.append(folder / str(seen[name.lower()]) / name)
        seen[name.lower()] += 1
        paths[-1].parent.mkdir(exist_ok=True)
        paths[-1].write_bytes(part)
    return paths


def _plain(name: str) -> str:
    """A name that cannot lead out of the folder."""
    if not name.isprintable() or len(name.encode()) > 200 or name in ("", ".", ".."):
        raise InputError("name", f"{name!r:.60} is no plain name")
    return name.replace("/", "_").replace("\\", "_")


async def read(paths: list[Path], settings: dict[str, Any]) -> bytes:
    """The JSON of what the files hold. `settings` are the arguments of `_contents`."""
    async with _READERS:
        pipe, environment = asyncio.subprocess.PIPE, os.environ | dict.fromkeys(THREAD_SETTINGS, "1")
        reader = await asyncio.create_subprocess_exec(
            sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe, stderr=asyncio.subprocess.DEVNULL,
            env=environment,
        )  # fmt: skip
        try:
            order = orjson.dumps(settings | {"paths": list(map(str, paths))})
            answer, _ = await asyncio.wait_for(reader.communicate(order), limits.UPLOAD_SECONDS)
        except TimeoutError:
            raise LimitError("capture", f"takes over {limits.UPLOAD_SECONDS} s to read: use the command") from None
        finally:
            with suppress(ProcessLookupError):
                reader.kill()
    if reader.returncode == 0:
        return answer
    message = answer.decode() if reader.returncode == 2 else f"{paths[0].name}: is damaged: its reader crashed on it"
    for folder in {path.parent for path in paths}:
        message = message.replace(f"{folder}/", "")
    raise InputError("capture", message)


def _contents(
    paths: list[str],
    part: str,
    role: str,
    whole: bool,
    centred: bool,
    options: dict[str, Any],
    ports: list[int] | None,
    axes: str | None,
    banding: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """A request's data: R, or the snapshots if `whole`. A file in any other `role` gives its array.

    A record that is too long to go whole goes as the covariances of the bands that `banding`, a request, describes.
    """
    references = [f"{path}:{part}" if part else path for path in _recordings(paths)]
    if role == "measurements":
        return _read_measurements(paths, Form(**options), ports)
    if role == "cube":
        stored = cubes.read_cube(references, Form(**options), axes)
        checks.at_most("", np.prod(stored.shape, dtype=float), 4 * BLOCK, "samples")
        cube = stored.read()[:, elements_of(ports, stored.shape[1]) if ports else slice(None)]
        about = {"count": len(cube), "channels": cube.shape[1], "pulses": cube.shape[2], "warnings": stored.notices}
        return about | {"data": {"snapshots": encode_array("capture", cube + 0j)}}
    if role != "snapshots":
        stored = reading.open_array(references[0], role)
        checks.at_most("", np.prod(stored.shape, dtype=float), BLOCK, "values")
        return {"data": encode_array(role, stored.read()), "unit": stored.unit}
    capture = Capture(references, Form(**options), None, ports, axes)
    count, elements = capture.stored.shape
    checks.at_most("", elements, limits.ELEMENTS, "channels")
    is_summed = whole and banding is not None and count * elements > 4 * BLOCK
    checks.at_most("", count * elements, 4 * BLOCK if whole and not is_summed else limits.UPLOAD_VALUES, "samples")
    about = {"count": count, "channels": elements, "warnings": capture.stored.notices, "real": capture.is_real}
    about |= {"frequency_hz": capture.stored.frequency_hz, "sample_rate_hz": capture.stored.sample_rate_hz}
    if is_summed and banding:
        sum_bands(banding := banding | {"disabled_elements": []}, capture)
        names = banding.keys() & {"covariance", "snapshot_count", "excerpt", "subbands", "options"}
        return about | {"data": encode_document({name: banding[name] for name in names})}
    if whole:
        return about | {"data": {"snapshots": encode_array("capture", capture.read())}}
    if count == elements and np.allclose(matrix := capture.read(), matrix.conj().T, 1e-4, 0):
        return about | {"count": None, "data": {"covariance": encode_array("capture", matrix)}}
    sums = capture.sum_snapshots()
    return about | {
        "data": encode_document(sums.fields(centred)),
        "warnings": [*capture.stored.notices, *sums.notices(centred)],
    }


def _read_measurements(paths: list[str], form: Form, ports: list[int] | None) -> dict[str, Any]:
    """One of the files lists the others. It can name none but those."""
    tables = [Path(path) for path in paths if path.lower().endswith((*reading.TEXT, ".xlsx"))]
    if (
        len(tables := [path for path in tables if path.suffix == ".xlsx" or b"file" in path.read_bytes()[:999].lower()])
        != 1
    ):
        raise InputError(
            "", "choose the captures together with one list of them, whose header has file and azimuth_deg"
        )
    notices = list[Notice]()
    measurements = list(read_beacons(tables[0], form, ports, notices, lambda name: Path(name).name))
    first = next((v for each in measurements for v in each.values() if isinstance(v, np.ndarray)), np.empty(0))
    about = {"count": len(measurements), "channels": first.shape[-1], "warnings": notices, "list": tables[0].name}
    return about | {"data": encode_document({"measurements": measurements})}


def _recordings(paths: list[str]) -> list[str]:
    """SigMF's files come in groups, of which one names the rest."""
    for suffix in (".sigmf-collection", ".sigmf-meta"):
        if leading := [path for path in paths if path.lower().endswith(suffix)]:
            return leading
    return paths


def main() -> int:
    with suppress(ValueError, OSError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (limits.UPLOAD_MEMORY,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (limits.UPLOAD_SECONDS,) * 2)  # in case the API dies meanwhile
    try:
        sys.stdout.buffer.write(orjson.dumps(_contents(**orjson.loads(sys.stdin.buffer.read()))))
    except (InputError, MemoryError) as error:
        sys.stdout.buffer.write(getattr(error, "message", "needs more memory than an upload may take").encode())
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
