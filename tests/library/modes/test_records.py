"""Time records as receivers and microphones deliver them."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.receivers.waveforms import delayed, filtered
from benchmarks.scenes import gaussian, line
from benchmarks.wideband import jammers, room
from steadybeam.files import load
from tests.support import EXAMPLES, codes

VECTORS, BANDS = line(4, [10, -35]), {"count": 16, "sample_rate_hz": 1e6}


def parts(count=8192):
    rng = np.random.default_rng(0)
    return gaussian(rng, count, 1), 30 * gaussian(rng, count, 1) * VECTORS[1] + gaussian(rng, count, 4)


def match_db(design, record, sent):
    """Of the output with what was sent, so that distortion counts."""
    output = sb.apply(design, record)[design.delay_samples :][200:-200]
    clean = sent[: len(record) - design.delay_samples, 0][200:-200]
    share = abs(np.vdot(clean, output)) ** 2 / (np.vdot(clean, clean) * np.vdot(output, output)).real
    return 10 * np.log10(share / (1 - share))


@pytest.mark.parametrize("delays", [(0, 0.3, 0, -0.4), (0, 40, 2.5, 0)])
def test_stated_channel_delays_go_into_the_taps(delays):
    sent, rest = parts()
    sent = filtered(sent, np.abs(np.fft.fftfreq(8192)) < 0.4)
    clean, signals = 3 * sent * VECTORS[0] + rest, [sb.Signal(VECTORS[0], uncertainty=sb.CES(variance=0.001))]
    late = np.transpose(list(map(delayed, clean.T, delays)))
    aligned = sb.design_subbands(snapshots=clean, signals=signals, subbands=BANDS, objective="sinr")
    stated = BANDS | {"channel_delays": delays}
    design = sb.design_subbands(snapshots=late, signals=signals, subbands=stated, objective="sinr")
    assert match_db(design, late, sent) > match_db(aligned, clean, sent) - 0.5 > 10
    with pytest.raises(sb.InputError, match="3 delays for 4 channels"):
        sb.design_subbands(snapshots=late, signals=signals, subbands=BANDS | {"channel_delays": [0, 0, 0]})


def test_a_pilot_is_found_in_the_record_and_serves_the_edges_of_its_signal():
    sent, rest = parts()
    sent = filtered(sent, np.abs(np.fft.fftfreq(8192)) < 3 / 8 + 0.01)
    record = 10 * sent * VECTORS[0] + rest
    by_pilot, by_vector = (
        sb.design_subbands(snapshots=record, signals=[signal], subbands=BANDS, objective="sinr")
        for signal in (sb.Signal(pilot=sent[3000:6000, 0]), sb.Signal(VECTORS[0]))
    )
    assert by_pilot.bands[8].signals[0].observed.pilot.start == pytest.approx(3000, abs=0.05)
    assert match_db(by_pilot, record, sent) > match_db(by_vector, record, sent) - 1.5


def test_a_quiet_channel_is_not_held_back_by_the_floor_on_noise_gain():
    sent, _ = parts()
    rng = np.random.default_rng(1)
    record = (sent * [3, 0] + 30 * gaussian(rng, 8192, 1) + gaussian(rng, 8192, 2)) * [1, 10 ** (-25 / 20)]
    design = sb.design_subbands(snapshots=record, signals=[sb.Signal([1, 0])], subbands=BANDS, objective="sinr")
    assert "noise_gain_limited" not in codes(design)
    assert match_db(design, record, sent) > 4


def test_speech_is_told_from_other_talkers_by_its_pauses():
    scores = room.run((0.2, 0), spoken=True, separated=False)
    assert np.all(np.array(scores["steadybeam"]) > np.maximum(scores["MVDR"], scores["loaded MVDR"]) + 2)
    assert scores["steadybeam"][0] > 18


def test_the_pauses_of_a_loud_talker_are_found_although_a_plain_beam_would_cancel_it():
    ring = sb.CircularArray(6, radius_m=0.05, propagation_speed_m_s=343, tolerances=sb.Tolerances(gain_db=0.5))
    design = sb.design_subbands(
        snapshots=load(EXAMPLES / "microphones.flac").real,
        signals=[sb.Signal(azimuth_deg=40, uncertainty=sb.CES())],
        array=ring,
        subbands=sb.Subbands(count=16, sample_rate_hz=8000, from_hz=800, to_hz=2400),
        objective="sinr",
    )
    assert {band.signals[0].observed.waveform for band in design.bands} == {"time"}


def test_a_survey_over_bands_finds_two_talkers_in_a_room():
    assert room.directions((0.2, 0))["steadybeam"] < 3


def test_a_jammer_that_one_band_sees_twice_is_no_copy_of_the_signal():
    assert jammers.run((32, 10, 1005))[0] < 1
