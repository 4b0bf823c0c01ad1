"""Array geometries, against outside values."""

import numpy as np
import pytest

import steadybeam as sb
from tests.support import LOFAR, assert_close, needs_lofar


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
