"""A tracker gives the design of the same R."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import gaussian, line
from tests.support import assert_close, codes, jammed

ARRAY = sb.LineArray(8, 0.5)
ROWS = sb.Calibration(0.1 * gaussian(np.random.default_rng(0), 20, 8))
MODELS = [sb.Nominal(), sb.CES(variance=0.01), sb.CES(), sb.Moment(variance=0.005), sb.Wasserstein(0.01)]
SIGNALS = [sb.Signal(azimuth_deg=10, uncertainty=MODELS[1])]


def frame(seed, amplitude=3.0, count=100):
    rng = np.random.default_rng(seed)
    return gaussian(rng, count, 2) * [amplitude, 30] @ line(8, [10.3, -35 + seed % 7]) + gaussian(rng, count, 8)


@settings(max_examples=30)
@given(st.sampled_from(MODELS), st.sampled_from(["auto", "power", "sinr"]), st.sampled_from([0, 3]), st.integers(0, 99))
def test_each_answer_is_the_design_of_its_frame(model, objective, amplitude, seed):
    signals = [sb.Signal(azimuth_deg=10, uncertainty=model, calibration=ROWS)]
    options = {
        "array": ARRAY,
        "objective": objective,
        "cross_validate": False,
        "nulls": [sb.Null(azimuth_deg=60)] * (seed % 2),
    }
    tracker = sb.Tracker(signals, frames="snapshots", **options)
    for data in (frame(seed + step, amplitude) for step in range(3)):
        tracked, designed = tracker.update(data), sb.design(snapshots=data, signals=signals, **options)
        assert_close(tracked.weights, designed.weights, 1e-3)
        assert tracked.signals[0].reliability.predicted == pytest.approx(
            designed.signals[0].reliability.predicted, abs=1e-3
        )
        assert tracked.objective == designed.objective


def test_forgetting_mixes_the_frames_and_counts_their_snapshots():
    first, second = (data.T @ data.conj() / 100 for data in (frame(0), frame(1)))
    tracker = sb.Tracker(SIGNALS, array=ARRAY, forgetting=0.75, objective="sinr")
    tracker.update(snapshots=frame(0))
    mixed = {"covariance": 0.75 * first + 0.25 * second, "snapshot_count": 160, "excerpt": frame(1)}
    expected = sb.design(**mixed, signals=SIGNALS, array=ARRAY, objective="sinr")
    assert_close(tracker.update(snapshots=frame(1)).weights, expected.weights, 1e-4)


@pytest.mark.parametrize("bad", [np.full((8, 8), np.nan), np.zeros((8, 8)), -1e-3 * np.eye(8), np.eye(7), np.tri(8)])
def test_a_bad_frame_leaves_r_as_it_was(bad):
    tracker, buffer = sb.Tracker(SIGNALS, array=ARRAY, forgetting=0.5), jammed()
    tracker.update(buffer)
    with pytest.raises(sb.InputError, match="covariance"):
        tracker.update(bad)
    buffer[:] = np.eye(8)
    expected = sb.design((jammed() + np.eye(8)) / 2, SIGNALS, array=ARRAY)
    assert_close(tracker.update(buffer).weights, expected.weights, 1e-4)


def test_a_channel_may_die_and_come_back_and_the_signals_may_change():
    tracker, alive = sb.Tracker(SIGNALS, array=ARRAY), np.arange(8) != 2
    result = tracker.update(jammed() * np.outer(alive, alive))
    assert (result.weights[2], codes(result)) == (0, ["dead_channel"])
    assert codes(tracker.update(jammed())) == []
    tracker.change(signals=[sb.Signal(azimuth_deg=-5)])
    assert np.vdot(tracker.update(jammed()).weights, line(8, -5)) == pytest.approx(1)


def test_a_pilot_is_sought_in_every_frame():
    rng = np.random.default_rng(0)
    pilot = gaussian(rng, 100)
    tracker = sb.Tracker([sb.Signal(pilot=pilot)], array=ARRAY, frames="snapshots")
    for azimuth in (0, 25):
        weights = tracker.update(frame(azimuth, 0) + 5 * np.outer(pilot, line(8, azimuth))).weights
        gain = np.vdot(weights, line(8, azimuth))
        assert (1 <= gain.real < 1.5, gain.imag) == (True, pytest.approx(0, abs=0.1))


def test_a_channel_that_dies_does_not_fade_slowly_through_the_forgetting():
    tracker = sb.Tracker(SIGNALS, array=ARRAY, frames="snapshots", forgetting=0.9)
    for step in range(90):
        alive = (np.arange(8) != 3) | (step < 5)
        result = tracker.update(frame(7 * step) * alive)
        assert abs(np.vdot(result.weights, line(8, 10.3) * alive)) > 0.99
        assert ("dead_channel" in codes(result)) == (step >= 5)


def test_a_pulsed_jammer_on_one_channel_stays_in_r_between_its_pulses():
    tracker, pulse = sb.Tracker(SIGNALS, array=ARRAY, forgetting=0.9), np.diag([1e5, *[0] * 7])
    tracker.update(np.eye(8) + pulse)
    assert abs(tracker.update(np.eye(8)).weights[0]) < 1e-3
