"""A program that uses what release 505e50a added: space-time designs, pilots anywhere in a capture, and bundles.

As in `captures`, it records which fields are filled, and the few values that the scene fixes.
"""

import json
import re

import numpy as np

import steadybeam as sb
from steadybeam import client
from tests.release.captures import CAPTURE, RADIO, SIGNAL, WAVEFORM, filled
from tests.release.program import BODY, LINE, X, plain
from tests.support import run_command, wire

# White noise, and one target in cell 20 that comes from 10° at 250 Hz.
CUBE = np.exp(1j * np.sqrt(5) * np.arange(1, 3841).reshape(60, 8, 8) ** 2.5)
CUBE[20] += 2 * np.outer(LINE.steering_vector(10), 1j ** np.arange(8))
KNOWN = np.arange(100) % 10 < 8
CUBE_BODY = BODY | {"covariance": None, "snapshots": wire(CUBE[10:30].round(2)), "space_time": {"prf_hz": 1000}}
PILOT_BODY = {
    "snapshots": wire(CAPTURE.round(2)),
    "signals": [{"pilot": wire(WAVEFORM[50:150].round(2)), "pilot_known": KNOWN.tolist()}],
}


def targets(result):
    return [[found.cell, found.signal, found.doppler_hz] for found in result.detections]


def radar():
    def design(**settings):
        space_time = sb.SpaceTime(1000, **settings)
        return sb.design_space_time(snapshots=CUBE, signals=[SIGNAL], array=LINE, space_time=space_time)

    seen = {
        "whole": design(),
        "one cell": design(cell=20, guard_cells=2, training_cells=40, dopplers_hz=[0, 250], false_alarm=1e-4),
        "nearby": design(training_cells=32),
    }
    fixed = {f"{name} targets": targets(result) for name, result in seen.items()}
    return filled(seen) | plain(fixed | {"shape": seen["whole"].weights.shape, "dopplers": seen["whole"].dopplers_hz})


def pilots():
    late, stack = sb.Signal(pilot=WAVEFORM[50:150], pilot_known=KNOWN), CAPTURE.reshape(4, 50, 8)
    covariance = CAPTURE.T @ CAPTURE.conj() / 200
    seen = {
        "late": sb.design(snapshots=CAPTURE, signals=[late]),
        "excerpt": sb.design(covariance, [late], snapshot_count=200, excerpt=CAPTURE[40:160], use_waveform=False),
        "absent": sb.design(snapshots=X, signals=[sb.Signal(azimuth_deg=10, in_data=False)], array=LINE),
        "bundled": sb.design_subbands(
            snapshots=stack,
            signals=[sb.Signal(pilot=WAVEFORM.reshape(4, 50))],
            subbands=sb.Subbands(frequencies_hz=[1e9, 1.001e9, 1.002e9, 1.003e9], bundle=2),
        ),
        "survey": sb.survey(snapshots=CAPTURE, array=RADIO, subbands=sb.Subbands(count=2, sample_rate_hz=1e6)),
    }
    starts = [round(seen[name].signals[0].observed.pilot.start) for name in ("late", "excerpt")]
    return filled(seen) | {"starts": starts}


def radar_remotely(service, folder):
    def run(words):
        return run_command(words, folder)

    with client.Client(service.url) as served:
        result = served.design_space_time(snapshots=CUBE, signals=[SIGNAL], array=LINE, space_time={"prf_hz": 1000})
    job = service.http.post("/v1/space-time-designs?wait=60", json=CUBE_BODY).json()
    seen = {"job": job, "maps": service.http.get(f"/v1/space-time-designs/{job['id']}/pattern").json()}
    schemas = service.http.get("/openapi.json").json()["components"]["schemas"]
    seen["schemas"] = {name: dict.fromkeys(schema.get("properties", ()), True) for name, schema in schemas.items()}
    np.save(folder / "cube.npy", CUBE)
    done = run(f"design --snapshots cube.npy --prf 1000 --spacing 0.5 --azimuth 10 --server {service.url} --json")
    seen["command"] = json.loads(done.stdout)
    flags = dict.fromkeys(re.findall(r"--[a-z-]+", run("design --help").stdout))
    return filled(seen) | {"targets": plain(targets(result)), "flags": flags}
