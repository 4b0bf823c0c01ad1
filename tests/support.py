"""Scenes and small helpers that many tests share."""

import contextlib
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.scenes import covariance_of, line
from service.cli import main

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
LOFAR, WIFI = (ROOT.parent / "shared" / "data" / name for name in ("lofar_rs509.npz", "ubilocate_wifi.npz"))
RADAR = WIFI.with_name("openradar_frame.npz")
needs_radar = pytest.mark.skipif(not RADAR.exists(), reason="the radar data is not beside the checkout")
needs_wifi = pytest.mark.skipif(not WIFI.exists(), reason="the Wi-Fi data is not beside the checkout")
needs_lofar = pytest.mark.skipif(not LOFAR.exists(), reason="the LOFAR data is not beside the checkout")


def example(name):
    return json.loads((EXAMPLES / f"{name}.json").read_text())


def jammed(elements=8, power=100.0):
    return covariance_of(line(elements, [-35, 50]), power)


def wire(array):
    return {"re": np.real(array).tolist(), "im": np.imag(array).tolist()}


def unwire(parts):
    return np.array(parts["re"]) + 1j * np.array(parts["im"])


def request(elements=8, **changes):
    return {
        "covariance": wire(jammed(elements)),
        "array": {"type": "ula", "elements": elements, "spacing_wavelengths": 0.5},
        "signals": [{"azimuth_deg": 10, "uncertainty": {"model": "ces", "family": "gaussian", "variance": 0.02}}],
    } | changes


def ended(http, body, route="designs"):
    response = http.post(f"/v1/{route}?wait=120", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def solved(http, body, route="designs"):
    job = ended(http, body, route)
    assert job["status"] == "succeeded", job["error"]
    return job["result"]


def accepted(http, body, route="designs"):
    response = http.post(f"/v1/{route}", json=body)
    assert response.status_code == 202, response.text
    return response.json()["id"]


def awaited(http, job_id, route="designs"):
    return http.get(f"/v1/{route}/{job_id}?wait=120").json()


def lines(http, batch_id):
    return [json.loads(text) for text in http.get(f"/v1/batches/{batch_id}/results").text.splitlines()]


def problem(response, status=422):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return response.json()


def assert_close(actual, expected, tolerance=1e-6):
    error = np.linalg.norm(np.subtract(actual, expected))
    assert error <= tolerance * np.linalg.norm(expected), f"off by {error:.2g} of {np.linalg.norm(expected):.2g}"


def codes(result):
    return [notice.code for notice in result.warnings]


def invoke_command(arguments, folder):
    """`steadybeam` in this process, which spares the second that a new one takes to start."""
    unset = dict.fromkeys(name for name in os.environ if name.startswith("STEADYBEAM_"))
    with contextlib.chdir(folder):
        return CliRunner().invoke(main, arguments, env=unset, catch_exceptions=False, prog_name="steadybeam")


def run_command(words, folder):
    done = invoke_command(words.split(), folder)
    return subprocess.CompletedProcess(words, done.exit_code, done.stdout, done.stderr)
