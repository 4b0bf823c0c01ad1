"""Element patterns, coupling, gains, subarrays, measured manifolds and ranges, against outside values."""

import numpy as np
import phased_array
import pytest
from hypothesis import given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.captures.baselines import lcmv
from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance, sinr_db
from steadybeam.plots.azimuth_cut import cut_pattern
from steadybeam.request import Request
from tests.support import LOFAR, assert_close, needs_lofar

COSINE, RNG = sb.CosineElement(1.5), np.random.default_rng(0)
GAINS = 10 ** (RNG.normal(0, 1, 16) / 20) * np.exp(1j * np.radians(RNG.normal(0, 20, 16)))


def test_the_cosine_element_in_matlabs_manual():
    response = sb.LineArray(1, 0.5, element=COSINE).steering_vector([30, 120], 5)
    assert response.ravel() == pytest.approx([0.8013, 0], abs=5e-5)


@given(st.floats(-180, 180), st.floats(-60, 60))
def test_an_element_faces_its_normal(azimuth, elevation):
    array = sb.CustomArray(
        np.zeros((2, 3)), element=COSINE, normals_deg=[[azimuth, elevation], [azimuth + 180, -elevation]]
    )
    assert array.steering_vector(azimuth, elevation + 25) == pytest.approx([np.cos(np.radians(25)) ** 1.5, 0])


@pytest.mark.parametrize("layout", ["rows of elevation", "rows of azimuth", "a list"])
def test_a_table_is_interpolated_round_the_circle(layout):
    def field(azimuth, elevation):
        return (2 + np.cos(np.radians(azimuth - 20))) * np.exp(1j * np.radians(elevation))

    azimuths, elevations = np.arange(0, 360, 10), np.arange(-30, 31, 10)
    values, (across, upward) = field(azimuths, elevations[:, None]), np.meshgrid(azimuths, elevations)
    element = {
        "rows of elevation": sb.TabulatedElement(azimuths, values, elevations),
        "rows of azimuth": sb.TabulatedElement(azimuths, values.T, elevations),
        "a list": sb.TabulatedElement(across.T.ravel(), values.T.ravel(), upward.T.ravel()),
    }[layout]
    assert_close(
        sb.LineArray(1, 0.5, element=element).steering_vector([-3, 171], 14).ravel(),
        field(np.array([-3, 171]), 14),
        1e-4,
    )


def test_coupling_and_subarrays_agree_with_phased_array_modeling():
    """Its weights multiply the elements, so they are our conj(w), and its angles are from +z and then from +x."""
    theirs = phased_array.create_rectangular_subarrays(4, 4, 2, 2, 0.5, 0.5)
    geometry, members = theirs.geometry, np.eye(4)[theirs.subarray_assignments].T
    coupling = phased_array.mutual_coupling_matrix_theoretical(geometry, 2 * np.pi) * np.linspace(1, 1.3, 16)
    array = sb.CustomArray(
        np.column_stack([geometry.x, geometry.y, np.zeros(16)]), coupling=coupling, subarrays=members
    )
    at_elements = phased_array.compute_subarray_weights(theirs, 2 * np.pi, 15, 30)
    azimuth, elevation = np.array([30.0, 100, -70]), np.array([75.0, 50, 20])
    excited = phased_array.apply_mutual_coupling(at_elements, coupling, "receive")
    expected = phased_array.array_factor_vectorized(
        np.radians(90 - elevation), np.radians(azimuth), geometry.x, geometry.y, excited, 2 * np.pi
    )
    assert_close(
        sb.beampattern((members @ at_elements / 4).conj(), array, azimuth, elevation), 20 * np.log10(np.abs(expected))
    )


def test_known_gains_make_a_wide_null_real():
    array, null = sb.LineArray(16, 0.5, channel_gains=GAINS), sb.Null(azimuth_deg=40, width_deg=6, max_gain_db=-40)
    weights = sb.design(
        np.eye(16), [sb.Signal(azimuth_deg=0)], array=array, nulls=[null], disabled_elements=[2]
    ).weights
    assert np.vdot(weights, GAINS) == pytest.approx(1)
    assert np.abs((line(16, np.linspace(37, 43, 200).tolist()) * GAINS) @ weights.conj()).max() < 10 ** (-39.9 / 20)


