"""Each model's constraint, guarantee and prediction, against closed forms and Monte Carlo."""

import numpy as np
import phased_array
import pytest
from hypothesis import given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import covariance_of, gaussian, line
from tests import theorems
from tests.support import assert_close, codes, jammed

DRAWS = 200_000
A = line(8, 10)
MODELS = [
    sb.CES(variance=0.02),
    sb.CES("laplace", variance=0.02, mean=np.full(8, 0.02j)),
    sb.Moment(variance=0.02),
    sb.Support(0.2),
    sb.Wasserstein(0.01),
    sb.WorstCase(0.5),
    sb.Nominal(),
]


def signal(model, steering=A, **fields):
    rows = sb.Calibration(0.14 * gaussian(np.random.default_rng(0), 40, 8))
    return sb.Signal(
        steering, uncertainty=model, calibration=rows if isinstance(model, sb.Wasserstein) else None, **fields
    )


def held(weights, actual):
    return np.mean(np.abs(actual @ weights.conj()) >= 1)


@pytest.mark.parametrize(
    ("family", "k"),
    list(zip(theorems.FAMILIES, [1.517427, 1.505931, 1.435799, None, 1.587972, 1.308523], strict=True)),
    ids=str,
)
def test_white_noise_gives_the_closed_form_with_each_familys_k(family, k):
    """With R = I and Γ = σ²I, w = a / (‖a‖² − kσ‖a‖)."""
    quantile = theorems.quantile(0.9, **family)
    assert k is None or quantile == pytest.approx(k, abs=1e-6)
    result = sb.design(np.eye(8), [sb.Signal(A, uncertainty=sb.CES(**family, variance=0.25))])
    assert_close(result.weights, A / (8 - quantile * 0.5 * 8**0.5))


@pytest.mark.parametrize("family", theorems.FAMILIES, ids=str)
@pytest.mark.parametrize("target", [0.3, 0.9])
def test_the_exact_prediction_and_floor_match_monte_carlo(family, target):
    rng = np.random.default_rng(1)
    mixing, mean = 0.1 * gaussian(rng, 8, 8), 0.03 * gaussian(rng, 8)
    spread = mixing @ mixing.conj().T
    model = sb.CES(**family, mean=mean, covariance=spread)
    result = sb.design(jammed(), [sb.Signal(A, uncertainty=model, reliability=target)])
    w, report = result.weights, result.signals[0]
    gains = np.abs(np.vdot(w, A + mean) + np.sqrt(np.vdot(w, spread @ w).real) * theorems.draw(rng, DRAWS, **family))
    truth = np.mean(gains >= 1)
    assert report.reliability.method == "exact"
    assert report.reliability.guaranteed == pytest.approx(target, abs=1e-6)
    assert truth >= target
    assert report.reliability.predicted == pytest.approx(
        truth, abs=4 * np.sqrt(truth * (1 - truth) / DRAWS) + 2 / DRAWS
    )
    assert np.mean(gains >= 10 ** (report.gain_floor_db / 20)) == pytest.approx(target, abs=0.005)


def test_the_gaussian_prediction_holds_for_whole_mismatch_vectors():
    rng = np.random.default_rng(2)
    mixing = 0.1 * gaussian(rng, 8, 3)
    result = sb.design(
        jammed(), [sb.Signal(A, uncertainty=sb.CES(covariance=mixing @ mixing.conj().T), reliability=0.5)]
    )
    truth = held(result.weights, A + gaussian(rng, DRAWS, 3) @ mixing.T)
    assert result.signals[0].reliability.predicted == pytest.approx(truth, abs=0.003)


def test_the_moment_model_survives_a_two_point_law_aimed_at_its_weights():
    result = sb.design(jammed(), [signal(sb.Moment(variance=0.02))])
    w = result.weights
    # With probability q the error is as large as the variance allows, in a random phase, along w.
    for q in (0.02, 0.05, 0.0999, 0.11, 0.3):
        phases = np.exp(2j * np.pi * np.arange(1000) / 1000)
        errors = np.sqrt(0.02 / q) * phases[:, None] * w / np.linalg.norm(w)
        failure = q * (1 - held(w, A + errors))
        assert failure <= 0.1
        assert (failure > 0) == (q < 0.1)


def test_the_support_model_survives_errors_on_their_bounds():
    result = sb.design(jammed(), [signal(sb.Support(0.3))])
    w, signs = result.weights, np.random.default_rng(3).choice([-1, 1], (DRAWS, 8))
    assert 0.9 <= held(w, A + 0.3 * signs * w / np.abs(w)) < 1


