"""Separate beams over HTTP, in a stream and by the command."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.beams import CROSSED
from steadybeam.client import Client
from tests.support import assert_close, jammed, run_command

SIGNALS = [sb.Signal(azimuth_deg=azimuth, power=2, polarisation="rhcp", min_sinr_db=3) for azimuth in (-20, 15)]


def test_the_service_and_a_stream_give_the_library_s_beams(service):
    expected = sb.design_beams(jammed(), SIGNALS, array=CROSSED, attitude_deg=[10, 0, 20])
    with Client(service.url) as client:
        result = client.design_beams(jammed(), SIGNALS, array=CROSSED, attitude_deg=[10, 0, 20])
        with client.stream(SIGNALS, array=CROSSED, separate=True, attitude=True, dtype="complex128") as stream:
            assert_close(stream.update(jammed(), attitude_deg=[10, 0, 20]).weights, expected.weights)
            reported = stream.report()
            with pytest.raises(sb.InputError, match="attitude_deg"):
                stream.update(jammed())
    assert_close(result.weights, expected.weights)
    for each in (result, reported):
        assert each.beams[1].signals[0].sinr_floor_db == pytest.approx(expected.beams[1].signals[0].sinr_floor_db)


def test_the_command_designs_separate_beams(tmp_path):
    np.save(tmp_path / "r.npy", jammed())
    words = "design --separate --covariance r.npy --spacing 0.5 --azimuth -20 --azimuth 15 --power 2 -o w.npy"
    assert "SINR floor" in run_command(words, tmp_path).stdout
    signals = [sb.Signal(azimuth_deg=azimuth, power=2) for azimuth in (-20, 15)]
    assert_close(np.load(tmp_path / "w.npy"), sb.design_beams(jammed(), signals, array=sb.LineArray(8, 0.5)).weights)


def test_a_table_goes_through_the_service_and_the_command(service, http, tmp_path):
    signals, array = [sb.Signal(azimuth_deg=a) for a in (0, 20)], sb.LineArray(8, spacing_m=0.05, frequency_hz=3e9)
    options = {"array": array, "transmit": sb.Transmit(2), "frequencies_hz": [3e9, 2.8e9], "max_sidelobe_db": -20}
    with Client(service.url) as client:
        result = client.design_beams(signals=signals, **options)
        with pytest.raises(sb.InfeasibleError) as caught:
            client.design_beams(
                signals=signals[:1], **options | {"array": sb.LineArray(4, 0.95), "frequencies_hz": None}
            )
    assert caught.value.ease_db > 10
    assert_close(result.weights, sb.design_beams(signals=signals, **options).weights, 1e-3)
    job = http.get("/v1/beam-designs?status=succeeded").json()["items"][0]["id"]
    assert http.get(f"/v1/beam-designs/{job}/pattern.png").content.startswith(b"\x89PNG")
    words = "design --transmit --max-element-power 2 --channels 8 --spacing 0.5 --azimuth 0 --azimuth 20 -o w.npy"
    assert run_command(words, tmp_path).returncode == 0
    assert np.abs(np.load(tmp_path / "w.npy")) == pytest.approx(2**0.5, abs=1e-3)
