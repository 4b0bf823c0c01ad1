"""Covariances with no noise, or whose noise is near the rounding of single precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from tests.support import codes

LINE, JAMMERS = sb.LineArray(8, 0.5), line(8, [-50, 65, -22, 38, -5])
SIGNALS = [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.01))]


@pytest.mark.parametrize("objective", ["auto", "power", "sinr"])
@pytest.mark.parametrize("elements", [2, 3, 4, 8])
def test_a_lone_signal_with_no_noise_gets_the_matched_beam(elements, objective):
    for steering in line(elements, np.arange(-60.0, 61, 10).tolist()):
        result = sb.design(np.outer(steering, steering.conj()), [sb.Signal(steering)], objective=objective)
        assert result.weights == pytest.approx(steering / elements, abs=1e-6)


@pytest.mark.parametrize("objective", ["power", "sinr"])
@pytest.mark.parametrize("power", [1e5, 1e6])
def test_noise_under_many_strong_jammers_survives_single_precision(objective, power):
    covariance, wanted = covariance_of(JAMMERS, power), covariance_of(line(8, [10]), 1, 0)
    result = sb.design(covariance.astype(np.complex64), SIGNALS, array=LINE, objective=objective)
    best = sinr_db(np.linalg.solve(covariance, line(8, 10)), wanted, covariance)
    assert sinr_db(result.weights, wanted, covariance) > best - 0.2


@pytest.mark.parametrize("sampled", [False, True])
def test_many_jammers_with_no_noise_are_found_and_nulled(sampled):
    snapshots = gaussian(np.random.default_rng(0), 200, 5) @ JAMMERS
    data = {"snapshots": snapshots} if sampled else {"covariance": covariance_of(JAMMERS, 1, 0)}
    assert (
        np.abs(JAMMERS @ sb.design(**data, signals=SIGNALS, array=LINE, objective="sinr").weights.conj()).max() < 1e-4
    )
    found = sorted(source.azimuth_deg for source in sb.survey(**data, array=LINE).sources)
    assert found == pytest.approx([-50, -22, -5, 38, 65], abs=0.01)


def test_a_rank_that_may_be_snapshots_or_sources_is_named_and_the_count_settles_it():
    jammers = JAMMERS * (1 + 0.1 * gaussian(np.random.default_rng(0), 8))
    request = {"covariance": covariance_of(jammers, 1, 0), "signals": SIGNALS, "array": LINE, "objective": "sinr"}
    assert "few_snapshots" in codes(sb.design(**request))
    assert np.abs(jammers @ sb.design(**request, snapshot_count=1000).weights.conj()).max() < 1e-4


@pytest.mark.filterwarnings("error")
@given(st.integers(2, 12), st.integers(1, 12), st.sampled_from([0.02, 0.5, 2.5]), st.integers(0, 1000))
def test_any_noise_free_scene_gives_weights_with_the_wanted_response(elements, sources, spacing, seed):
    rng, array = np.random.default_rng(seed), sb.LineArray(elements, spacing)
    vectors = array.steering_vector(rng.uniform(-90, 90, sources))
    covariance = covariance_of(vectors, (10 ** rng.uniform(-2, 8, sources)).tolist(), 0)
    result = sb.design(covariance, [sb.Signal(vectors[0])], array=array, objective="sinr")
    assert np.vdot(result.weights, vectors[0]) == pytest.approx(1, abs=1e-5)
