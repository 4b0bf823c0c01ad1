"""The command on cubes, panels and microphones."""

import json

import numpy as np
import pytest

from benchmarks.scenes import gaussian, line
from tests.support import EXAMPLES, assert_close, run_command, unwire

UPLINK = f"survey --snapshots {EXAMPLES}/uplink.sigmf-meta --json"
RADAR = "design --spacing 0.5 --azimuth 0 --variance 0.003 --prf 1000 --json"


@pytest.fixture
def run(tmp_path):
    def answer(words, code=0):
        done = run_command(words, tmp_path)
        assert done.returncode == code, done.stderr
        return json.loads(done.stdout) if "--json" in words and not code else done.stderr

    return answer


def warnings(answer):
    return {notice["code"]: notice["message"] for notice in answer["warnings"]}


def test_lengths_carry_units_and_a_doubtful_bare_one_warns(run):
    assert "write 0.5wl" in warnings(run(f"{UPLINK} --spacing 0.5 --frequency 2.4e9"))["grating_lobe"]
    for length in ("62.5mm", "0.5wl --frequency 2.4e9"):
        found = run(f"{UPLINK} --spacing {length}")
        assert ([round(source["azimuth_deg"]) for source in found["sources"]], found["warnings"]) == ([-35, 48, 12], [])


def test_a_wrong_port_order_is_named_and_mended(run):
    panel = f"survey --snapshots {EXAMPLES}/panel.cs16 --channels 16 --panel 4x4 --spacing 0.5 --json --port-order"
    assert run(f"{panel} rows")["sources"][2]["azimuth_deg"] == pytest.approx(20, abs=1)
    assert (
        "port order 0,1,5,3,4,2,6,7"
        in warnings(run(f"{UPLINK} --spacing 0.5 --port-order 0,1,5,3,4,2,6,7"))["no_direction"]
    )


def test_a_cube_comes_in_any_order_of_axes_and_as_raw_samples(run, tmp_path, service):
    cube = np.load(EXAMPLES / "radar.npy")
    plain = run(f"{RADAR} --snapshots {EXAMPLES}/radar.npy -o bank.npz")
    assert np.load(tmp_path / "bank.npz")["detections"][:, :3].tolist() == [[60, 0, 250], [131, 0, -375]]
    cube.transpose(2, 0, 1).tofile(tmp_path / "cube.cf32")
    raw = run(f"{RADAR} --snapshots cube.cf32 --cube-shape 8x192x8 --axes pulse,range,channel --server {service.url}")
    assert_close(unwire(raw["weights"]), unwire(plain["weights"]))
    assert "--cell" in run(f"{RADAR} --snapshots {EXAMPLES}/radar.npy --cell 500", 2)


def test_fmcw_chirps_from_a_dca1000_become_detections(run, tmp_path):
    beat, doppler = np.exp(2j * np.pi * 20 / 64 * np.arange(64)), np.exp(-2j * np.pi * 0.25 * np.arange(16))
    chirps = 100 * (np.einsum("p,m,n->pmn", doppler, line(4, 0), beat) + gaussian(np.random.default_rng(0), 16, 4, 64))
    chirps.view(float).reshape(-1, 2, 2).transpose(0, 2, 1).astype("<i2").tofile(tmp_path / "adc.bin")
    found = run(f"{RADAR} --snapshots adc.bin --layout dca1000-2lane --block 64 --range-fft")["detections"]
    assert [(each["cell"], each["doppler_hz"]) for each in found] == [(20, 250)]


def test_a_wideband_survey_finds_two_talkers_here_and_on_a_server(run, service):
    words = f"survey --snapshots {EXAMPLES}/microphones.flac --ring-radius 5cm --speed 343 --bands 64 --json"
    for place in ("", f" --server {service.url}"):
        assert sorted(s["azimuth_deg"] for s in run(words + place)["sources"]) == pytest.approx([40, 160], abs=3)


def test_a_long_capture_is_searched_for_its_pilot_in_blocks(run, tmp_path):
    rng = np.random.default_rng(0)
    sent = np.exp(0.5j * np.pi * rng.integers(4, size=(400_000, 2)))
    (10 * sent @ line(4, [10, -35]) + gaussian(rng, 400_000, 4)).astype("<c8").tofile(tmp_path / "long.cf32")
    np.save(tmp_path / "pilot.npy", sent[333_333:333_433, 0])
    found = run("design --snapshots long.cf32 --channels 4 --pilot pilot.npy --json")
    assert found["signals"][0]["observed"]["pilot"] == {"start": 333_333, "frequency_offset": 0}
    assert abs(np.vdot(unwire(found["weights"]), line(4, -35))) < 0.01


def test_the_examples_are_copied_but_never_over_a_folder(run, tmp_path):
    run("examples")
    assert (tmp_path / "examples/radar.npy").read_bytes() == (EXAMPLES / "radar.npy").read_bytes()
    assert "exists" in run("examples", 2)
