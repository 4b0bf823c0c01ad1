"""What the taps do between the bands' centres, and at the ends of a record."""

from dataclasses import replace

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.scenes import gaussian
from benchmarks.wideband import jammers
from tests.library.modes.test_subbands import MICROPHONES, response
from tests.support import codes

OFFSETS = np.linspace(-0.47, 0.47, 700) * jammers.RATE
NOISE = gaussian(np.random.default_rng(0), 8192, 8)


def designed(signals, count=16, snapshots=NOISE, **options):
    subbands = sb.Subbands(count=count, sample_rate_hz=jammers.RATE)
    options = {"array": jammers.ARRAY, "objective": "sinr"} | options
    return sb.design_subbands(snapshots=snapshots, signals=signals, subbands=subbands, **options)


def responses(result, azimuths):
    return np.einsum("fm,fsm->sf", response(result, OFFSETS), jammers.vectors_at(OFFSETS, np.array(azimuths)))


@pytest.mark.parametrize("level_db", [-35, -50])
def test_a_stated_null_holds_at_every_frequency(level_db):
    result = designed([sb.Signal(azimuth_deg=0)], nulls=[sb.Null(azimuth_deg=55, max_gain_db=level_db)])
    assert 20 * np.log10(np.abs(responses(result, [55])).max()) < level_db + 1
    assert "rough_taps" not in codes(result)


def test_several_robust_signals_each_keep_their_phase():
    made = jammers.record(3, 0, 8192)
    signals = [
        sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES()) for azimuth in (made.azimuth_deg, made.azimuth_deg + 9)
    ]
    result = designed(signals, 32, made.snapshots)
    assert np.abs(np.angle(responses(result, [s.azimuth_deg for s in signals]), deg=True)).max() < 5


def test_a_handful_of_bands_is_said_to_fade():
    assert ["rough_taps" in codes(designed([sb.Signal(azimuth_deg=0)], count)) for count in (4, 8)] == [True, False]


@pytest.mark.parametrize(("delay", "is_rough"), [(1, False), (7, True)])
def test_vectors_that_turn_too_fast_to_tell_their_delay_are_named(delay, is_rough):
    steering = np.exp(-2j * np.pi * delay * np.arange(16) / 16)[:, None] * np.ones(8)
    assert ("rough_taps" in codes(designed([sb.Signal(steering)], array=None))) == is_rough


def test_bands_that_lack_the_pilot_pass_no_interferer():
    rng, (channel, jammer) = np.random.default_rng(0), jammers.ARRAY.steering_vector([10, -30])
    pilot = np.fft.ifft(np.fft.fft(gaussian(rng, 8192)) * (np.abs(np.fft.fftfreq(8192)) < 0.2))
    unwanted = 100 * gaussian(rng, 8192, 1) * jammer
    result = designed([sb.Signal(pilot=pilot)], 16, 5 * np.outer(pilot, channel) + unwanted + NOISE, array=None)
    assert [band.status for band in result.bands[::5]] == ["silent", "succeeded", "succeeded", "silent"]
    assert np.var(sb.apply(result, unwanted)[200:]) < 0.1


@pytest.mark.parametrize("burst", [slice(0, 12), slice(-12, None)])
def test_a_burst_at_either_end_of_the_record_is_nulled(burst):
    record = NOISE.copy()
    record[burst] += 3000 * gaussian(np.random.default_rng(1), 12, 1) * jammers.ARRAY.steering_vector(-22)
    subbands, signals = sb.Subbands(count=16, sample_rate_hz=1e6), [sb.Signal(azimuth_deg=0)]
    result = sb.design_subbands(snapshots=record, signals=signals, array=jammers.ARRAY, subbands=subbands)
    assert np.abs(result.weights.conj() @ jammers.ARRAY.steering_vector(-22)).max() < 0.003


def test_when_no_band_is_feasible_the_error_says_what_can_be_had():
    def design(reliability):
        signals = [sb.Signal(azimuth_deg=0, uncertainty=sb.Moment(variance=1), reliability=reliability)]
        return sb.design_subbands([np.eye(6)], signals, array=MICROPHONES, subbands={"frequencies_hz": [2000]})

    with pytest.raises(sb.InfeasibleError) as caught:
        design(0.99)
    # A matched beam's margin vanishes where 1 / (1 − p) = M.
    assert caught.value.max_reliability == pytest.approx(5 / 6, abs=1e-3)


def test_the_bands_together_lift_the_limit_of_each_at_high_snr():
    assert np.median([jammers.run((32, 20, seed))[0] for seed in range(100, 105)]) < 1.5


def test_a_pilot_too_short_for_its_bands_does_no_harm():
    made = jammers.record(0, 10, 8192)
    signal = sb.Signal(azimuth_deg=made.azimuth_deg, uncertainty=sb.CES(), pilot=made.waveform[:200])
    result = made.design(32, signals=[signal], objective="auto")
    assert "pilot_not_found" in codes(result)
    assert made.sinr_db(np.fft.fft(result.taps, 8192, axis=0)) > made.best_db() - 1.5
    with pytest.raises(sb.InputError, match=r"signals\[0\].pilot: gives a band only"):
        made.design(32, signals=[sb.Signal(pilot=signal.pilot)])


def test_one_sound_on_two_channels_is_designed():
    record = np.random.default_rng(0).normal(size=(4000, 1)) * [1, 1]
    array, subbands = (
        replace(MICROPHONES, elements=2),
        sb.Subbands(count=16, sample_rate_hz=8000, from_hz=500, to_hz=3500),
    )
    result = sb.design_subbands(snapshots=record, signals=[sb.Signal(azimuth_deg=0)], array=array, subbands=subbands)
    assert result.weights == pytest.approx(np.full((16, 2), 0.5), abs=1e-6)
