"""Nulls and sidelobe limits."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import covariance_of
from tests.support import assert_close, codes, jammed

LINE = sb.LineArray(16, 0.5)
SIGNALS = [sb.Signal(azimuth_deg=5, uncertainty=sb.CES(variance=0.01))]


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
