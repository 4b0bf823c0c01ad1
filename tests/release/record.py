"""Pin a release: run `python -m tests.release.record COMMIT` on it. Never edit what that writes.

`COMMIT.json` is what the programs saw. `data-COMMIT` is a data folder with ended and waiting jobs, and its answers.
"""

import inspect
import json
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.live import Service
from tests.release import captures, program, radar_and_pilots
from tests.support import accepted, ended, example, wire

HERE = Path(__file__).parent
PARTS = {
    part.__name__: part
    for part in (
        program.names, program.library, program.clients, program.routes, program.command,
        captures.signatures, captures.in_data, captures.antennas, captures.remote, captures.capture_commands,
        radar_and_pilots.radar, radar_and_pilots.pilots, radar_and_pilots.radar_remotely,
    )
}  # fmt: skip


def seen_by(part, service, folder):
    available = {"service": service, "folder": folder}
    return PARTS[part](*(available[name] for name in inspect.signature(PARTS[part]).parameters))


def record_programs(commit, scratch):
    with Service(scratch) as service:
        parts = {part: seen_by(part, service, scratch) for part in PARTS}
    sections = [
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(key)}: {json.dumps(item)}" for key, item in seen.items()) + "}"
        if isinstance(seen, dict)
        else f'"{part}": {json.dumps(seen)}'
        for part, seen in parts.items()
    ]
    (HERE / f"{commit}.json").write_text("{" + ",\n".join(sections) + "}\n")


def record_data_folder(commit, scratch):
    bodies = {
        "designs": radar_and_pilots.PILOT_BODY,
        "surveys": {"snapshots": wire(captures.CAPTURE[:40].round(2))},
        "space-time-designs": radar_and_pilots.CUBE_BODY,
        "subband-designs": example("wideband"),
    }
    kept = ("--retention-seconds", 1e9)
    with Service(scratch, *kept) as service:
        jobs = {route: ended(service.http, body, route) for route, body in bodies.items()}
    with Service(scratch, *kept, workers=0) as service:
        waiting = {route: accepted(service.http, body, route) for route, body in bodies.items()}
    shutil.copytree(service.data / "appendonlydir", HERE / f"data-{commit}/folder/appendonlydir")
    (HERE / f"data-{commit}/answers.json").write_text(json.dumps({"ended": jobs, "waiting": waiting}) + "\n")


if __name__ == "__main__":
    for record in (record_programs, record_data_folder):
        with tempfile.TemporaryDirectory() as folder:
            record(sys.argv[1], Path(folder))
