"""A tracker starts as the one-off design does, and then gains from what it remembers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks import tracking
from benchmarks.receivers.receiver import Setting, receive
from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance
from benchmarks.tracking import Scene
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
def test_the_first_answer_is_the_design_of_its_frame(model, objective, amplitude, seed):
    signals = [sb.Signal(azimuth_deg=10, uncertainty=model, calibration=ROWS)]
    options = {
        "array": ARRAY,
        "objective": objective,
        "cross_validate": False,
        "nulls": [sb.Null(azimuth_deg=60)] * (seed % 2),
    }
    tracker = sb.Tracker(signals, frames="snapshots", **options)
    if objective == "auto" and amplitude and not isinstance(model, sb.Nominal):
        options["objective"] = "sinr"
    data = frame(seed, amplitude)
    tracked, designed = tracker.update(data), sb.design(snapshots=data, signals=signals, **options)
    assert_close(tracked.weights, designed.weights, 1e-3)
    assert tracked.signals[0].reliability.predicted == pytest.approx(
        designed.signals[0].reliability.predicted, abs=1e-3
    )
    assert tracked.objective == designed.objective


def test_forgetting_mixes_the_frames_and_counts_their_snapshots():
    first, second = (data.T @ data.conj() / 100 for data in (frame(0), frame(1)))
    tracker = sb.Tracker(SIGNALS, array=ARRAY, forgetting=0.75, objective="power")
    tracker.update(snapshots=frame(0))
    mixed = {"covariance": 0.75 * first + 0.25 * second, "snapshot_count": 160, "excerpt": frame(1)}
    expected = sb.design(**mixed, signals=SIGNALS, array=ARRAY, objective="power")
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


@pytest.mark.parametrize(
    ("scene", "ahead_db"),
    [
        (Scene(16, 1000, 10, 2), 0),
        (Scene(16, 1000, 30, 10), -0.1),
        (Scene(16, 48, 20, 2), 0),
        (Scene(8, 24, 20, 2), 0.5),
        (Scene(8, 500, 20, placed=False), 4),
    ],
)
def test_memory_is_ahead_of_a_design_on_each_frame(scene, ahead_db):
    found = tracking.run(scene, 120, 1)
    assert found.loss_db < found.one_off_db - ahead_db
    assert found.slow < 0.1


@pytest.mark.parametrize("drift_deg", [0.003, 0.02, 0.1])
def test_a_drift_too_slow_for_one_frame_to_show_does_not_add_up_unseen(drift_deg):
    found = tracking.run(Scene(16, 48, 20, 2, drift_deg), 200, 2)
    assert found.loss_db < found.one_off_db + 0.3
    assert found.covered > 0.75


def test_the_doubt_stays_a_covariance_through_hundreds_of_updates():
    assert tracking.run(Scene(16, 1000, 20, 2, placed=False), 300, 1001).covered > 0.8


def test_many_frames_do_not_make_it_sure_of_what_none_of_them_shows():
    """Without geometry, a signal's own error along the interferers looks the same in every frame."""
    assert np.mean([tracking.run(Scene(8, 20_000, 20, placed=False), 120, seed).covered for seed in range(4)]) > 0.6


@pytest.mark.parametrize(
    "setting",
    [
        Setting("none", snr_db=25, jammers_db=(), repeater_db=10, oversampling=2, waveform="qpsk", snapshots=6000),
        Setting(jammers_db=(30,), repeater_db=10, snapshots=1920),
        Setting("panel", 16, snr_db=20, multipath=0.5, snapshots=1920),
    ],
)
def test_memory_does_no_harm_where_sources_are_related(setting):
    for seed in range(3):
        made = receive(setting, seed)
        request = made.request() | {"objective": "sinr"}
        frames = request.pop("snapshots").reshape(30, -1, setting.elements)
        tracker = sb.Tracker(**request, frames="snapshots")
        tracked = [made.loss_db(tracker.update(each).weights) for each in frames][10:]
        alone = [made.loss_db(sb.design(snapshots=each, **request).weights) for each in frames[10:]]
        assert np.median(tracked) < np.median(alone) + 0.5, seed


