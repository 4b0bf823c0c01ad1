"""Data with gaps, offsets and too few digits, judged by the SINR on the sources that made it."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from tests.support import assert_close, codes, jammed

LOOK = [sb.Signal(line(8, 5))]
WANTED = covariance_of(line(8, [5]), 1, 0)


def noise(seed=0, count=2000):
    return gaussian(np.random.default_rng(seed), count, 8) @ np.linalg.cholesky(jammed()).T


def test_masked_rows_are_left_out():
    data, mask = noise(), np.zeros((2000, 8), bool)
    data[::10], mask[::10] = 1e3 * gaussian(np.random.default_rng(1), 200, 8), True
    result = sb.design(snapshots=np.ma.array(data, mask=mask), signals=LOOK)
    assert_close(result.weights, sb.design(snapshots=data[~mask[:, 0]], signals=LOOK).weights)


def test_a_disabled_element_may_hold_nan():
    covariance = jammed()
    expected = sb.design(covariance, LOOK, disabled_elements=[3]).weights
    covariance[3], covariance[:, 3] = np.nan, np.nan
    assert_close(sb.design(covariance, LOOK, disabled_elements=[3]).weights, expected)
    with pytest.raises(sb.InputError, match="must be finite"):
        sb.design(covariance, LOOK, disabled_elements=[2])


def test_a_singular_covariance_is_noticed_in_single_precision_too():
    for seed in range(100):
        data = noise(seed, 200)
        data = (data - data.mean(axis=1, keepdims=True)).astype(np.complex64)
        assert "diagonal_loading" in codes(sb.design(data.T @ data.conj() / 200, LOOK))


def test_a_strong_jammer_in_double_precision_is_no_rounding():
    result = sb.design(covariance_of(line(3, [-40, 35]), 1e6), [sb.Signal(line(3, 0))])
    assert result.diagonal_loading == 0


def test_channels_that_only_miss_a_jammer_are_not_dead():
    covariance = covariance_of(line(8, [-35]) * (np.arange(8) < 4), 1e5)
    result = sb.design(covariance, LOOK)
    assert not {"dead_channel", "weak_channel"} & set(codes(result))
    assert_close(result.weights, (solved := np.linalg.solve(covariance, line(8, 5))) / np.vdot(line(8, 5), solved))


def test_an_offset_is_named_and_can_be_removed():
    data = noise() + 2 * (1 + 1j)
    plain, centred = (sb.design(snapshots=data, signals=LOOK, remove_dc=remove) for remove in (False, True))
    assert "dc_offset" in codes(plain)
    assert "dc_offset" not in codes(centred)
    best = sinr_db(np.linalg.solve(jammed(), line(8, 5)), WANTED, jammed())
    assert sinr_db(plain.weights, WANTED, jammed()) < best - 3 < best - 0.1 < sinr_db(centred.weights, WANTED, jammed())


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (sb.LineArray(8, spacing_m=62.5, frequency_hz=2.4e9), ["huge_aperture"]),
        (sb.LineArray(8, spacing_m=0.0625, frequency_hz=2.4e9), []),
        (sb.LineArray(8, 1e-5), ["tiny_aperture"]),
    ],
)
def test_a_size_that_suggests_a_wrong_unit_is_named(array, expected):
    assert codes(sb.design(np.eye(8), [sb.Signal(azimuth_deg=0)], array=array)) == expected
