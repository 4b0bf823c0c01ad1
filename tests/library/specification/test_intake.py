"""Data as it really comes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import covariance_of, gaussian, line
from tests.support import assert_close, codes, jammed

A = line(12, 10)
GAUSSIAN = sb.CES(variance=0.02)
SIGNALS = [sb.Signal(A, uncertainty=GAUSSIAN)]
SAMPLES = 0.1 * gaussian(np.random.default_rng(1), 30, 12)


def snapshots(count):
    return gaussian(np.random.default_rng(0), count, 12) @ np.linalg.cholesky(jammed(12)).T


def gain_db(result, azimuth):
    return sb.beampattern(result.weights, sb.LineArray(12, 0.5), azimuth)


@pytest.mark.parametrize("level", [0, 1e-4, None], ids=["zero", "nearly zero", "disabled"])
@pytest.mark.parametrize("kind", ["nominal", "dense", "wasserstein"])
def test_a_dead_channel_gives_the_design_of_the_smaller_array(level, kind):
    def signals(kept):
        spread = (SAMPLES.T @ SAMPLES.conj() / 30)[np.ix_(kept, kept)]
        models = {
            "nominal": sb.Nominal(),
            "dense": sb.CES(covariance=spread, mean=SAMPLES[0, kept] / 5),
            "wasserstein": sb.Wasserstein(0.01),
        }
        return [sb.Signal(A[kept], uncertainty=models[kind], calibration=sb.Calibration(SAMPLES[:, kept]))]

    kept, gains = np.delete(np.arange(12), 4), np.where(np.arange(12) == 4, 1 if level is None else level, 1)
    result = sb.design(
        jammed(12) * np.outer(gains, gains), signals(np.arange(12)), disabled_elements=[4] * (level is None)
    )
    assert result.weights[4] == 0
    assert_close(result.weights[kept], sb.design(jammed(12)[np.ix_(kept, kept)], signals(kept)).weights)
    assert ("dead_channel" in codes(result)) == (level is not None)


@pytest.mark.parametrize("model", [sb.Nominal(), GAUSSIAN])
@pytest.mark.parametrize("case", ["8 snapshots", "rank one", "identical channels"])
def test_a_singular_covariance_is_loaded_and_still_rejects_the_jammer(case, model):
    twins = snapshots(200)
    twins[:, 5] = twins[:, 4]
    data = {
        "8 snapshots": {"snapshots": snapshots(8)},
        "rank one": {"covariance": covariance_of(line(12, [-35]), 1, -1e-14)},
        "identical channels": {"snapshots": twins},
    }[case]
    result = sb.design(signals=[sb.Signal(A, uncertainty=model)], **data)
    (warning,) = (notice for notice in result.warnings if notice.code == "diagonal_loading")
    assert f"{result.diagonal_loading:.3g}" in warning.message
    assert result.white_noise_gain_db > 7  # a plain beam has 10.8 dB
    assert gain_db(result, -35) < (-15 if case == "identical channels" else -28)


def test_a_strong_jammer_is_not_mistaken_for_singularity():
    result = sb.design(jammed(12, 1e7), SIGNALS)
    assert (result.diagonal_loading, result.warnings) == (0, ())
    assert gain_db(result, -35) < -150


def test_stated_loading_is_a_multiple_of_the_mean_diagonal():
    result = sb.design(jammed(12), SIGNALS, diagonal_loading=0.1)
    assert_close(result.weights, sb.design(jammed(12) + 20.1 * np.eye(12), SIGNALS).weights)
    assert result.output_power == pytest.approx(np.vdot(result.weights, jammed(12) @ result.weights).real)


@pytest.mark.parametrize("count", [200, 8], ids=["regular", "singular"])
@pytest.mark.parametrize("rounding", ["single", "six digits"])
def test_rounded_covariances_give_the_clean_result(count, rounding):
    rows = snapshots(count)
    clean = rows.T @ rows.conj() / count
    if rounding == "single":
        rounded = rows.astype(np.complex64).T @ rows.astype(np.complex64).conj() / count
    else:
        skewed = clean * (1 + 1e-7 * np.tri(12))
        rounded = np.array([[complex(f"{entry:.6g}") for entry in row] for row in skewed])
    assert_close(sb.design(rounded, SIGNALS).weights, sb.design(clean, SIGNALS).weights, 2e-3)


def test_transposed_rows_give_the_same_result_and_a_warning():
    def designed(data, samples, steering):
        return sb.design(
            snapshots=data, signals=[sb.Signal(steering, uncertainty=sb.Moment(), calibration=sb.Calibration(samples))]
        )

    plain = designed(snapshots(50), SAMPLES, A)
    for steering in (A[:, None], A[None]):
        turned = designed(snapshots(50).T, SAMPLES.T, steering)
        assert_close(turned.weights, plain.weights, 1e-12)
        assert codes(turned) == ["transposed", "transposed", *codes(plain)]


def test_snapshots_give_the_covariance_of_x_x_hermitian():
    rows = snapshots(50)
    covariance = sum(np.outer(x, x.conj()) for x in rows) / 50
    assert_close(sb.design(snapshots=rows, signals=SIGNALS).weights, sb.design(covariance, SIGNALS).weights)


def test_unit_norm_steering_scales_as_documented():
    unit = [sb.Signal(A / 12**0.5, uncertainty=sb.CES(variance=0.02 / 12))]
    assert_close(sb.design(jammed(12), unit).weights, 12**0.5 * sb.design(jammed(12), SIGNALS).weights)


def test_mismatch_passed_as_measured_vectors_is_named():
    signals = [sb.Signal(A, uncertainty=sb.Nominal(), calibration=sb.Calibration(measured_vectors=SAMPLES))]
    assert "mismatch_samples passed as measured_vectors" in sb.design(jammed(12), signals).warnings[0].message


def one(**fields):
    return {"signals": [sb.Signal(**{"steering_vector": A, "uncertainty": GAUSSIAN} | fields)]}


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"covariance": np.zeros((12, 12))}, "covariance", "all zero"),
        ({"covariance": None, "snapshots": np.zeros((40, 12))}, "snapshots", "all zero"),
        ({"covariance": snapshots(50).T @ snapshots(50)}, "covariance", "without the conjugate"),
        ({"covariance": jammed(12) + 50 * np.tri(12)}, "covariance", "not Hermitian"),
        ({"covariance": jammed(12) - 2 * np.eye(12)}, "covariance", "not positive semidefinite"),
        ({"covariance": jammed(12) * np.nan}, "covariance", "finite"),
        ({"covariance": snapshots(50)}, "covariance", "snapshots"),
        ({"snapshots": snapshots(50)}, "covariance", "exactly one"),
        ({"signals": []}, "signals", "at least one"),
        ({"disabled_elements": [12]}, "disabled_elements[0]", "0 to 11"),
        ({"array": sb.LineArray(11, 0.5)}, "array", "11 elements"),
        ({"array": sb.LineArray(12, spacing_m=0.1)}, "array.frequency_hz", "needed"),
        ({"nulls": [sb.Null(line(12, 50))], "hardware": sb.Hardware(6)}, "nulls[0].max_gain_db", "cannot be exact"),
        (one(reliability=90), "signals[0].reliability", "write 0.9"),
        (one(reliability=1), "signals[0].reliability", "worst_case"),
        (one(steering_vector=A[:11]), "signals[0].steering_vector", "12 entries"),
        (one(steering_vector=0 * A), "signals[0].steering_vector", "zero"),
        (one(steering_vector=None, azimuth_deg=3), "signals[0].azimuth_deg", "needs an array"),
        (one(uncertainty=sb.CES("student_t", dof=2, variance=1)), "signals[0].uncertainty.dof", "above 2"),
        (one(uncertainty=sb.CES(dof=5, variance=1)), "signals[0].uncertainty.dof", "does not apply"),
        (one(uncertainty=sb.CES(variance=-1)), "signals[0].uncertainty.variance", "at least 0"),
        (one(uncertainty=sb.Moment(covariance=-np.eye(12))), "signals[0].uncertainty.covariance", "semidefinite"),
        (one(uncertainty=sb.Moment()), "signals[0].uncertainty.variance", "calibration or tolerances"),
        (one(uncertainty=sb.Wasserstein()), "signals[0].uncertainty.model", "calibration"),
        (one(calibration=sb.Calibration(A + SAMPLES)), "signals[0].calibration.mismatch_samples", "measured_vectors"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_field_and_cause(changes, field, words):
    with pytest.raises(sb.InputError) as caught:
        sb.design(**{"covariance": jammed(12), "signals": SIGNALS} | changes)
    assert caught.value.field == field
    assert words in caught.value.message


def test_snapshots_without_an_imaginary_part_are_questioned():
    parts = np.random.default_rng(0).normal(size=(40, 8))
    assert codes(sb.design(snapshots=parts, signals=[sb.Signal(line(8, 10))])) == ["real_snapshots"]
    assert codes(sb.design(snapshots=parts.view(complex), signals=[sb.Signal(line(4, 10))])) == []


@given(st.integers(2, 40), st.integers(0, 999))
def test_a_covariance_that_lacks_one_dimension_is_loaded_wherever_that_points(elements, seed):
    rng = np.random.default_rng(seed)
    lacking = gaussian(rng, elements) * rng.random(elements) ** 8
    lacking[:2] = gaussian(rng, 2)
    rows = gaussian(rng, 3 * elements, elements)
    rows -= np.outer(rows @ lacking.conj(), lacking) / np.vdot(lacking, lacking)
    assert sb.design(rows.T @ rows.conj(), [sb.Signal(np.ones(elements))]).diagonal_loading > 0