def test_what_a_waveform_showed_is_not_lost_over_the_frames():
    rng, vectors = (
        np.random.default_rng(0),
        line(8, [10, -35, 50]) * (1 + 0.1 * gaussian(np.random.default_rng(1), 3, 8)),
    )
    signals = [sb.Signal(line(8, 10), uncertainty=MODELS[1])]
    tracker, losses = sb.Tracker(signals, objective="sinr", frames="snapshots"), []
    truth = tracking.Frame(None, vectors[0], covariance_of(vectors[1:], 1e3))
    for _ in range(40):
        waveforms = np.column_stack([18 * 1j ** rng.integers(4, size=200), 32 * gaussian(rng, 200, 2)])
        result = tracker.update(waveforms @ vectors + gaussian(rng, 200, 8))
        losses.append(truth.loss_db(result.weights))
    assert max(losses) < 1


@pytest.mark.parametrize(
    ("snr_db", "objective"), [(-12, "sinr"), (-6, "sinr"), (5, "auto"), (15, "auto"), (30, "sinr")]
)
def test_a_still_scene_keeps_its_gain(snr_db, objective):
    assert tracking.run(Scene(8, 200, snr_db), 100, 2, objective).step_db < 1


def scene_frames(vectors_at, powers_at, count):
    rng = np.random.default_rng(0)
    for step in range(count):
        yield (vectors := vectors_at(step)), sample_covariance(rng, covariance_of(vectors, powers_at(step)), 512)


def test_a_signal_is_followed_as_the_channels_drift_out_of_its_model():
    tracker = sb.Tracker(SIGNALS, array=sb.LineArray(4, 0.5), objective="sinr", snapshot_count=512)
    turned = lambda step: line(4, [10, -35]) * np.exp(1j * np.radians(step) * np.array([0, 1, 0, 1]))  # noqa: E731
    for step, (vectors, matrix) in enumerate(scene_frames(turned, lambda _: [10, 1e3], 50)):
        result = tracker.update(matrix)
        truth = tracking.Frame(matrix, vectors[0], covariance_of(vectors[1:], 1e3))
        assert (truth.gain_db(result.weights) > -1, truth.loss_db(result.weights) < 3) == (True, True), step
    assert "model_exceeded" in codes(result)


def test_a_new_jammer_is_nulled_in_its_first_frame_and_a_signal_that_pauses_stays_protected():
    errors = 1 + 0.15 * gaussian(np.random.default_rng(3), 8)
    tracker = sb.Tracker(
        [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.02))], array=ARRAY, snapshot_count=512
    )
    powers = lambda step: [100 * (not 10 <= step < 20), 1e3, 1e3 * (step >= 15)]  # noqa: E731
    for step, (vectors, matrix) in enumerate(scene_frames(lambda _: line(8, [10, -35, 28]) * errors, powers, 25)):
        result = tracker.update(matrix)
        gain, _, leak = np.abs(vectors @ result.weights.conj())
        assert (gain >= 1, leak < 0.01 or step < 15) == (True, True), step
        assert ("signal_not_seen" in codes(result)) == (10 <= step < 20)


def test_pilots_alone_take_their_size_from_the_first_frame_and_snapshots_need_their_setting():
    pilot = gaussian(np.random.default_rng(0), 100)
    data = frame(0, 0) + 5 * np.outer(pilot, line(8, 25))
    assert sb.Tracker([sb.Signal(pilot=pilot)], frames="snapshots").update(data).signals[0].observed.pilot.start == 0
    with pytest.raises(sb.InputError, match='frames="snapshots"'):
        sb.Tracker(SIGNALS, array=ARRAY).update(data)


def test_an_absent_signal_is_warned_of_in_every_frame_and_found_when_it_comes():
    tracker = sb.Tracker(tracking.SIGNALS, objective="sinr", snapshot_count=1000, array=sb.LineArray(16, 0.5))
    for frame in Scene(16, 1000, -99).frames(5):
        assert [notice.code for notice in tracker.update(frame.covariance).warnings] == ["signal_not_seen"]
    result = tracker.update(next(Scene(16, 1000, 10).frames(1)).covariance)
    assert result.signals[0].observed and not result.warnings


@pytest.mark.parametrize("snr_db", [-12, -9, -8, -7])
def test_a_signal_at_the_edge_of_the_noise_keeps_a_steady_gain_on_quick_frames(snr_db):
    found = tracking.run(Scene(8, 200, snr_db), 60, 3)
    assert found.step_db < 1 and found.slow < 0.1
