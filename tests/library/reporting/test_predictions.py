"""Predictions from calibration data: never from the rows that the design saw."""

import numpy as np
import pytest
from scipy import stats

import steadybeam as sb
from benchmarks import reliability
from benchmarks.scenes import covariance_of, gaussian, line
from steadybeam.arrays.geometry import build_manifold
from steadybeam.arrays.tolerances import Direction, Errors, PerturbedArray
from tests.support import assert_close, codes, jammed

A = line(8, 10)


def draws(seed, count, elements=8):
    return 0.15 * gaussian(np.random.default_rng(seed), count, elements)


def designed(model, calibration, target=0.9, **options):
    return sb.design(
        jammed(), [sb.Signal(A, uncertainty=model, calibration=calibration, reliability=target)], **options
    )


def overfitted(validation=None):
    """The paper's trap: 25 samples, 64 elements and a small radius."""
    steering, rows = line(64, 10), sb.Calibration(wide(1, 25), validation=validation)
    return sb.design(jammed(64), [sb.Signal(steering, uncertainty=sb.Wasserstein(0.001), calibration=rows)]), steering


def wide(seed, count):
    return 20 * draws(seed, count, 64)


def test_cross_validation_notices_overfitting():
    result, steering = overfitted()
    own, truth = (
        np.mean(np.abs((steering + rows) @ result.weights.conj()) >= 1) for rows in (wide(1, 25), wide(2, 20_000))
    )
    report = result.signals[0].reliability
    assert own > 0.95 > 0.9 > truth
    assert report.method == "cross_validated"
    assert report.interval[0] <= truth <= report.interval[1]
    assert report.predicted < 0.9


def test_validation_rows_give_clopper_pearson_and_can_contradict_the_target():
    fresh = wide(2, 2000)
    result, steering = overfitted(fresh)
    count, report = np.sum(np.abs((steering + fresh) @ result.weights.conj()) >= 1), result.signals[0].reliability
    assert (report.method, report.predicted) == ("held_out", count / 2000)
    assert report.interval == pytest.approx(stats.binomtest(int(count), 2000).proportion_ci(method="exact"))
    assert codes(result) == ["target_contradicted"]
    assert_close(result.weights, overfitted()[0].weights, 0)


@pytest.mark.parametrize(("count", "warned"), [(35, True), (36, False)])
def test_the_warning_says_how_many_rows_would_confirm_the_target(count, warned):
    """0.9 ** 36 is the first power below 0.025."""
    result = designed(sb.Wasserstein(0.05), sb.Calibration(draws(1, 30), validation=draws(2, count)))
    assert result.signals[0].reliability.predicted == 1
    assert codes(result) == ["too_few_samples"] * warned
    assert all("36 rows" in notice.message for notice in result.warnings)


@pytest.mark.parametrize("copy", [np.array, np.complex64, lambda rows: rows.round(6), lambda rows: rows.round(2)])
def test_calibration_rows_repeated_as_validation_prove_nothing(copy):
    result = designed(sb.Wasserstein(0.01), sb.Calibration(draws(1, 30), validation=copy(draws(1, 30))))
    assert result.signals[0].reliability.method == "cross_validated"
    assert "validation_overlap" in codes(result)


@pytest.mark.parametrize("count", [1, 500])
def test_fresh_rows_of_a_pure_pointing_error_are_close_but_no_copies(count):
    rows = line(8, np.random.default_rng(0).normal(10, 1, 5000).tolist()) - A
    result = designed(sb.Wasserstein(0.01), sb.Calibration(rows[:count], validation=rows[count:]))
    assert "validation_overlap" not in codes(result)


def test_rounded_or_turned_copies_stay_in_one_fold():
    rows, turns = A + draws(1, 20), np.exp(2j * np.pi * np.random.default_rng(0).random((20, 1)))
    once, often = (
        designed(sb.Wasserstein(0.05), sb.Calibration(measured_vectors=given)).signals[0].reliability
        for given in (rows, np.vstack([rows, rows * turns, np.complex64(rows), rows.round(3)]))
    )
    assert often.interval == pytest.approx(once.interval)


