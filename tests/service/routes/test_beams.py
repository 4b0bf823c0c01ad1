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
