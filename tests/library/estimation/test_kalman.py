"""Kalman's update against the information form and SciPy's density."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from benchmarks.scenes import gaussian
from steadybeam.estimation.leakage import kalman
from tests.support import assert_close


@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 999))
def test_it_is_the_posterior_of_a_linear_gaussian_model(unknowns, entries, seed):
    rng = np.random.default_rng(seed)
    prior_cov, noise_cov = (rows.conj().T @ rows for rows in (gaussian(rng, 9, unknowns), gaussian(rng, 9, entries)))
    matrix, innovation = gaussian(rng, unknowns, entries), gaussian(rng, entries)
    shift, after, _, evidence = kalman.update(prior_cov, matrix, noise_cov, innovation, np.empty(0))

    onto = np.linalg.solve(noise_cov, matrix.conj().T)
    assert_close(after, np.linalg.inv(np.linalg.inv(prior_cov) + matrix @ onto))
    assert_close(shift, innovation @ onto @ after)
    spread = (matrix.conj().T @ prior_cov @ matrix + noise_cov).T
    law = multivariate_normal(cov=np.block([[spread.real, -spread.imag], [spread.imag, spread.real]]) / 2)
    assert evidence == pytest.approx(law.logpdf([*innovation.real, *innovation.imag]) + entries * np.log(np.pi))


def test_an_entry_that_contradicts_the_rest_by_more_than_its_odds_has_no_say():
    given = np.eye(1) + 0j, np.ones((1, 3)) + 0j, 1e-4 * np.eye(3) + 0j, np.array([0.5, 0.5, -2 + 0j])
    assert kalman.update(*given, np.ones(3))[0] == pytest.approx([0.5], abs=1e-3)
    assert kalman.update(*given, np.full(3, 1e9))[0] == pytest.approx([-1 / 3], abs=1e-3)