@needs_lofar
def test_lofars_raw_covariance_with_its_gains_gives_the_calibrated_power():
    data = np.load(LOFAR)
    east, north, up = data["source_direction_enu"][:2].T
    signals = [
        sb.Signal(azimuth_deg=a, elevation_deg=e) for a, e in np.degrees([np.arctan2(north, east), np.arcsin(up)]).T
    ]
    array = sb.CustomArray(
        positions_m=data["positions_enu_m"], frequency_hz=float(data["frequency_hz"]), channel_gains=data["gain"][0]
    )
    assert sb.design(data["covariance_raw"][0], signals, array=array).output_power == pytest.approx(701994.7, rel=1e-6)


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("turned", [False, True], ids=["coherent", "each row in its own phase"])
def test_a_measured_manifold_keeps_its_phase_slope(step, turned):
    """At 5° the far element turns by 4 radians from row to row."""
    real, azimuths = sb.LineArray(16, 0.5, channel_gains=GAINS, element=sb.CosineElement(1)), np.arange(-80, 81, step)
    rows = real.steering_vector(azimuths) * np.exp(2j * np.pi * RNG.random((len(azimuths), 1)) * turned)
    between = np.array([-71.3, 2.5, 33.7])
    found, expected = sb.MeasuredArray(azimuths, rows).steering_vector(between), real.steering_vector(between)
    assert_close(found * (np.exp(1j * np.angle(expected / found)[:, :1]) if turned else 1), expected, 1e-4)


def test_a_measured_panel_is_interpolated_in_both_angles():
    real, (across, upward) = sb.RectangularArray(4, 4, 0.5), np.meshgrid(np.arange(-60, 61, 10), np.arange(-40, 41, 10))
    measured = sb.MeasuredArray(across.ravel(), real.steering_vector(across.ravel(), upward.ravel()), upward.ravel())
    assert_close(measured.steering_vector(14, -25), real.steering_vector(14, -25), 1e-6)


def test_a_near_source_is_a_spherical_wave():
    array = sb.LineArray(8, spacing_m=0.05, frequency_hz=3000, propagation_speed_m_s=343)
    paths = np.hypot(0.4 * np.cos(np.radians(20)), 0.4 * np.sin(np.radians(20)) - 0.05 * np.arange(8))
    actual = 0.4 / paths * np.exp(-2j * np.pi * 3000 / 343 * (paths - 0.4))
    result = sb.design(covariance_of(actual[None], 100), [sb.Signal(azimuth_deg=20, range_m=0.4)], array=array)
    assert np.vdot(result.weights, actual) == pytest.approx(1)
    null = sb.Null(azimuth_deg=20, range_m=0.4)
    assert (
        abs(np.vdot(sb.design(np.eye(8), [sb.Signal(azimuth_deg=20)], array=array, nulls=[null]).weights, actual))
        < 1e-9
    )


AZIMUTHS = np.arange(-90, 91, 3)
OUTWARD = np.column_stack([np.arange(16) * 22.5, np.zeros(16)])
ARRAYS = {
    "subarrays": sb.LineArray(32, 0.25, subarrays=np.kron(np.eye(16), [1, 1])),
    "coupled": sb.LineArray(
        16, 0.5, coupling=np.eye(16) + 0.2j * (np.eye(16, k=1) + np.eye(16, k=-1)), channel_gains=GAINS
    ),
    "conformal": sb.CircularArray(16, 1.2, element=sb.CosineElement(1), normals_deg=OUTWARD),
    "measured": sb.MeasuredArray(AZIMUTHS, line(16, AZIMUTHS.tolist()) * GAINS),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_any_antenna_serves_to_take_the_signal_out_of_the_data(name):
    array, losses = ARRAYS[name], []
    for seed in range(9):
        rng = np.random.default_rng(seed)
        actual, *jammers = array.steering_vector([10, -35, 50]) * (1 + 0.07 * gaussian(rng, 16))
        wanted, unwanted = covariance_of(actual[None], 300, 0), covariance_of(np.array(jammers), 1e3)
        signals = [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(), tolerances=sb.Tolerances(gain_db=0.5, phase_deg=4))]
        result = sb.design(
            sample_covariance(rng, wanted + unwanted, 500), signals, array=array, snapshot_count=500, objective="sinr"
        )
        losses.append(
            sinr_db(lcmv(unwanted, actual[None]), wanted, unwanted) - sinr_db(result.weights, wanted, unwanted)
        )
    assert np.median(losses) < 1


