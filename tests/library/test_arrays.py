"""Geometries, nulls and sidelobe limits."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import covariance_of
from tests.support import LOFAR, assert_close, codes, jammed, needs_lofar

LINE = sb.LineArray(16, 0.5)
SIGNALS = [sb.Signal(azimuth_deg=5, uncertainty=sb.CES(variance=0.01))]


def test_the_steering_vector_in_matlabs_manual():
    steering = sb.LineArray(5, spacing_m=0.1, frequency_hz=1e9).steering_vector(45)
    printed = [1, 0.0887 + 0.9961j, -0.9843 + 0.1767j, -0.2633 - 0.9647j, 0.9376 - 0.3478j]
    assert steering == pytest.approx(printed, abs=8e-5)


@needs_lofar
def test_lofar_positions_give_its_steering_vectors():
    data = np.load(LOFAR)
    east, north, up = data["source_direction_enu"].T
    array = sb.CustomArray(positions_m=data["positions_enu_m"], frequency_hz=float(data["frequency_hz"]))
    steering = array.steering_vector(np.degrees(np.arctan2(north, east)), np.degrees(np.arcsin(up)))
    assert_close(steering, data["steering_nominal"], 1e-9)


@pytest.mark.parametrize(
    ("array", "positions"),
    [
        (sb.RectangularArray(2, 2, [1, 2]), [[0, -1, 0.5], [0, -1, -0.5], [0, 1, 0.5], [0, 1, -0.5]]),
        (sb.CircularArray(4, 2), [[2, 0, 0], [0, 2, 0], [-2, 0, 0], [0, -2, 0]]),
        (sb.LineArray(2, spacing_m=0.75, frequency_hz=1000, propagation_speed_m_s=1500), [[0, 0, 0], [0, 0.5, 0]]),
    ],
)
def test_positions(array, positions):
    assert_close(array.positions(), positions, 1e-12)


def test_elevation_is_measured_from_the_horizontal():
    assert sb.CustomArray([[0, 0, 0], [0, 0, 0.5]]).steering_vector(77, 30) == pytest.approx([1, 1j])


@given(st.integers(12, 40), st.floats(-40, 40), st.floats(-40, -15), st.floats(0.3, 0.55))
def test_sidelobe_limits_hold_between_grid_points(elements, azimuth, level, spacing):
    array, edge = sb.LineArray(elements, spacing), 150 / (elements * spacing)
    sectors = [sb.SidelobeLimit(-90, azimuth - edge, level), sb.SidelobeLimit(azimuth + edge, 90, level)]
    signals = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES(variance=0.01))]
    assume(abs(azimuth) + edge < 89)
    try:
        result = sb.design(covariance_of(array.steering_vector([-70]), 1e3), signals, array=array, sidelobes=sectors)
    except sb.InfeasibleError:
        assume(False)
    assert result.solver.name == "native"
    for sector in sectors:
        grid = np.linspace(sector.from_deg, sector.to_deg, 20_001)
        assert sb.beampattern(result.weights, array, grid).max() <= level + 0.1


def test_nulls_of_each_kind_on_a_plane_array():
    array = sb.RectangularArray(4, 5, 0.5)
    nulls = [
        sb.Null(azimuth_deg=40, elevation_deg=20),
        sb.Null(array.steering_vector(-30, -25), max_gain_db=-50),
        sb.Null(azimuth_deg=-45, elevation_deg=10, max_gain_db=-45, width_deg=12),
    ]
    weights = sb.design(np.eye(20), SIGNALS, array=array, nulls=nulls).weights
    assert sb.beampattern(weights, array, 40, 20) < -180
    assert sb.beampattern(weights, array, -30, -25) == pytest.approx(-50, abs=0.01)
    assert sb.beampattern(weights, array, np.linspace(-51, -39, 5001), 10).max() == pytest.approx(-45, abs=0.1)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"nulls": [sb.Null(azimuth_deg=5)]}, r"nulls\[0\] lies on signals\[0\]"),
        ({"sidelobes": [sb.SidelobeLimit(-20, 20, -10)]}, r"sidelobes\[0\] lies on signals\[0\]"),
        (
            {"sidelobes": [sb.SidelobeLimit(-90, 2, -60), sb.SidelobeLimit(8, 90, -60)]},
            "nulls and sidelobe limits make the design infeasible",
        ),
    ],
)
def test_limits_that_cause_infeasibility_are_named(limits, words):
    with pytest.raises(sb.InfeasibleError, match=words):
        sb.design(jammed(16), SIGNALS, array=LINE, **limits)


@pytest.mark.parametrize("model", [sb.Nominal(), sb.CES(variance=0.01)])
def test_a_repeated_signal_is_solved_if_consistent_and_named_if_not(model):
    once = sb.Signal(azimuth_deg=5, uncertainty=model)
    assert_close(
        sb.design(jammed(16), [once, once], array=LINE).weights, sb.design(jammed(16), [once], array=LINE).weights, 1e-4
    )
    with pytest.raises(sb.InfeasibleError, match=r"signals\[0\] and signals\[1\]"):
        sb.design(jammed(16), [once, sb.Signal(azimuth_deg=5, uncertainty=model, phase_deg=180)], array=LINE)


def test_an_evaluation_reports_a_broken_limit():
    result = sb.evaluate(
        LINE.steering_vector(5) / 12, jammed(16), SIGNALS, array=LINE, sidelobes=[sb.SidelobeLimit(15, 90, -30)]
    )
    assert codes(result) == ["limit_exceeded"]
