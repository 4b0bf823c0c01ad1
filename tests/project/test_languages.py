"""The examples in other languages, run against the service."""

import io
import json
import shutil
import subprocess

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.live import clean_environment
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
