"""What the report says of what it cannot know."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.captures import study
from benchmarks.captures.scenes import Cell
from benchmarks.receivers.receiver import Setting, receive
from benchmarks.receivers.waveforms import delayed
from benchmarks.scenes import covariance_of, gaussian, line
from steadybeam.files import load
from tests.support import EXAMPLES, codes

ROBUST = sb.CES(variance=0.011)


def message(result, code):
    return next(notice.message for notice in result.warnings if notice.code == code)


class TestInData:
    free, holding = receive(Setting(snr_db=None), 0, [10, -35, 50]), receive(Setting(snr_db=20), 0, [10, -35, 50])

    def test_sinr_says_that_it_saw_no_signal_and_lists_what_it_saw(self):
        result = sb.design(**self.free.request(), objective="sinr")
        assert codes(result) == ["signal_not_seen"]
        assert "30 dB at (-35." in message(result, "signal_not_seen")
        assert result.signals[0].reliability.guaranteed >= 0.9 - 1e-6

    @pytest.mark.parametrize("objective", ["auto", "power", "sinr"])
    def test_a_signal_that_is_there_but_not_found_gets_no_promise(self, objective):
        result = sb.design(**self.free.request(in_data=True), objective=objective)
        held = result.signals[0].reliability
        assert (codes(result), held.predicted, held.guaranteed) == (["signal_not_seen"], None, None)

    def test_data_that_is_free_of_it_keeps_the_guarantee_and_gives_it_no_source(self):
        assert codes(sb.design(**self.free.request(in_data=False), objective="sinr")) == []
        jammed = receive(Setting(snr_db=None), 0, [10, 12, 50])
        result = sb.design(**jammed.request(in_data=False), objective="sinr")
        assert (result.signals[0].observed, codes(result)) == (None, [])
        assert jammed.loss_db(result.weights) < 1.5
        assert [s.signal for s in sb.survey(**self.holding.request(in_data=False)).sources] == [None] * 3

    @pytest.mark.parametrize("fields", [{"in_data": "yes"}, {"in_data": False, "pilot": np.ones(9)}])
    def test_nonsense_is_refused(self, fields):
        with pytest.raises(sb.InputError) as caught:
            sb.design(**self.free.request(**fields))
        assert caught.value.field == "signals[0].in_data"


@pytest.mark.parametrize(("rows", "columns"), [(4, 4), (2, 8), (6, 3)])
@pytest.mark.parametrize(("objective", "code"), [("sinr", "signal_not_seen"), ("auto", "mirror_image")])
def test_a_panel_wired_by_rows_is_told_so(rows, columns, objective, code):
    rng, panel = np.random.default_rng(0), sb.RectangularArray(rows, columns, 0.5)
    vectors = panel.steering_vector([20, -40, 55], [10, -20, 30])
    by_rows = vectors.reshape(3, columns, rows).transpose(0, 2, 1).reshape(3, -1)
    snapshots = gaussian(rng, 512, 3) * [3, 30, 30] @ by_rows + gaussian(rng, 512, rows * columns)
    signal = sb.Signal(azimuth_deg=20, elevation_deg=10, uncertainty=ROBUST)
    result = sb.design(snapshots=snapshots, signals=[signal], array=panel, objective=objective)
    assert "row order would fit" in message(result, code)


def test_the_limit_of_a_short_capture_is_stated_with_its_cure():
    covered, errors = [], []
    for made in (receive(Setting("none", snr_db=25), seed) for seed in range(60)):
        result = sb.design(**made.request(), objective="sinr")
        low, high = result.signals[0].observed.sinr_interval_db
        covered.append(low <= made.sinr_db(result.weights) <= high)
        text = message(result, "sinr_limited")
        errors.append(float(text.partition("about ")[2].split()[0]) - made.loss_db(result.weights))
        assert "geometry" in text
        assert "pilot" in text
    assert 0.8 <= np.mean(covered) <= 0.97
    assert abs(np.median(errors)) < 1.5


class TestDelays:
    array = sb.LineArray(4, 0.5)

    def capture(self, delays, count=2048):
        rng = np.random.default_rng(1)
        clean = gaussian(rng, count, 2) * [10**0.5, 10**1.5] @ line(4, [10, -35]) + gaussian(rng, count, 4)
        return np.transpose(list(map(delayed, clean.T, delays)))[100:]

    @pytest.mark.parametrize(
        "delays", [(0, 0, 0.2, 0.2), (0, 0.2, 0, 0.7), (0, 1, 0, 1), (3.3, 0, 0, 40), (0, 40, 0, 40), (0, 0, -2, 0)]
    )
    def test_late_channels_are_named_with_their_delays(self, delays):
        request = {"snapshots": self.capture(delays), "array": self.array}
        found = sb.survey(**request)
        assert [channel.delay_samples for channel in found.channels] == pytest.approx(delays, abs=0.03)
        assert (codes(found), {channel.state for channel in found.channels}) == (["channel_delay"], {"ok"})
        result = sb.design(**request, signals=[sb.Signal(azimuth_deg=10, uncertainty=ROBUST)], objective="sinr")
        assert f"elements {', '.join(map(str, np.flatnonzero(delays)))} are" in message(result, "channel_delay")

    def test_an_excerpt_shows_them_beside_a_covariance(self):
        rows = self.capture((0, 0, 0, 5), 8192)
        covariance = covariance_of(rows, 1 / len(rows), 0)
        assert sb.survey(covariance, excerpt=rows[:500]).channels[3].delay_samples == pytest.approx(5, abs=0.03)
        assert sb.survey(covariance).channels[3].delay_samples is None

    def test_sound_channels_have_none_and_a_tone_shows_none(self):
        found = sb.survey(snapshots=self.capture((0,) * 4))
        assert ([c.delay_samples for c in found.channels], codes(found)) == (pytest.approx([0] * 4, abs=0.01), [])
        tone = receive(Setting(snr_db=30, jammers_db=(), waveform="tone"), 0)
        assert {channel.delay_samples for channel in sb.survey(**tone.request()).channels} == {None}

    def test_the_time_that_a_wave_takes_across_the_array_is_no_fault(self):
        made = receive(Setting(snr_db=None, jammers_db=(40,), fractional_bandwidth=0.2), 0, [0, 60])
        found = sb.survey(snapshots=made.snapshots, array=made.geometry)
        assert [channel.delay_samples for channel in found.channels] == pytest.approx([0] * 8, abs=0.02)


def test_a_signal_with_no_model_is_told_that_it_misses_its_target():
    request = {"snapshots": load(EXAMPLES / "uplink.sigmf-meta"), "array": sb.LineArray(8, 0.5)}
    result = sb.design(**request, signals=[sb.Signal(azimuth_deg=12)], objective="sinr")
    assert "uncertainty model" in message(result, "below_target")


@pytest.mark.parametrize("model", [sb.Wasserstein(0.01), sb.Moment(), ROBUST])
def test_calibration_rows_give_an_interval_that_more_rows_narrow(model):
    made, widths = receive(Setting(), 0), []
    for count in (30, 300):
        rows = sb.Calibration(0.1 * gaussian(np.random.default_rng(0), count, 8))
        held = sb.design(**made.request(uncertainty=model, calibration=rows)).signals[0].reliability
        assert held.interval[0] <= held.predicted <= held.interval[1]
        widths.append(held.interval[1] - held.interval[0])
    assert widths[1] < widths[0] / 2


def test_diffuse_noise_around_a_faint_signal_is_not_counted_as_its_power():
    runs = [study.run((Cell("diffuse", "ring", 8, 500, -10, 2, "wasserstein"), seed)) for seed in range(1004, 1009)]
    assert sum(run["error sinr"] > 3 for run in runs) <= 1
