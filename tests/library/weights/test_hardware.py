"""Quantised weights are exactly what their codes make, and the guarantee is true of them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks import hardware as study
from benchmarks.scenes import covariance_of, gaussian, line
from tests.support import assert_close, codes, jammed

ARRAY = sb.LineArray(16, 0.5)
SIGNALS = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES(variance=0.02)) for azimuth in (5, -12)]


@settings(max_examples=20)
@given(st.integers(3, 8), st.sampled_from([0.25, 0.5, 1.0]), st.sampled_from([0, 7.5, 31.5]))
def test_the_codes_make_the_weights_and_the_target_is_met(bits, step, span):
    result = sb.design(jammed(16), SIGNALS, array=ARRAY, hardware=sb.Hardware(bits, step, span))
    phases, steps = np.array(result.hardware.phase_codes), np.array(result.hardware.attenuation_codes)
    assert set(phases) <= set(range(2**bits))
    assert 0 <= steps.min() <= steps.max() * 1.0 <= span / step
    made = result.hardware.scale * 10 ** (-steps * step / 20) * np.exp(2j * np.pi * phases / 2**bits)
    assert_close(result.weights.conj(), made, 1e-12)
    assert min(report.reliability.guaranteed for report in result.signals) >= 0.9 - 1e-9


def test_the_report_describes_the_quantised_weights():
    result = sb.design(jammed(16, 1e4), SIGNALS, array=ARRAY, hardware=sb.Hardware(3, 3, 12))
    w, errors = result.weights, 0.02**0.5 * gaussian(np.random.default_rng(0), 200_000, 16)
    for azimuth, report in zip((5, -12), result.signals, strict=True):
        truth = np.mean(np.abs((line(16, azimuth) + errors) @ w.conj()) >= 1)
        assert report.reliability.predicted == pytest.approx(truth, abs=0.002)
    ideal = sb.design(jammed(16, 1e4), SIGNALS, array=ARRAY)
    assert result.output_power == pytest.approx(np.vdot(w, jammed(16, 1e4) @ w).real)
    assert result.hardware.loss_db == pytest.approx(10 * np.log10(result.output_power / ideal.output_power))


def test_the_search_loses_under_2_db_where_rounding_loses_over_8():
    rounded, searched, _ = np.median([study.run((1, seed)) for seed in range(15)], axis=0)
    assert rounded > 8
    assert searched < 2


def test_limits_hold_after_quantisation_or_the_design_fails():
    sectors = [sb.SidelobeLimit(20, 90, -22)]
    result = sb.design(jammed(16), SIGNALS[:1], array=ARRAY, sidelobes=sectors, hardware=sb.Hardware(6))
    assert sb.beampattern(result.weights, ARRAY, np.linspace(20, 90, 10_001)).max() <= -21.9
    with pytest.raises(sb.InfeasibleError, match=r"no hardware codes.*sidelobes\[0\]"):
        sb.design(
            jammed(16), SIGNALS[:1], array=ARRAY, sidelobes=[sb.SidelobeLimit(20, 90, -60)], hardware=sb.Hardware(2)
        )


def test_a_disabled_element_has_no_codes():
    result = sb.design(jammed(16), SIGNALS, array=ARRAY, hardware=sb.Hardware(6), disabled_elements=[3])
    assert (result.weights[3], result.hardware.phase_codes[3], result.hardware.attenuation_codes[3]) == (0, None, None)


def test_a_small_array_finds_the_isolated_good_codes_and_warns_of_what_is_left():
    ring = sb.CircularArray(4, 0.354)
    covariance = covariance_of(ring.steering_vector([40, 200], [5, 10]), 1e6)
    result = sb.design(covariance, [sb.Signal([1, 0, 0, 0])], hardware=sb.Hardware(6))
    assert 10 * np.log10(result.output_power) < 11.9  # an enumeration finds 11.8
    assert codes(result) == ["quantisation_loss"]


@pytest.mark.parametrize("jammers", [1, 2])
def test_three_elements_get_the_best_codes(jammers):
    assert max(study.run_small((3, jammers, seed))[1] for seed in range(8)) < 0.1
