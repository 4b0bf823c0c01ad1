"""Captures that hold the wanted signal. The truth is always the vector that made the data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.captures import baselines, study, wifi
from benchmarks.captures.scenes import MODELS, Cell, capture
from benchmarks.paper.experiment import Run
from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance, sinr_db
from tests.support import WIFI, assert_close, codes, jammed, needs_wifi

A, LINE, ROBUST = line(16, 20), sb.LineArray(16, 0.5), sb.CES(variance=0.01)


def lone(seed, power=100):
    actual = A + 0.1 * gaussian(np.random.default_rng(seed), 16)
    return actual, covariance_of(actual[None], power)


def loss_db(made, result):
    return made.sinr_db(baselines.optimum(made)) - made.sinr_db(result.weights)


@pytest.mark.parametrize("objective", ["auto", "sinr", "power"])
def test_the_prediction_is_true_of_the_vector_in_the_covariance(objective):
    held, predicted = [], []
    for seed in range(100):
        actual, covariance = lone(seed)
        result = sb.design(covariance, [sb.Signal(A, uncertainty=ROBUST)], objective=objective)
        report, gain = result.signals[0], abs(np.vdot(result.weights, actual))
        held.append(gain >= 1)
        predicted.append(report.reliability.predicted)
        assert (report.reliability.method, report.reliability.guaranteed) == ("observed", None)
        assert report.observed.gain_db == pytest.approx(20 * np.log10(gain), abs=0.6)
        assert report.observed.snr_db == pytest.approx(10 * np.log10(100 * np.mean(np.abs(actual) ** 2)), abs=0.01)
        assert result.objective == ("power" if objective == "power" else "sinr")
        assert ("self_cancellation" in codes(result)) == (objective == "power")
    assert np.mean(held) == 0 if objective == "power" else np.mean(held) >= 0.9
    assert np.mean(predicted) == pytest.approx(np.mean(held), abs=0.05)


@pytest.mark.parametrize("evaluated", [False, True])
def test_plain_mvdr_is_left_alone_and_told_what_it_loses(evaluated):
    actual, covariance = lone(0)
    mvdr = baselines.lcmv(covariance, A[None])
    result = sb.evaluate(mvdr, covariance, [sb.Signal(A)]) if evaluated else sb.design(covariance, [sb.Signal(A)])
    (warning,) = result.warnings
    assert_close(result.weights, mvdr)
    assert warning.code == "self_cancellation"
    assert f"about {-20 * np.log10(abs(np.vdot(mvdr, actual))):.0f} dB" in warning.message
    assert "sinr" in warning.message
    assert result.signals[0].reliability.predicted < 0.01


def test_auto_keeps_weights_that_keep_their_promise_and_says_what_sinr_would_gain():
    made = capture(Cell("shared", "line", 16, 1000, 30, 1, "worst_case"), 0)
    auto, power, best = (sb.design(**made.request, objective=name) for name in ("auto", "power", "sinr"))
    assert (auto.weights == power.weights).all()
    assert (auto.objective, auto.signals[0].reliability.guaranteed) == ("power", 1)
    (warning,) = auto.warnings
    said = float(warning.message.partition("about ")[2].split()[0])
    assert said == pytest.approx(made.sinr_db(best.weights) - made.sinr_db(auto.weights), abs=2)


@pytest.mark.parametrize(
    "cell",
    [
        Cell("shared", "line", 64, 1000, 20, 1, "tolerances"),
        Cell("shared", "line", 16, 1000, 20, 1, "wasserstein"),
        Cell("shared", "ring", 8, 16, 10, 1, "moment"),
        Cell("shared", "line", 16, 32, -10, 1, "ces"),
        Cell("pointing", "panel", 16, 200, 10, 2, "tolerances"),
        Cell("near", "line", 16, 1000, 30, 2, "support"),
        Cell("ten", "ring", 32, 200, 10, 4, "worst_case"),
        Cell("own", "none", 16, 1000, 10, 1, "ces"),
        Cell("pilot", "none", 16, 1000, 30, 2, "ces"),
        Cell("echo", "line", 16, 1000, 20, 1, "ces"),
        Cell("unequal", "line", 16, 1000, 20, 1, "ces"),
        Cell("diffuse", "line", 16, 1000, 20, 1, "ces"),
        Cell("spread", "line", 16, 1000, 20, 1, "ces"),
        Cell("packets", "line", 16, 1000, 20, 1, "ces"),
        Cell("absent", "panel", 16, 32, 0, 2, "ces"),
    ],
    ids=lambda cell: "-".join(map(str, cell)),
)
def test_a_slice_of_the_capture_study(cell):
    summary = study.summarise(cell, [study.run((cell, seed)) for seed in range(20)])
    assert (summary.runs, study.misses(summary)) == (20, [])
    assert cell.scene == "echo" or summary.figures["silent auto"] == summary.figures["silent power"] == 0
    assert cell.scene != "absent" or summary.figures["false alarm"] == summary.figures["seen sinr"] == 0


def test_the_papers_scene_comes_near_its_bound():
    assert np.mean([Run(seed).score("Gaussian, sinr")[0] for seed in range(20)]) > 24


@pytest.mark.parametrize("count", [None, 1000])
@pytest.mark.parametrize("units", [1e-15, 1e12])
def test_a_covariance_serves_as_its_snapshots_do(count, units):
    made = capture(Cell("shared", "line", 16, 1000, 20, 1, "ces"), 0)
    covariance = units * made.snapshots.T @ made.snapshots.conj() / 1000
    result = sb.design(covariance, made.request["signals"], array=LINE, snapshot_count=count, objective="sinr")
    assert loss_db(made, result) < 0.3
    assert result.signals[0].observed.sinr_db == pytest.approx(made.sinr_db(result.weights), abs=0.5)
    assert result.output_power == pytest.approx(np.vdot(result.weights, covariance @ result.weights).real)


@given(st.sampled_from(MODELS), st.integers(0, 1000), st.sampled_from([None, sb.Hardware(7)]))
def test_sinr_keeps_every_constraint(model, seed, hardware):
    made = capture(Cell("shared", "line", 16, 300, 20, 1, model), seed)
    (signal,), side = made.request["signals"], np.sign(made.directions[0, 0])
    limits = {"nulls": [sb.Null(azimuth_deg=-side * 80, max_gain_db=-25)], "disabled_elements": [3]}
    result = sb.design(**made.request, **limits, hardware=hardware if seed % 4 == 0 else None, objective="sinr")
    assert result.weights[3] == 0
    assert sb.beampattern(result.weights, LINE, -side * 80) < -24.999
    # On signal-free data the report is the model's own verdict on these weights.
    free = sb.evaluate(result.weights, np.eye(16), [signal], array=LINE, disabled_elements=[3], cross_validate=False)
    assert free.signals[0].reliability.guaranteed >= 0.9 - 1e-6
    assert result.signals[0].reliability.predicted >= 0.9


def test_a_nominal_signal_keeps_its_exact_response_while_the_beam_turns_to_the_real_one():
    actual, unwanted = line(16, 21.8), jammed(16, 1e3)
    signals = [sb.Signal(azimuth_deg=20, gain_db=3, phase_deg=40)]
    result = sb.design(unwanted + covariance_of(actual[None], 100, 0), signals, array=LINE, objective="sinr")
    assert np.vdot(result.weights, A) == pytest.approx(10 ** (3 / 20) * np.exp(1j * np.radians(40)))
    best = 10 * np.log10(np.vdot(actual, np.linalg.solve(unwanted, actual)).real)
    assert sinr_db(result.weights, covariance_of(actual[None], 1, 0), unwanted) > best - 0.1


def test_a_source_in_the_main_beam_that_the_tolerances_exclude_stays_an_interferer():
    signal = sb.Signal(azimuth_deg=20, uncertainty=sb.Moment(), tolerances=sb.Tolerances(pointing_deg=0.1, gain_db=0.1))
    result = sb.design(covariance_of(line(16, [22]), 1e3), [signal], array=LINE)
    assert (result.objective, result.signals[0].observed, codes(result)) == ("power", None, ["main_beam_source"])


def test_two_wanted_directions_on_one_source_do_not_free_a_jammer():
    actual, covariance = lone(1)
    signals = [sb.Signal(row, uncertainty=ROBUST) for row in line(16, [20, 20.3])]
    result = sb.design(covariance + jammed(16, 1e4) - np.eye(16), signals, objective="sinr")
    assert sinr_db(result.weights, covariance_of(actual[None], 100, 0), jammed(16, 1e4)) > 29


def test_errors_beyond_the_model_are_named_and_the_gain_still_holds():
    actual, covariance = lone(2)
    rows = sb.Calibration(0.01 * gaussian(np.random.default_rng(0), 50, 16))
    for signal, code in (
        (sb.Signal(A, uncertainty=sb.CES(variance=1e-4)), "model_exceeded"),
        (sb.Signal(A, uncertainty=sb.Moment(), calibration=rows), "stale_calibration"),
    ):
        result = sb.design(covariance, [signal])
        assert codes(result) == [code]
        assert abs(np.vdot(result.weights, actual)) >= 1


@pytest.mark.parametrize("field", ["white", "diffuse", "tapered", "twins"])
@pytest.mark.parametrize("count", [None, 64, 5000])
def test_signal_free_noise_of_any_colour_changes_nothing(field, count):
    spacing = np.subtract.outer(np.arange(16), np.arange(16))
    mixing = np.eye(16)
    mixing[5] = mixing[4] + 0.01 * mixing[5]
    noise = {
        "white": np.eye(16),
        "diffuse": covariance_of(line(16, np.arange(0, 360.0).tolist()), 10 / 360),
        "tapered": 0.7 ** np.abs(spacing),
        "twins": mixing @ mixing.T,
    }[field]
    rng, changed = np.random.default_rng(0), 0
    for azimuth in np.linspace(-20, 35, 23):
        exact = noise + covariance_of(line(16, [-35, 50]), 1e3, 0)
        request = {"covariance": sample_covariance(rng, exact, count) if count else exact, "snapshot_count": count}
        request |= {"signals": [sb.Signal(azimuth_deg=azimuth, uncertainty=ROBUST)], "array": LINE}
        auto, power = sb.design(**request), sb.design(**request, objective="power")
        changed += "self_cancellation" in codes(auto) or (auto.weights != power.weights).any()
    assert changed == 0


@pytest.mark.parametrize(("model", "objective"), [(ROBUST, "auto"), (sb.Nominal(), "sinr")])
@pytest.mark.parametrize("count", [7, 8, 9, 12])
def test_there_is_no_cliff_at_one_snapshot_per_element(model, objective, count):
    rng, steering, unwanted = np.random.default_rng(0), line(8, 0), covariance_of(line(8, [31]), 1e3)
    scores = []
    for _ in range(30):
        data = gaussian(rng, count, 8) @ np.linalg.cholesky(unwanted).T
        result = sb.design(snapshots=data, signals=[sb.Signal(steering, uncertainty=model)], objective=objective)
        scores.append(sinr_db(result.weights, covariance_of(steering[None], 1, 0), unwanted))
    assert np.median(scores) > (7 if count == 7 else 8)
    assert '"sinr"' in sb.design(snapshots=data, signals=[sb.Signal(steering)]).warnings[-1].message


class TestPilots:
    made = capture(Cell("pilot", "none", 16, 1000, 20, 1, "ces"), 0)
    pilot = made.request["signals"][0].pilot

    def designed(self, pilot, steering=None, **options):
        return sb.design(**{"snapshots": self.made.snapshots} | options, signals=[sb.Signal(steering, pilot=pilot)])

    def test_one_stands_in_for_a_direction_and_the_output_follows_its_phase(self):
        result = self.designed(3j * self.pilot)
        output = self.made.snapshots[:100] @ result.weights.conj()
        assert result.objective == "sinr"
        assert loss_db(self.made, result) < 0.3
        assert_close(output, 10j * self.pilot, 0.1)

    def test_a_jammer_that_starts_after_it_is_still_nulled(self):
        late, data = line(16, self.made.directions[0, 0] / 2 + 30), self.made.snapshots.copy()
        data[500:] += 100 * gaussian(np.random.default_rng(0), 500, 1) * late
        leaked = 5000 * abs(np.vdot(self.designed(self.pilot, snapshots=data).weights, late)) ** 2
        assert leaked < 100 / len(self.pilot)  # less than the pilot's own sampling error would let through

    def test_one_that_is_not_in_the_data_is_named(self):
        assert "pilot_not_found" in codes(self.designed(self.pilot.conj(), self.made.steering[0]))

    @pytest.mark.parametrize(
        ("pilot", "options", "words"),
        [
            (pilot[::-1], {}, "not found"),
            (np.ones(1001), {}, "1001 samples"),
            (np.zeros(100), {}, "all zero"),
            (np.ones((10, 10)), {}, "one sample per snapshot"),
            (pilot, {"snapshots": None, "covariance": np.eye(16)}, "needs snapshots"),
        ],
    )
    def test_bad_ones_are_refused(self, pilot, options, words):
        with pytest.raises(sb.InputError, match=words) as caught:
            self.designed(pilot, **options)
        assert caught.value.field == "signals[0].pilot"


@needs_wifi
@pytest.mark.parametrize("stale", [False, True])
def test_measured_wifi_links_hold_as_predicted(stale):
    runs = [wifi.run(case) for case in wifi.cases(np.load(WIFI), stale, 25, stride=6)]
    held, predicted, warned, _ = np.mean([scores["auto"] for scores in runs], axis=0)
    assert held >= max(0.9, predicted - 0.05)
    assert (warned > 0.3) == stale
