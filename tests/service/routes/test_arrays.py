"""Calibrations over HTTP and by the command, and arrays that are stored by name."""

import json

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.calibration.hardware import DRAWINGS, HZ, Hardware
from steadybeam.client import Client
from tests.support import EXAMPLES, assert_close, jammed, problem, run_command, unwire

SIGNALS = [sb.Signal(azimuth_deg=17, uncertainty=sb.CES())]
MEASURED = Hardware(DRAWINGS["line"], 0).measure(np.linspace(-60, 60, 9), np.zeros(9))


def test_a_calibration_is_stored_and_used_by_name_and_version(service, http):
    with Client(service.url) as client:
        array = client.calibrate(DRAWINGS["line"], MEASURED).array
        assert_close(array.steering_vector(5), sb.calibrate(DRAWINGS["line"], MEASURED).array.steering_vector(5))
        assert [client.put_array("kept", each) for each in (array, DRAWINGS["line"])] == [1, 2]
        named, retuned = sb.StoredArray("kept", 1, frequency_hz=1.001 * HZ), array.tuned(1.001 * HZ)
        expected = sb.design(jammed(), SIGNALS, array=retuned).weights
        assert_close(client.design(jammed(), SIGNALS, array=named).weights, expected)
        assert_close(
            next(
                client.results(client.submit_batch([{}], covariance=jammed(), signals=SIGNALS, array=named).id)
            ).result.weights,
            expected,
        )
        with client.stream(SIGNALS, array=named, dtype="complex128") as stream:
            assert_close(stream.update(jammed()).weights, expected, 1e-5)
        assert (client.arrays()["kept"], client.array("kept").elements) == (2, 8)
        saved = http.get("/v1/arrays/kept?version=1").json()
        for body in ({"type": "ula"}, saved["array"] | {"format": 2}, saved["array"] | {"fit": {}}, [1]):
            problem(http.put("/v1/arrays/kept", json=body), 422)
        client.delete_array("kept")
        with pytest.raises(sb.InputError, match=r"array\.name"):
            client.design(jammed(), SIGNALS, array=named)
        assert http.put("/v1/arrays/kept", json=saved).json()["version"] == 3  # no number is used twice


def test_the_command_goes_from_a_list_to_a_design_by_name(service, tmp_path):
    def run(words):
        done = run_command(words, tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    server = f"--server {service.url}"
    found = json.loads(
        run(f"calibrate {EXAMPLES}/range/list.csv --spacing 0.5 {server} --store row --json --picture a.png")
    )
    assert found["rejected"] == [4]
    run(f"arrays row {server} -o row.json")
    design = f"design --snapshots {EXAMPLES}/range/scene.npy --azimuth 17 --model ces --json --array"
    here, there = (unwire(json.loads(run(f"{design} {array}"))["weights"]) for array in ("row.json", f"row {server}"))
    assert_close(here, there)
