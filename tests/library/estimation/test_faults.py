"""Tables, channels and pilots that once gave a wrong answer with no word."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import resample

import steadybeam as sb
from benchmarks.receivers import study
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from tests.support import codes


@pytest.mark.parametrize("seed", range(6))
def test_a_coarse_table_of_a_panel_keeps_its_gain_between_the_rows(seed):
    positions = sb.RectangularArray(4, 4, 0.5).positions() + np.random.default_rng(seed).normal(0, 0.01, (16, 3))
    true, azimuths, elevations = sb.CustomArray(positions), np.arange(-50, 51, 25), np.array([-30, 0, 30])
    table = sb.MeasuredArray(azimuths, true.steering_vector(azimuths, elevations[:, None]), elevations)
    result = sb.design(np.eye(16), [sb.Signal(azimuth_deg=12.5, elevation_deg=15)], array=table)
    assert (sb.beampattern(result.weights, true, 12.5, 15), codes(result)) == (pytest.approx(0, abs=0.05), [])


def test_a_table_that_cannot_predict_its_own_row_says_so():
    azimuths = np.arange(-40, 41, 10)
    rows = line(8, azimuths.tolist())
    rows[4] = line(8, 12)
    assert codes(sb.design(np.eye(8), [sb.Signal(azimuth_deg=5)], array=sb.MeasuredArray(azimuths, rows))) == [
        "coarse_table"
    ]


def test_a_source_outside_a_table_has_no_direction():
    table = sb.MeasuredArray(np.arange(-40, 41, 5), line(8, list(range(-40, 41, 5))))
    covariance = covariance_of(line(8, [80]), 100)
    assert [source.azimuth_deg for source in sb.survey(covariance, array=table).sources] == [None]
    weights = sb.design(covariance, [sb.Signal(azimuth_deg=0)], array=table, objective="sinr").weights
    assert abs(np.vdot(weights, line(8, 80))) < 1e-3


@pytest.mark.parametrize("array", [None, sb.LineArray(8, 0.5)])
@pytest.mark.parametrize("turn_deg", [90, 120, 150])
def test_a_signal_that_is_stated_to_be_there_is_kept_though_two_channels_are_far_off(array, turn_deg):
    rng, errors = np.random.default_rng(0), np.exp(1j * np.radians(turn_deg) * np.isin(range(8), [2, 5]))
    vectors = line(8, [10, -35]) * errors * [[10**0.5], [1000**0.5]]
    signal = sb.Signal(line(8, 10), uncertainty=sb.CES(variance=0.005), in_data=True)
    rows = gaussian(rng, 2000, 2) @ vectors + gaussian(rng, 2000, 8)
    result = sb.design(snapshots=rows, signals=[signal], array=array, objective="sinr")
    fields = covariance_of(vectors[:1], 1, 0), covariance_of(vectors[1:], 1)
    assert sinr_db(result.weights, *fields) > sinr_db(np.linalg.solve(fields[1], vectors[0]), *fields) - 2
    assert "model_exceeded" in codes(result)


def test_a_sparse_pilot_is_sought_in_little_memory():
    rng, known = np.random.default_rng(0), np.arange(8000) % 100 == 0
    rows, signal = gaussian(rng, 10_000, 4), sb.Signal(np.ones(4), pilot=gaussian(rng, 8000), pilot_known=known)
    tracemalloc.start()
    result = sb.design(snapshots=rows, signals=[signal])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ("pilot_not_found" in codes(result), peak < 5e7) == (True, True)


@pytest.mark.parametrize("channel", range(4))
def test_an_antenna_that_is_inverted_in_some_packets_is_named(channel):
    rng = np.random.default_rng(channel)
    rows = gaussian(rng, 50, 40, 2) * [3, 10] @ line(4, [10, -35]) + gaussian(rng, 50, 40, 4)
    request = {"signals": [sb.Signal(line(4, 10), uncertainty=sb.CES(variance=0.01))], "objective": "sinr"}
    assert "unsteady_channel" not in codes(sb.design(snapshots=rows.reshape(-1, 4), **request))
    rows[::5, :, channel] *= -1
    said = {n.code: n.message for n in sb.design(snapshots=rows.reshape(-1, 4), **request).warnings}
    assert said["unsteady_channel"].startswith(f"element {channel} is inverted in about 20%")


def test_microphones_on_a_fast_clock_are_named():
    rng = np.random.default_rng(0)
    sound = resample(rng.standard_normal(40_000), 80_000)
    record = np.column_stack([resample(sound, 80_004)[:80_000] if m > 3 else sound for m in range(6)])
    array = sb.LineArray(6, spacing_m=0.04, propagation_speed_m_s=343)
    request = {"signals": [sb.Signal(azimuth_deg=0)], "array": array, "subbands": {"count": 8, "sample_rate_hz": 16e3}}
    result = sb.design_subbands(snapshots=record + 0.03 * rng.standard_normal(record.shape), **request)
    assert result.warnings[0].message.startswith("elements 4, 5 run on a clock about 5")
    assert "ppm fast" in result.warnings[0].message
    assert "noisy_channel" not in codes(result)


def test_codes_waste_no_attenuation():
    for azimuth in (-40, 3, 25):
        result = sb.design(covariance_of(line(8, [50]), 100), [sb.Signal(line(8, azimuth))], hardware=sb.Hardware(6))
        assert min(result.hardware.attenuation_codes) == 0


@pytest.mark.parametrize("seed", [1193, 1529])
def test_a_tone_that_is_nulled_with_its_repeater_is_warned_of(seed):
    run = study.run((study.at_random(seed), seed))
    assert run.loss < 10 or "main_beam_source" in run.warnings
