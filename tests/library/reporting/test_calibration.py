"""Calibration as it really is: with silent captures, outliers and drift."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.scenes import gaussian, line, sinr_db
from tests.support import codes, jammed

A = line(8, 10)


def message(result, code):
    (text,) = (notice.message for notice in result.warnings if notice.code == code)
    return text


@pytest.mark.parametrize("model", [sb.Moment(), sb.CES(), sb.Wasserstein()])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_silent_captures_are_named_and_left_out(model, noise):
    rng, steering = np.random.default_rng(0), line(4, 10)
    rows = steering + 0.1 * gaussian(rng, 100, 4)
    rows[5::10] = noise * gaussian(rng, 10, 4)
    calibration = sb.Calibration(measured_vectors=rows, align="gain_and_phase")
    result = sb.design(np.eye(4), [sb.Signal(steering, uncertainty=model, calibration=calibration)])
    assert "rows 5, 15, 25, 35, 45, 55, 65, 75, 85, 95 hold only noise" in message(result, "silent_calibration")
    assert result.signals[0].nominal_gain_db < 0.6


def test_outlying_rows_are_named_with_their_cost():
    rows = 0.05 * gaussian(np.random.default_rng(0), 60, 8)
    clean = np.delete(rows, [7, 30, 41], axis=0)
    rows[[7, 30, 41]] += -0.8 * A + 0.3 * gaussian(np.random.default_rng(1), 3, 8)

    def designed(samples):
        signal = sb.Signal(A, uncertainty=sb.Wasserstein(0.001), calibration=sb.Calibration(samples), reliability=0.95)
        return sb.design(jammed(), [signal])

    with_them, without = designed(rows), designed(clean)
    raised = with_them.signals[0].nominal_gain_db - without.signals[0].nominal_gain_db
    lost = np.subtract(*(sinr_db(r.weights, np.outer(A, A.conj()), jammed()) for r in (without, with_them)))
    text = message(with_them, "outlying_calibration")
    assert raised > 6
    assert "rows 7, 30, 41 " in text
    assert f"gain by {raised:.1f} dB and cost {lost:.1f} dB" in text
    assert "outlying_calibration" not in codes(without)


def drifting(seed, count, memory):
    rng = np.random.default_rng(seed)
    rows = 0.15 * gaussian(rng, count, 8)
    for index in range(1, count):
        rows[index] = memory * rows[index - 1] + (1 - memory**2) ** 0.5 * rows[index]
    return rows


@pytest.mark.parametrize("field", ["mismatch_samples", "validation"])
def test_a_drift_counts_as_few_rows(field):
    """A first-order drift with memory ρ has one independent row in (1 + ρ) / (1 − ρ), here 19."""

    def designed(rows):
        calibration = sb.Calibration(**{"mismatch_samples": drifting(9, 50, 0), field: rows})
        return sb.design(jammed(), [sb.Signal(A, uncertainty=sb.Moment(), calibration=calibration)])

    rows = drifting(0, 1000, 0.9)
    slow, shuffled = designed(rows), designed(np.random.default_rng(0).permutation(rows))
    effective = float(message(slow, "drifting_calibration").partition("about ")[2].split()[0])
    assert effective == pytest.approx(1000 / 19, rel=0.3)
    assert slow.signals[0].reliability.interval[0] == pytest.approx(0.025 ** (1 / effective), abs=0.01)
    assert shuffled.signals[0].reliability.interval[0] > 0.99
    assert "drifting_calibration" not in codes(shuffled)


def test_blocked_folds_see_through_a_drift():
    covered = []
    for seed in range(20):
        calibration = sb.Calibration(drifting(seed, 100, 0.98))
        result = sb.design(jammed(), [sb.Signal(A, uncertainty=sb.Wasserstein(0.001), calibration=calibration)])
        truth = np.mean(np.abs((A + drifting(99, 5000, 0)) @ result.weights.conj()) >= 1)
        low, high = result.signals[0].reliability.interval
        covered.append(low <= truth <= high)
    assert np.mean(covered) >= 0.9