def test_tolerances_apply_to_the_elements_behind_the_subarrays():
    members, sheet = np.kron(np.eye(2), np.ones(4)), sb.Tolerances(gain_db=1, phase_deg=10)
    array = sb.LineArray(8, 0.5, subarrays=members, tolerances=sheet)
    result = sb.design(np.eye(2), [sb.Signal(azimuth_deg=8, uncertainty=sb.CES(), reliability=0.5)], array=array)
    errors = 10 ** (RNG.normal(0, 1, (100_000, 8)) / 20) * np.exp(1j * np.radians(RNG.normal(0, 10, (100_000, 8))))
    held = np.mean(np.abs((errors * line(8, 8)) @ members.T @ result.weights.conj()) >= 1)
    assert result.signals[0].reliability.predicted == pytest.approx(held, abs=0.01)


@pytest.mark.parametrize(
    ("array", "changes", "field", "words"),
    [
        (
            ARRAYS["measured"],
            {"signals": [sb.Signal(azimuth_deg=100)]},
            "signals[0].azimuth_deg",
            "outside the array's table",
        ),
        (
            ARRAYS["measured"],
            {"nulls": [sb.Null(azimuth_deg=0, elevation_deg=5)]},
            "nulls[0].azimuth_deg",
            "elevations 0 to 0",
        ),
        (ARRAYS["measured"], {"sidelobes": [sb.SidelobeLimit(60, 120, -20)]}, "sidelobes[0]", "outside"),
        (sb.MeasuredArray([0, 1], np.ones((3, 16))), {}, "array.responses", "one row per direction"),
        (
            sb.LineArray(16, 0.5, element=COSINE),
            {"signals": [sb.Signal(azimuth_deg=170)]},
            "signals[0].azimuth_deg",
            "behind",
        ),
        (sb.LineArray(16, 0.5, normals_deg=OUTWARD), {}, "array.normals_deg", "needs an element"),
        (sb.LineArray(16, 0.5, channel_gains=GAINS[:5]), {}, "array.channel_gains", "16 entries"),
        (sb.LineArray(16, 0.5, coupling=np.eye(4)), {}, "array.coupling", "16 × 16"),
        (sb.LineArray(16, 0.5, subarrays=np.ones((2, 16))), {}, "array", "2 subarrays"),
        (
            sb.LineArray(16, 0.5),
            {"signals": [sb.Signal(azimuth_deg=0, range_m=1)]},
            "signals[0].range_m",
            "frequency_hz",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_antenna_names_its_field(array, changes, field, words):
    with pytest.raises(sb.InputError, match=words) as caught:
        sb.design(**{"covariance": np.eye(16), "signals": [sb.Signal(azimuth_deg=0)], "array": array} | changes)
    assert caught.value.field == field


def test_a_plot_covers_what_the_elements_table_does():
    array = sb.CircularArray(6, 0.5, element=sb.TabulatedElement(np.arange(-60, 61, 10), np.ones(13)))
    drawn = cut_pattern(Request(signals=[sb.Signal(azimuth_deg=10)], array=array), array.steering_vector(10) / 6, None)
    assert (drawn.azimuth_deg[0], drawn.azimuth_deg[-1]) == pytest.approx((-60, 60), abs=2)
    assert max(drawn.gain_db) == pytest.approx(0, abs=0.01)