def test_fresh_rows_from_a_few_states_of_the_array_all_count():
    rows = draws(1, 3)[np.arange(90) % 3] + 0.01 * draws(2, 90)
    result = designed(sb.Wasserstein(0.05), sb.Calibration(rows[:30], validation=rows[30:]))
    assert result.signals[0].reliability.interval == pytest.approx((0.025 ** (1 / 60), 1))


def test_copies_of_a_validation_row_weigh_in_the_rate_but_not_in_the_interval():
    def report(rows):
        return designed(sb.CES(variance=0.02), sb.Calibration(draws(1, 5), validation=rows)).signals[0].reliability

    assert report(np.tile(draws(2, 2), (200, 1))).interval == pytest.approx(report(draws(2, 2)).interval)
    assert report(np.vstack([0.01 * draws(2, 50), np.tile(-0.5 * A, (950, 1))])).predicted == 0.05


def test_copies_of_a_row_do_not_narrow_the_interval():
    once, often = (designed(sb.Wasserstein(0.05), sb.Calibration(np.tile(draws(1, 20), (n, 1)))) for n in (1, 10))
    assert often.signals[0].reliability.interval == once.signals[0].reliability.interval


@pytest.mark.parametrize("model", [sb.Wasserstein(0.01), sb.CES(), sb.Moment()])
def test_without_cross_validation_a_fitted_design_predicts_nothing(model):
    result = designed(model, sb.Calibration(draws(1, 30)), cross_validate=False)
    assert result.signals[0].reliability.predicted is None
    assert "no_prediction" in codes(result)
    assert ("estimated_moments" in codes(result)) == (not isinstance(model, sb.Wasserstein))


def test_foreign_weights_are_not_judged_on_rows_that_they_may_have_seen():
    rows = sb.Calibration(draws(1, 30))
    other = designed(sb.Wasserstein(0.0), rows).weights
    report = sb.evaluate(other, jammed(), [sb.Signal(A, uncertainty=sb.Wasserstein(0.02), calibration=rows)])
    assert report.signals[0].reliability.predicted is None
    assert {"no_prediction", "not_guaranteed"} <= set(codes(report))


def test_the_same_request_gives_the_same_answer():
    first, second = (designed(sb.Wasserstein(), sb.Calibration(draws(1, 30))) for _ in range(2))
    assert first.signals == second.signals
    assert first.signals[0].radius > 0
    assert (first.weights == second.weights).all()


@pytest.mark.parametrize("align", ["phase", "gain_and_phase"])
def test_each_captures_own_phase_and_gain_change_nothing(align):
    rng, measured = np.random.default_rng(0), A + draws(1, 40)
    factors = np.exp(2j * np.pi * rng.random((40, 1))) * (rng.uniform(0.01, 50, (40, 1)) if "gain" in align else 1)
    plain, turned = (
        designed(sb.Wasserstein(0.01), sb.Calibration(measured_vectors=rows, align=align))
        for rows in (measured, measured * factors)
    )
    assert_close(turned.weights, plain.weights)


def test_unaligned_measured_vectors_are_mismatch_plus_steering():
    measured = designed(sb.Moment(), sb.Calibration(measured_vectors=A + draws(1, 40), align="none"))
    assert_close(measured.weights, designed(sb.Moment(), sb.Calibration(draws(1, 40))).weights)


def test_estimated_moments_are_safe_with_fewer_rows_than_elements():
    steering = line(32, 10)
    covariance = jammed(32) + 100 * np.outer(actual := steering + draws(0, 1, 32)[0], actual.conj())
    result = sb.design(
        covariance, [sb.Signal(steering, uncertainty=sb.CES(), calibration=sb.Calibration(draws(1, 8, 32)))]
    )
    assert np.mean(np.abs((steering + draws(2, 20_000, 32)) @ result.weights.conj()) >= 1) >= 0.9


@pytest.mark.parametrize("kind", reliability.KINDS)
def test_a_slice_of_the_reliability_study(kind):
    summary = reliability.summarise([reliability.run((reliability.Cell(kind, 12, 25), seed)) for seed in range(30)])
    assert reliability.passes(summary) and reliability.meets(summary), summary


