"""What real receivers deliver. The truth is always the signal that made the data."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.captures.scenes import VARIANCE
from benchmarks.receivers import spectra, study
from benchmarks.receivers.receiver import Setting, receive
from benchmarks.receivers.waveforms import filtered
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from tests.support import RADAR, codes, needs_radar

ROBUST = sb.CES(variance=VARIANCE)


def designed(made, objective="sinr", **fields):
    return sb.design(**made.request(**fields), objective=objective)


def errors(rng, elements):
    return 10 ** (rng.normal(0, 0.5, elements) / 20) * np.exp(1j * np.radians(rng.normal(0, 5, elements)))


def test_an_oversampled_capture_is_as_good_as_its_independent_samples():
    ring, losses = sb.CircularArray(5, 0.35), []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        vectors = ring.steering_vector([60, 200]) * errors(rng, 5)
        white = gaussian(rng, 4000, 2) * [10, 10**1.5] @ vectors + gaussian(rng, 4000, 5)
        request = {"snapshots": filtered(white, np.abs(np.fft.fftfreq(4000)) < 1 / 16), "array": ring}
        result = sb.design(**request, signals=[sb.Signal(azimuth_deg=60, uncertainty=ROBUST)], objective="sinr")
        fields = covariance_of(vectors[:1], 1, 0), covariance_of(vectors[1:], 1e3)
        losses.append(sinr_db(np.linalg.solve(fields[1], vectors[0]), *fields) - sinr_db(result.weights, *fields))
        assert len(sb.survey(**request).sources) == 2
        assert result.signals[0].observed.gain_db == pytest.approx(
            20 * np.log10(abs(np.vdot(result.weights, vectors[0]))), abs=1
        )
    assert np.median(losses) < 1
    assert np.quantile(losses, 0.9) < 3.5


@pytest.mark.parametrize("cell", [("moving clutter", 1), ("moving clutter", 2), ("even over 60 dB", 2), ("white", 1)])
def test_eigenvalues_that_fall_smoothly_need_no_rank(cell):
    by_sinr, by_auto, by_loading = np.median([spectra.run((cell, seed)) for seed in range(9)], axis=0)
    assert by_sinr < by_loading + 0.7
    assert by_auto < max(by_loading + 0.7, 3.5)  # plain inversion loses 3 dB at two snapshots per dimension


@needs_radar
def test_the_measured_radar_frame_has_its_sources_and_its_list_agrees_with_its_warning():
    adc = np.load(RADAR)["adc"]
    cells = np.fft.fft(adc * np.hanning(128)[:, None, None], axis=0).transpose(0, 2, 1)
    surveys = [sb.survey(snapshots=cell, array=sb.LineArray(8, 0.5), remove_dc=True) for cell in cells]
    assert len(surveys[73].sources) == 4
    # The two transmitters take turns, so a fast mover is really late on half of the channels. That is said instead.
    for survey in (each for each in surveys if "channel_delay" not in codes(each)):
        assert ("no_direction" in codes(survey)) == any(source.azimuth_deg is None for source in survey.sources)


def test_a_repeater_is_nulled_and_the_sinr_is_stated_truly():
    setting = Setting(waveform="qpsk", oversampling=2, snapshots=1024, jammers_db=(), repeater_db=10)
    runs = [(made := receive(setting, seed), designed(made)) for seed in range(10)]
    assert np.median([made.loss_db(result.weights) for made, result in runs]) < 1
    stated = [np.mean(r.signals[0].observed.sinr_interval_db) - made.sinr_db(r.weights) for made, r in runs]
    assert np.median(np.abs(stated)) < 1


@pytest.mark.parametrize(
    ("setting", "most_db"),
    [
        (Setting("none", snr_db=25, waveform="qpsk", oversampling=2, snapshots=1024, jammers_db=(), repeater_db=10), 5),
        (Setting(snr_db=15, waveform="narrow", jammers_db=(30,), repeater_db=6), 2),
    ],
    ids=["no geometry", "hardly late"],
)
def test_a_copy_is_told_from_its_signal_by_its_delay(setting, most_db):
    runs = [(made := receive(setting, seed), designed(made)) for seed in range(9)]
    assert np.median([made.loss_db(result.weights) for made, result in runs]) < most_db
    too_high = [r.signals[0].observed.sinr_interval_db[0] - made.sinr_db(r.weights) for made, r in runs]
    assert np.median(too_high) < 1


@pytest.mark.parametrize(
    "setting",
    [Setting(elements=2, snr_db=25, jammers_db=(15,)), Setting(snr_db=10, waveform="narrow")],
    ids=["the noise is a jammer", "a narrow signal"],
)
def test_the_interval_holds_the_sinr_where_the_capture_shows_less(setting):
    runs = [(made := receive(setting, seed), designed(made)) for seed in range(30)]
    truths = [(made.sinr_db(r.weights), *seen.sinr_interval_db) for made, r in runs if (seen := r.signals[0].observed)]
    assert len(truths) >= 10
    assert np.mean([low <= truth <= high for truth, low, high in truths]) >= 0.75


@pytest.mark.parametrize(
    "setting",
    [
        Setting(snr_db=25, signal_motion_deg=2),
        Setting(elements=3, snr_db=20),
        Setting(elements=4, snr_db=20, jammers_db=(30,) * 3),
        Setting(jammers_db=(50, 50), ripple_db=0.2),
    ],
    ids=["a moving signal", "three of three", "four of four", "ripple"],
)
def test_crowded_dimensions_leave_sinr_level_with_power_and_the_gain_steady(setting):
    behind, gains = [], []
    for made in (receive(setting, seed) for seed in range(20)):
        ours, plain = designed(made).weights, designed(made, "power").weights
        behind.append(made.loss_db(ours) - made.loss_db(plain))
        gains.append(20 * np.log10(made.gain(ours)))
    assert np.median(behind) < 0.5
    assert np.quantile(behind, 0.9) < 3
    assert np.quantile(gains, 0.9) < 4


@pytest.mark.parametrize("array", ["line", "panel"])
def test_coupling_that_is_not_stated_is_predicted_or_warned_of(array):
    runs = [study.run((Setting(array, 16, coupling_db=-15), seed)) for seed in range(30)]
    assert sum(not run.held and not run.warnings & study.VOIDING for run in runs) <= 2


def test_clutter_makes_no_channel_noisy():
    setting = Setting(elements=16, jammers_db=(), clutter_db=40)
    assert not any("noisy_channel" in codes(sb.survey(**receive(setting, seed).request())) for seed in range(15))


def test_two_elements_and_a_jammer_get_no_false_cause():
    for seed in range(20):
        result = designed(receive(Setting(elements=2, jammers_db=(30,)), seed))
        assert not {"main_beam_source", "mirror_image"} & set(codes(result))


@pytest.mark.parametrize("seed", range(3))
def test_a_jammer_that_closes_in_makes_no_step_without_a_warning(seed):
    setting, before = Setting(snr_db=20, jammers_db=(30,)), 0
    for apart in np.arange(5, 0.9, -0.25):
        result = designed(made := receive(setting, seed, [10, 10 + apart]))
        loss = made.loss_db(result.weights)
        assert loss < before + 3 or study.EXPLAINING & set(codes(result))
        before = loss


def test_coherent_paths_are_listed_apart():
    rng, array = np.random.default_rng(0), sb.LineArray(8, 0.5)
    snapshots = 10 * gaussian(rng, 512, 1) * line(8, [-20, 25]).sum(axis=0) * errors(rng, 8) + gaussian(rng, 512, 8)
    found = sb.survey(snapshots=snapshots, array=array).sources
    assert sorted(source.azimuth_deg for source in found) == pytest.approx([-20, 25], abs=1)
    assert [source.snr_db for source in found] == pytest.approx([20, 20], abs=1)


@pytest.mark.parametrize("name", ["textbook", "QPSK, 16 samples a symbol", "spread clutter", "8 bits", "no jammer"])
def test_a_slice_of_the_receiver_study(name):
    everything = []
    for _, setting in [cell for cell in study.cells() if cell[0] == name][::3]:
        runs = [study.run((setting, seed)) for seed in range(1000, 1012)]
        assert study.misses(name, setting, study.summarise(runs)) == []
        everything += runs
    measures = study.honesty(everything)
    assert measures["unexplained"] == 0
    assert measures["needless"] < 0.1


@given(st.integers(0, 10**6))
def test_any_scene_gives_finite_weights_and_an_ordered_interval(seed):
    setting = study.at_random(seed)
    result = designed(receive(replace(setting, snapshots=256), seed))
    assert np.isfinite(result.weights).all()
    if observed := result.signals[0].observed:
        assert -400 < observed.sinr_interval_db[0] <= observed.sinr_interval_db[1] < 400


@pytest.mark.parametrize("rows", [1, 2, 20])
def test_an_excerpt_of_a_few_rows_does_no_harm(rows):
    made = receive(Setting(snr_db=20, waveform="qpsk", repeater_db=5), 1)
    request, snapshots = made.request(), made.snapshots
    request |= {"snapshots": None, "covariance": snapshots.T @ snapshots.conj() / 512, "excerpt": snapshots[:rows]}
    result = sb.design(**request, snapshot_count=512, objective="sinr")
    assert made.loss_db(result.weights) < 1
    assert np.isfinite(result.signals[0].observed.sinr_interval_db).all()
