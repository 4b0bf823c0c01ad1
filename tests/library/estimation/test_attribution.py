"""Which source is taken for a wanted signal, and what is said when that is a close call."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from tests.support import codes

LINE, ROBUST = sb.LineArray(16, 0.5), sb.CES(variance=0.01)


def captured(seed, vectors, powers, count=1000):
    rng = np.random.default_rng(seed)
    return gaussian(rng, count, len(powers)) * np.sqrt(powers) @ vectors + gaussian(rng, count, vectors.shape[1])


@pytest.mark.parametrize("objective", ["auto", "sinr"])
@pytest.mark.parametrize("error_deg", [-3.6, 2.5, 3.2])
def test_a_signal_is_kept_as_far_off_as_its_pointing_tolerance_allows(objective, error_deg):
    signal = sb.Signal(azimuth_deg=0, uncertainty=sb.CES(), tolerances=sb.Tolerances(pointing_deg=1.5))
    vectors = line(16, [error_deg, -40])
    result = sb.design(snapshots=captured(0, vectors, [100, 1e3]), signals=[signal], array=LINE, objective=objective)
    assert abs(np.vdot(result.weights, vectors[0])) >= 1
    assert result.signals[0].observed.snr_db == pytest.approx(20, abs=1)


@pytest.mark.parametrize("error_deg", [2.5, 3.5, 4.5, 5.5])
def test_a_source_in_the_main_beam_is_never_nulled_in_silence(error_deg):
    vectors, signals = line(16, [error_deg, -40]), [sb.Signal(azimuth_deg=0, uncertainty=sb.CES(variance=0.001))]
    result = sb.design(snapshots=captured(0, vectors, [100, 1e3]), signals=signals, array=LINE, objective="sinr")
    assert abs(np.vdot(result.weights, vectors[0])) >= 1 or "main_beam_source" in codes(result)


@pytest.mark.parametrize("apart_deg", [2.5, 3, 3.5])
def test_jammers_on_both_sides_are_not_taken_for_an_absent_signal(apart_deg):
    vectors = line(16, [-apart_deg, apart_deg])
    request = {"snapshots": captured(0, vectors, [1e3, 1e3]), "array": LINE}
    result = sb.design(**request, signals=[sb.Signal(azimuth_deg=0, uncertainty=sb.CES(variance=1e-4))])
    assert (result.objective, result.signals[0].observed) == ("power", None)


def test_no_sinr_is_stated_for_a_signal_inside_a_spread_jammer():
    vectors = line(16, [0, *np.linspace(-8, 8, 33)])
    snapshots, signals = captured(0, vectors, [10] + [30] * 33), [sb.Signal(azimuth_deg=0, uncertainty=ROBUST)]
    assert sb.design(snapshots=snapshots, signals=signals, array=LINE).signals[0].observed.sinr_db is None


def test_a_preamble_that_an_interferer_shares_is_not_used():
    rng, vectors = np.random.default_rng(0), line(16, [10, -30])
    waveforms = gaussian(rng, 1000, 2)
    waveforms[:100, 1] = waveforms[:100, 0]
    snapshots = waveforms * [10, 20] @ vectors + gaussian(rng, 1000, 16)
    signal = sb.Signal(azimuth_deg=10, uncertainty=ROBUST, pilot=waveforms[:100, 0])
    result = sb.design(snapshots=snapshots, signals=[signal], array=LINE)
    assert "pilot_not_found" in codes(result)
    assert abs(np.vdot(result.weights, vectors[0])) >= 1 > 10 * abs(np.vdot(result.weights, vectors[1]))


def test_a_pilot_serves_with_as_many_sources_as_elements():
    losses = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        vectors, waveforms = gaussian(rng, 4, 4), gaussian(rng, 1000, 4)
        snapshots = waveforms * [10, 30, 30, 30] @ vectors + gaussian(rng, 1000, 4)
        weights = sb.design(snapshots=snapshots, signals=[sb.Signal(pilot=waveforms[:200, 0])]).weights
        fields = covariance_of(vectors[:1], 100, 0), covariance_of(vectors[1:], 900)
        losses.append(sinr_db(np.linalg.solve(fields[1], vectors[0]), *fields) - sinr_db(weights, *fields))
    assert np.median(losses) < 0.5


def test_gains_that_take_up_the_signals_own_errors_do_not_outvote_true_plane_waves():
    for seed in range(10):
        rng, nominal, jammers = np.random.default_rng(seed), line(12, [-40, -10, 20, 50]), line(12, [-60, 5, 35])
        actual = nominal + 0.3 * gaussian(rng, 4, 12)
        snapshots = captured(seed, np.vstack([actual, jammers]), [25] * 4 + [100] * 3, 100)
        signals = [sb.Signal(row, uncertainty=sb.CES(variance=0.1)) for row in nominal]
        weights = sb.design(snapshots=snapshots, signals=signals, array=sb.LineArray(12, 0.5), objective="sinr").weights
        assert sinr_db(weights, covariance_of(actual, 25, 0), covariance_of(jammers, 100)) > 20


@pytest.mark.parametrize("spacing", [0.04, 0.07])
def test_a_tiny_array_does_not_take_a_jammer_on_the_other_side_for_the_signal(spacing):
    array, signals = sb.LineArray(4, spacing), [sb.Signal(azimuth_deg=20, uncertainty=sb.CES(variance=0.001))]
    result = sb.design(covariance_of(array.steering_vector([-50]), 100), signals, array=array, objective="sinr")
    assert result.signals[0].observed is None
    assert sb.beampattern(result.weights, array, -50) < -10


def test_two_pilots_serve_as_well_after_the_mean_is_removed():
    for seed in range(5):
        rng, vectors = np.random.default_rng(seed), line(16, [10, -20, 40])
        waveforms = gaussian(rng, 300, 3)
        snapshots = 100 * waveforms @ vectors + gaussian(rng, 300, 16)
        signals = [sb.Signal(vectors[i], uncertainty=ROBUST, pilot=waveforms[:100, i]) for i in range(2)]
        weights = sb.design(snapshots=snapshots, signals=signals, remove_dc=True).weights
        assert np.abs(vectors[:2] @ weights.conj()) == pytest.approx([1.1, 1.1], abs=0.1)


def test_evaluated_weights_that_cancel_are_told_from_those_that_only_pass_a_jammer():
    vectors = line(8, [10, -40])
    request = {"snapshots": captured(0, vectors, [100, 900], 100), "signals": [sb.Signal(vectors[0])]}
    mvdr, matched = sb.design(**request).weights, vectors[0] / 8
    assert ["self_cancellation" in codes(sb.evaluate(w, **request)) for w in (mvdr, matched)] == [True, False]