def test_the_worst_case_gain_is_exactly_met_on_the_worst_mismatch():
    result = sb.design(jammed(), [signal(sb.WorstCase(0.5))])
    w = result.weights
    assert 1 <= abs(np.vdot(w, A - 0.5 * w / np.linalg.norm(w))) < 1 + 1e-6
    assert result.signals[0].reliability.guaranteed == 1


def test_wasserstein_meets_its_target_on_fresh_draws():
    result = sb.design(jammed(), [signal(sb.Wasserstein(0.01))])
    assert held(result.weights, A + 0.14 * gaussian(np.random.default_rng(4), DRAWS, 8)) >= 0.9
    assert result.signals[0].reliability.guaranteed == pytest.approx(0.9, abs=1e-6)


def test_nominal_is_mvdr_and_agrees_with_phased_array_modeling():
    covariance, positions = jammed(), sb.LineArray(8, 0.5).positions()
    whitened = np.linalg.solve(covariance, A)
    assert_close(sb.design(covariance, [sb.Signal(A)]).weights, whitened / np.vdot(A, whitened), 1e-10)
    # Its angles are from +z, and then from +x.
    theirs = phased_array.null_steering_lcmv(
        phased_array.ArrayGeometry(*positions.T),
        2 * np.pi,
        [(90, 10, 1), (90, -60, 0.5), (90, 33, 0)],
        covariance.conj(),
    )
    ours = sb.design(
        covariance,
        [sb.Signal(azimuth_deg=10), sb.Signal(azimuth_deg=-60, gain_db=20 * np.log10(0.5))],
        array=sb.LineArray(8, 0.5),
        nulls=[sb.Null(azimuth_deg=33)],
    )
    assert ours.solver.name == "closed_form"
    assert_close(ours.weights, theirs.conj(), 1e-9)


@pytest.mark.parametrize("solver", ["native", "clarabel"])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_the_units_of_r_do_not_matter(model, solver):
    signals, covariance = [signal(model), signal(sb.CES(variance=0.01), line(8, -10))], jammed(power=1e4)
    plain = sb.design(covariance, signals, solver=solver, cross_validate=False)
    for scale in (1e-18, 1e-12, 1e18):
        scaled = sb.design(scale * covariance, signals, solver=solver, cross_validate=False)
        assert_close(scaled.weights, plain.weights)
        assert scaled.output_power == pytest.approx(scale * plain.output_power, rel=1e-6, abs=0)


@given(st.sampled_from(MODELS), st.floats(-60, 60), st.floats(-180, 180))
def test_gain_and_phase_scale_the_weights(model, gain_db, phase_deg):
    plain = sb.design(jammed(), [signal(model)], cross_validate=False)
    turned = sb.design(jammed(), [signal(model, gain_db=gain_db, phase_deg=phase_deg)], cross_validate=False)
    assert_close(turned.weights, plain.weights * 10 ** (gain_db / 20) * np.exp(-1j * np.radians(phase_deg)), 1e-4)


@given(st.sampled_from(MODELS[:5]), st.floats(0.05, 0.9), st.floats(0.001, 0.07))
def test_more_reliability_never_costs_less_power(model, target, more):
    low, high = (
        sb.design(jammed(), [signal(model, reliability=p)], cross_validate=False) for p in (target, target + more)
    )
    assert high.output_power >= low.output_power * (1 - 1e-8)
    assert high.signals[0].reliability.guaranteed >= target + more - 1e-9


def test_joint_reliability_holds_when_failures_are_independent():
    steering, rng = line(12, [-40, 0, 35]), np.random.default_rng(5)
    signals = [sb.Signal(row, uncertainty=sb.CES(variance=0.05), reliability=0.5) for row in steering]
    result = sb.design(covariance_of(line(12, [18]), 100), signals, joint_reliability=0.97)
    assert [report.reliability.target for report in result.signals] == pytest.approx([0.99] * 3)
    risk = sum(1 - report.reliability.guaranteed for report in result.signals)
    assert 0.97 <= result.joint_reliability.guaranteed == pytest.approx(1 - risk)
    gains = np.abs((steering + 0.05**0.5 * gaussian(rng, 50_000, 3, 12)) @ result.weights.conj())
    assert np.mean((gains >= 1).all(axis=1)) >= 0.97


def test_a_reliability_without_a_model_is_not_taken_for_a_guarantee():
    result = sb.design(jammed(), [sb.Signal(A, reliability=0.99)])
    assert result.signals[0].reliability.guaranteed is None
    assert codes(result) == ["no_model"]