@pytest.mark.parametrize("array", [sb.LineArray(8, 0.5), sb.RectangularArray(3, 4, 0.5)], ids=["line", "plane"])
def test_tolerances_match_arrays_that_are_really_perturbed(array):
    rng, count, positions = np.random.default_rng(0), 200_000, array.positions()
    on_line, centred = isinstance(array, sb.LineArray), positions - positions.mean(axis=0)
    tolerances = sb.Tolerances(pointing_deg=2, gain_db=0.7, phase_deg=5, position_wavelengths=0.01)

    def towards(azimuth, elevation):
        azimuth, elevation = np.radians(azimuth), np.radians(elevation)
        return np.stack(
            [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1
        )

    directions = towards(rng.normal(20, 2, count), rng.normal(0, 0 if on_line else 2, count))
    moved = centred + rng.normal(0, 0.01, (count, *positions.shape))
    turns = np.einsum("nmk,nk->nm", moved, directions) + positions.mean(axis=0) @ towards(20, 0)
    actual = 10 ** (rng.normal(0, 0.7, turns.shape) / 20) * np.exp(
        2j * np.pi * (turns + rng.normal(0, 5 / 360, turns.shape))
    )

    steering = array.steering_vector(20)
    mean, covariance, _ = PerturbedArray(
        Errors.of(tolerances), steering, Direction(build_manifold(array), 20, 0)
    ).moments
    assert_close(mean, actual.mean(axis=0) - steering, 0.05)
    assert_close(covariance, np.cov(actual.T), 0.015)

    signal = sb.Signal(azimuth_deg=20, uncertainty=sb.CES(), tolerances=tolerances, reliability=0.3)
    result = sb.design(covariance_of(array.steering_vector([-15]), 1), [signal], array=array)
    truth = np.mean(np.abs(actual @ result.weights.conj()) >= 1)
    assert result.signals[0].reliability.predicted == pytest.approx(truth, abs=0.01)
    assert truth >= 0.3


def pointed(weights, deviation):
    return np.abs(line(12, np.random.default_rng(1).normal(10, deviation, 200_000).tolist()) @ weights.conj())


@pytest.mark.parametrize(("jammer", "deviation"), [(15, 0.3), (15, 1), (40, 1)])
@pytest.mark.parametrize("target", [0.9, 0.99, 0.999])
def test_a_family_meets_its_target_under_pointing_errors_and_guarantees_no_more(jammer, deviation, target):
    tolerances = sb.Tolerances(pointing_deg=deviation)
    signal = sb.Signal(azimuth_deg=10, uncertainty=sb.CES(), tolerances=tolerances, reliability=target)
    result = sb.design(covariance_of(line(12, [jammer]), 1e3), [signal], array=sb.LineArray(12, 0.5))
    truth = np.mean(pointed(result.weights, deviation) >= 1)
    assert result.signals[0].reliability.guaranteed <= truth
    assert truth >= target
    assert "not_guaranteed" not in codes(result)


@pytest.mark.parametrize(
    "model", [sb.Moment(mean=-0.08 * A), sb.CES(mean=-0.08 * A, variance=1e-6), sb.Support(1e-3, mean=-0.08 * A)]
)
def test_a_stated_mean_adds_to_the_tolerances_in_the_prediction(model):
    tolerances = sb.Tolerances(gain_db=0.5)
    report = sb.evaluate(1.1 * A / 8, jammed(), [sb.Signal(A, uncertainty=model, tolerances=tolerances)])
    gains = 1.1 * (10 ** (np.random.default_rng(1).normal(0, 0.5, (200_000, 8)) / 20) - 0.08).mean(axis=1)
    assert report.signals[0].reliability.predicted == pytest.approx(np.mean(gains >= 1), abs=0.01)
    assert "below_target" in codes(report)


@pytest.mark.parametrize(("variance", "gain_db"), [(0.5, 0.1), (1e-4, 3)])
def test_of_two_descriptions_of_the_mismatch_the_worse_is_predicted(variance, gain_db):
    def predicted(**fields):
        return sb.evaluate(1.1 * A / 8, jammed(), [sb.Signal(A, **fields)]).signals[0].reliability.predicted

    model, tolerances = sb.CES(variance=variance), sb.Tolerances(gain_db=gain_db)
    worse = min(predicted(uncertainty=model), predicted(tolerances=tolerances))
    assert predicted(uncertainty=model, tolerances=tolerances) == worse < 0.95
