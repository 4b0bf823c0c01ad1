"""The examples in other languages, run against the service."""

import io
import json
import shutil
import subprocess

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.live import Service, clean_environment
from benchmarks.scenes import covariance_of, line
from tests.support import EXAMPLES, assert_close, example, solved, unwire


def needs(*tools):
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {' and '.join(tools)}")


def output(service, *command):
    return subprocess.check_output(
        command, env=clean_environment() | {"STEADYBEAM_SERVER": service.url}, text=True, timeout=120
    )


def weights(text):
    return np.loadtxt(io.StringIO(text)) @ [1, 1j]


@needs("curl")
def test_curl(service):
    job = json.loads(output(service, "sh", EXAMPLES / "clients/design.sh", EXAMPLES / "paper.json"))
    assert job["result"]["weights"] == solved(service.http, example("paper"))["weights"]


@needs("curl", "octave-cli")
def test_octave(service):
    signals = [sb.Signal(line(8, 10), uncertainty=sb.CES(variance=0.02))]
    expected = sb.design(covariance_of(line(8, [-35]), 100), signals).weights
    assert_close(weights(output(service, "octave-cli", "--no-history", EXAMPLES / "clients/design.m")), expected)


@needs("cc", "curl-config")
def test_c(service, tmp_path):
    subprocess.run(
        ["cc", "-Wall", "-Werror", EXAMPLES / "clients/design.c", "-lcurl", "-o", tmp_path / "design"], check=True
    )
    printed = weights(output(service, tmp_path / "design", EXAMPLES / "paper.json"))
    assert (printed == unwire(solved(service.http, example("paper"))["weights"])).all()


@needs("gnuradio-config-info")
def test_gnu_radio_keeps_its_weights_when_the_service_goes(tmp_path):
    with Service(tmp_path, workers=0) as service:
        url = f"ws://127.0.0.1:{service.port}/v1/streams"
        command = ["/usr/bin/python3", "-B", EXAMPLES / "clients/gnuradio_flowgraph.py", url, "60"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as graph:
            try:
                levels = (float(line) for line in graph.stdout if "steadybeam" not in line)
                assert 9.5 < next(level for level in levels if level > 5) < 12.5
                service.stop()
                assert all(9.5 < next(levels) < 12.5 for _ in range(5))
            finally:
                graph.kill()
