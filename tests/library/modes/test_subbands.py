"""Wideband designs, judged through their taps by the sources that made the record."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import steadybeam as sb
from benchmarks.scenes import covariance_of, gaussian
from benchmarks.wideband import jammers, room, wifi
from steadybeam.modes.wideband import filtering
from tests.support import WIFI, assert_close, codes, needs_wifi

MICROPHONES = sb.LineArray(6, spacing_m=0.04, propagation_speed_m_s=343)
FREQUENCIES = np.array([3000.0, 1000.0, 2000.0])


def at(frequency, array=MICROPHONES):
    return replace(array, frequency_hz=frequency)


def stack(frequencies=FREQUENCIES):
    return np.array([covariance_of(at(frequency or 1).steering_vector([-50]), 100) for frequency in frequencies])


def response(result, frequencies, carrier=0.0):
    """Of the taps, without their delay."""
    times = np.arange(len(result.taps)) - result.delay_samples
    return np.exp(-2j * np.pi * np.outer(frequencies - carrier, times) / result.sample_rate_hz) @ result.taps


@pytest.mark.parametrize("seed", [100, 101, 102])
def test_the_taps_come_near_the_best_weights_of_every_frequency(seed):
    lost, plain, _, match = jammers.run((64, 10, seed))
    assert lost < 1.5 < plain
    assert match > 0.98


def test_the_taps_have_the_bands_weights_and_keep_a_null_between_them():
    made = jammers.record(0, 0, 8192)
    result = made.design(32, nulls=[sb.Null(azimuth_deg=80)])
    assert_close(response(result, result.frequencies_hz, jammers.CARRIER), result.weights.conj(), 1e-3)
    offsets = np.linspace(-0.48, 0.48, 500) * jammers.RATE
    steering = jammers.vectors_at(offsets, np.array([made.azimuth_deg, 80]))
    kept, nulled = np.abs(np.einsum("fm,fsm->sf", response(result, offsets), steering))
    assert nulled.max() < 10 ** (-40 / 20)
    assert 0.97 < kept.min() < kept.max() < 1.2
    assert "rough_taps" not in codes(result)


def test_taps_that_miss_a_null_between_too_few_bands_say_so():
    record, subbands = np.random.default_rng(0).normal(size=(4000, 6)), {"count": 3, "sample_rate_hz": 8000}
    arguments = {"array": MICROPHONES, "nulls": [sb.Null(azimuth_deg=-60)], "subbands": subbands}
    assert "rough_taps" in codes(sb.design_subbands(snapshots=record, signals=[sb.Signal(azimuth_deg=20)], **arguments))


@pytest.mark.parametrize("offset_m", [0, 12, -12])
def test_a_real_record_gives_the_signal_at_the_origin(offset_m):
    rng, frequencies = np.random.default_rng(0), np.fft.rfftfreq(32_000, 1 / 8000)
    positions = MICROPHONES.spacing_m * np.arange(6)[:, None] * [0, 1, 0] + [offset_m, 0, 0]
    spectra = gaussian(rng, 2, len(frequencies)) * (np.abs(frequencies - 2000) < 1400) * [[100], [300]]
    advances = positions @ np.array([np.cos(np.radians([20, -50])), np.sin(np.radians([20, -50])), [0, 0]]) / 343
    record = np.fft.irfft(
        np.einsum("sf,fms->fm", spectra, np.exp(2j * np.pi * frequencies[:, None, None] * advances)), axis=0
    )
    record += 0.02 * rng.normal(size=record.shape)
    result = sb.design_subbands(
        snapshots=record,
        signals=[sb.Signal(azimuth_deg=20)],
        array=sb.CustomArray(positions_m=positions, propagation_speed_m_s=343),
        subbands=sb.Subbands(count=64, sample_rate_hz=8000, from_hz=500, to_hz=3500),
        objective="sinr",
    )
    assert result.taps.dtype == float
    assert 500 < result.frequencies_hz[0] < result.frequencies_hz[-1] < 3500
    sent = np.roll(np.fft.irfft(spectra[0]), result.delay_samples)
    assert_close(sb.apply(result, record)[2000:], sent[2000:], 0.1)


@pytest.mark.parametrize("model", [sb.Nominal(), sb.CES(), sb.Moment(variance=0.01), sb.Wasserstein(0.01)])
def test_each_band_is_the_narrowband_design_with_the_same_physical_errors(model):
    rows, gains = (
        0.05 * gaussian(np.random.default_rng(0), 3, 20, 6),
        1 + 0.1 * gaussian(np.random.default_rng(1), 3, 6),
    )

    def signals(rows, wavelengths):
        sheet = sb.Tolerances(position_wavelengths=wavelengths)
        return [
            sb.Signal(azimuth_deg=10, range_m=2, uncertainty=model, calibration=sb.Calibration(rows), tolerances=sheet)
        ]

    array, limits = replace(at(1000), channel_gains=gains), {"nulls": [sb.Null(azimuth_deg=70, max_gain_db=-10)]}
    result = sb.design_subbands(
        stack(), signals(rows, 0.005), array=array, subbands={"frequencies_hz": FREQUENCIES}, **limits
    )
    assert (result.frequencies_hz.tolist(), result.taps) == ([1000, 2000, 3000], None)
    for band, place in enumerate([1, 2, 0]):
        own = replace(at(FREQUENCIES[place]), channel_gains=gains[place])
        expected = sb.design(stack()[place], signals(rows[place], 0.005 * (band + 1)), array=own, **limits)
        assert_close(result.weights[band], expected.weights)
        assert result.bands[band].signals[0].reliability.predicted == pytest.approx(
            expected.signals[0].reliability.predicted
        )


def test_no_band_sinks_the_rest_and_none_runs_away():
    frequencies = np.array([0, 20, 1000, 2000, 3000, 343 / 0.04])
    covariances = stack(frequencies) * np.array([1, 1, 1, 0, 1, 1])[:, None, None]
    covariances[4] -= 5 * np.eye(6)
    result = sb.design_subbands(
        covariances, [sb.Signal(azimuth_deg=30)], array=MICROPHONES, nulls=[sb.Null(azimuth_deg=-30)],
        subbands=sb.Subbands(frequencies_hz=frequencies),
    )  # fmt: skip
    assert [band.status for band in result.bands] == [
        "zero_frequency",
        "infeasible",
        "succeeded",
        "silent",
        "invalid",
        "aliased",
    ]
    assert codes(result).count("band_fallback") == 5
    assert np.linalg.norm(result.weights, axis=1).max() < 1.01
    for weights, frequency in zip(result.weights, frequencies, strict=True):
        assert np.vdot(weights, at(frequency or 1e-6).steering_vector(30)) == pytest.approx(1, abs=1e-5)


def test_a_superdirective_band_is_held_back():
    covariance = covariance_of(at(125).steering_vector(np.arange(0, 360, 2)), 1e4)
    result = sb.design_subbands(
        [covariance], [sb.Signal(azimuth_deg=90)], array=MICROPHONES, subbands={"frequencies_hz": [125]}
    )
    assert "noise_gain_limited" in codes(result)
    assert result.bands[0].white_noise_gain_db == pytest.approx(-10, abs=0.01)


def test_an_error_if_no_band_can_be_designed():
    signals = [sb.Signal(azimuth_deg=0, uncertainty=sb.Moment(variance=9))]
    with pytest.raises(sb.InfeasibleError, match="no band can be designed"):
        sb.design_subbands(stack(), signals, array=MICROPHONES, subbands={"frequencies_hz": FREQUENCIES})


def test_a_pilot_stands_in_for_the_direction_in_every_band():
    made = jammers.record(0, 10)
    result = made.design(32, signals=[sb.Signal(pilot=made.waveform[:16_000])], array=None)
    output = sb.apply(result, made.snapshots)[result.delay_samples :]
    assert abs(np.corrcoef(output[500:], made.waveform[500 : len(output)])[0, 1]) > 0.95


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"array": sb.LineArray(8, 0.5)}, "array.spacing_wavelengths|array.frequency_hz"),
        ({"subbands": {"count": 8}}, "subbands.sample_rate_hz"),
        ({"subbands": {"count": 8, "sample_rate_hz": 2.5e8, "from_hz": -1e7}}, "limits are absolute"),
        ({"subbands": {"count": 1024, "sample_rate_hz": 2.5e8}}, "subbands.count: 1000 samples are too few"),
        ({"subbands": {"frequencies_hz": [1e9, 2e9]}}, "snapshots: must be 2 × K × M"),
        ({"hardware": sb.Hardware(6)}, "hardware"),
        ({"signals": [sb.Signal(np.ones((5, 8)))]}, r"signals\[0\].steering_vector.*the 8 bands"),
        ({"signals": [sb.Signal(azimuth_deg=0, reliability=2)]}, r"signals\[0\].reliability"),
        ({"snapshots": np.zeros((1000, 8)) + 0j}, "snapshots: is all zero"),
    ],
)
def test_bad_input_names_its_field(changes, field):
    arguments = {"snapshots": gaussian(np.random.default_rng(0), 1000, 8), "signals": [sb.Signal(azimuth_deg=0)]}
    with pytest.raises(sb.InputError, match=field):
        sb.design_subbands(
            **arguments | {"array": jammers.ARRAY, "subbands": {"count": 8, "sample_rate_hz": 2.5e8}} | changes
        )


@settings(max_examples=25)
@given(st.integers(1, 40), st.integers(1, 200), st.integers(1, 50))
def test_filtering_in_blocks_is_the_stated_sum(taps, length, block):
    rng = np.random.default_rng(0)
    taps, record = gaussian(rng, taps, 3), gaussian(rng, length, 3)
    expected = sum(lfilter(taps[:, channel], 1, record[:, channel]) for channel in range(3))
    blocks = (record[start : start + block] for start in range(0, length, block))
    assert_close(np.concatenate(list(filtering.filter_blocks(taps, blocks))), expected)
    assert_close(sb.apply(taps, record), expected)


def test_ahead_of_mvdr_in_a_room():
    scores = room.run((0.2, 0))
    assert (scores["steadybeam"] > np.maximum(scores["MVDR"], scores["loaded MVDR"]) + 2).all()


@needs_wifi
def test_ahead_of_mvdr_on_measured_links():
    lost = wifi.run(np.load(WIFI), True, 10)
    assert lost["steadybeam"] < min(lost["MVDR"], lost["loaded MVDR"]) - 1


@pytest.mark.parametrize("power_db", [40, 60])
@pytest.mark.parametrize("cycles", [0.18, 0.1875, -0.03, 0.492, -0.499])
def test_a_tone_is_nulled_wherever_it_lies_and_the_report_is_true(cycles, power_db):
    rng, array = np.random.default_rng(0), sb.LineArray(8, 0.5, frequency_hz=1e9)
    wanted, unwanted = gaussian(rng, 16_384, 1) * array.steering_vector(10), gaussian(rng, 16_384, 8)
    unwanted += (
        10 ** (power_db / 20) * np.exp(2j * np.pi * cycles * np.arange(16_384))[:, None] * array.steering_vector(-12)
    )
    subbands, signals = sb.Subbands(count=16, sample_rate_hz=1e6), [sb.Signal(azimuth_deg=10)]
    result = sb.design_subbands(
        snapshots=wanted + unwanted, signals=signals, array=array, subbands=subbands, objective="sinr"
    )
    kept, passed = (np.var(sb.apply(result, part)[200:]) for part in (wanted, unwanted))
    reported = np.median([band.signals[0].observed.sinr_db for band in result.bands])
    assert 10 * np.log10(kept / passed) == pytest.approx(reported, abs=1)
    assert reported > 8


def test_a_short_pilot_lets_no_bands_gain_run_away():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        pilot, (channel, jammer) = 3 * gaussian(rng, 8192), jammers.ARRAY.steering_vector([10, -30])
        record = np.outer(pilot, channel) + 100 * gaussian(rng, 8192, 1) * jammer + gaussian(rng, 8192, 8)
        subbands = sb.Subbands(count=16, sample_rate_hz=1e6)
        result = sb.design_subbands(snapshots=record, signals=[sb.Signal(pilot=pilot[:500])], subbands=subbands)
        gains = np.abs(result.weights.conj() @ channel)
        assert 0.95 < gains.min() <= gains.max() < 1.3 * gains.min()


def test_a_stack_is_applied_in_its_own_order_and_a_bad_band_fails_alone():
    steering, snapshots = np.exp(1j * np.outer(FREQUENCIES, np.arange(4))), gaussian(np.random.default_rng(0), 3, 50, 4)
    snapshots[0, 5, 2] = np.nan
    result = sb.design_subbands(
        snapshots=snapshots, signals=[sb.Signal(steering)], subbands={"frequencies_hz": FREQUENCIES}
    )
    assert [band.status for band in result.bands] == ["succeeded", "succeeded", "invalid"]
    assert sb.apply(result, steering[:, None]) == pytest.approx(np.ones((3, 1)))


def test_a_wide_bands_spread_is_no_fault_of_the_array():
    assert "no_direction" not in codes(jammers.record(0, 0, 8192).design(8))
